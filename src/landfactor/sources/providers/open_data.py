"""NASA POWER, SatPM2.5 and GEDTM30."""

from dataclasses import dataclass, replace
from pathlib import Path

from landfactor.errors import LandfactorError, warn
from landfactor.sources.piece import Piece
from landfactor.sources.providers.convention import Convention
from landfactor.sources.timeline import Stamping

POWER_LEAST = -900  # its codes for no data lie below
GEDTM_SCALE = 0.01  # degrees; from the provider's list of its files of 2024
_POWER_UNITS = {"C": "degC", "Wh/m^2": "W h m-2"}


@dataclass(frozen=True)
class Power(Convention):
    name: str = "nasa-power"
    description: str = "A record is the mean of the hour that starts at its stamp; -999 is no data, and C is Celsius"
    stamping: Stamping = "start"

    def adjust(self, piece: Piece) -> Piece:
        packing = replace(piece.packing, lowest=max(piece.packing.lowest, POWER_LEAST))
        return replace(piece, packing=packing, units=_POWER_UNITS.get(piece.units or "", piece.units))


@dataclass(frozen=True)
class SatPm(Convention):
    name: str = "satpm"
    description: str = "The month is in the name, and any negative value is no data"

    def recognises(self, piece: Piece, input_name: str) -> bool:
        return input_name == "pm25" and "CNNPM25" in Path(piece.path).name

    def adjust(self, piece: Piece) -> Piece:
        return replace(piece, packing=replace(piece.packing, lowest=0))


@dataclass(frozen=True)
class GedtmSlope(Convention):
    name: str = "gedtm-slope"
    description: str = "Stored as hundredths of a degree, unless version 1.2.0 states another scale"

    def adjust(self, piece: Piece) -> Piece:
        if piece.attributes.get("stored_as", "").startswith("float"):
            raise LandfactorError("holds decimals, so it may be scaled already. Set convention: null, and its units.")
        scale = GEDTM_SCALE
        if "_v1.2." in piece.path:
            # The provider's list gives the divisor as the scale, and so may a file.
            scale = min(piece.packing.scale, 1 / (piece.packing.scale or 1))
            if scale in (0, 1):
                scale = GEDTM_SCALE
                warn(
                    "GEDTM30 1.2.0 states no scale for its slope, so it is read as hundredths of a degree, as the "
                    "release before it is. Compare the erosion with a run on a slope map of your own."
                )
        packing = replace(piece.packing, scale=scale, offset=0, highest=round(90 / scale))
        return replace(piece, packing=packing, units="degree")
