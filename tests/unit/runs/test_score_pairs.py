"""Sites' own factors, pairs on one land, credits and unknown errors."""

import warnings

import jobs
import numpy as np
import pandas as pd
import pytest
from expected_warnings import CREDIT, SHORT_PERIOD, UNREAD_INPUT, VERSION_1, expecting

import landfactor
from landfactor import LandfactorWarning

pytestmark = expecting(CREDIT, SHORT_PERIOD, UNREAD_INPUT, VERSION_1, "takes the mean of its countries in this run")

CROP = "arable, non-irrigated, intensive"  # loses 30% of the stock
WEST, EAST = (0.5, 0.5), (0.5, 1.5)


def scored(run, *rows, **options):
    """A row is a flow, an amount, and a location or a latitude and longitude."""
    columns = ["flow", "amount", "location", "latitude", "longitude"]
    cells = [(*row[:2], *((row[2], None, None) if isinstance(row[2], str) else ("", *row[2]))) for row in rows]
    table = pd.DataFrame(cells, columns=columns)
    table["unit"] = np.where(table.flow.str.match("to |from "), "m2", "m2a")
    return landfactor.score(run, table, **options)


@pytest.fixture(scope="module")
def farm(own_cache, tmp_path_factory):
    """Crops on 5 kg C/m2 in zone 31, and forest on 10 in zone 41, which takes 80 years to regenerate."""
    folder = tmp_path_factory.mktemp("farm")
    stock = {"path": jobs.write_tif(folder / "stock.tif", [[50.0, 100.0]], 0, 1, 1)}
    land = {"path": jobs.write_tif(folder / "land.tif", [[1, 2]], 0, 1, 1), "classes": {1: CROP, 2: "forest, primary"}}
    pipeline = jobs.soc_pipeline(jobs.boxes({"farm": (0, 0, 2, 1)}), stock, land, version=2)
    pipeline["inputs"]["ecozone"] = {"path": jobs.write_tif(folder / "zones.tif", [[31, 41]], 0, 1, 1)}
    return landfactor.run(pipeline | {"regeneration": [{"ecozone": 41, "years": 80}]}, folder / "run")


def test_a_pixel_regenerates_as_its_ecozone_does(farm):
    rows = scored(farm, (f"to {CROP}", 1, WEST), (f"to {CROP}", 1, EAST), (f"from {CROP}", 1, EAST)).rows
    assert list(rows.factor) == pytest.approx([1.5 * 10, 3 * 40, -3 * 40])


def test_a_pair_takes_its_pixel_with_both_halves_or_neither(farm):
    """Unspecified land is the location's mix, half crops and half forest, and has no pixel's factor."""
    with pytest.warns(LandfactorWarning, match="stands for the pixel's in line 3,"):
        rows = scored(
            farm, ("from unspecified", 1, EAST), (f"to {CROP}", 1, EAST), (CROP, 1, EAST), (f"to {CROP}", 1, WEST)
        ).rows
    assert list(rows.factor_source) == ["farm", "farm", "pixel", "pixel"]
    assert list(rows.factor) == pytest.approx([-7.5, 15, 3, 15])


def test_a_pixels_range_is_that_of_a_location_of_its_own(farm, tmp_path):
    alone = landfactor.run(jobs.soc_pipeline(jobs.boxes({"east": (1, 0, 2, 1)}), 100.0, flows=[CROP]), tmp_path / "run")
    factor = jobs.occupation(alone).loc["east", CROP]
    for flow, scale in {CROP: 1, f"to {CROP}": 40, f"from {CROP}": -40}.items():
        total = scored(farm, (flow, 1, EAST)).totals.iloc[0]
        assert [total.ci95_low, total.ci95_high] == pytest.approx(
            sorted([scale * factor.ci95_low, scale * factor.ci95_high])
        )


def test_a_total_has_a_range_only_if_under_a_tenth_has_none(farm):
    """Crops have 1.5 with a range, and a road all 7.5 kg C/m2 without one."""
    road = "traffic area, road network"
    assert jobs.occupation(farm).value["farm", road] == pytest.approx(7.5)
    crop = jobs.occupation(farm).loc["farm", CROP]
    little = scored(farm, (CROP, 46, "farm"), (road, 1, "farm")).totals.iloc[0]
    assert (little.ci95_low, little.range_note) == (pytest.approx(46 * crop.ci95_low + 7.5), "")
    much = scored(farm, (CROP, 40, "farm"), (road, -1, "farm")).totals.iloc[0]
    assert np.isnan(much.ci95_low) and "11%" in much.range_note


