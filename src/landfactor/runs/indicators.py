"""What those who apply a run's factors must know of its indicators."""

from landfactor.errors import LandfactorError
from landfactor.flows import all_classes, lineage
from landfactor.runs.folder import Run, read_run_table
from landfactor.runs.record import IndicatorRecord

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


def uses_regeneration(run: Run, indicator: str) -> bool:
    """Whether an indicator's `to` is its occupation factor times half of a regeneration time."""
    described = run.record["indicators"][indicator]
    return {"occupation", "to"} <= set(described["kinds"]) and not described["gives_own_to"]


def flows_outside_method(run: Run, indicator: str) -> set[str]:
    """The flows that an indicator has no factor for by its design, as species loss for wetlands."""
    missing = read_run_table(run.path / "missing.csv", ("indicator", "flow", "reason"))
    return set(missing.flow[(missing.indicator == indicator) & (missing.reason == "the method has no habitat for it")])


def require_flow_maps(run: Run) -> None:
    """For a question about a flow at a site. Without its map, the answer would be the location's factor, or none."""
    if run.record["settings"].get("flow_maps") is False:
        raise LandfactorError(
            f"{run.label}: was run with flow_maps: false, so it has no factor for a flow at a site. Run it again "
            "without that key, or leave the sites' coordinates or flows out."
        )


def stand_ins(described: IndicatorRecord, flow: str) -> list[str]:
    """The flows whose maps serve for one, in turn. `described` is an indicator in run.json.

    A flow that is known only where it lies takes what is observed at the site, under the nearest class that is
    mapped there. But used forest does not stand for natural forest, where the map tells the two apart.
    """
    mapped = described["maps"]["flows"]
    if flow not in described["observed_flows"]:
        return [flow] if flow in mapped else []
    ancestors = [name for name in lineage(flow) if name in mapped and name in described["observed_flows"]]
    if all_classes()[flow].use == "natural" and any("forest, used" in lineage(name) for name in mapped):
        return [name for name in ancestors if all_classes()[name].use == "natural"]
    return ancestors
