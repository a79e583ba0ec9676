"""What the LANCA indicators share: the tables of flows and ecozones, and soil texture."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from pydantic import Field

from landfactor.arrays import Array
from landfactor.config.schema import FilePath
from landfactor.errors import Problems, warn
from landfactor.indicators.method import Context, Land, Parameter
from landfactor.indicators.parameter_tables import parameter_table, rows_as_parameters
from landfactor.indicators.protocol import Indicator, OneOf, Options, Setup
from landfactor.indicators.zones import look_up
from landfactor.models import soil
from landfactor.parameters import bundled
from landfactor.sources.legends import zone_names

CITATION = "LANCA as described in Horn et al. 2022, section 2.1.2"
NOT_OFFICIAL = "The published method with open parameters; these are not Fraunhofer's official LANCA(R) factors."
TEXTURE = ("clay", "silt", "sand")
TEXTURE_REMEDY = {"texture_sum": "clay, silt and sand there don't add up to 1. Check their units."}
TEXTURE_TOLERANCE = 0.15  # maps miss a sum of 1 by a little
SEALING = OneOf("sealing", ())
_UNITS = {"production_kg_m2_yr": "kg/(m2 yr)", "runoff_class": ""}


GLAM = "The class parameters are worked back from GLAM's factors, not from EF's."


def is_glam(settings: Mapping[str, Any]) -> bool:
    return settings["lanca"] == "glam"


def default_cutoffs(settings: Mapping[str, Any]) -> str:
    return "computed" if is_glam(settings) else "ef"


def adapt_to_glam(indicator: Indicator, options: Options, setup: Setup) -> Indicator:
    if not is_glam(setup.settings):
        return indicator
    limits = [limit for limit in indicator.limits if "EF factors" not in limit]
    inputs = indicator.inputs if SEALING in indicator.inputs else [*indicator.inputs, SEALING]
    return replace(indicator, inputs=inputs, limits=[*limits, GLAM], mark="GLAM's LANCA parameters")


def _bundled_flows(name: str) -> pd.DataFrame:
    """A bundled table of flows, with the production.

    Only EF's table has that. It is added so that one table of the user's can serve all indicators.
    """
    table = bundled(name)
    if "production_kg_m2_yr" in table:
        return table
    with_production = table.merge(bundled("lanca_flows")[["land_class", "production_kg_m2_yr"]])
    return with_production[["land_class", "sealing", "production_kg_m2_yr", "runoff_class", "cp", "source", "status"]]


class FlowOptions(Options):
    flows: FilePath | None = Field(
        None,
        description="Rows of land_class and any of sealing, production_kg_m2_yr, runoff_class, cp_above_forest, erodes "
        "(under `lanca: glam`, cp for the last two)",
    )


class ZoneOptions(FlowOptions):
    ecozones: FilePath | None = Field(None, description="Rows of gez and any of natural_class, npp_kg_m2_yr")


@dataclass(frozen=True)
class FlowTable:
    """Each land class's parameters."""

    rows: Mapping[Any, Mapping[Any, Any]]
    has_sealing_map: bool

    @classmethod
    def of(
        cls, options: FlowOptions, context: Context, problems: Problems | None = None, always_ef: bool = False
    ) -> "FlowTable":
        base = _bundled_flows("lanca_flows_glam" if is_glam(context.settings) and not always_ef else "lanca_flows")
        if is_glam(context.settings) and always_ef:
            base = base.assign(cp=np.nan)  # so that a table written for the others is accepted
        table = parameter_table(base, ["land_class"], options, "flows", problems, context.with_management)
        if "sealing" in context.uses:
            warn(
                "inputs.sealing: replaces every class's default. A flow whose basis is not occurs, such as a road that "
                "is not mapped, takes the sealing of other land."
            )
        return cls(table.to_dict("index"), "sealing" in context.uses)

    def unsealed(self, land: Land, default_sealing: float) -> Any:
        """The open share of the ground."""
        return 1 - (land["sealing"] if self.has_sealing_map else default_sealing)

    def parameters(self, flow: str, *columns: str) -> list[Parameter]:
        row = self.rows[flow]
        used = [name for name in columns if not (name == "sealing" and self.has_sealing_map)]
        return [Parameter(name, row[name], _UNITS.get(name, "1"), row["source"], row["status"]) for name in used]


@dataclass(frozen=True)
class ZoneTable:
    """Each ecozone's natural vegetation, in the order of `zone_names`."""

    rows: pd.DataFrame

    @classmethod
    def of(cls, options: ZoneOptions, problems: Problems) -> "ZoneTable":
        table = parameter_table("ecozones", ["gez"], options, "ecozones", problems)
        return cls(table.loc[[int(zone) for zone in zone_names("ecozone")]])

    @property
    def natural_classes(self) -> list[str | None]:
        return [name if isinstance(name, str) else None for name in self.rows.natural_class]

    def parameters(self) -> list[Parameter]:
        return rows_as_parameters(self.rows, "natural_class", "", "reference class")


class Texture(NamedTuple):
    fractions: list[Array]  # clay, silt and sand, scaled to a sum of 1
    reasons: dict[str, Array]  # where the sum is too far from that

    @classmethod
    def of(cls, land: Land) -> "Texture":
        total = sum(land[name] for name in TEXTURE)
        is_wrong = np.abs(total - 1) > TEXTURE_TOLERANCE
        return cls([land[name] / np.where(is_wrong, np.nan, total) for name in TEXTURE], {"texture_sum": is_wrong})

    @property
    def usda_class(self) -> Array:
        """A place in `soil.TEXTURES`, or -1."""
        return soil.texture_number(*self.fractions)


def by_texture(table: pd.DataFrame, column: str) -> Array:
    return table[column].reindex(soil.TEXTURES).to_numpy()


def stepped(table: pd.DataFrame, column: str, values: Array) -> Array:
    """For each value, `column` in the last row whose lower limit it reaches. The limits are the table's index."""
    row = np.searchsorted(table.index, values + 1e-6) - 1
    return look_up(table[column], np.where(np.isnan(values), -1, row))


def slope_of(land: Land, uses: tuple[str, ...]) -> Array:
    """The slope in degrees. An elevation map is already a slope when it is aligned."""
    return land["slope" if "slope" in uses else "elevation"]
