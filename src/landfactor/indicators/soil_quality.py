"""The Soil Quality Index of the Environmental Footprint (Horn et al. 2022, section 2.1.3)."""

from collections.abc import Hashable, Mapping
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, WrapValidator

from landfactor.arrays import Array
from landfactor.config.schema import FilePath, Settings
from landfactor.errors import LandfactorError, listing, warn
from landfactor.flows import land_classes
from landfactor.geo.regions import Region
from landfactor.indicators.lanca import NOT_OFFICIAL
from landfactor.indicators.protocol import Assessment, Indicator, Land, Parameter
from landfactor.models.soil import index_points
from landfactor.parameters import bundled
from landfactor.sources.inputs import Input
from landfactor.sources.raster.reading import Period
from landfactor.tables.reader import read_table

PARTS = ("erosion", "mechanical_filtration", "groundwater_regeneration", "biotic_production")
FIFTH = "physicochemical_filtration"
BOUNDS = {"p5": 5, "p95": 95}


def _word_or_path(value: Any, as_path: Any) -> Any:
    return value if value in ("ef", "computed") else as_path(value)


class IndexOptions(Settings):
    cutoffs: Annotated[FilePath, WrapValidator(_word_or_path)] = Field(
        "ef",
        description="`ef`, `computed` (the run's own percentiles), or rows of indicator, bound (p5, p95) and value",
    )
    physicochemical: bool = Field(False, description="Add the fifth indicator, as Horn et al. recommend")


class SoilQualityIndex(Indicator):
    name, title = "soil_quality_index", "Soil Quality Index"
    unit, result_unit, customary = "pt/(m2 yr)", "pt", ("pt/m2/yr", 1.0)
    citation = "EF 3.1 as described in Horn et al. 2022, section 2.1.3"
    inputs_help = "Those of its parts, which the run adds by itself"
    Options, more_is_worse, is_relative = IndexOptions, True, True
    limits = (
        NOT_OFFICIAL,
        "Through biotic production, even natural forest scores high in the wet tropics; compare flows within "
        "a location.",
        "The table's value is the index of a location's factors. The map and the spread are the index of each "
        "pixel's, whose mean differs where a cut-off applies.",
    )

    def base_names(self) -> tuple[str, ...]:
        return (*PARTS, FIFTH) if self.options.physicochemical else PARTS

    def declare(self) -> None:
        self.cutoffs: dict[tuple[str, str], Parameter] = {}
        for row in bundled("sqi_cutoffs").itertuples() if self.options.cutoffs != "computed" else ():
            self._set(row.indicator, row.bound, row.value, row.source, row.status)
        if self.options.cutoffs not in ("ef", "computed"):
            with self.problems.collect("cutoffs"):
                self._read_cutoffs(self.options.cutoffs)

    def _set(self, part: str, bound: str, value: float, source: str, status: str) -> None:
        self.cutoffs[part, bound] = Parameter(f"{bound} of {part}", float(value), "the indicator's", source, status)

    def _read_cutoffs(self, path: str) -> None:
        self.files.append(path)
        table = read_table(path, ["indicator", "bound", "value"])
        for row, (part, bound, value) in enumerate(
            zip(table.text("indicator"), table.text("bound"), table.numbers("value"))
        ):
            part, bound = part.lower().replace(" ", "_"), bound.lower().replace("p05", "p5")
            if part not in (*PARTS, FIFTH) or bound not in BOUNDS:
                raise LandfactorError(f"{table.where(row)}: expected a LANCA indicator's name, and p5 or p95.")
            self._set(part, bound, value, table.path.name, "user")

    def connect(self, region: Region, period: Period, inputs: Mapping[str, Input]) -> None:
        computed = [part for part in self.bases if any((part, bound) not in self.cutoffs for bound in BOUNDS)]
        if computed and len(self.flows) < len(land_classes()):
            raise LandfactorError(
                f"the cut-offs of {listing(computed)} are percentiles over all flows, so flows would change every "
                "score. Remove flows, or give a table of cutoffs."
            )

    def learn(self, tables: Mapping[str, pd.DataFrame]) -> None:
        for part in self.bases:
            values = tables[part].value[~tables[part].is_overall]
            for bound, percent in BOUNDS.items():
                if (part, bound) not in self.cutoffs:
                    self._set(part, bound, np.percentile(values, percent), "This run's factors", "derived")
                    warn(
                        f"{self.name}: the cut-offs of {part} are this run's own, so other runs' points don't compare."
                    )
            if not max(0.0, self._bounds(part)[0]) < self._bounds(part)[1]:
                raise LandfactorError(
                    f"{self.name}: the p95 of {part} must be above 0 and its p5. Give a table of cutoffs."
                )

    def _bounds(self, part: str) -> tuple[float, float]:
        return float(self.cutoffs[part, "p5"].value), float(self.cutoffs[part, "p95"].value)

    def signature(self, flow: str) -> Hashable:
        return tuple(base.signature(flow) for base in self.bases.values())

    def assess(self, land: Land) -> Assessment:
        parts = {name: base.assess(land) for name, base in self.bases.items()}
        reference = np.zeros(len(land.cover.pixels))

        def points(flow: str) -> Array:
            factors = {name: self.bases[name].factor(part, flow) for name, part in parts.items()}
            return sum((index_points(factor, *self._bounds(name)) for name, factor in factors.items()), reference)

        return Assessment(reference, points)

    def revise(self, table: pd.DataFrame, tables: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
        parts = {
            f"from_{name}": index_points(tables[name].value.reindex(table.index), *self._bounds(name))
            for name in self.bases
        }
        total = sum(parts.values())
        return table.assign(value=total, current=total, **parts)

    def parameters(self, flow: str | None) -> list[Parameter]:
        return [] if flow else [cutoff for (part, _), cutoff in self.cutoffs.items() if part in self.bases]
