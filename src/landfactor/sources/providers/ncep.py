"""NCEP-DOE Reanalysis 2."""

from dataclasses import dataclass

from landfactor.sources.piece import Piece
from landfactor.sources.providers.convention import Convention
from landfactor.sources.timeline import Stamping


@dataclass(frozen=True)
class NcepR2(Convention):
    name: str = "ncep-r2"
    description: str = "A record is the mean of the 6 hours that start at its stamp"
    stamping: Stamping = "start"

    def recognises(self, piece: Piece, input_name: str) -> bool:
        title = piece.attributes.get("title", "") + piece.attributes.get("dataset_title", "")
        return piece.variable == "tcdc" and ("NCEP" in title or "tcdc.eatm.gauss" in piece.path)
