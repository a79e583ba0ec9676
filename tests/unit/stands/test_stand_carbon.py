import math

import numpy as np
import pandas as pd
import pytest
from expected_warnings import expecting
from stand_tables import CO2, NO_SOIL, changed, level, random_stand

pytestmark = expecting(
    "Felled again before the soil recovers",
    "Service totals leave out",
    "a yearly table with a column",
    "as a column or a key",
    "factor: it needs",
    "so no trees die",
    "the first row is the opening stock",
)


def test_decay_and_allocation_by_hand(assess):
    halving = dict.fromkeys(("crown_decay", "root_decay"), math.log(2))
    table = changed(without=["turnover"])
    result = assess(table, carbon={**halving, **NO_SOIL})
    # Each felling leaves 20 t, and with what remains of earlier ones the pool opens at 20 / (1 - 1/16).
    decay = 20 * 16 / 15 * np.array([1 / 2, 1 / 4, 1 / 8, 1 / 16])
    assert level(result, "carbon_per_hectare", "stand").net.to_numpy() == pytest.approx((decay - 15) * CO2)
    product = level(result, "carbon_per_m3", "stand")
    assert product.wood.to_numpy() == pytest.approx(np.full(4, -0.5 * CO2 / 4))
    assert product.forest.to_numpy() == pytest.approx(5 / 7 * (decay - 5) * CO2 / 40)
    assert round(result.summary.allocation[0], 2) == 0.71  # Andersen et al. 2024, Table 1
    assert assess(carbon={"allocation": "mass"}).summary.allocation[0] == 0.5


def plain_net_emission(table, scenario, rates):
    """The last of many rotations, from empty pools, as the fall in all the carbon that the site holds or gave."""
    pools, rows = dict.fromkeys(("stem", "crown", "root", "litter"), 0.0), pd.DataFrame(table).to_numpy().tolist()
    for _ in range(60):
        emissions, held = [], sum(pools.values())
        for year, stem, crown, root, harvest, _, dead, turnover in rows[1:]:
            taken = 0.25 * harvest * scenario["crown_removed"]
            arriving = (dead / 1.6, 0.25 * (dead / 1.6 + harvest) - taken, 0.35 * (dead / 1.6 + harvest), turnover)
            for part, amount in zip(pools, arriving):
                pools[part] = pools[part] * math.exp(-rates[f"{part}_decay"]) + amount
            before, held = held, sum(pools.values()) + stem + crown + root
            soil = 0.1 if year <= 30 else -0.1 if year <= 60 else 0
            emissions.append((before - held - harvest - taken) * CO2 + soil * 2 * CO2)
    return np.array(emissions)


@pytest.mark.parametrize("seed", range(8))
def test_the_carbon_identities(seed, assess):
    table, scenario, options = random_stand(seed)
    years = len(table["year"]) - 1
    building = {"wood_m3": 30, "floor_area_m2": 100, "study_period": years + seed % 3 * 50}
    result = assess(table, scenario, carbon=options, building=building)
    stand, landscape = (level(result, "carbon_per_hectare", name) for name in ("stand", "landscape"))

    plain = plain_net_emission(table, scenario, options)
    assert stand.net.to_numpy() == pytest.approx(plain, abs=1e-3)
    stored = stand.living_stock + stand.dead_stock
    assert (stored - np.roll(stored, 1) - stand.soil + stand.removed + stand.net).abs().max() < 1e-6
    shifted_stands = np.mean([np.roll(plain, age) for age in range(years)], axis=0)
    assert landscape.net.to_numpy() == pytest.approx(shifted_stands)
    assert landscape.net.sum() == pytest.approx(stand.net.sum())

    # Over a rotation the product gets its own carbon, and its share of what the soil has not regained.
    density = scenario["wood_density"] / 1000
    volume = 0.5 * (table["harvest (t/ha)"] - table["energy_wood (t/ha)"]).sum() / density
    unrecovered = 0.1 * min(years, max(0, 60 - years)) * 2 * CO2
    expected = -density * CO2 + result.summary.allocation[0] * unrecovered / volume
    for name in ("stand", "landscape"):
        assert level(result, "carbon_per_m3", name).net.sum() == pytest.approx(expected)
    totals = result.tables["building"].set_index("method")
    assert totals.total["EN 16485"] == 0
    assert totals.release.to_numpy() == pytest.approx(30 * density * CO2)
    assert totals.uptake.drop("EN 16485").to_numpy() == pytest.approx(30 * expected)


@pytest.mark.parametrize("seed", range(4))
def test_continuous_cover_is_a_landscape_in_one_stand(seed, assess):
    table, scenario, options = random_stand(seed)
    options |= NO_SOIL
    clear_cut = assess(table, scenario, carbon=options)
    all_ages = {name: np.full(11, values[1:].mean()) for name, values in table.items()} | {"year": range(11)}
    cover = {"system": "continuous-cover", "rotation": len(table["year"]) - 1}
    mixed = assess(all_ages, scenario | cover, carbon=options)
    for name in ("carbon_per_hectare", "carbon_per_m3"):
        assert level(mixed, name, "stand").equals(level(mixed, name, "landscape"))
        expected = level(clear_cut, name, "landscape").head(10).to_numpy()
        assert level(mixed, name, "stand").head(10).to_numpy() == pytest.approx(expected, abs=1e-6)


def test_a_building_by_hand(assess):
    others = {"construction_kg_co2e": 1000, "replacements_kg_co2e": {1: 200}, "end_of_life_kg_co2e": 300}
    result = assess(carbon=NO_SOIL, building={"wood_m3": 6, "floor_area_m2": 10, "study_period": 2, **others})
    years = result.tables["building_by_year"].groupby("method").total
    # The wood holds 5,500 kg, and a landscape regrows a quarter of that a year.
    assert years.get_group("EN 16485").tolist() == pytest.approx([-4500, 200, 5800])
    assert years.get_group("static").tolist() == pytest.approx([-4500, 200, 5800])
    assert years.get_group("dynamic, landscape").tolist() == pytest.approx([1000, 200 - 1375, 5800 - 1375])
    assert result.tables["building"].total_per_m2_yr[0] == pytest.approx(75)
