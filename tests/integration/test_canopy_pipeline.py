"""The canopy model on a grid, against a direct calculation of every step and pixel."""

import re
from dataclasses import replace

import jobs
import numpy as np
import pandas as pd
import pytest
import reference_canopy as direct
import xarray as xr
from cases import shared_case
from expected_warnings import CREDIT, SHORT_PERIOD, VERSION_1, expecting

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.models.canopy_errors import shared_draws

pytestmark = expecting(
    CREDIT,
    SHORT_PERIOD,
    VERSION_1,
    "less than half of a flow's land has",
    "over a tenth of a mapped flow's land has",
    "pm25_removal: natural forest is scarce",
    "pm25_removal: the model",
    "pm25_removal: the reference is the natural forest of other",
    "pm25_removal: the reference rests on little land",
)

TIMES = pd.date_range("2019-01-25", "2019-02-05 21:00", freq="3h")
CLASSES = {1: "forest, natural", 2: "forest, used", 3: "arable", 4: "urban"}
LEAVES = {1: "needle", 2: "broad", 3: "mixed"}
SHAPE = (4, 6)
REFERENCE = {"z0": 1.8, "collector": "needle"} | {f"lai_{month}": 0.5 + 2 * month % 5 for month in range(1, 13)}
OPEN_LAND = {"arable": ("crop", 1.22, 0.06, False), "urban": ("broad", 0.53, 1.0, False)}


def field(values, unit, step=0.1, times=None):
    return jobs.dataset({"values": (values, unit)}, 0, 50.4, step, times)["values"]


def by_month(values, unit):
    return field(values, unit, times=np.arange(1, 13)).rename(time="month")


def pm25_series(kind, rng):
    """The input, and its value for each pixel and step."""
    if kind == "constant":
        return {"value": 7, "units": "ug m-3"}, np.full((*SHAPE, len(TIMES)), 7.0)
    frequency, _, size = kind.partition(" ")
    stamps = pd.date_range("2019-01-01", "2019-02-28", freq=frequency)
    split = {"coarse": 0.5, "even": 1, "fine": 2}[size]
    values = rng.uniform(-1, 30, (len(stamps), int(4 * split), int(6 * split)))
    if split > 1:
        values = values.clip(0)
        on_pixels = values.reshape(len(stamps), 4, 2, 6, 2).mean((2, 4))
    else:
        on_pixels = values.repeat(int(1 / split), 1).repeat(int(1 / split), 2)
    record = stamps.searchsorted(TIMES, side="right") - 1
    return field(values, "ug m-3", 0.1 / split, stamps), on_pixels[record].transpose(1, 2, 0)


