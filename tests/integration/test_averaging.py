import jobs
import numpy as np
import pandas as pd
import pyproj
import pytest
import shapely
from expected_warnings import CREDIT, VERSION_1, expecting

import landfactor
from landfactor.geo.parts import Parts
from landfactor.geo.regions import countries
from landfactor.geo.statistics import Summary

pytestmark = expecting(
    CREDIT,
    VERSION_1,
    "less than half of a flow's land has",
    "over a tenth of a mapped flow's land has",
    "pixels have no value",
    "pixels are polar",
    "which get no factor",
)

ARABLE = "arable, non-irrigated, intensive"


def true_km2(shape):
    dense = shapely.orient_polygons(shapely.segmentize(shape, 0.01))
    return abs(pyproj.Geod(ellps="WGS84").geometry_area_perimeter(dense)[0]) / 1e6


def test_two_countries_by_hand(tmp_path):
    """Two rows of two 10 degree pixels; the border cuts the western column at a quarter of its width."""
    stock = jobs.write_tif(tmp_path / "stock.tif", [[100.0, 60.0], [40.0, 20.0]], 0, 70, 10)
    share = jobs.write_tif(tmp_path / "share.tif", [[0.5, 1.0], [0.25, 0.0]], 0, 70, 10)
    region = jobs.write_region(tmp_path / "r.geojson", {"west": (0, 50, 2.5, 70), "east": (2.5, 50, 20, 70)})
    land_use = {"shares": {ARABLE: {"path": share, "units": "1"}}}
    run = landfactor.run(jobs.soc_pipeline(region, {"path": stock}, land_use, 10), tmp_path / "out")
    north, south = true_km2(shapely.box(0, 60, 10, 70)), true_km2(shapely.box(0, 50, 10, 60))
    factors = 0.3 * np.array([10, 6, 4])
    weights = {
        "west": [north * 0.25 * 0.5, 0, south * 0.25 * 0.25],
        "east": [north * 0.75 * 0.5, north, south * 0.75 * 0.25],
        "ALL": [north * 0.5, north, south * 0.25],
    }
    rows = jobs.occupation(run)
    for location, weight in weights.items():
        row, mean = rows.loc[location, ARABLE], np.average(factors, weights=weight)
        assert (row.value, row.area_km2, row.basis) == (pytest.approx(mean), pytest.approx(sum(weight)), "occurs")
        assert row["std"] == pytest.approx(np.sqrt(np.average((factors - mean) ** 2, weights=weight)))
        assert (row.p05, row.p95, row.coverage) == pytest.approx((1.2, 3.0, 1))
    assert rows.basis["west", "arable, fallow"] == "parent"
    sealed = rows.loc["west", "traffic area, road network"]
    assert (sealed.basis, sealed.value) == ("region", pytest.approx((10 * north + 4 * south) / (north + south)))


def test_transformation_rows(tmp_path):
    stock = {"path": jobs.write_tif(tmp_path / "stock.tif", [[40.0, 60.0]], 0, 1, 1)}
    pipeline = jobs.soc_pipeline(jobs.write_region(tmp_path / "r.geojson", {"a": (0, 0, 2, 1)}), stock)
    table = landfactor.run(pipeline, tmp_path / "out").factors.set_index(["flow", "kind"])
    assert list(table.value[ARABLE]) == pytest.approx([1.5, 15, -15])
    assert list(table.value["dump site"]) == pytest.approx([5, 212.5, -212.5])
    assert list(table.unit[ARABLE]) == ["kg C/m2", "kg C yr/m2", "kg C yr/m2"]
    assert list(table.loc[(ARABLE, "from"), ["p05", "p95", "std"]]) == pytest.approx([-18, -12, 3])
    assert table.flow_uuid["arable", "occupation"] == "b88d3b6d-229e-477e-bce1-e16376f75c7b"
    assert ",-0," not in (tmp_path / "out/factors.csv").read_text()
    table = landfactor.run(pipeline | {"transformation": "permanent"}, tmp_path / "out").factors
    rows = table[table.flow == ARABLE]
    assert list(rows.value) == pytest.approx([1.5, 1.5, -1.5]) and "permanent" in rows.unit.iloc[1]


