"""Some of a region's locations, as a region of their own."""

from collections.abc import Sequence
from dataclasses import replace

from landfactor.errors import LandfactorError, Problems, suggestion
from landfactor.geo.regions import Region


def picked(region: Region, locations: str | Sequence[str]) -> Region:
    """The region with only the locations of these ids, in its own order."""
    wanted = {str(name) for name in ([locations] if isinstance(locations, str | int) else locations)}
    if not wanted:
        raise LandfactorError("is empty. Name at least one, or leave it out.")
    problems = Problems()
    for name in sorted(wanted - set(region.ids))[:5]:
        problems.add(f'"{name}" is not in the region. {suggestion(name, region.ids)}')
    problems.raise_any()
    kept = [number for number, name in enumerate(region.ids) if name in wanted]
    return replace(
        region,
        ids=tuple(region.ids[number] for number in kept),
        names=tuple(region.names[number] for number in kept),
        shapes=region.shapes[kept],
        is_world=region.is_world and len(kept) == len(region.ids),
    )
