"""Small generated pipelines for the tests of stacks."""

import jobs
import numpy as np
import pandas as pd

PLACES = {"west": (10, 50, 10.45, 50.6), "east": (10.45, 50.03, 10.8, 50.6)}
CLASSES = ["arable", "forest, intensive", "forest, natural", "urban"]
SHAPE = (6, 8)
DAYS = pd.date_range("2019-01-01", "2019-12-31")


def field(values, unit="1"):
    return jobs.dataset({"values": (np.broadcast_to(values, SHAPE).copy(), unit)}, 10, 50.6, 0.1)["values"]


def pipeline(indicators, **keys):
    """Two places of mixed land. Forest, with its height and leaves, lies in the northern four rows only."""
    rng = np.random.default_rng(3)
    shares = rng.dirichlet(np.ones(len(CLASSES)), SHAPE)
    shares[4:] = [0.9, 0, 0, 0.1]
    if_wooded = np.where(shares[..., 1] > 0, 1, np.nan)
    inputs = {
        "land_use": {"shares": {name: field(shares[..., number]) for number, name in enumerate(CLASSES)}},
        "soc_reference": field(rng.uniform(40, 120, SHAPE), "t C/ha"),
        "climate_zone": {"value": "cool temperate moist"},
        "ecozone": {"data": field(np.where(rng.random(SHAPE) < 0.5, 31, 32))},
        "lai": field(rng.uniform(2, 5, SHAPE) * if_wooded, "m2 m-2"),
        "canopy_height": field(rng.uniform(10, 25, SHAPE) * if_wooded, "m"),
        "wind_speed": {"value": 4, "units": "m/s"},
        "pm25": {"data": pd.Series(10 + 8 * np.cos(np.arange(365) / 58 + 1.2), DAYS), "units": "ug m-3"},
        "temperature": {"value": 285, "units": "K"},
    }
    if not any(name.startswith("pm25") for name in indicators):
        inputs = {name: inputs[name] for name in ("land_use", "soc_reference", "climate_zone", "ecozone")}
    common = {
        "version": 2,
        "region": jobs.boxes(PLACES),
        "grid": {"resolution": 0.1},
        "period": ["2019-01-01", "2019-12-31"],
        "chunks": {"tile": 5},
        "indicators": indicators,
    }
    return common | keys | {"inputs": inputs | keys.get("inputs", {})}


def assert_same_rows(table, run, flows=None):
    """The rows of `aggregate` are those of a run, for all flows or for some."""
    key = ["location", "flow", "kind"]
    expected = run.factors[run.factors.indicator == table.indicator.iloc[0]]
    if flows:
        table, expected = (rows[rows.flow.isin(flows)] for rows in (table, expected))
    table, expected = (rows.set_index(key) for rows in (table, expected))
    assert len(table) and list(table.index) == list(expected.index)
    assert list(table.basis) == list(expected.basis) and list(table.unit) == list(expected.unit)
    for column in ("value", "std", "area_km2", "coverage"):
        scale = expected["value" if column == "std" else column].abs().max()
        np.testing.assert_allclose(table[column], expected[column], rtol=2e-6, atol=1e-6 * scale)
