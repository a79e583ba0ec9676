"""Factors where a crop grows."""

import jobs
import numpy as np
import pandas as pd
import pytest
import rasterio
from expected_warnings import CREDIT, SHORT_PERIOD, UNREAD_INPUT, VERSION_1, expecting

import landfactor
from landfactor import LandfactorError

pytestmark = expecting(CREDIT, SHORT_PERIOD, UNREAD_INPUT, VERSION_1, "pm25_removal: natural forest is scarce")

ARABLE = "arable, non-irrigated, intensive"
STOCKS = np.array([[20.0, 40, 60, 80]])  # t C/ha; intensive arable land loses 0.3 of it


def pipeline(folder, amounts, step=1.0, west=0.0, entry=(), **more):
    stock = {"path": jobs.write_tif(folder / "stock.tif", STOCKS, 0, 1, 1)}
    region = jobs.boxes({"west": (0, 0, 2, 1), "east": (2, 0, 4, 1)})
    wheat = {
        "path": jobs.write_tif(folder / "wheat.tif", amounts, west, 1, step),
        "land_class": "arable",
        **dict(entry),
    }
    return jobs.soc_pipeline(region, stock, version=2, products={"wheat": wheat}) | more


def rows(run):
    return run.product_factors.set_index(["location", "flow", "kind"]).sort_index()


def test_a_products_factors_are_means_weighted_by_its_amounts(tmp_path):
    run = landfactor.run(pipeline(tmp_path, [[1.0, 3, 0, 0]]), tmp_path / "run")
    table = rows(run)
    assert list(run.product_factors.columns) == ["product", *run.factors.columns, "weight"]
    stock = (1 * 2 + 3 * 4) / 4  # kg C/m2
    assert table.value["west", ARABLE, "occupation"] == pytest.approx(0.3 * stock)
    assert table.value["west", "traffic area, road network", "to"] == pytest.approx(0.5 * 85 * stock)
    assert table.value["west", "unspecified", "to"] == pytest.approx(table.value["west", "arable", "to"])
    assert table.area_km2["west", ARABLE, "occupation"] == pytest.approx(run.record["area_km2"]["west"])
    assert set(run.product_factors.location) == {"west", "ALL"} and set(table.weight) == {1}
    assert all(flow.startswith("arable") for flow in run.product_factors.query("kind == 'occupation'").flow)
    assert jobs.occupation(run).value["west", ARABLE] == pytest.approx(0.3 * 3)


@pytest.mark.parametrize(("step", "west", "tile"), [(0.25, 0, 512), (0.25, 0, 1), (0.5, 0.25, 3)])
def test_the_sum_is_kept_whatever_the_cells_tiles_and_scale(tmp_path, step, west, tile):
    amounts = np.random.default_rng(0).uniform(0, 1e-4, (round(1 / step), round(3.5 / step)))
    edges = west + step * np.arange(amounts.shape[1] + 1)
    in_each_degree = np.diff(np.interp(np.arange(5), edges, np.append(0, amounts.sum(axis=0).cumsum())))
    table = rows(landfactor.run(pipeline(tmp_path, amounts, step, west, chunks={"tile": tile}), tmp_path / "run"))
    assert table.weight["west", ARABLE, "to"] == pytest.approx(in_each_degree[:2].sum() / amounts.sum())
    expected = 0.03 * np.average(STOCKS[0], weights=in_each_degree)
    assert table.value["ALL", ARABLE, "occupation"] == pytest.approx(expected)


@pytest.mark.parametrize(("units", "northern_weight"), [("ha", 0.5), ("percent", 0.5 / (0.5 + 1))])
def test_a_share_of_each_cell_is_no_amount(tmp_path, units, northern_weight):
    amounts = np.zeros((61, 1))
    amounts[[0, 60]] = 10  # at 60 N, where a cell has half the area, and at the equator
    wheat = {
        "path": jobs.write_tif(tmp_path / "wheat.tif", amounts, 0, 60.5, 1),
        "land_class": "arable",
        "units": units,
    }
    region = jobs.boxes({"north": (0, 59.5, 1, 60.5), "south": (0, -0.5, 1, 0.5)})
    run = landfactor.run(jobs.soc_pipeline(region, resolution=0.5, products={"wheat": wheat}), tmp_path / "run")
    assert rows(run).weight["north", ARABLE, "to"] == pytest.approx(northern_weight, rel=0.01)


