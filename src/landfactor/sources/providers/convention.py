"""What a provider's module can say about its files."""

from dataclasses import dataclass

from landfactor.sources.piece import Piece
from landfactor.sources.timeline import DAY, Stamping


@dataclass(frozen=True)
class Convention:
    name: str = ""
    description: str = ""
    variable: str | None = None
    stamping: Stamping = "centre"
    running_totals: bool = False  # amounts add up from 00 UTC
    amounts_follow_step: bool = True  # a record's amount fell since the record before

    def recognises(self, piece: Piece, input_name: str) -> bool:
        """Whether the piece is so plainly this provider's that the convention applies unasked."""
        return False

    def adjust(self, piece: Piece) -> Piece:
        return piece

    def amount_seconds(self, step: int) -> int:
        """The time over which a record's amount of rain or radiation fell."""
        if 365 * DAY <= step <= 366 * DAY:
            return 31_557_600  # the mean year
        return 2_629_800 if 28 * DAY <= step <= 31 * DAY else step  # the mean month


@dataclass(frozen=True)
class Climatology(Convention):
    name: str = "climatology"
    description: str = "Twelve monthly records that hold for any year"

    def recognises(self, piece: Piece, input_name: str) -> bool:
        return piece.has_months_only