class Case:
    """Zone 31 but for the last column, which is steppe."""

    def __init__(self, pm25="3h coarse", height=None, seed=0, **options):
        rng = np.random.default_rng(seed)
        wind = 4 * rng.weibull(1.8, (len(TIMES), 2, 3)) + 0.01
        entry, self.pm25 = pm25_series(pm25, rng)
        self.wind = wind.repeat(2, 1).repeat(2, 2).transpose(1, 2, 0)
        self.lai, self.snow = rng.uniform(0, 7, (12, *SHAPE)), rng.uniform(0, 1, (12, *SHAPE))
        self.height, self.leaf = rng.uniform(2, 35, SHAPE), rng.integers(1, 4, SHAPE)
        self.use = rng.permutation(np.arange(24) % 4 + 1).reshape(SHAPE)
        self.local = height
        zones = np.where(np.arange(6) < 5, 31, 33) * np.ones((4, 1))
        self.pipeline = {
            "region": jobs.boxes({"box": (0, 50, 0.6, 50.4)}),
            "grid": {"resolution": 0.1},
            "period": ["2019-01-25", "2019-02-05"],
            "inputs": {
                "wind_speed": {"data": field(wind, "m s-1", 0.2, TIMES), "height": height},
                "pm25": entry,
                "lai": by_month(self.lai, "m2 m-2"),
                "snow_cover": by_month(self.snow, "1"),
                "canopy_height": field(self.height, "m"),
                "leaf_type": {"data": field(self.leaf, "1"), "classes": LEAVES},
                "ecozone": field(zones, "1"),
                "land_use": {"data": field(self.use, "1"), "classes": CLASSES},
            },
            "indicators": {"pm25_removal": {"model": "canopy", "wind": "local" if height else "blending"} | options},
        }

    def factor(self, flow, row, column, draws=None):
        month = TIMES.month - 1
        weather = (self.wind[row, column], self.pm25[row, column])
        more = {"local_height": self.local, "draws": draws}
        snow = self.snow[month, row, column]
        if column == 5:
            reference = direct.removal(*weather, "grass", 1.0, 0.04, False, snow, **more)
        else:
            lai = np.array([REFERENCE[f"lai_{number + 1}"] for number in month])
            reference = direct.removal(*weather, "needle", lai, 1.8, True, **more)
        if flow in OPEN_LAND:
            return reference - direct.removal(*weather, *OPEN_LAND[flow], snow * (flow == "arable"), **more)
        forest = (LEAVES[self.leaf[row, column]], self.lai[month, row, column], self.height[row, column] / 10, True)
        return reference - direct.removal(*weather, *forest, **more)

    def mean(self, code, draws=None):
        rows, columns = np.nonzero(self.use == code)
        factors = [self.factor(CLASSES[code], *place, draws) for place in zip(rows, columns)]
        return np.average(factors, axis=0, weights=np.cos(np.radians(50.35 - 0.1 * rows)))


@pytest.mark.parametrize("pm25", ["constant", "3h coarse", "3h fine", "D even", "D fine", "MS coarse", "MS fine"])
def test_every_pixel_matches_the_direct_sum(pm25, tmp_path):
    case = Case(pm25, reference={31: REFERENCE})
    maps = landfactor.run(case.pipeline, tmp_path / "out").maps.load()
    expected = [[case.factor(CLASSES[case.use[row, column]], row, column) for column in range(6)] for row in range(4)]
    removed = np.maximum(maps.pm25_removal_reference, maps.pm25_removal_current)
    assert (abs(maps.pm25_removal - np.array(expected)) < 0.008 * removed).all()


@pytest.mark.parametrize(("height", "is_condensed"), [(None, False), (40, False), (None, True)])
def test_ranges_match_a_direct_calculation_with_the_same_draws(height, is_condensed, tmp_path, monkeypatch):
    if is_condensed:
        monkeypatch.setattr("landfactor.indicators.pm25.canopy.declaration.MANY_LOCATIONS", 1)
    case = Case("D even", height, reference={31: REFERENCE})
    case.pipeline["indicators"] |= {"pm25_cost": {"price": 100}}
    run = landfactor.run(case.pipeline, tmp_path / "out")
    rows = jobs.occupation(run, "pm25_removal").loc["box"]
    for code, flow in CLASSES.items():
        low, high = np.percentile(case.mean(code, shared_draws()), [2.5, 97.5])
        assert [rows.ci95_low[flow], rows.ci95_high[flow]] == pytest.approx([low, high], abs=0.02 * (high - low))
        assert rows.includes_zero[flow] == (low < 0 < high)
    cost = jobs.occupation(run, "pm25_cost").loc["box"]
    np.testing.assert_allclose(cost[["ci95_low", "ci95_high"]], 100 * rows[["ci95_low", "ci95_high"]], rtol=1e-6)
    unsure = rows.index[rows.includes_zero == 1][0]
    assert "even the sign" in landfactor.explain(run, "box", unsure, indicator="pm25_removal")
    assert "includes zero" in (run.path / "report.html").read_text("utf-8")


def test_the_draws_have_the_stated_spreads():
    draws = shared_draws()
    spreads = [np.exp(np.log(values).std()) for values in (draws.ground, draws.tree_ustar, draws.leaves["crop"])]
    assert len(draws.ground) >= 1000 and spreads == pytest.approx([3, 1.15, 2.23], rel=0.03)
    assert (draws.area_exponent.min(), draws.area_exponent.max()) == pytest.approx((0.3, 1), abs=0.001)


