"""All that the tile functions need to know."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from landfactor.flows.placed import Regeneration
from landfactor.geo.cover import Layout
from landfactor.geo.grid import Grid, Window
from landfactor.geo.regions import Region
from landfactor.indicators.calculation import Calculation
from landfactor.indicators.method import Method
from landfactor.indicators.protocol import AveragingRules
from landfactor.indicators.steps import Steps
from landfactor.sources.history import History
from landfactor.sources.inputs import Input
from landfactor.sources.land_use import mapped_classes
from landfactor.sources.products import Product
from landfactor.sources.timeline import Period


@dataclass(frozen=True)
class Rules:
    """The pipeline's choices that reach the engine."""

    averaging: AveragingRules = field(default_factory=AveragingRules)  # for a request that has none of its own
    is_permanent: bool = False  # of a transformation
    regeneration: Regeneration = field(default_factory=Regeneration.from_records)
    period: Period = None
    block_steps: int | None = None  # the longest block of time; None fits it to the memory
    has_flow_maps: bool = True


@dataclass(frozen=True)
class Job:
    region: Region
    layout: Layout
    inputs: Mapping[str, Input]
    calculations: Mapping[str, Calculation]  # each after its bases
    tile_size: int
    tiles: tuple[Window, ...]
    rules: Rules
    history: History | None = None
    products: tuple[Product, ...] = ()

    @property
    def sources(self) -> dict[str, Input]:
        """All that is read: the inputs, the dated maps and the products' rasters."""
        of_products = {product.land: product.amounts for product in self.products}
        return {**self.inputs, **(self.history.sources if self.history else {}), **of_products}

    @property
    def steps(self) -> dict[str, Steps]:
        """Each indicator's optional steps."""
        return {name: calculation.steps for name, calculation in self.calculations.items()}

    @property
    def grid(self) -> Grid:
        return self.layout.grid

    @cached_property
    def tile_numbers(self) -> dict[tuple[int, int], int]:
        """Each tile's number, by the row and column of its corner."""
        return {(tile.row, tile.column): number for number, tile in enumerate(self.tiles)}

    def place_of(self, tile: Window) -> tuple[int, int]:
        """A tile's row and column among the tiles, which is its place among the chunks of a map."""
        extent = self.layout.extent
        return (tile.row - extent.row) // self.tile_size, (tile.column - extent.column) // self.tile_size

    @property
    def mapped_classes(self) -> list[str]:
        return mapped_classes(self.inputs)

    @property
    def zoning(self) -> str | None:
        """The input by whose zones distributions are reported."""
        return next((name for name in ("ecozone", "climate_zone") if name in self.inputs), None)

    @cached_property
    def monthly(self) -> set[str]:
        """The inputs that are needed as a mean for each calendar month."""
        return {
            used
            for calculation in self.calculations.values()
            for used in calculation.request.uses
            if used in calculation.indicator.monthly
        }

    @cached_property
    def only_monthly(self) -> set[str]:
        otherwise = {
            used
            for calculation in self.calculations.values()
            for used in calculation.request.uses
            if used not in calculation.indicator.monthly
        }
        return self.monthly - otherwise

    def inputs_of(self, name: str) -> list[str]:
        """The names of the inputs of an indicator and of its bases."""
        calculation = self.calculations[name]
        of_bases = [used for base in calculation.indicator.bases for used in self.inputs_of(base)]
        dated = self.history.sources if self.history and calculation.indicator.needs_history else ()
        return list(dict.fromkeys([*calculation.request.uses, *of_bases, *dated]))

    def averaged_as(self, name: str) -> Calculation:
        """The calculation whose rule and shares an indicator's averaging follows."""
        calculation = self.calculations[name]
        if calculation.indicator.combination == "rate":
            return self.averaged_as(calculation.indicator.bases[0])
        return calculation

    def averaging_rules(self, name: str) -> AveragingRules:
        return self.averaged_as(name).request.averaging or self.rules.averaging

    def with_inputs(self, names: Collection[str]) -> "Job":
        """The job with only these inputs and no history, for a pass that needs no others."""
        inputs = {name: source for name, source in self.inputs.items() if name in names}
        return replace(self, inputs=inputs, history=None)

    def with_methods(self, methods: Mapping[str, Method]) -> "Job":
        changed = {name: self.calculations[name].with_method(method) for name, method in methods.items()}
        return replace(self, calculations={**self.calculations, **changed})