def test_a_site_takes_the_forest_that_stands_there(tmp_path):
    run = landfactor.run(jobs.pm25_pipeline(tmp_path, model="canopy"), tmp_path / "run")
    land_use = jobs.forest_maps().land_use
    used, natural = (land_use.where(land_use == code).to_series().dropna().index[0] for code in (2, 1))
    flows = [("forest, intensive", used), ("forest", used), ("forest, primary", natural), ("forest, primary", used)]
    rows = scored(run, *((flow, 1, site) for flow, site in flows)).rows
    assert list(rows.factor_source) == ["pixel", "pixel", "pixel", "wood"]
    in_map = float(run.maps.pm25_removal.sel(y=used[0], x=used[1], method="nearest"))
    assert list(rows.factor[:2]) == pytest.approx([in_map] * 2)
    assert (rows.factor_ci95_low < rows.factor_ci95_high).all()


class Losses:
    """Each class loses a share of the stock."""

    def variant(self, flow):
        return {"forest, primary": 0.2, "forest": 0.7, "arable": 0.5, "pasture/meadow": 0.1}.get(flow, 1.0)

    def assess(self, land):
        return landfactor.Assessment(land["soc_reference"], lambda loss: land["soc_reference"] * (1 - loss))


LOSSES = landfactor.Indicator(
    name="losses",
    title="Losses",
    citation="A test",
    unit=landfactor.Unit("kg C/m2", "kg C yr"),
    inputs=["soc_reference"],
    build=lambda *_: Losses(),
)


@pytest.fixture(scope="module", params=[1, 2])
def europe(own_cache, tmp_path_factory, request):
    """From the west: Portugal has forest on 20 kg C/m2, and crops on 2; Poland has pasture on 8."""
    folder = tmp_path_factory.mktemp("europe")
    stock = {"path": jobs.write_tif(folder / "stock.tif", [[200.0] * 6 + [20.0] * 2 + [80.0] * 7] * 7, -32, 58, 4)}
    uses = [[1] * 6 + [2] * 2 + [3] * 7] * 7
    classes = {1: "forest, primary", 2: "arable", 3: "pasture/meadow"}
    land = {"path": jobs.write_tif(folder / "land.tif", uses, -32, 58, 4), "classes": classes}
    flows = [*classes.values(), "forest", "unspecified"]
    pipeline = jobs.soc_pipeline(["PL", "PT"], stock, land, flows=flows, version=request.param)
    return landfactor.run(pipeline | {"indicators": [LOSSES]}, folder / "run")


def credits(run, *rows):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        scored(run, *rows)
    return [str(warning.message) for warning in caught if "adds up to a credit" in str(warning.message)]


def test_a_credit_from_other_land_is_warned_of_and_gone_in_version_2(europe):
    said = credits(europe, ("from forest, primary", 1, "PT"), ("to arable", 1, "PT"))
    if europe.record["settings"]["version"] == 1:
        assert "line 2, 3" in said[0] and "lie on different land" in said[0]
    else:
        assert not said


@pytest.mark.parametrize("europe", [2], indirect=True)
@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ([("from forest", 1), ("to arable", 1)], 'write "forest, primary"'),
        ([("from forest, primary", 1), ("to pasture/meadow", 1)], "can be real"),
        ([("from forest, primary", 10), ("to arable", 1)], "the same area"),
        ([("from forest", 1), ("from arable", 50), ("to arable", 51)], 'write "forest, primary"'),
        ([("from arable", 1), ("to pasture/meadow", 1)], None),
        ([("from forest", 1), ("to forest", 1), ("to arable", 1)], None),
    ],
)
def test_a_credit_names_its_cause(europe, rows, cause):
    said = credits(europe, *((*row, "PL") for row in rows))
    assert [cause in text for text in said] == [True] * (cause is not None)


@pytest.mark.parametrize("europe", [2], indirect=True)
def test_a_regions_pairs_lie_on_its_used_land(europe):
    """Only Portugal has forest and crops, but both countries have used land."""
    km2 = jobs.occupation(europe).area_km2
    portugal, poland = km2["PT", "arable"], km2["PL", "pasture/meadow"]
    stock = (2 * portugal + 8 * poland) / (portugal + poland)
    rows = scored(europe, ("from forest, primary", 1, "RER"), ("to arable", 1, "RER"), ("arable", 1, "RER")).rows
    assert list(rows.factor) == pytest.approx([-10 * 0.2 * stock, 10 * 0.5 * stock, 0.5 * 2], rel=1e-4)
