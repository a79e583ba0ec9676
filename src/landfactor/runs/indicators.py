"""What those who apply a run's factors must know of its indicators."""

from landfactor.runs.folder import Run

_OWN_CO2 = "CO2 from soil or biomass stock that an inventory has itself"
COUNTING_TWICE = {
    "luc_co2": f"Don't add it to recent_luc_co2, or to {_OWN_CO2}: they count the same carbon. So do the "
    "transformation factors of soc and biomass_carbon, in another unit.",
    "recent_luc_co2": f"Don't add it to luc_co2, or to {_OWN_CO2}: they count the same carbon.",
}


def result_unit(run: Run, indicator: str) -> str:
    described = run.record["indicators"][indicator]
    is_permanent = "to" in described["kinds"] and described["transformation_unit"].endswith(", permanent")
    return described["result_unit"] + ", permanent" * is_permanent


def kinds_of(run: Run, indicator: str) -> list[str]:
    """The kinds of flow that an indicator counts, of occupation, `to` and `from`."""
    return run.record["indicators"][indicator]["kinds"]
