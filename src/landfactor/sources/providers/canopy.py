"""Canopy height maps from ETH (Lang et al. 2023) and GLAD (Potapov et al. 2021)."""

from dataclasses import dataclass, replace
from pathlib import Path

from landfactor.errors import LandfactorError
from landfactor.sources.piece import Piece
from landfactor.sources.providers.convention import Convention


@dataclass(frozen=True)
class Eth(Convention):
    name: str = "eth-canopy"
    description: str = "Metres, with 255 for no data"

    def recognises(self, piece: Piece, input_name: str) -> bool:
        return input_name == "canopy_height" and "ETH_GlobalCanopyHeight" in Path(piece.path).name

    def adjust(self, piece: Piece) -> Piece:
        if "_Map_SD" in Path(piece.path).name:
            raise LandfactorError(f"{Path(piece.path).name} is the height's standard deviation. Give only *_Map.tif.")
        return replace(piece, packing=replace(piece.packing, highest=254), units="m")


@dataclass(frozen=True)
class Glad(Convention):
    name: str = "glad-canopy"
    description: str = "Metres; 101 to 103 are water, ice and no data"

    def recognises(self, piece: Piece, input_name: str) -> bool:
        return input_name == "canopy_height" and "Forest_height_2019" in Path(piece.path).name

    def adjust(self, piece: Piece) -> Piece:
        return replace(piece, packing=replace(piece.packing, highest=100), units="m")
