"""ILCD LCIA method data sets on the EF 3.1 flows, one an indicator."""

from dataclasses import replace
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, SubElement

from landfactor.errors import LandfactorError, listing
from landfactor.exporters.method import ExportedMethod
from landfactor.exporters.targets import ef_flows
from landfactor.exporters.uncertainty import with_triangles
from landfactor.files import NOT_XML, zipped

MAX_TEXT = 500
_WITH_LANGUAGE = (
    "common:name",
    "common:generalComment",
    "common:shortDescription",
    "geographicalRepresentativenessDescription",
)
_ROOT = {"xmlns": "http://lca.jrc.it/ILCD/LCIAMethod", "xmlns:common": "http://lca.jrc.it/ILCD/Common"}


def _add(parent: Element, path: str, text: str | None = None) -> Element:
    for tag in path.split("/"):
        parent = SubElement(parent, tag)
    parent.text = text
    if parent.tag in _WITH_LANGUAGE:
        parent.set("xml:lang", "en")
    return parent


def _information(root: Element, method: ExportedMethod, indicator: str) -> None:
    information = _add(root, "LCIAMethodInformation")
    about = _add(information, "dataSetInformation")
    _add(about, "common:UUID", method.identifier(indicator))
    _add(about, "common:name", f"{method.name()}: {method.title(indicator)}")
    _add(about, "methodology", method.name())
    _add(about, "impactCategory", "Land use")
    _add(about, "impactIndicator", f"{method.title(indicator)}, in {method.unit(indicator)}")
    _add(about, "common:generalComment", method.description(indicator))
    quantity = _add(information, "quantitativeReference/referenceQuantity")
    quantity.set("type", "flow property data set")
    _add(quantity, "common:shortDescription", method.unit(indicator))
    _add(
        information,
        "geography/geographicalRepresentativenessDescription",
        "A factor without a location is the fallback.",
    )
    _add(root, "modellingAndValidation/LCIAMethodNormalisationAndWeighting/typeOfDataSet", "Mid-point indicator")


def _administration(root: Element) -> None:
    administration = _add(root, "administrativeInformation")
    generator = _add(administration, "dataGenerator/common:referenceToPersonOrEntityGeneratingTheDataSet")
    generator.set("type", "contact data set")
    _add(generator, "common:shortDescription", "landfactor")
    _add(administration, "dataEntryBy")
    # Other factors get another UUID, so each data set has only this version.
    _add(administration, "publicationAndOwnership/common:dataSetVersion", "01.00.000")


def write(method: ExportedMethod) -> bytes:
    (indicator,) = method.indicators
    if unfit := [repr(name) for name in method.locations if len(name) > MAX_TEXT or NOT_XML.search(name)]:
        raise LandfactorError(
            f"an ILCD location has at most {MAX_TEXT} characters and no control codes. Rename {listing(unfit)}."
        )
    root = Element("LCIAMethodDataSet", _ROOT, version="1.1")
    _information(root, method, indicator)
    _administration(root)
    factors = _add(root, "characterisationFactors")
    fallback, local = map(with_triangles, method.linked_everywhere(indicator, ef_flows()))
    for row in (*fallback.assign(location="").itertuples(), *local.itertuples()):
        factor = _add(factors, "factor")
        flow = _add(factor, "referenceToFlowDataSet")
        flow.attrib = {"type": "flow data set", "refObjectId": row.uuid, "uri": f"../flows/{row.uuid}.xml"}
        _add(flow, "common:shortDescription", row.name)
        if row.location:
            _add(factor, "location", row.location)
        _add(factor, "exchangeDirection", "Output" if row.kind == "to" else "Input")  # as in EF's own methods
        _add(factor, "meanValue", repr(row.value))
        if row.minimum < row.maximum:
            _add(factor, "minimumValue", repr(row.minimum))
            _add(factor, "maximumValue", repr(row.maximum))
            _add(factor, "uncertaintyDistributionType", "triangular")
    ElementTree.indent(root)
    # A parser would read a bare carriage return as a line feed.
    return ElementTree.tostring(root, "utf-8", xml_declaration=True).replace(b"\r", b"&#13;") + b"\n"


def write_archive(method: ExportedMethod) -> bytes:
    parts = {name: replace(method, indicators=[name]) for name in method.indicators}
    return zipped({f"ILCD/lciamethods/{part.identifier(name)}.xml": write(part) for name, part in parts.items()})
