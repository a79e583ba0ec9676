"""A checked pipeline, ready to run."""

from dataclasses import dataclass

from landfactor.geo.cover import Layout
from landfactor.geo.grid import Grid, Window
from landfactor.geo.regions import Region
from landfactor.indicators.protocol import Indicator
from landfactor.pipeline.settings import Pipeline
from landfactor.sources.inputs import Input


@dataclass(frozen=True)
class Job:
    pipeline: Pipeline
    region: Region
    layout: Layout
    inputs: dict[str, Input]
    indicators: dict[str, Indicator]
    other_files: tuple[str, ...]  # the region's, legends and parameter tables
    tile_size: int
    tiles: tuple[Window, ...]

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    @property
    def files(self) -> list[str]:
        return list(
            dict.fromkeys([*(file for found in self.inputs.values() for file in found.files), *self.other_files])
        )

    def inputs_of(self, indicator: Indicator) -> list[str]:
        return list(dict.fromkeys(name for part in (indicator, *indicator.bases.values()) for name in part.uses))
