"""Dated maps and recent_luc_co2, on generated maps with 10 km cells in an equal-area CRS."""

from itertools import pairwise

import geopandas
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from expected_warnings import expecting
from jobs import dataset, save, write_tif

import landfactor
from landfactor import LandfactorError, LandfactorWarning

pytestmark = expecting(
    "Changes in the other years are left out",
    "These maps give only each",
    "of the land that is mapped",
    "so its changes include its neighbours'",
    "went from natural to used land",
)

CRS = "EPSG:6933"
WEST, NORTH, CELL = -5_400_000, -1_200_000, 10_000  # in Brazil
CELL_KM2 = 100
CLASSES = {1: "forest", 2: "arable", 3: "pasture/meadow", 4: "shrub land"}
FOREST, ARABLE, PASTURE, SHRUB = CLASSES
# In kg CO2/m2, of rain forest in the Americas. Forest is primary before a change, and secondary after one.
AFTER = np.array([np.nan, 125.031, 4.7, 7.567, 45.064]) / 10 * 44 / 12
BEFORE = np.array([np.nan, 186.032, 4.7, 7.567, 45.064]) / 10 * 44 / 12


def columns(**spans):
    """A location for each span of columns, twelve rows high."""
    shapes = [shapely.box(WEST + a * CELL, NORTH - 12 * CELL, WEST + b * CELL, NORTH) for a, b in spans.values()]
    return geopandas.GeoDataFrame({"name": list(spans)}, geometry=shapes, crs=CRS)


def class_map(path, codes, west=WEST, step=CELL, classes=CLASSES):
    return {"path": write_tif(path, np.asarray(codes, "uint8"), west, NORTH, step, CRS, nodata=0), "classes": classes}


def pipeline(history, **options):
    return {
        "version": 2,
        "region": columns(a=(0, 4), b=(4, 12)),
        "grid": {"resolution": 4 * CELL, "crs": CRS},
        "inputs": {"ecozone": {"value": 11}, "climate_zone": {"value": "tropical wet"}},
        "history": history,
        "indicators": {"recent_luc_co2": {"soil": False, **options}},
    }


def of_maps(folder, maps, **options):
    return pipeline({year: class_map(folder / f"{year}.tif", codes) for year, codes in maps.items()}, **options)


def values(run, location="ALL"):
    return run.factors[run.factors.location == location].set_index("flow").value


def everywhere(code, **rows):
    """A map of one class, with another in some rows, as in row_0=ARABLE."""
    codes = np.full((12, 12), code)
    for row, other in rows.items():
        codes[int(row.removeprefix("row_"))] = other
    return codes


RANDOM = dict(zip((1995, 2005, 2012, 2020), np.random.default_rng(0).integers(1, 5, (4, 12, 12))))
WEIGHTS = (0.05 * 5 / 10, 0.05, 0.05)  # of its pairs; 1996 to 2000 are over 20 years back


@pytest.fixture(scope="module")
def random_pipeline(tmp_path_factory):
    return of_maps(tmp_path_factory.mktemp("maps"), RANDOM)


@pytest.fixture(scope="module")
def random_run(random_pipeline, tmp_path_factory):
    return landfactor.run(random_pipeline, tmp_path_factory.mktemp("history") / "run")


def yearly_emissions(span):
    """By the new class, in kg CO2/m2 times cells."""
    emitted = np.zeros(5)
    for weight, (old, new) in zip(WEIGHTS, pairwise(codes[:, span] for codes in RANDOM.values())):
        np.add.at(emitted, new, weight * np.maximum(0, BEFORE[old] - AFTER[new]) * (old != new))
    return emitted


@pytest.mark.parametrize(("location", "span"), [("a", slice(0, 4)), ("b", slice(4, 12)), ("ALL", slice(0, 12))])
def test_changes_and_factors_equal_a_count_of_cells(random_run, location, span):
    changes = random_run.changes[random_run.changes.location == location].set_index(["start", "from", "to"]).area_km2
    for start, end in pairwise(RANDOM):
        counts = pd.crosstab(RANDOM[start][:, span].ravel(), RANDOM[end][:, span].ravel()).stack()
        expected = {(CLASSES[a], CLASSES[b]): n * CELL_KM2 for (a, b), n in counts.items() if a != b and n}
        assert changes[start].to_dict() == pytest.approx(expected, rel=1e-3)
    for code, flow in CLASSES.items():
        expected = yearly_emissions(span)[code] / (RANDOM[2020][:, span] == code).sum()
        assert values(random_run, location)[flow] == pytest.approx(expected, rel=1e-3)


def test_a_flow_that_is_not_mapped_takes_its_ancestors_factor(random_run):
    factors = values(random_run)
    assert factors["arable, irrigated"] == factors["permanent crops"] == factors["arable"]
    assert "urban" not in factors
    assert set(random_run.factors.kind) == {"occupation"}


