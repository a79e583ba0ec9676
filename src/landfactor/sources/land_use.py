"""The shares of the land classes, from `land_use` and a map of forest management over it."""

from collections import Counter
from collections.abc import Mapping

from landfactor.arrays import Array
from landfactor.flows import family_share, lineage
from landfactor.geo.grid import Pixels
from landfactor.sources.inputs import Input


def _is_forest(land_class: str) -> bool:
    return "forest" in lineage(land_class)


def mapped_classes(inputs: Mapping[str, Input]) -> list[str]:
    """The land classes that the maps can hold."""
    if "land_use" not in inputs:
        return []
    managed = inputs["forest_management"].classes if "forest_management" in inputs else []
    return sorted({*inputs["land_use"].classes, *filter(_is_forest, managed)})


def divided_forest(
    shares: dict[str, Array], management: Input, pixels: Pixels, counts: Counter[str]
) -> dict[str, Array]:
    """The shares, with forest divided by its management.

    A pixel's forest takes the proportions of the management map's forest classes, where that has any.
    """
    managed = {name: share for name, share in management.class_shares(pixels, counts)[0].items() if _is_forest(name)}
    forest = family_share(shares, "forest", len(pixels))
    shown = family_share(managed, "forest", len(pixels))
    counts.update(forest_undivided=int(((forest > 0) & (shown == 0)).sum()))
    divided = {name: share * (shown == 0) if _is_forest(name) else share for name, share in shares.items()}
    divisor = shown + (shown == 0)  # 1 where no management is shown, and so every share of it is 0
    for name, share in managed.items():
        divided[name] = divided.get(name, 0) + forest * (share / divisor)
    return {name: share for name, share in divided.items() if share.max() > 0}