@pytest.mark.parametrize(
    ("amounts", "west", "entry", "message"),
    [
        ([[1.0, -2, 0, 0]], 0, {}, "negative amounts, such as -2.*nodata"),
        ([[0.0, 0, 0, 0]], 0, {}, "no amount above 0"),
        ([[np.nan] * 4], 0, {}, "no amount above 0"),
        ([[1.0] * 4], 50, {}, "region"),
        ([[1.0] * 4], 0, {"land_class": "arible"}, 'land_class.*Did you mean "arable"'),
    ],
)
def test_weights_that_say_nothing_are_refused(tmp_path, amounts, west, entry, message):
    with pytest.raises(LandfactorError, match=f"products.wheat.*{message}"):
        landfactor.check(pipeline(tmp_path, amounts, west=west, entry=entry))


def test_a_flow_that_is_only_known_where_it_lies_keeps_its_factor(tmp_path):
    job = jobs.pm25_pipeline(tmp_path) | {"version": 2, "flows": ["forest", "arable"], "indicators": ["pm25_health"]}
    amounts = np.random.default_rng(0).uniform(0, 1, (10, 20))
    job["products"] = {
        "=rye": {"path": jobs.write_tif(tmp_path / "rye.tif", amounts, -1, 52, 0.1), "land_class": "arable"}
    }
    run = landfactor.run(job, tmp_path / "run")
    assert set(run.product_factors["product"]) == {"=rye"}
    table = run.product_factors.query("indicator == 'pm25_removal'").set_index(["flow", "kind"])
    ordinary = run.factors.query("indicator == 'pm25_removal'").set_index(["flow", "kind"])
    assert table.value["forest, used", "to"] == ordinary.value["forest, used", "to"]
    expected = np.average(run.maps.pm25_removal__arable, weights=amounts)
    assert table.value["arable", "occupation"] == pytest.approx(expected, rel=1e-5)


def test_natural_forest_that_stands_for_the_reference_lies_on_the_products_land_too(tmp_path):
    maps = jobs.forest_maps()
    maps["land_use"] = maps.land_use.clip(min=2)
    maps["biome"] = maps.ecozone.copy(data=np.where(maps.ecozone == 31, 4, 7))
    job = jobs.pm25_pipeline(tmp_path, maps=maps) | {"version": 2, "flows": ["forest, primary", "arable"]}
    in_savanna = jobs.write_tif(tmp_path / "rye.tif", (maps.biome == 7).values * 1.0, -1, 52, 0.1)
    run = landfactor.run(job | {"products": {"rye": {"path": in_savanna, "land_class": "arable"}}}, tmp_path / "run")
    inventory = pd.DataFrame([("to forest, primary", 1, "m2", "wood", "rye")])
    inventory.columns = ["flow", "amount", "unit", "location", "product"]
    of_product = rows(run).value["wood", "forest, primary", "to"]
    assert landfactor.score(run, inventory).totals.value.item() == pytest.approx(of_product)
    assert of_product < 2 * run.factors.query("flow == 'forest, primary' and kind == 'to'").value.item() < 0


def test_real_wheat_meets_a_plain_calculation(shared, tmp_path):
    world = shared / "data/world"
    wheat_path = world / "wheat_production_spam2005.tif"
    stock_path = world / "SOCS_0_30cm_year_NoLU_10km.tif"
    bounds = {"plains": (-102, 35, -96, 49), "punjab": (72, 28, 78, 32)}

    def cells(path, box):
        with rasterio.open(path) as file:
            window = file.window(*box).round_offsets().round_lengths()
            return file.read(1, window=window, masked=True).astype(float).filled(np.nan)

    def run(path, name):
        products = {"wheat": {"path": path, "land_class": "arable"}}
        job = jobs.soc_pipeline(jobs.boxes(bounds), {"path": stock_path}, resolution="5 arcmin", products=products)
        return rows(landfactor.run(job, tmp_path / name))

    table = run(wheat_path, "run")
    for name, box in bounds.items():
        stock, wheat = cells(stock_path, box), cells(wheat_path, box)
        is_known = np.isfinite(stock + wheat)
        expected = 0.03 * np.average(stock[is_known], weights=wheat[is_known])
        assert table.value[name, ARABLE, "occupation"] == pytest.approx(expected, rel=1e-3)
    with rasterio.open(wheat_path) as file:
        scaled = file.read(1, masked=True).astype("float32").filled(np.nan) * 1e-4
        path = jobs.write_tif(tmp_path / "scaled.tif", scaled, file.bounds.left, file.bounds.top, file.res[0])
    pd.testing.assert_frame_equal(run(path, "scaled"), table, rtol=1e-5)
