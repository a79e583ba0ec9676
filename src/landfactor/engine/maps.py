"""The maps of a run: their names, and a compressed chunk for each variable and tile."""

import hashlib
import re
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numba import njit

from landfactor.arrays import Array
from landfactor.engine.assess import flow_map, layer_maps, where_known
from landfactor.engine.averaging import Averaging
from landfactor.engine.history import CLEARED, CLEARED_LAYER, cleared_share
from landfactor.engine.job import Job
from landfactor.engine.weights import Weights
from landfactor.files import atomic, sha256_of
from landfactor.flows import lineage
from landfactor.geo.parts import plain_floats
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import Factors, Land
from landfactor.indicators.protocol import Indicator, Layer
from landfactor.runs.map_chunks import CHUNK_TYPE, packed_chunk, read_chunk

BANDS = {"factor": "occupation factor", "reference": "reference quality", "current": "current quality"}
TO_FACTOR = "transformation factor (to)"


def slug(flow: str) -> str:
    return re.sub(r"\W+", "_", flow)


def cf_unit(unit: str) -> str:
    return unit.replace(" C/", "/").replace(" CO2/", "/").replace("/(m2 yr)", " m-2 yr-1").replace("/m2", " m-2")


def band_meaning(indicator: Indicator, band: str) -> str:
    return TO_FACTOR if band == "factor" and "occupation" not in indicator.kinds else BANDS[band]


def _flow_variables(calculation: Calculation, mapped: list[str]) -> dict[str, str]:
    """A mapped flow has a variable of its own. Other flows share one where their factors are equal."""
    present = {land_class for name in mapped for land_class in lineage(name)}
    variables = {}
    first_of_variant: dict[Hashable, str] = {}
    for flow in sorted(calculation.flows, key=lambda flow: flow not in present):
        variable = f"{calculation.name}__{slug(flow)}"
        if not calculation.is_observed(flow):
            shared = first_of_variant.setdefault(calculation.variant(flow), variable)
            variables[flow] = variable if flow in present else shared
        elif flow in present:
            variables[flow] = variable
    return variables


@dataclass(frozen=True)
class MapNames:
    """One indicator's variables."""

    bands: dict[str, str]
    flows: dict[str, str]
    layers: dict[str, str]
    to: dict[str, str]  # by flow, for an indicator that gives its own

    @classmethod
    def of(cls, job: Job, name: str, averaging: Averaging) -> "MapNames":
        calculation = job.calculations[name]
        bands = {"factor": name}
        if not calculation.indicator.is_relative:
            bands |= {"reference": f"{name}_reference", "current": f"{name}_current"}
        layers = {layer: layer for layer in calculation.indicator.layers}
        flows = _flow_variables(calculation, averaging.mapped) if job.rules.has_flow_maps else {}
        to = {flow: variable.replace("__", "__to__", 1) for flow, variable in flows.items()}
        return cls(bands, flows, layers, to if calculation.indicator.gives_own_to else {})

    def descriptions(self, indicator: Indicator) -> dict[str, Layer]:
        unit = cf_unit(indicator.unit.name)
        factor = band_meaning(indicator, "factor")
        layers = {}
        for band, variable in self.bands.items():
            layers[variable] = Layer(f"{indicator.title}: {band_meaning(indicator, band)}, land use as mapped", unit)
        for flow, variable in self.flows.items():
            layers.setdefault(variable, Layer(f"{indicator.title}: {factor} of {flow}", unit))
        for flow, variable in self.to.items():
            to_unit = cf_unit(f"{indicator.unit.result}/m2")
            layers.setdefault(variable, Layer(f"{indicator.title}: {TO_FACTOR} of {flow}", to_unit))
        return layers | {variable: Layer(*indicator.layers[layer]) for layer, variable in self.layers.items()}


def input_variables(job: Job) -> dict[str, Layer]:
    variables = {
        f"share__{slug(name)}": Layer(f"Share of the pixel mapped as {name}", "1") for name in job.mapped_classes
    }
    if "ecozone" in job.inputs:
        variables["ecozone"] = Layer("FAO Global Ecological Zone", "1")
    if job.history:
        variables[CLEARED] = CLEARED_LAYER
    return variables


def chunk_name(job: Job, tile: int) -> str:
    row, column = job.place_of(job.tiles[tile])
    return f"{row}.{column}"


