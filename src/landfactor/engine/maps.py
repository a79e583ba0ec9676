"""The maps of a run: their names, and a compressed chunk for each variable and tile."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from isal import isal_zlib

from landfactor.arrays import Array
from landfactor.engine.assess import flow_map, layer_maps, where_known
from landfactor.engine.averaging import Averaging
from landfactor.engine.history import CLEARED, CLEARED_LAYER, cleared_share
from landfactor.engine.job import Job
from landfactor.engine.weights import Weights
from landfactor.files import atomic
from landfactor.flows import lineage
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import Factors, Land
from landfactor.indicators.protocol import Indicator, Layer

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
    def of(cls, calculation: Calculation, averaging: Averaging) -> "MapNames":
        name = calculation.name
        bands = {"factor": name}
        if not calculation.indicator.is_relative:
            bands |= {"reference": f"{name}_reference", "current": f"{name}_current"}
        layers = {layer: layer for layer in calculation.indicator.layers}
        flows = _flow_variables(calculation, averaging.mapped)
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
        window = self.job.tiles[tile]
        row = (window.row - self.job.layout.extent.row) // self.job.tile_size
        column = (window.column - self.job.layout.extent.column) // self.job.tile_size
        return self.folder(variable) / f"{row}.{column}"

    def read(self, variable: str, tile: int) -> Array | None:
        """A tile's chunk of a variable, or None where the tile has no value."""
        path = self.path(variable, tile)
        if not path.exists():
            return None
        return np.frombuffer(isal_zlib.decompress(path.read_bytes()), "<f4").reshape(self.shape)

    def are_whole(self, tile: int, checksums: Mapping[str, int]) -> bool:
        for variable, checksum in checksums.items():
            path = self.path(variable, tile)
            if not path.is_file() or isal_zlib.crc32(path.read_bytes()) != checksum:
                return False
        return True


class TileWriter:
    """Writes one tile's chunks, and notes each one's checksum in `checksums`."""

    def __init__(self, chunks: Chunks, tile: int, land: Land, checksums: dict[str, int]) -> None:
        self._chunks = chunks
        self._tile = tile
        self._land = land
        self._checksums = checksums
        window = chunks.job.tiles[tile]
        pixels = land.cover.pixels
        self._places = (pixels.rows - window.row) * chunks.shape[1] + pixels.columns - window.column

    def _write(self, variable: str, values: Array) -> None:
        if np.isnan(values).all():
            return
        chunk = np.full(np.prod(self._chunks.shape), np.nan, "<f4")
        chunk[self._places] = values
        packed = isal_zlib.compress(chunk.data, 1)
        with atomic(self._chunks.path(variable, self._tile)) as temporary:
            temporary.write_bytes(packed)
        self._checksums[variable] = isal_zlib.crc32(packed)

    def write_inputs(self) -> None:
        land = self._land
        for name in self._chunks.job.mapped_classes:
            self._write(f"share__{slug(name)}", land.shares.get(name, np.zeros(len(land))))
        if "ecozone" in land:
            self._write("ecozone", land["ecozone"])
        if land.changes:
            self._write(CLEARED, cleared_share(land.changes))

    def write_indicator(
        self, name: str, averaging: Averaging, factors: Factors, weights: Weights, bands: Mapping[str, Array]
    ) -> float:
        """Writes an indicator's maps, and gives the lowest value of the GeoTIFF's bands, or 0."""
        calculation = self._chunks.job.calculations[name]
        names = MapNames.of(calculation, averaging)
        flow_of_variable = {variable: flow for flow, variable in names.flows.items()}
        for variable, flow in flow_of_variable.items():
            self._write(variable, flow_map(calculation, factors, weights, flow, known_on=flow))
            if flow in names.to:
                to = factors.own_to(calculation.variant(flow))
                self._write(names.to[flow], where_known(calculation, to, weights, flow, known_on=flow))
        for layer, values in layer_maps(calculation, factors):
            self._write(names.layers[layer], values)
        for band, variable in names.bands.items():
            self._write(variable, bands[band])
        return min(float(np.nanmin(bands[band], initial=0)) for band in names.bands)
