"""Dated land-use maps: which of them can be compared, and on which cells."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

from landfactor.errors import LandfactorError, Problems, listing, warn
from landfactor.flows import all_classes, lineage
from landfactor.geo.lattice import EVERYWHERE, Axis, Lattice
from landfactor.sources.inputs import Input
from landfactor.sources.vector import Polygons

PREFIX = "history."  # of a dated map's name among a run's sources
EDGE_TOLERANCE = 0.02  # of a cell, anywhere along a map


def is_used(land_class: str) -> bool:
    """Whether an inventory has a mapped class. Plain `grassland` counts as grazed, plain `forest` as natural."""
    return land_class != "forest" and all_classes()[land_class].use != "natural"


def is_clearing(old: str, new: str) -> bool:
    """Whether a change takes natural land into use. Plain `grassland` may be either."""
    return (not is_used(old) or old == "grassland") and is_used(new)


def layers_of(dated: Input) -> list[Input]:
    """A class map itself, or each map of shares."""
    return list(dated.shares.values()) or [dated]


def is_constant(layer: Input) -> bool:
    return not isinstance(layer.source, Polygons) and layer.raster.lattice == EVERYWHERE


def _cells_ahead(own: Axis, common: Axis) -> int | None:
    """How many more cells `own` has before any given one; None if their edges differ."""
    if own.uneven_edges or common.uneven_edges:
        return 0 if own == common else None
    ahead = (common.start - own.start) / own.step
    drift = abs(common.step / own.step - 1) * max(own.size, common.size)
    return round(ahead) if abs(ahead - round(ahead)) + drift <= EDGE_TOLERANCE else None


def cell_shift(own: Lattice, common: Lattice) -> tuple[int, int] | None:
    """What to add to a row and a column of `common` to get those of `own`; None if they have different cells."""
    rows = _cells_ahead(own.south, common.south)
    columns = _cells_ahead(own.east, common.east)
    return None if own.crs != common.crs or rows is None or columns is None else (rows, columns)


@dataclass(frozen=True)
class History:
    maps: Mapping[int, Input]  # by year, ascending
    weights: tuple[float, ...]  # for each pair of successive maps, the share of its changes that falls in one year

    @property
    def pairs(self) -> list[tuple[int, int]]:
        return list(pairwise(self.maps))

    @property
    def sources(self) -> dict[str, Input]:
        return {dated.name: dated for dated in self.maps.values()}

    @cached_property
    def classes(self) -> tuple[str, ...]:
        """The classes that any of the maps can hold."""
        held = {name for dated in self.maps.values() for name in dated.classes}
        return tuple(name for name in all_classes() if name in held)

    def placed_layers(self) -> Iterator[tuple[Input, Input]]:
        """Each layer that is no constant, after the map that it belongs to. The last map comes first."""
        for dated in reversed(list(self.maps.values())):
            yield from ((dated, layer) for layer in layers_of(dated) if not is_constant(layer))

    @cached_property
    def common_layer(self) -> Input | None:
        """The raster on whose cells the maps are compared. Without one, they are compared on the run's pixels."""
        layer = next((layer for _, layer in self.placed_layers()), None)
        return None if layer is None or isinstance(layer.source, Polygons) else layer

    @property
    def is_gross(self) -> bool:
        """Whether the maps tell which class became which, and not only each class's net change."""
        return not any(dated.shares or isinstance(dated.source, Polygons) for dated in self.maps.values())


def _cells_in_words(layer: Input) -> str:
    if isinstance(layer.source, Polygons):
        return "polygons"
    lattice = layer.raster.lattice
    crs = lattice.crs if len(lattice.crs) < 20 else "a CRS of its own"
    return f"cells of {lattice.east.step:.8g} from {lattice.east.start:.10g}, {-lattice.south.start:.10g} in {crs}"


def _can_be_compared(layer: Input, other: Input) -> bool:
    if isinstance(layer.source, Polygons) or isinstance(other.source, Polygons):
        return type(layer.source) is type(other.source)
    return cell_shift(layer.raster.lattice, other.raster.lattice) is not None


def _require_same_cells(history: History, problems: Problems) -> None:
    layers = list(history.placed_layers())
    for dated, layer in layers[1:]:
        last, common = layers[0]
        if not _can_be_compared(layer, common):
            problems.add(
                f"{dated.label}: has {_cells_in_words(layer)}, and {last.name} has {_cells_in_words(common)}. Every "
                "edge between two classes would count as a change. Take all maps from one product, or put them on "
                "one grid, as with gdalwarp -r near."
            )


def _quoted(classes: set[str]) -> str:
    return listing(f'"{name}"' for name in sorted(classes))


def _question_legends(earlier: Input, later: Input) -> None:
    """Refuse or warn of two maps with different classes.

    A class that only one of two maps can hold makes all of its land a change.
    """
    if all(map(is_constant, layers_of(earlier))) or all(map(is_constant, layers_of(later))):
        return
    only_earlier = set(earlier.classes) - set(later.classes)
    only_later = set(later.classes) - set(earlier.classes)
    for old in sorted(only_earlier):
        for new in sorted(only_later):
            if old in lineage(new) or new in lineage(old):
                raise LandfactorError(
                    f'{earlier.name} has "{old}" where {later.name} has "{new}", so land that only changed its name '
                    "would count as changed. Give both maps the same class."
                )
    for dated, other, unmatched in ((earlier, later, only_earlier), (later, earlier, only_later)):
        if unmatched:
            warn(
                f"{dated.name} can hold {_quoted(unmatched)}, and {other.name} can't, so all such land counts as "
                "changed. Unless it did change, give both maps the same classes."
            )


def require_comparable(history: History) -> None:
    problems = Problems()
    _require_same_cells(history, problems)
    for earlier, later in pairwise(history.maps.values()):
        with problems.collect():
            _question_legends(earlier, later)
    problems.raise_any()
