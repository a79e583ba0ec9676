"""The options of `pm25_removal`, and the model that they choose."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field, ValidationInfo, field_validator, model_validator

from landfactor.config.schema import Settings, absolute
from landfactor.models import Cipam, WindSetting
from landfactor.models.big_leaf import BigLeaf
from landfactor.models.simulation import Kernel

MAX_LAYERS = 100


class RemovalOptions(Settings):
    model: Literal["roughness", "leaf_area", "cipam"] = Field("roughness", description="See the method page")
    removal: Literal["washoff", "retention"] = Field("washoff", description="Whether rain clears the leaves")
    wind: Literal["blending", "local"] = Field(
        "blending", description="`local` if it was measured over this vegetation"
    )
    hours: list[Annotated[int, Field(ge=0, le=23)]] | None = Field(None, description="Keep only these UTC hours")
    reference: Any = Field(
        None, description="A table of z0, d, a1 and lai by ecozone, the same inline, or a finished run"
    )
    min_coverage: Annotated[float, Field(gt=0, le=1)] = Field(0.8, description="Least share of valid hours in a pixel")
    layers: Annotated[int, Field(ge=1, le=MAX_LAYERS)] = Field(8, description="CIPAM: layers of equal LAI")
    profile: Annotated[list[float], Field(max_length=MAX_LAYERS)] | None = Field(
        None, description="CIPAM: each layer's share of the LAI, from the top"
    )
    velocity: Any = Field("black_pine", description="CIPAM: `black_pine`, `i_tree`, or pairs of wind and Vd in m/s")

    @field_validator("hours")
    @classmethod
    def _evenly_spaced(cls, hours: list[int] | None) -> list[int] | None:
        if hours is not None and (not hours or len(set(np.diff([*sorted(hours), min(hours) + 24]))) > 1):
            raise ValueError("the hours must be evenly spaced around the day, as in [0, 6, 12, 18].")
        return hours and sorted(hours)

    @field_validator("reference")
    @classmethod
    def _path_or_rows(cls, reference: Any, info: ValidationInfo) -> Any:
        if reference is None or isinstance(reference, dict):
            return reference and {str(zone): row for zone, row in reference.items()}
        return absolute(str(getattr(reference, "path", reference)), (info.context or {})["folder"])

    @model_validator(mode="after")
    def _fit_the_model(self) -> "RemovalOptions":
        idle = self.model_fields_set & {"layers", "profile", "velocity"}
        if idle and self.model != "cipam":
            raise ValueError(f"{min(idle)} only applies to model: cipam. Remove it, or choose that model.")
        if idle >= {"layers", "profile"}:
            raise ValueError("give layers or profile, not both.")
        return self

    def kernel(self, wind_height: float) -> Kernel:
        wind, washoff = WindSetting(self.wind, wind_height), self.removal == "washoff"
        if self.model == "cipam":
            profile = Cipam.equal_layers(self.layers) if self.profile is None else tuple(self.profile)
            return Cipam(wind=wind, profile=profile, velocity=self.velocity, washoff=washoff)
        return BigLeaf(wind, washoff, by_leaf_area=self.model == "leaf_area")
