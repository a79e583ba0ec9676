"""Providers' conventions, one module each. Their quirks end here."""

from landfactor.errors import LandfactorError, suggestion
from landfactor.sources.entry import Entry
from landfactor.sources.piece import Piece
from landfactor.sources.providers import canopy, ecmwf, ghap, modis, ncep, open_data
from landfactor.sources.providers.convention import Climatology, Convention
from landfactor.sources.quantities import Quantity
from landfactor.sources.timeline import Timeline

CONVENTIONS = {
    convention.name: convention
    for convention in (
        ecmwf.Era5(),
        ecmwf.Era5Land(),
        ncep.NcepR2(),
        ghap.Ghap(),
        open_data.Power(),
        open_data.SatPm(),
        open_data.GedtmSlope(),
        modis.ModisLai(),
        canopy.Eth(),
        canopy.Glad(),
        Convention("per-step", "Each record is the amount that fell in its own time step"),
        Climatology(),
        Convention("constant", "The mean of all records holds for any period"),
    )
}


def find_convention(name: str) -> Convention:
    if name.lower() not in CONVENTIONS:
        raise LandfactorError(f'the convention "{name}" is unknown. {suggestion(name, CONVENTIONS)}')
    return CONVENTIONS[name.lower()]


def recognised(piece: Piece, input_name: str) -> Convention | None:
    """The convention of a provider whose file this plainly is."""
    return next((known for known in CONVENTIONS.values() if known.recognises(piece, input_name)), None)


def corrected(piece: Piece, input_name: str, entry: Entry) -> Piece:
    """Mends what some providers' files get wrong, or state in a way of their own, whatever the convention."""
    return ecmwf.with_evaporation_upward(piece if entry.crs else modis.on_its_sphere(piece, input_name))


def vet_amounts(piece: Piece, quantity: Quantity, convention: Convention, timeline: Timeline | None) -> None:
    """Refuse a provider's amounts that would be misread under this convention."""
    ecmwf.vet_convention(piece, quantity, convention)
    if timeline and quantity.unit.endswith("/yr"):
        ecmwf.vet_yearly_amount(piece, convention, timeline.step)


def vet_rates(piece: Piece, quantity: Quantity, convention: Convention) -> None:
    """Refuse a unit that makes rates of a provider's amounts."""
    if quantity.accumulates:
        ecmwf.vet_rate(piece, convention)