def test_the_inventory_scores_the_emissions_of_used_land(random_run):
    assert set(random_run.inventory.location) == {"a", "b"}
    score = landfactor.score(random_run, random_run.path / "inventory.csv")
    expected = yearly_emissions(slice(0, 12))[[ARABLE, PASTURE]].sum() * CELL**2
    assert score.totals.value.item() == pytest.approx(expected, rel=1e-3)
    amounts = random_run.inventory.groupby("flow").amount.sum()
    assert amounts.filter(like=", from ").sum() == pytest.approx(amounts.filter(like=", to ").sum())
    assert "transformation, from forest, primary" in amounts


def test_the_maps_show_clearing_and_its_emissions(random_run):
    pairs = list(pairwise(RANDOM.values()))
    cleared = sum(np.isin(old, [FOREST, SHRUB]) & np.isin(new, [ARABLE, PASTURE]) for old, new in pairs)
    emitted = sum(np.maximum(0, BEFORE[old] - AFTER[new]) * (old != new) for old, new in pairs)
    for name, of_cells in {"cleared": cleared, "emitted": emitted}.items():
        with rasterio.open(random_run.path / f"maps/{name}.tif") as file:
            written = file.read(1, masked=True)
        mapped = random_run.maps[name].values
        np.testing.assert_array_equal(written.filled(np.nan), mapped)
        inner = random_run.maps[name].sel(x=slice(WEST, WEST + 12 * CELL), y=slice(NORTH, NORTH - 12 * CELL))
        np.testing.assert_allclose(inner, of_cells.reshape(3, 4, 3, 4).mean((1, 3)), rtol=1e-4)


def test_tiles_workers_and_the_order_of_years_change_nothing(random_pipeline, random_run, tmp_path):
    changed = {"chunks": {"tile": 1}, "history": dict(reversed(random_pipeline["history"].items()))}
    run = landfactor.run(random_pipeline | changed, tmp_path / "run", workers=3)
    pd.testing.assert_frame_equal(run.changes, random_run.changes)
    pd.testing.assert_series_equal(run.factors.value, random_run.factors.value)


def test_a_stack_gives_the_runs_maps_and_takes_a_scenario(random_pipeline, random_run):
    stack = landfactor.open_inputs(random_pipeline)
    maps = landfactor.assess(stack, "recent_luc_co2")
    np.testing.assert_allclose(maps.factor.sel(flow="arable"), random_run.maps.recent_luc_co2__arable, rtol=1e-6)
    for year in RANDOM:
        stack[f"history/{year}/land_use"] = stack["history/2020/land_use"]
    assert landfactor.assess(stack, "recent_luc_co2").emitted.max() == 0


def test_a_class_that_is_gone_leaves_its_emissions_to_the_used_ones(tmp_path):
    maps = {2000: everywhere(FOREST), 2010: everywhere(FOREST, row_0=PASTURE), 2020: everywhere(FOREST, row_0=ARABLE)}
    run = landfactor.run(of_maps(tmp_path, maps, cleared_forest="secondary"), tmp_path / "run")
    assert values(run)["arable"] == pytest.approx(0.05 * (AFTER[FOREST] - AFTER[ARABLE]), rel=1e-4)
    assert "whose class is gone" in run.factors[run.factors.flow == "arable"].remark.iloc[0]
    assert "transformation, from forest, secondary" in set(run.inventory.flow)


def test_gaps_hide_no_change_and_flicker_is_told(tmp_path):
    maps = {
        2010: everywhere(FOREST, row_2=0),
        2015: everywhere(FOREST, row_0=0, row_1=ARABLE),
        2020: everywhere(FOREST, row_0=ARABLE),
    }
    other = of_maps(tmp_path, maps) | {"indicators": ["biomass_carbon"]}
    run = landfactor.run(other, tmp_path / "run")
    changes = run.changes[run.changes.location == "ALL"]
    assert list(zip(changes.end, changes.to)) == [(2015, "arable"), (2020, "forest"), (2020, "arable")]
    told = " ".join(run.record["warnings"])
    assert "2,400 km2 went from natural to used land, and 1,200 km2 the other way. 1,200 km2 went back" in told
    assert "1,200 km2, or 8% of the land that is mapped in 2020, has no class in 2010" in told
    assert "a, b: each is under 25 pixels" in told
    assert "cover 10 of the 20 years up to 2020, which carry 50% of the weights" in told


def test_shares_give_net_changes_in_proportion(tmp_path):
    def shares(year, *of_classes):
        paths = [
            write_tif(tmp_path / f"{year}-{n}.tif", np.full((12, 12), share), WEST, NORTH, CELL, CRS)
            for n, share in enumerate(of_classes)
        ]
        return {"shares": {name: {"path": path, "units": "1"} for name, path in zip(CLASSES.values(), paths)}}

    history = {2015: shares(2015, 0.6, 0.0, 0.1, 0.3), 2020: shares(2020, 0.3, 0.1, 0.4, 0.2)}
    stated = pipeline(history, discounting="linear")
    run = landfactor.run(stated, tmp_path / "run")
    to_arable = 0.1 * (0.3 * (BEFORE[FOREST] - AFTER[ARABLE]) + 0.1 * (BEFORE[SHRUB] - AFTER[ARABLE])) / 0.4
    assert values(run)["arable"] == pytest.approx(0.0875 * to_arable / 0.1, rel=1e-4)
    assert run.changes[run.changes.location == "ALL"].area_km2.sum() == pytest.approx(0.4 * 144 * CELL_KM2, rel=1e-3)
    from_stack = landfactor.assess(landfactor.open_inputs(stated), "recent_luc_co2").factor.sel(flow="arable")
    assert float(from_stack.mean()) == pytest.approx(values(run)["arable"], rel=1e-4)


