"""The options of `pm25_removal`."""

from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_serializer, field_validator, model_validator

from landfactor.config.schema import absolute
from landfactor.errors import LandfactorError
from landfactor.indicators.pm25.model import DepositionModel
from landfactor.indicators.protocol import Options

MAX_LAYERS = 100
REFERENCE_FILE = "pm25_reference.csv"


class RemovalOptions(Options):
    model: Any = Field(
        "roughness", description="`canopy` (recommended), `roughness`, `leaf_area`, `cipam`, or another package's"
    )
    removal: Literal["washoff", "retention"] = Field("washoff", description="Whether rain clears the leaves")
    wind: Literal["blending", "local"] = Field(
        "blending", description="`local` if it was measured over this vegetation"
    )
    hours: list[Annotated[int, Field(ge=0, le=23)]] | None = Field(None, description="Keep only these UTC hours")
    reference: Any = Field(None, description="A table of surfaces by ecozone, the same inline, or a finished run")
    min_coverage: Annotated[float, Field(gt=0, le=1)] = Field(0.8, description="Least share of valid hours in a pixel")
    uncertainty: bool = Field(True, description="canopy: give each factor its 95% range")
    surfaces: Literal["zhang", "sealed"] = Field(
        "zhang",
        description="canopy: `sealed` gives towns leaves by their open ground, and parks trees; version 2's default",
    )
    layers: Annotated[int, Field(ge=1, le=MAX_LAYERS)] = Field(8, description="CIPAM: layers of equal LAI")
    profile: Annotated[list[float], Field(max_length=MAX_LAYERS)] | None = Field(
        None, description="CIPAM: each layer's share of the LAI, from the top"
    )
    velocity: Any = Field("black_pine", description="CIPAM: `black_pine`, `i_tree`, or pairs of wind and Vd in m/s")

    @field_serializer("model")
    def _by_name(self, model: str | DepositionModel) -> str:
        return model if isinstance(model, str) else model.name

    @field_validator("hours")
    @classmethod
    def _evenly_spaced(cls, hours: list[int] | None) -> list[int] | None:
        if hours is not None and (not hours or len(set(np.diff([*sorted(hours), min(hours) + 24]))) > 1):
            raise ValueError("the hours must be evenly spaced around the day, as in [0, 6, 12, 18].")
        return hours and sorted(hours)

    @field_validator("reference")
    @classmethod
    def _path_or_rows(cls, reference: Any, info: ValidationInfo) -> Any:
        if isinstance(reference, list):  # rows, as a table has them
            if not all(isinstance(row, dict) and "ecozone" in row for row in reference):
                raise ValueError("each row needs its ecozone, as in [{ecozone: 41, z0: 1.5, d: 10}].")
            zones = [str(row["ecozone"]) for row in reference]
            if len(set(zones)) < len(zones):
                raise ValueError("repeats an ecozone. Keep one row for each.")
            reference = {row["ecozone"]: {key: row[key] for key in row if key != "ecozone"} for row in reference}
        if reference is None or isinstance(reference, dict):
            return reference and {str(zone): row for zone, row in reference.items()}
        return absolute(str(getattr(reference, "path", reference)), (info.context or {})["folder"])

    @model_validator(mode="after")
    def _one_way_to_layers(self) -> "RemovalOptions":
        if self.model_fields_set >= {"layers", "profile"}:
            raise ValueError("give layers or profile, not both.")
        return self

    def refuse_idle(self, model: DepositionModel, known: list[DepositionModel]) -> None:
        for name in sorted(self.model_fields_set - set(model.options)):
            if takers := [other.name for other in known if name in other.options]:
                raise LandfactorError(
                    f"{name} only applies to model: {' or '.join(takers)}. Remove it, or choose that model."
                )

    def files(self) -> list[str]:
        if not isinstance(self.reference, str):
            return []
        path = Path(self.reference)
        return [str(path / REFERENCE_FILE if path.is_dir() else path)]