@pytest.mark.parametrize(
    ("side", "share", "basis"), [(1, 0.0009, "region"), (1, 0.0011, "occurs"), (5, 0.0004, "occurs")]
)
def test_land_must_pass_one_of_two_limits_to_occur(tmp_path, side, share, basis):
    region = jobs.write_region(tmp_path / "r.geojson", {"a": (0, 0, side, side)})
    pipeline = jobs.soc_pipeline(region, land_use={"shares": {"arable": {"value": share, "units": "1"}}})
    assert jobs.occupation(landfactor.run(pipeline, tmp_path / "out")).basis["a", "arable"] == basis
    forced = landfactor.run(pipeline | {"weighting": "region"}, tmp_path / "out")
    assert set(forced.factors.basis) == {"region"}


def test_countries_astride_180_tiny_ones_and_namibia(tmp_path):
    stock = np.where(np.arange(360) < 180, 50.0, 100.0) * np.ones((180, 1))  # 0 to 360: the west holds 100
    stock[80:90, 70:80] = np.nan
    entry = {"path": jobs.write_tif(tmp_path / "stock.tif", stock, 0, 90, 1)}
    run = landfactor.run(jobs.soc_pipeline(["Fiji", "RUS", "NA", "Monaco", "Maldives"], entry), tmp_path / "out")
    rows = jobs.occupation(run).xs("dump site", level="flow")
    for code in ("FJ", "RU", "NA", "MC"):
        shape = countries([code]).shapes[0]
        west = true_km2(shape & shapely.box(-180, -90, 0, 90)) / true_km2(shape)
        assert rows.value[code] == pytest.approx(5 + 5 * west, rel=2e-3)
        assert rows.area_km2[code] == pytest.approx(true_km2(shape), rel=5e-3)
    assert "MV" not in rows.index and any("MV" in text and "fill" in text for text in run.record["warnings"])
    assert set(pd.read_csv(run.path / "missing.csv").location) == {"MV"}
    filled = landfactor.run(jobs.soc_pipeline("MV", entry | {"fill": 6}), tmp_path / "out")
    assert jobs.occupation(filled).value["MV", "dump site"] == 5
    assert filled.record["inputs"]["soc_reference"]["counts"]["filled"] > 0


def test_overlapping_stands_count_once_in_all(tmp_path):
    region = jobs.write_region(tmp_path / "r.geojson", {"a": (0, 0, 0.5, 1), "b": (0.25, 0, 0.75, 1)})
    rows = jobs.occupation(landfactor.run(jobs.soc_pipeline(region), tmp_path / "out"))
    assert rows.area_km2["ALL", "arable"] == pytest.approx(true_km2(shapely.box(0, 0, 0.75, 1)))


def test_a_projected_grid_gives_true_areas(tmp_path):
    for crs in ("EPSG:3035", "EPSG:3857"):
        pipeline = jobs.soc_pipeline("SE") | {"grid": {"resolution": "20 km", "crs": crs}}
        area = jobs.occupation(landfactor.run(pipeline, tmp_path / "out")).area_km2["SE", "arable"]
        assert area == pytest.approx(true_km2(countries(["SE"]).shapes[0]), rel=1e-3)


def test_boundaries():
    world = countries(["world"])
    first, second = shapely.STRtree(world.shapes).query(world.shapes, "intersects")
    pairs = first < second
    assert shapely.area(shapely.intersection(world.shapes[first[pairs]], world.shapes[second[pairs]])).max() < 1e-8
    assert shapely.is_valid(world.shapes).all() and {"GF", "RE", "SJ", "NO", "FR", "TV"} <= set(world.ids)
    assert shapely.area(world.shapes).min() > 0
    assert true_km2(countries(["Russia"]).shapes[0]) == pytest.approx(17.1e6, rel=0.015)
    assert countries(["côte d'ivoire", "NOR", "south korea"]).ids == ("CI", "KR", "NO")


def test_the_smallest_territories_get_factors(tmp_path):
    rows = jobs.occupation(landfactor.run(jobs.soc_pipeline(["VA", "TK", "CC"]), tmp_path / "out"))
    assert set(rows.index.unique("location")) == {"VA", "TK", "CC", "ALL"}


