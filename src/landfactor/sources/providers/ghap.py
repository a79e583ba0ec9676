"""GlobalHighPM2.5 (Wei et al. 2023), whose date is only in the file's name."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.sources.piece import Packing, Piece
from landfactor.sources.providers.convention import Convention

_NAME = re.compile(r"_([DMY])1K_(\d{4})(\d\d)?(\d\d)?")
FILL = 65535
SCALE = 0.1


def _span_in(name: str) -> Array:
    match = _NAME.search(name)
    try:
        start = np.datetime64("-".join(filter(None, match.groups()[1:])) if match else "?")
        if match and np.datetime_data(start.dtype)[0] == match[1]:
            return np.array([[start, start + 1]]).astype("datetime64[s]")
    except ValueError:
        pass
    raise LandfactorError(f"{name} has no date. Keep the provider's names, as in GHAP_PM2.5_D1K_20190131_V1.nc.")


@dataclass(frozen=True)
class Ghap(Convention):
    name: str = "ghap"
    description: str = "The day, month or year is in the name; stored as 0.1 ug/m3 with 65535 for no data"
    variable: str | None = "PM2.5"

    def recognises(self, piece: Piece, input_name: str) -> bool:
        return input_name == "pm25" and Path(piece.path).name.startswith("GHAP_") and bool(_NAME.search(piece.path))

    def adjust(self, piece: Piece) -> Piece:
        if other := re.match(r"GHAP_(PM1|PM10|O3|NO2|SO2|CO)_", Path(piece.path).name):
            raise LandfactorError(f"{Path(piece.path).name} holds {other[1]}. Give only the files of PM2.5.")
        is_packed = piece.attributes.get("stored_as") == "uint16"
        is_unscaled = piece.packing.scale == 1
        in_tenths = (piece.units or "").startswith("0.1")
        if is_unscaled and not is_packed and not piece.units:
            raise LandfactorError(
                f"{Path(piece.path).name} is not stored as the provider stores it, and states no unit. Set "
                "units: ug m-3, or units: 0.1 ug m-3 if it still holds tenths."
            )
        scale = SCALE if is_packed and is_unscaled and not in_tenths else piece.packing.scale
        packing = Packing(scale, piece.packing.offset, (FILL, *piece.packing.nodata))
        piece = replace(piece, packing=packing, units=piece.units or "ug m-3")
        if piece.stamps is not None and len(piece.stamps) > 1:  # merged by the user
            return piece
        span = _span_in(Path(piece.path).name)
        return replace(piece, stamps=span[:, 0], spans=span)