def test_chunks_and_workers_change_nothing(tmp_path):
    pipeline = Case().pipeline
    whole = landfactor.run(pipeline, tmp_path / "whole", workers=1)
    cut = landfactor.run(pipeline | {"chunks": {"tile": 3, "steps": 7}}, tmp_path / "cut", workers=3)
    jobs.assert_same(cut, whole)
    np.testing.assert_allclose(cut.factors.ci95_high, whole.factors.ci95_high, rtol=1e-4)
    assert len(jobs.occupation(whole)) == 57


def reference_of(pipeline, folder):
    return pd.read_csv(landfactor.run(pipeline, folder).path / "pm25_reference.csv").set_index("ecozone")


def test_the_reference_is_the_natural_forest_averaged_before_the_floor(tmp_path):
    case = Case()
    found = reference_of(case.pipeline, tmp_path / "out")
    natural = (case.use == 1) & (np.arange(6) < 5)
    assert found.source[31] == "natural forest" and found.source[33] == "category"
    assert found.z0[31] == pytest.approx(case.height[natural].mean() / 10, 0.003)
    assert found.lai_2[31] == pytest.approx(case.lai[1][natural].mean(), 0.003)
    again = Case(reference=str(tmp_path / "out"))
    jobs.assert_same(landfactor.run(again.pipeline, tmp_path / "again"), landfactor.open_run(tmp_path / "out"))


def test_without_natural_forest_the_reference_is_the_tallest_quarter(tmp_path):
    pipeline = Case().pipeline
    heights = np.tile([10.0, 12, 20.2, 20.9, 30, 0.5], (4, 1))
    pipeline["inputs"] |= {"land_use": {"value": "forest, used"}, "canopy_height": field(heights, "m")}
    with pytest.warns(LandfactorWarning, match="tallest forest in box zone 31"):
        found = reference_of(pipeline, tmp_path / "out")
    # The 30 m class is a fifth of the zone's forest, so all of the 20 m class is added.
    assert found.z0[31] == pytest.approx((2.02 + 2.09 + 3) / 3, 1e-6)
    with pytest.raises(LandfactorError, match="too little forest.*Set reference"):
        landfactor.run(pipeline | {"region": jobs.boxes({"small": (0, 50, 0.1, 50.1)})}, tmp_path / "small")
    pipeline["inputs"]["land_use"] = {"value": "arable"}
    with pytest.warns(LandfactorWarning, match="tabled tree category"):
        assert reference_of(pipeline, tmp_path / "out").z0[31] == 0.7


def test_frost_stands_for_snow_and_an_empty_month_keeps_the_last_lai(tmp_path):
    case = Case(reference={31: REFERENCE})
    case.snow[:] = np.arange(12)[:, None, None] == 0
    case.lai[1] = case.lai[0]
    lai = case.lai.copy()
    lai[1] = np.nan
    inputs = case.pipeline["inputs"]
    del inputs["snow_cover"]
    inputs["lai"] = by_month(lai, "m2 m-2")
    inputs["temperature"] = xr.DataArray(np.where(TIMES.month == 1, -3.0, 2), {"time": TIMES}, attrs={"units": "degC"})
    with pytest.warns(LandfactorWarning, match="months without a value"):
        rows = jobs.occupation(landfactor.run(case.pipeline, tmp_path / "out")).loc["box"]
    for code, flow in CLASSES.items():
        assert rows.value[flow] == pytest.approx(case.mean(code), abs=0.005 * case.mean(3))