@pytest.mark.parametrize("seed", range(5))
def test_summaries_merge_to_the_plain_statistics(seed):
    rng = np.random.default_rng(seed)
    values, weight, group = rng.normal(1, 3, 3000), rng.random(3000), np.sort(rng.integers(0, 3, 3000))
    values[rng.random(3000) < 0.1] = np.nan
    tile, everyone = rng.integers(0, 4, 3000), np.ones(3, bool)
    parts = Parts.of(group, np.arange(3000), weight, 3)
    merged = Summary.merged([Summary.of(parts.only(tile == n), everyone, values) for n in range(4)])
    for number in range(3):
        own = (group == number) & np.isfinite(values)
        mean = np.average(values[own], weights=weight[own])
        assert merged.mean[number] == pytest.approx(mean)
        assert merged.std[number] ** 2 == pytest.approx(np.average((values[own] - mean) ** 2, weights=weight[own]))
        assert merged.coverage[number] == pytest.approx(weight[own].sum() / weight[group == number].sum())
        for share in (0.05, 0.95):
            exact = np.quantile(values[own], share, weights=weight[own], method="inverted_cdf")
            assert merged.quantile(share)[number] == pytest.approx(exact, rel=0.008)


def test_world_soc(shared, tmp_path):
    rows = jobs.occupation(landfactor.run(shared / "cases/world-soc.yaml", tmp_path / "out"))
    missing = pd.read_csv(tmp_path / "out/missing.csv", keep_default_na=False)
    assert len(rows.loc["GLO"]) == 57 and len(rows) + len(missing) == 57 * (len(countries(["world"]).ids) + 1)
    for code, value in {"DE": 2.37, "BR": 1.00, "SE": 3.60, "IN": 0.46}.items():
        assert rows.value[code, ARABLE] == pytest.approx(value, rel=0.05)


def test_a_point_leaves_overlapping_stands_counted_once(tmp_path):
    shapes = {"a": (0, 0, 0.5, 1), "b": (0, 0, 0.5, 1), "site": shapely.Point(1.5, 0.5)}
    run = landfactor.run(jobs.soc_pipeline(jobs.write_region(tmp_path / "r.geojson", shapes)), tmp_path / "out")
    assert jobs.occupation(run).area_km2["ALL", "arable"] == pytest.approx(true_km2(shapely.box(0, 0, 1.5, 1)))


def test_land_that_the_land_use_map_misses_is_told(tmp_path):
    region = jobs.write_region(tmp_path / "r.geojson", {"a": (0, 0, 2, 1), "b": (2, 0, 6, 1)})
    land_use = {"path": jobs.write_tif(tmp_path / "use.tif", [[1, 2, 1]], 0, 1, 1), "classes": {1: "arable", 2: None}}
    with pytest.warns(landfactor.LandfactorWarning, match="says nothing about 75% of b\\. "):
        landfactor.check(jobs.soc_pipeline(region, land_use=land_use))


def test_a_box_that_is_taken_to_cross_180_degrees_is_told(tmp_path):
    with pytest.warns(landfactor.LandfactorWarning, match="astride 180"):
        landfactor.check(jobs.soc_pipeline(jobs.write_region(tmp_path / "r.geojson", {"a": (-179, -60, 179, 80)})))


def test_a_ready_hanpp_map_gives_no_zeros_where_it_has_no_data(tmp_path):
    hanpp = {"path": jobs.write_tif(tmp_path / "hanpp.tif", [[0.2]], 0, 1, 1), "units": "kg C/m2/yr"}
    pipeline = jobs.soc_pipeline(jobs.write_region(tmp_path / "r.geojson", {"a": (0, 0, 1, 1), "isle": (5, 0, 6, 1)}))
    pipeline |= {"inputs": {"hanpp": hanpp, "land_use": {"value": "arable"}}, "indicators": ["hanpp"]}
    rows = jobs.occupation(landfactor.run(pipeline, tmp_path / "out"))
    assert rows.value["a", "forest, natural"] == 0 and "isle" not in rows.index.unique("location")


def test_a_run_for_another_region_says_so_in_its_name(tmp_path):
    run = landfactor.run(jobs.soc_pipeline("FI", name="Finland"), tmp_path / "out", region="EE")
    assert run.record["name"] == "Finland for EE"


def test_a_float32_code_matches_its_legend(tmp_path):
    path = jobs.write_tif(tmp_path / "use.tif", np.array([[1.1]], "f4"), 0, 1, 1)
    region = jobs.write_region(tmp_path / "r.geojson", {"a": (0, 0, 1, 1)})
    run = landfactor.run(
        jobs.soc_pipeline(region, land_use={"path": path, "classes": {1.1: "urban"}}), tmp_path / "out"
    )
    assert jobs.occupation(run).basis["a", "urban"] == "occurs"
