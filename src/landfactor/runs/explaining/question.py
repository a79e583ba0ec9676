"""What a run's folder holds about one location and flow."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from landfactor.parameters import bundled
from landfactor.runs.folder import Run, read_in_chunks, read_run_table, stored
from landfactor.runs.land_uses import land_uses
from landfactor.runs.places import located
from landfactor.runs.record import IndicatorRecord
from landfactor.sources.legends import zone_names


def number(value: float) -> str:
    return f"{value + 0.0:.6g}"


def operand(value: float) -> str:
    return f"({number(value)})" if value < 0 else number(value)


def km2(area: float) -> str:
    return f"{area:,.0f} km2" if area >= 1000 else f"{area:.4g} km2"


@dataclass(frozen=True)
class Question:
    run: Run
    location: str
    kind: str
    flow: str

    def _of_location(self, file: str, *columns: str) -> pd.DataFrame:
        chunks = read_in_chunks(self.run.path / file, ["location", "flow", *columns])
        return pd.concat(rows[rows.location == self.location] for rows in chunks)

    def _rows(self, file: str, *columns: str) -> list[dict[Any, Any]]:
        """A table's rows for this location and flow."""
        rows = self._of_location(file, "indicator", *columns)
        return rows[rows.flow == self.flow].to_dict("records")

    def to_of_mapped_classes(self, name: str) -> pd.DataFrame:
        """The `area_km2` of each class that is mapped here, and the `value` of its `to`, or NaN."""
        factors = self._of_location("factors.csv", "indicator", "kind", "value")
        to = factors[(factors.indicator == name) & (factors.kind == "to")].set_index("flow").value
        return land_uses(self.run, [name], self.location).set_index("flow").assign(value=to)

    @cached_property
    def transformations(self) -> dict[str, dict[str, Any]]:
        """By indicator, the `land` and `scale` of its `to`. Earlier releases wrote none."""
        if not stored(self.run.path / "transformations.csv").exists():
            return {}
        return {row["indicator"]: row for row in self._rows("transformations.csv", "land", "scale")}

    def land_of(self, name: str) -> str | None:
        """The land that this kind of factor is a mean over."""
        rows = self.qualities if self.kind == "occupation" or not self.transformations else self.transformations
        return rows.get(name, {}).get("land")

    @cached_property
    def factors(self) -> dict[tuple[str, str], dict[str, Any]]:
        rows = self._rows("factors.csv", "kind", "value", "area_km2", "p05", "p95", "std", "basis", "coverage")
        return {(row["indicator"], row["kind"]): row for row in rows}

    @cached_property
    def qualities(self) -> dict[str, dict[str, Any]]:
        return {row["indicator"]: row for row in self._rows("qualities.csv", "land", "reference", "current")}

    @cached_property
    def reasons(self) -> dict[str, str]:
        return {row["indicator"]: row["reason"] for row in self._rows("missing.csv", "reason")}

    @cached_property
    def _all_parameters(self) -> pd.DataFrame:
        columns = ("indicator", "flow", "parameter", "setting", "unit", "source", "status")
        return read_run_table(self.run.path / "parameters.csv", columns)

    def described(self, name: str) -> IndicatorRecord:
        return self.run.record["indicators"][name]

    def parameters(self, name: str) -> pd.DataFrame:
        """Those of all flows and of this one, without the rows of other locations and of zones that this one lacks."""
        rows = self._all_parameters
        rows = rows[(rows.indicator == name) & rows.flow.isin(["", self.flow])]
        return rows[rows.parameter.map(self._holds_here).astype(bool)]

    @cached_property
    def _zones_elsewhere(self) -> set[str]:
        path = self.run.path / "zones.csv"
        if not stored(path).exists():  # the first release wrote none
            return set()
        rows = read_run_table(path, ("location", "input", "zone"))
        is_overall = self.location == self.run.record["region"]["overall"]
        own = set(rows.zone if is_overall else rows.zone[rows.location == self.location])
        own |= {zone.replace("polar", "boreal") for zone in own}  # whose factors they take
        return ({zone for name in set(rows.input) for zone in zone_names(name)} - own) | self._continents_elsewhere()

    def _continents_elsewhere(self) -> set[str]:
        continents = bundled("continents").set_index("location").continent
        country = located(self.run)[self.location]
        is_in_one = country in continents and country != "RU"
        return set(continents) - {continents[country]} if is_in_one else set()

    def _holds_here(self, parameter: str) -> bool:
        """A parameter's name ends with what it holds for, as in "factor (no_tillage, boreal_dry)"."""
        _, _, keys = parameter.removesuffix(")").partition(" (")
        if keys in self.run.record["area_km2"]:
            return self.location in (keys, self.run.record["region"]["overall"])
        return self._zones_elsewhere.isdisjoint(keys.split(", "))
