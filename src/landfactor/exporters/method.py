"""The part of a run that is exported, with its name, description and fallback."""

import hashlib
import re
import uuid
from dataclasses import dataclass
from functools import cached_property

import pandas as pd

from landfactor.errors import LandfactorError, listing
from landfactor.exporters import provenance
from landfactor.flows import land_classes
from landfactor.geo.places import known_places, sources_of
from landfactor.runs import places
from landfactor.runs.folder import RANGE, Run
from landfactor.runs.indicators import result_unit

MAX_FACTORS = 2_000_000
_NAMESPACE = uuid.uuid5(uuid.NAMESPACE_OID, "landfactor")


def one_line(text: str) -> str:
    return re.sub(r"[\s\x00-\x1f\x7f-\x9f\ufffe\uffff]+", " ", text)


def _shortened(text: str, length: int) -> str:
    return text if len(text) <= length else f"{text[: length - 3]}..."


def require_size(factors: int, limit: int = MAX_FACTORS) -> None:
    if factors > limit:
        raise LandfactorError(
            f"would hold {factors:,} factors, and the limit is {limit:,}. Choose an --indicator or a --location."
        )


@dataclass(frozen=True, eq=False)
class ExportedMethod:
    run: Run
    indicators: list[str]
    location: str | None = None  # the only place to export, which may be a province or region that the run lacks
    product: str | None = None

    @cached_property
    def locations(self) -> list[str]:
        """Without the one that stands for all the others."""
        chosen = list(self.run.record["area_km2"]) if self.location is None else [self.location]
        return [name for name in chosen if name != self.run.record["region"]["overall"]]

    @property
    def fallback(self) -> str:
        """The location whose factors serve where a tool knows no location, or none of ours."""
        return self.location or places.whole_region(self.run)

    @property
    def is_global(self) -> bool:
        return self.run.record["region"]["is_world"] and self.fallback == "GLO"

    @property
    def _fallback_area(self) -> str:
        if self.fallback != self.run.record["region"]["overall"]:
            return self.fallback
        located = places.located(self.run)
        # A province adds no land to its country.
        names = [name for name in list(located)[:-1] if located[name] == name or located[name] not in located]
        return "+".join(names) if len("+".join(names)) <= 16 else f"{len(names)} locations"

    def name(self, length: int = 400) -> str:
        """The run's name is shortened to fit `length`; the notes never are."""
        record = self.run.record
        notes = ["illustrative"] * record["illustrative"]
        notes += ["edited after the run"] * ("edited" in record)
        notes += ["permanent"] * any(self.unit(name).endswith(", permanent") for name in self.indicators)
        notes += [f"where {_shortened(self.product, 20)} grows"] if self.product else []
        notes += dict.fromkeys(filter(None, (record["indicators"][name]["mark"] for name in self.indicators)))
        if not self.is_global:
            notes.append(f"fallback: mean of {_shortened(self._fallback_area, 16)}, not global")
        ending = f" ({', '.join(notes)})" if notes else ""
        name = self.run.path.name if self.run.is_builtin else record["name"]
        own = "landfactor" if name == "landfactor" else f"landfactor {name}"
        return one_line(_shortened(own, max(13, length - len(ending))) + ending)

    def title(self, indicator: str) -> str:
        return self.run.record["indicators"][indicator]["title"]

    def unit(self, indicator: str) -> str:
        return result_unit(self.run, indicator)

    def facts(self, indicator: str | None = None) -> dict[str, str]:
        fallback = (
            "the global mean"
            if self.is_global
            else f"this run's own mean of {self._fallback_area}, not a global one; it does not hold for land elsewhere"
        )
        own = provenance.of_indicator(self.run, indicator) if indicator else {}
        shared = provenance.of_run(self.run.record)
        if self.product:
            shared["Product"] = f"{self.product}: weighted by where it grows; other places and flows are ordinary"
        if terms := provenance.limits_on_use(self.run.record, [indicator] if indicator else self.indicators):
            own["Terms of use"] = " ".join(terms)
        first = {"Warning": shared["Warning"]} if "Warning" in shared else {}
        return first | {"Fallback": fallback} | own | shared

    def description(self, indicator: str | None = None) -> str:
        return one_line(" ".join(f"{key}: {text.rstrip('.')}." for key, text in self.facts(indicator).items()))

    @cached_property
    def factors(self) -> pd.DataFrame:
        rows = self.run.factors
        rows = rows[rows.indicator.isin(self.indicators)]
        if self.product:
            rows = places.with_product(self.run, rows, self.product)
        rows = rows[rows.flow.isin(list(land_classes()))]  # no database knows a management class
        if self.location is None or rows.empty:
            return rows
        parts = [own for _, own in rows.groupby("indicator", sort=False)]
        return pd.concat([places.factors_of_places(self.run, own, [self.location]) for own in parts], ignore_index=True)

    @property
    def numbers(self) -> list[str]:
        """The columns of a factor and its range."""
        return [column for column in ("value", *RANGE) if column in self.factors]

    def rows(self, indicator: str) -> pd.DataFrame:
        return self.factors[self.factors.indicator == indicator]

    def linked(self, indicator: str, targets: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The fallback's factors and the locations', for the flows of a database."""
        rows = targets.merge(self.rows(indicator)[["location", "flow", "kind", *self.numbers]], on=["flow", "kind"])
        return rows[rows.location == self.fallback], rows[rows.location.isin(self.locations)]

    def weighted(self, indicator: str, rows: pd.DataFrame) -> pd.DataFrame:
        """Adds the `weight` of each of the run's own factors in a mean over locations."""
        own = self.rows(indicator)
        return rows.merge(own[places.KEYS].assign(weight=places.weights(self.run, own)), how="left")

    @cached_property
    def wider_places(self) -> list[str]:
        """ecoinvent's provinces and regions that take our factors. A single location's are the fallback anyway."""
        if len(self.locations) < 2:
            return []
        located = places.located(self.run)
        return [code for code in known_places() if code not in located and sources_of(code, located)]

    def linked_everywhere(self, indicator: str, targets: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
        """As `linked`, with every factor that a place takes from others, for tools that match locations exactly."""
        fallback, local = self.linked(indicator, targets)
        if len(self.locations) < 2:
            return fallback, local
        taken = places.factors_of_places(self.run, self.rows(indicator), [*self.locations, *self.wider_places])
        return fallback, targets.merge(taken[[*places.KEYS, *self.numbers]], on=["flow", "kind"])

    def identifier(self, *indicators: str) -> str:
        """Changes with the factors, since tools skip a data set whose UUID they already have."""
        digest = hashlib.sha256(self.name().encode())
        for indicator in indicators:
            digest.update(self.description(indicator).encode())
            rows = self.rows(indicator)[["location", "flow_uuid", *self.numbers]]
            digest.update(rows.to_csv(index=False, lineterminator="\n").encode())
        return str(uuid.uuid5(_NAMESPACE, digest.hexdigest()))


def require_distinct(names: pd.Series) -> None:
    """A location called `irrigated` would make the name of another flow, and tools add the two factors."""
    if (repeated := names[names.str.casefold().duplicated()]).size:
        raise LandfactorError(f'two factors would be named "{listing(repeated, 1)}". Rename that location and rerun.')