@pytest.mark.parametrize("form", ["dated", "bands", "files"])
def test_a_climatology_holds_for_any_year(form, tmp_path):
    import rioxarray  # noqa: F401

    case = Case()
    expected = landfactor.run(case.pipeline, tmp_path / "expected")
    lai = case.pipeline["inputs"]["lai"]
    if form == "dated":
        dated = lai.rename(month="time").assign_coords(time=pd.date_range("1990-01-01", periods=12, freq="MS"))
        path = jobs.save(dated.to_dataset(), tmp_path / "lai.nc")
    elif form == "bands":
        lai.rename(lon="x", lat="y").rio.write_crs(4326).rio.to_raster(path := tmp_path / "lai.tif")
    else:
        for month in range(12):
            jobs.write_tif(tmp_path / f"wc2.1_lai_{month + 1}.tif", case.lai[month], 0, 50.4, 0.1)
        path = tmp_path / "wc2.1_lai_*.tif"
    case.pipeline["inputs"]["lai"] = {"path": str(path), "units": "m2 m-2", "convention": "climatology"}
    jobs.assert_same(landfactor.run(case.pipeline, tmp_path / "out"), expected)


def test_assess_and_aggregate_equal_a_run(tmp_path):
    pipeline = Case("D fine").pipeline
    stack = landfactor.open_inputs(pipeline)
    table = landfactor.aggregate(landfactor.assess(stack, "pm25_removal").factor, stack, stack["maps"]["land_use"])
    np.testing.assert_allclose(table.value, landfactor.run(pipeline, tmp_path / "out").factors.value, rtol=1e-4)


def test_brabant_and_limburg(shared, tmp_path):
    run = landfactor.run(shared / "cases/brabant-limburg.yaml", tmp_path / "out")
    rows = jobs.occupation(run).loc["ALL"]
    for expected in pd.read_csv(shared / "cases/brabant-limburg.expected.csv").itertuples():
        assert rows.value[expected.flow] == pytest.approx(expected.value, abs=0.005 * expected.reference_removal)
        assert rows.area_km2[expected.flow] == pytest.approx(expected.area_km2, rel=0.01)
    newer = landfactor.run(shared_case(shared, "brabant-limburg") | {"version": 2}, tmp_path / "newer")
    newer_rows = jobs.occupation(newer).loc["ALL"]
    assert newer_rows.value["arable"] == rows.value["arable"] and newer_rows.value["urban"] > rows.value["urban"]


def test_a_published_model_says_how_it_compares_and_where_its_reference_is_thin(tmp_path):
    maps = jobs.forest_maps()
    maps["land_use"][:] = 2
    maps["land_use"][0, 0] = 1
    warnings = landfactor.run(jobs.pm25_pipeline(tmp_path, maps=maps), tmp_path / "out").record["warnings"]
    assert sum("0.07 times" in text and "model: canopy" in text for text in warnings) == 1
    thin = r"little land in wood zone 31 \(temperate oceanic forest\), 7\d km2 for 9,\d{3}"
    assert any(re.search(thin, text) for text in warnings)


class PeopleExposed:
    """An outside method that changes a copy of its base's assessment, by a number that differs within a site."""

    def __init__(self, base):
        self.variant = base.variant

    def assess(self, land):
        removal = land.bases["pm25_removal"].assessment
        people = 1.0 + 10 * (land.cover.pixels.columns % 5)
        scaled = {"reference": removal.reference * people, "under": lambda variant: removal.under(variant) * people}
        return replace(removal, error_terms=None, layers={}, **scaled)


def test_an_outside_indicator_on_the_removal_is_not_summed_by_its_sites(tmp_path):
    exposed = landfactor.Indicator(
        name="exposed",
        title="Exposed",
        citation="A test",
        unit=landfactor.Unit("kg/(m2 yr)", result="kg"),
        inputs=[],
        bases=["pm25_removal"],
        build=lambda options, context: PeopleExposed(context.base("pm25_removal")),
    )
    pipeline = jobs.pm25_pipeline(tmp_path, jobs.weather()[["wind_speed", "temperature", "pm25"]], model="canopy")
    pipeline["indicators"][exposed] = {}
    run = landfactor.run(pipeline | {"flows": ["urban"]}, tmp_path / "run")
    of_pixels = run.maps.exposed__urban.weighted(np.cos(np.radians(run.maps.y))).mean()
    assert jobs.occupation(run, "exposed").value["wood", "urban"] == pytest.approx(float(of_pixels), rel=1e-3)
