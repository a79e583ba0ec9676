"""MODIS: its grid, and its leaf area index (MOD15, MCD15)."""

import re
from dataclasses import dataclass, replace
from pathlib import Path

import pyproj

from landfactor.errors import LandfactorError, warn
from landfactor.geo.crs import normal_crs
from landfactor.sources.piece import Piece
from landfactor.sources.providers.convention import Convention
from landfactor.sources.timeline import Stamping

SCALE = 0.1
LEAST_FILL = 24.75  # the fill classes are 248 to 255, once scaled
_OTHER_LAYERS = r"(?i)FparLai_QC|FparExtra_QC|(Lai|Fpar)StdDev|Fpar_(500m|1km)|^Fpar$"
SPHERE = "+proj=sinu +R=6371007.181 +units=m +no_defs"
CELL = 463.312716528  # m, of the "500 m" products


@dataclass(frozen=True)
class ModisLai(Convention):
    name: str = "modis-lai"
    description: str = "Stored as 0 to 100 for 0 to 10; higher codes are fill classes; a stamp starts its composite"
    stamping: Stamping = "start"

    def recognises(self, piece: Piece, input_name: str) -> bool:
        named = f"{Path(piece.path).name} {piece.variable}"
        return input_name == "lai" and bool(re.search(r"M[OYC]D15A\dH?|Lai_500m", named))

    def adjust(self, piece: Piece) -> Piece:
        is_layer_named = re.search(r"(?i)lai|fpar|qc", piece.variable)
        if other := re.search(_OTHER_LAYERS, piece.variable if is_layer_named else Path(piece.path).name):
            raise LandfactorError(f"is MODIS's layer {other[0]}, not its leaf area. Give the layer Lai_500m.")
        is_float = piece.attributes.get("stored_as", "").startswith("float")
        is_unscaled = piece.packing.scale == 1
        if is_float and is_unscaled and not piece.units:
            raise LandfactorError(
                f"{Path(piece.path).name} holds decimals, so it may be scaled already. Set units: m2 m-2 if its "
                'values run from 0 to 10, or units: "0.1" if from 0 to 100.'
            )
        stated = re.match(r"(0\.\d+|1e-\d)\b", piece.units or "")  # a unit such as 0.1 does the scaling
        scale = SCALE if is_unscaled and not is_float and not stated else piece.packing.scale
        # Only the fill classes go, so that tenths taken for LAI are found implausible.
        highest = (LEAST_FILL / (float(stated[1]) if stated else 1) - piece.packing.offset) / scale
        packing = replace(piece.packing, scale=scale, highest=min(highest, piece.packing.highest))
        if scale == SCALE and not is_float:
            packing = replace(packing, lowest=0, highest=100)
        return replace(piece, packing=packing, units=piece.units if stated else "m2 m-2")


def on_its_sphere(piece: Piece, input_name: str) -> Piece:
    """The piece, on MODIS's sphere if it has MODIS's grid.

    Earth Engine labels MODIS's grid with the WGS 84 ellipsoid, which would move a map by up to 20 km.
    """
    is_on_the_grid = piece.x and any(abs(abs(piece.x[0].step) / (CELL * cells) - 1) < 1e-4 for cells in (0.5, 1, 2))
    if not (is_on_the_grid and piece.crs and "sinu" in piece.crs.lower()):
        return piece
    ellipsoid = pyproj.CRS(normal_crs(piece.crs)).ellipsoid
    if ellipsoid is None or ellipsoid.semi_major_metre == ellipsoid.semi_minor_metre:
        return piece
    warn(f"inputs.{input_name}: is on MODIS's grid, but names an ellipsoid. It is read on MODIS's sphere; see crs.")
    return replace(piece, crs=SPHERE)
