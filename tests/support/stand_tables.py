"""Generated yield tables that the stand's tests share."""

import numpy as np

CO2 = 0.5 * 44 / 12 * 1000  # kg per t of dry mass
# Four years; 10 t of stem, 2 of crown and 3 of root grow in each. The final felling is 40 t, or 80 m3.
SMALL = {
    "year": [0, 1, 2, 3, 4],
    "stem (t/ha)": [0, 10, 20, 30, 0],
    "crown (t/ha)": [0, 2, 4, 6, 0],
    "root (t/ha)": [0, 3, 6, 9, 0],
    "harvest (m3/ha)": [0, 0, 0, 0, 80],
    "turnover (t/ha)": [0, 1, 1, 1, 1],
}
SCENARIO = {"table": "yield.csv", "system": "clear-cut", "land_use": "forest, intensive", "wood_density": 500}
NO_SOIL = {"soil_loss": 0}


def changed(table=SMALL, without=(), **columns):
    """`table` without the columns that start with any of `without`."""
    return {**{name: values for name, values in table.items() if not name.startswith(tuple(without))}, **columns}


def level(result, table, name):
    return result.tables[table].query("level == @name").set_index("year").select_dtypes("number")


def random_stand(seed):
    """A clear-cut table with thinnings, in which trees keep their proportions; and options to go with it."""
    random = np.random.default_rng(seed)
    years = int(random.integers(20, 120))
    stem, rows = 0.0, [(0, 0, 0)]
    for year in range(1, years + 1):
        dead = 0.01 * random.random() * stem
        stem += random.uniform(1, 5) - dead
        felled = stem * (1 if year == years else random.choice([0, 0.3], p=[0.9, 0.1]))
        stem -= felled
        rows.append((stem, felled, dead * 1.6))
    stems, harvest, mortality = np.array(rows).T
    table = {
        "year": np.arange(years + 1),
        "stem (t/ha)": stems,
        "crown (t/ha)": 0.25 * stems,
        "root (t/ha)": 0.35 * stems,
        "harvest (t/ha)": harvest,
        "energy_wood (t/ha)": harvest * random.random(years + 1) / 2,
        "mortality (t/ha)": mortality,
        "turnover (t/ha)": np.append(0, random.uniform(0, 4, years)),
    }
    scenario = {"crown_removed": random.random(), "wood_density": random.uniform(350, 700)}
    rates = {f"{part}_decay": random.uniform(0.02, 0.5) for part in ("stem", "crown", "root", "litter")}
    return table, scenario, {**rates, "allocation": ["economic", "mass"][seed % 2]}
