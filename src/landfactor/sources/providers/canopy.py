"""Canopy height maps from ETH (Lang et al. 2023) and GLAD (Potapov et al. 2021)."""

from dataclasses import dataclass, replace

from landfactor.sources.providers.convention import Convention
from landfactor.sources.raster.piece import Piece


@dataclass(frozen=True)
class Eth(Convention):
    name: str = "eth-canopy"
    description: str = "Metres, with 255 for no data"

    def recognises(self, piece: Piece, input_name: str) -> bool:
        return "ETH_GlobalCanopyHeight" in piece.path

    def adjust(self, piece: Piece) -> Piece:
        return replace(piece, packing=replace(piece.packing, highest=254), units="m")


@dataclass(frozen=True)
class Glad(Convention):
    name: str = "glad-canopy"
    description: str = "Metres; 101 to 103 are water, ice and no data"

    def recognises(self, piece: Piece, input_name: str) -> bool:
        return "Forest_height_2019" in piece.path

    def adjust(self, piece: Piece) -> Piece:
        return replace(piece, packing=replace(piece.packing, highest=100), units="m")