def test_shares_that_grow_from_nothing_named_are_told(tmp_path):
    history = {
        year: {"shares": {"arable": {"value": share, "units": "1"}}} for year, share in {2010: 0.3, 2020: 0.4}.items()
    }
    run = landfactor.run(pipeline(history), tmp_path / "run")
    assert run.changes.empty
    assert "25% of the land that is mapped in 2020, has no class in 2010" in " ".join(run.record["warnings"])


def emitted(history):
    return landfactor.assess(landfactor.open_inputs(pipeline(history)), "recent_luc_co2").emitted


def test_maps_may_differ_in_extent_or_be_constant_or_polygons(tmp_path):
    last = class_map(tmp_path / "last.tif", everywhere(FOREST, row_0=ARABLE))
    wider = np.hstack([np.full((12, 3), SHRUB), everywhere(FOREST)])
    of_a_row = (BEFORE[FOREST] - AFTER[ARABLE]) / 4
    for first in (class_map(tmp_path / "first.tif", wider, WEST - 3 * CELL), {"value": "forest"}):
        assert float(emitted({2010: first, 2020: last}).max()) == pytest.approx(of_a_row, rel=1e-4)
        assert float(emitted({2010: first, 2020: last}).sum()) == pytest.approx(3 * of_a_row, rel=1e-4)
    parcels = {"data": columns(arable=(0, 1), forest=(1, 12)), "variable": "name"}
    parcels["classes"] = {"arable": "arable", "forest": "forest"}
    assert float(emitted({2010: {"value": "forest"}, 2020: parcels}).max()) == pytest.approx(of_a_row, rel=1e-3)


@pytest.mark.parametrize(
    ("first", "message"),
    [
        ({"west": WEST - CELL / 2}, r"history.2010 \(.*first.tif\): has cells of 10000 from -5405000.*one grid"),
        ({"step": 2 * CELL}, "has cells of 20000"),
        ({"classes": CLASSES | {1: "forest, primary"}}, 'history.2010 has "forest, primary" where history.2020 has'),
        ({"classes": {2: "arable"}}, "history.2010 .* the codes 1 occur in the region and have no meaning"),
    ],
)
def test_maps_that_cannot_be_compared_are_refused(tmp_path, first, message):
    history = {2010: class_map(tmp_path / "first.tif", everywhere(FOREST), **first)}
    history[2020] = class_map(tmp_path / "last.tif", everywhere(FOREST))
    with pytest.raises(LandfactorError, match=message):
        landfactor.check(pipeline(history))


def test_a_file_with_a_time_axis_must_have_the_year(tmp_path):
    times = pd.to_datetime(["2000-01-01", "2010-01-01", "2020-01-01"])
    codes = np.array([everywhere(FOREST), everywhere(PASTURE), everywhere(ARABLE)], "uint8")
    entry = {"path": save(dataset({"cover": (codes, "1")}, -57, -8, 0.5, times), tmp_path / "c.nc"), "classes": CLASSES}
    expected = BEFORE[PASTURE] - AFTER[ARABLE]
    assert float(emitted({2010: entry, 2020: entry}).max()) == pytest.approx(expected, rel=1e-3)
    with pytest.raises(LandfactorError, match=r"history.2005 .*has no map of 2005. Give one of its years: 2000, 2010"):
        landfactor.check(pipeline({2005: entry, 2020: entry}))


def test_a_class_that_only_one_map_can_hold_is_named(tmp_path):
    history = {2010: class_map(tmp_path / "first.tif", everywhere(FOREST), classes={1: "forest"})}
    history[2020] = class_map(tmp_path / "last.tif", everywhere(FOREST), classes={1: "forest", 2: "urban"})
    with pytest.warns(LandfactorWarning, match='history.2020 can hold "urban", and history.2010 can\'t'):
        landfactor.check(pipeline(history))


@pytest.mark.parametrize(
    ("history", "options", "message"),
    [
        (None, {}, "recent_luc_co2: needs dated land-use maps"),
        ({2020: {"value": "forest"}}, {}, "history: give two or more land-use maps by year"),
        ({"then": {"value": "forest"}, 2020: {"value": "arable"}}, {}, '"then" is no year'),
        ({2010: {"value": "forest"}, 2020: {"value": "arable"}}, {"year": 2005}, "show no change of the 20 years"),
    ],
)
def test_a_history_that_says_nothing_is_refused(history, options, message):
    stated = {key: value for key, value in pipeline(history, **options).items() if value is not None}
    with pytest.raises(LandfactorError, match=message):
        landfactor.check(stated)
