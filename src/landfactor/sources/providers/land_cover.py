"""Telling land-cover products apart, since their codes overlap and mean different things."""

import re
from pathlib import Path

from landfactor.errors import warn
from landfactor.sources.piece import Piece

# A legend -> what the product's file names, variables and tags hold
_SIGNS = {
    "worldcover": r"(?i)world_?cover|\b10 +Tree cover",
    "esa-cci": r"ESACCI-LC|C3S-LC|lccs_class",
    "igbp": r"MCD12[QC]1",
    "corine": r"(?i)CLC_?(19|20)\d\d|corine",
    "lesiv": r"FML_v3",
    "jrc-forest-types": r"JRC_GFT",
}
_OTHER_MODIS_SCHEMES = r"LC_Type[2-5]|LC_Prop\d|Land_Cover_Type_[23]"


def question_legend(label: str, legend: str, piece: Piece) -> None:
    text = " ".join(
        [Path(piece.path).name, piece.variable, *(piece.attributes.get(key, "") for key in ("legend", "title"))]
    )
    products = [name for name, sign in _SIGNS.items() if re.search(sign, text)]
    legend = legend.lower()
    if legend in _SIGNS and products and legend not in products:
        warn(
            f"{label}: looks like {products[0]}, whose codes mean other things than those of {legend}. Unless you "
            f"have recoded it, set classes: {products[0]}."
        )
    elif legend == "igbp" and (layer := re.search(_OTHER_MODIS_SCHEMES, text)):
        warn(f"{label}: is MODIS's {layer[0]}, whose codes are not IGBP's. Use LC_Type1, or write out its classes.")