@dataclass(frozen=True)
class Chunks:
    """Chunks in Zarr's own format and names. It is plain enough that tasks need no lock or event loop to write it."""

    job: Job
    scratch: Path

    @property
    def shape(self) -> tuple[int, int]:
        extent = self.job.layout.extent
        return min(self.job.tile_size, extent.height), min(self.job.tile_size, extent.width)

    def folder(self, variable: str) -> Path:
        return self.scratch / "chunks" / variable

    def path(self, variable: str, tile: int) -> Path:
        return self.folder(variable) / chunk_name(self.job, tile)

    def read(self, variable: str, tile: int) -> Array | None:
        """A tile's chunk of a variable, or None where the tile has no value."""
        path = self.path(variable, tile)
        if not path.exists():
            return None
        return read_chunk(path, self.shape)

    def are_whole(self, tile: int, checksums: Mapping[str, str]) -> bool:
        for variable, checksum in checksums.items():
            path = self.path(variable, tile)
            if not path.is_file() or sha256_of(path) != checksum:
                return False
        return True


@njit(cache=True, nogil=True)
def _spread(values: Array, places: Array, chunk: Array) -> bool:
    """Put the values at their places in the chunk. Gives whether any is a number."""
    has_a_value = False
    for pixel in range(len(values)):
        chunk[np.uint32(places[pixel])] = values[pixel]
        has_a_value |= not np.isnan(values[pixel])
    return has_a_value


class TileWriter:
    """Writes one tile's chunks, and notes each one's SHA-256 in `checksums`."""

    def __init__(self, chunks: Chunks, tile: int, land: Land, checksums: dict[str, str]) -> None:
        self._chunks = chunks
        self._tile = tile
        self._land = land
        self._checksums = checksums
        window = chunks.job.tiles[tile]
        self._places = land.cover.pixels.flat_in(window.row, window.column, chunks.shape[1])
        self._chunk = np.full(np.prod(chunks.shape), np.nan, CHUNK_TYPE)  # only the region's pixels are ever set

    def _write(self, variables: Sequence[str], values: Array) -> None:
        """Write one map under each of its names, unless it has no value."""
        if not (variables and _spread(plain_floats(values), self._places, self._chunk)):
            return
        packed = packed_chunk(self._chunk)
        for variable in variables:
            with atomic(self._chunks.path(variable, self._tile)) as temporary:
                temporary.write_bytes(packed)
        self._checksums |= dict.fromkeys(variables, hashlib.sha256(packed).hexdigest())

    def write_inputs(self) -> None:
        land = self._land
        variables = {name: f"share__{slug(name)}" for name in self._chunks.job.mapped_classes}
        for name in variables.keys() & land.shares.keys():
            self._write([variables.pop(name)], land.shares[name])
        self._write(list(variables.values()), np.zeros(len(land)))
        if "ecozone" in land:
            self._write(["ecozone"], land["ecozone"])
        if land.changes:
            self._write([CLEARED], cleared_share(land.changes))

    def _write_flows(self, calculation: Calculation, names: MapNames, factors: Factors, weights: Weights) -> None:
        flow_of_variable = {variable: flow for flow, variable in names.flows.items()}
        alike: dict[Hashable, list[str]] = {}
        for flow in flow_of_variable.values():
            known_on = flow if calculation.is_observed(flow) else None
            alike.setdefault((calculation.variant(flow), known_on), []).append(flow)
        for flows in alike.values():
            first = flows[0]
            self._write([names.flows[flow] for flow in flows], flow_map(calculation, factors, weights, first, first))
            if names.to:
                to = where_known(calculation, factors.own_to(calculation.variant(first)), weights, first, first)
                self._write([names.to[flow] for flow in flows], to)

    def write_indicator(
        self, name: str, averaging: Averaging, factors: Factors, weights: Weights, bands: Mapping[str, Array]
    ) -> float:
        """Writes an indicator's maps, and gives the lowest value of the GeoTIFF's bands, or 0."""
        calculation = self._chunks.job.calculations[name]
        names = MapNames.of(self._chunks.job, name, averaging)
        self._write_flows(calculation, names, factors, weights)
        for layer, values in layer_maps(calculation, factors):
            self._write([names.layers[layer]], values)
        for band, variable in names.bands.items():
            self._write([variable], bands[band])
        return min(float(np.nanmin(bands[band], initial=0)) for band in names.bands)
