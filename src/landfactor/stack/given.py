"""Factor maps that the user gives, as an indicator that the engine can average."""

from collections.abc import Callable, Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import xarray as xr

from landfactor.engine.maps import cf_unit
from landfactor.errors import LandfactorError
from landfactor.flows import find_class, land_classes
from landfactor.indicators.method import Assessment, Land
from landfactor.indicators.pm25.canopy.method import NATURAL_FOREST
from landfactor.indicators.protocol import Indicator, Unit
from landfactor.sources.entry import Entry
from landfactor.sources.formats.array_attributes import without_pint
from landfactor.sources.formats.arrays import ArrayLayers

AS_REFERENCE = "_as_reference"  # after "factor" or "to": the map that stands in for natural forest where none occurs
ALIKE = "landfactor_alike"
Inputs = tuple[str, ...]  # the names of a flow's maps: the leading one, and its `to` if that is given beside it


@dataclass(frozen=True)
class GivenMaps:
    """The method. Each map is one of the job's inputs."""

    inputs_of_flow: Mapping[str, Inputs]
    observed: frozenset[str] = frozenset()
    remarks: Mapping[str, str] = field(default_factory=dict)
    may_be_reference: frozenset[str] = frozenset()
    as_reference: Inputs | None = None

    def variant(self, flow: str) -> Inputs:
        return self.inputs_of_flow[flow]

    def is_observed(self, flow: str) -> bool:
        return flow in self.observed

    def stand_in(self, flow: str, occurs: Callable[[str], bool]) -> Inputs | None:
        return self.as_reference if flow in self.may_be_reference and not occurs(NATURAL_FOREST) else None

    def remark(self, flow: str) -> str:
        return self.remarks.get(flow, "")

    def assess(self, land: Land) -> Assessment:
        has_to = len(next(iter(self.inputs_of_flow.values()))) > 1
        return Assessment(
            reference=np.zeros(len(land)),
            under=lambda names: land[names[0]],
            reasons={"no_factor": np.ones(len(land), bool)},
            to=(lambda names: land[names[1]]) if has_to else None,
        )


def _not_built(*_: Any) -> GivenMaps:
    raise LandfactorError("The maps of aggregate are given, not built.")


def _unit(array: xr.DataArray) -> Unit:
    stated = str(array.attrs.get("units", "")).strip()
    if not stated:
        raise LandfactorError('states no unit. Add one, as in raster.assign_attrs(units="kg/(m2 yr)").')
    if stated == cf_unit(array.attrs.get("lca_unit", "")):  # it is still in the unit that `assess` gave it
        return Unit(array.attrs["lca_unit"], result=array.attrs["result_unit"])
    return Unit(stated, result=f"({stated}) m2 yr")


def note_of_alike(lazy: Any, keys: Sequence[Hashable]) -> dict[str, str]:
    """An attribute that says which layers of a dask array are one map. It names the array, so a change outdates it."""
    return {ALIKE: " ".join([lazy.name, *(str(keys.index(key)) for key in keys)])}


def _likenesses(array: xr.DataArray) -> Sequence[Hashable]:
    """For each flow, something that is equal where two flows are known to have one map, which is then averaged once."""
    name, *layers = str(array.attrs.get(ALIKE, "unknown")).split()
    return layers if array.chunks and array.data.name == name else range(array.sizes["flow"])


def _along_flows(array: xr.DataArray, coordinate: str, default: Any) -> list[Any]:
    return np.broadcast_to(array.coords.get(coordinate, default), array.sizes["flow"]).tolist()


