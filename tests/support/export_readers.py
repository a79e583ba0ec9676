"""Reading each export format back, with readers that are not ours."""

import zipfile
from pathlib import Path

import olca_schema as olca
import pyilcd
from bw_simapro_csv import SimaProCSV
from lxml import etree
from olca_schema import zipio

import landfactor

FORMATS = ("brightway", "edges", "regioinvent", "openlca", "simapro", "ilcd", "xlsx", "gpkg")
ILCD = {"m": "http://lca.jrc.it/ILCD/LCIAMethod", "c": "http://lca.jrc.it/ILCD/Common"}
XML_XSD = """<xs:schema xmlns:xs="http://www.w3.org/2001/XMLSchema"
  targetNamespace="http://www.w3.org/XML/1998/namespace"><xs:attribute name="lang" type="xs:language"/></xs:schema>"""


def exported(run, format, folder, **options):
    (path,) = landfactor.export(run, format, folder / "out", **options).files
    return path


def read_simapro(path):
    blocks = SimaProCSV(path, stderr_logs=False, write_logs=False).blocks
    return blocks[0].parsed, blocks[1].parsed, {factor["name"]: factor for factor in blocks[1].parsed["cfs"]}


def read_openlca(path):
    with zipio.ZipReader(path) as reader:
        (method,) = reader.read_each(olca.ImpactMethod)
        categories = [reader.read_impact_category(found.id) for found in method.impact_categories]
        return method, categories, {place.id: place.code for place in reader.read_each(olca.Location)}


class LocalXmlSchema(etree.Resolver):
    def resolve(self, url, _, context):
        return self.resolve_string(XML_XSD, context) if url.endswith("/xml.xsd") else None


def read_ilcd(content):
    parser = etree.XMLParser(no_network=True)
    parser.resolvers.add(LocalXmlSchema())
    schema = Path(pyilcd.__file__).parent / "schemas" / "ILCD_LCIAMethodDataSet.xsd"
    root = etree.fromstring(content)
    etree.XMLSchema(etree.parse(str(schema), parser)).assertValid(root)
    factors = {
        (factor[0].get("refObjectId"), factor.findtext("m:location", None, ILCD)): float(
            factor.findtext("m:meanValue", None, ILCD)
        )
        for factor in root.iterfind(".//m:factor", ILCD)
    }
    return root.findtext(".//c:name", None, ILCD), factors


def all_text(path):
    if not zipfile.is_zipfile(path):
        return path.read_bytes().decode("latin-1")
    with zipfile.ZipFile(path) as archive:
        return "".join(archive.read(name).decode() for name in archive.namelist())