class Given:
    """What `aggregate` was given: the leading maps, which are for occupation if there are any, and `to` beside them."""

    def __init__(self, raster: Any) -> None:
        arrays = [raster]
        if isinstance(raster, xr.Dataset):
            raster = raster.set_coords({"spatial_ref"} & set(raster.data_vars))  # as after a trip to disk
            arrays = [raster[name] for name in ("factor", "to") if name in raster.data_vars]
        if not arrays or not isinstance(arrays[0], xr.DataArray):
            raise LandfactorError(
                f"is a {type(raster).__name__} without factor maps. Give a DataArray, or the Dataset from assess."
            )
        if any("time" in array.dims for array in arrays):
            raise LandfactorError("has a time axis. Select a time, or take the mean over it.")
        arrays = [
            one_map.expand_dims("flow") if one_map.coords.get("flow", one_map).ndim == 0 else one_map
            for one_map in arrays
        ]
        self.arrays = [without_pint(array) for array in arrays]
        self.units = [_unit(array) for array in self.arrays]
        self.attributes = self.arrays[0].attrs
        self.is_only_to = self.attributes.get("kind") == "transformation" or self.arrays[0].name == "to"
        self.name = str(self.attributes.get("indicator", self.arrays[0].name or "raster"))
        self.entries: dict[str, Entry] = {}
        names = [f"{array.name}{AS_REFERENCE}" for array in arrays]
        has_stand_ins = isinstance(raster, xr.Dataset) and set(names) <= set(raster.data_vars)
        self._stand_ins = [raster[name] for name in names] if has_stand_ins else []
        self.flows = self._flows()
        self.method = self._method()

    def _flows(self) -> list[str]:
        if "flow" not in self.arrays[0].dims:
            return list(land_classes())
        labels = ArrayLayers(self.arrays[0], "flow").by_label()
        flows = [find_class(label, with_management=True) for label in labels]
        if len(set(flows)) < len(flows):
            raise LandfactorError("names a flow twice. Keep one map for each.")
        return flows

    def _inputs(self, array: xr.DataArray, title: str) -> list[str]:
        """Adds an entry for each distinct map, and gives each flow's. Numbers are averaged as they are, in unit 1."""
        if "flow" not in array.dims:
            self.entries[title] = Entry(data=array, units="1")
            return [title] * len(self.flows)
        names: dict[Hashable, str] = {}
        likenesses = _likenesses(array)
        for flow, layer, likeness in zip(self.flows, ArrayLayers(array, "flow").by_label().values(), likenesses):
            if likeness not in names:
                names[likeness] = f"{title} ({flow})"
                self.entries[names[likeness]] = Entry(data=layer, units="1")
        return [names[likeness] for likeness in likenesses]

    def _method(self) -> GivenMaps:
        of_arrays = [self._inputs(array, title) for array, title in zip(self.arrays, ("raster", "to"))]
        inputs_of_flow = dict(zip(self.flows, zip(*of_arrays)))
        leading = self.arrays[0]
        if "flow" not in leading.dims:
            return GivenMaps(inputs_of_flow)
        return GivenMaps(
            inputs_of_flow,
            observed=frozenset(self.flagged("is_observed")),
            remarks=dict(zip(self.flows, _along_flows(leading, "remark", ""))),
            may_be_reference=frozenset(self.flagged("may_be_reference")),
            as_reference=tuple(self._inputs(array, str(array.name))[0] for array in self._stand_ins) or None,
        )

    def flagged(self, coordinate: str) -> list[str]:
        """The flows for which a coordinate of flags is true."""
        if "flow" not in self.arrays[0].dims:
            return []
        return [flow for flow, flag in zip(self.flows, _along_flows(self.arrays[0], coordinate, False)) if flag]

    @property
    def indicator(self) -> Indicator:
        has_to = len(self.arrays) > 1
        kinds: Any = ["occupation", "transformation"]
        if self.is_only_to:
            kinds = ["transformation"]
        # An own `to` can't be worked out from occupation factors.
        elif not has_to and (self.attributes.get("kinds") == "occupation" or self.attributes.get("gives_own_to")):
            kinds = ["occupation"]
        return Indicator(
            name=self.attributes.get("regenerates_as", "raster"),
            title="",
            citation="",
            unit=self.units[0],
            inputs=[],
            build=_not_built,
            more_is_worse=True,
            kinds=kinds,
            gives_own_to=has_to,
            knows_management=True,
            needs_one_land=bool(self.attributes.get("needs_one_land")),
        )
