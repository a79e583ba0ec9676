"""Coverage-guided fuzzing of one of our parsers. It needs `pip install atheris`.

python tools/fuzz.py PARSER [SECONDS]

PARSER is table, dates, units, yaml, cf, chunk, inventory, stations, places, gps, archive, array or zipped_map.

Anything but a result or a LandfactorError is a fault. Each kind is printed once, with an input that shows it.
"""

import ast
import io
import os
import shutil
import sys
import tempfile
import traceback
import warnings
import zipfile
import zlib
from collections import Counter
from contextlib import suppress
from pathlib import Path

os.environ["NUMBA_DISABLE_JIT"] = "1"  # so that an index out of bounds is an error, and counts as coverage
os.environ["LANDFACTOR_OFFLINE"] = "1"  # a file can name an address

import atheris
import numpy as np
import rasterio
import xarray
from isal import isal_zlib

with atheris.instrument_imports(include=["landfactor"]):
    from landfactor import units
    from landfactor.config.yamlfile import read_yaml
    from landfactor.errors import LandfactorError
    from landfactor.flows.exchanges import parse_exchange
    from landfactor.geo.cover import Layout
    from landfactor.geo.grid import Grid
    from landfactor.geo.regions import countries
    from landfactor.runs import inventory_land, inventory_layouts, inventory_units
    from landfactor.sources.entry import Entry
    from landfactor.sources.formats import cf, netcdf, network, station
    from landfactor.sources.inputs import Scope, open_input
    from landfactor.sources.probe import probe
    from landfactor.sources.quantities import QUANTITIES
    from landfactor.sources.raster.opening import UNREADABLE
    from landfactor.sources.vector import VectorOptions, read_region
    from landfactor.tables import dates, times
    from landfactor.tables.reader import TableOptions, read_table

FOLDER = Path(tempfile.mkdtemp(prefix="fuzz-"))
os.environ["LANDFACTOR_CACHE"] = str(FOLDER / "cache")
SLOWEST_SECONDS = 20
REGION = countries(["LU"])
PIXELS = Layout(REGION, Grid.parse(0.2)).sample(10)


def lines(content):
    return content.decode(errors="replace").split("\n")


def saved(content, name):
    (FOLDER / name).write_bytes(content)
    return FOLDER / name


def fuzz_table(content):
    table = read_table(saved(content, "table.csv"), ["wind"])
    with suppress(LandfactorError):
        table.numbers("wind", gaps=True)
    times.read_times(table)


def fuzz_dates(content):
    zone, *cells = lines(content)
    if cells:
        dates.to_utc(cells, dates.find_zone(zone), (None, "day-first", "month-first")[len(content) % 3])


def fuzz_units(content):
    for target in ("m s-1", "K", "kg m-2", "1"):
        found = units.conversion(lines(content)[0], target)
        assert found is None or np.isfinite(found).all()


def fuzz_yaml(content):
    read_yaml(saved(content, "pipeline.yaml"))


def attribute(text):
    for kind in (int, float):
        with suppress(ValueError, OverflowError):
            return np.array([kind(word) for word in text.split()], kind).squeeze()
    return text


def fuzz_cf(content):
    """Each line is a variable: its name, dimensions, values and attributes, between bars."""
    rows = [line.split("|") for line in lines(content) if line.count("|") >= 2]
    stated = {name: np.atleast_1d(attribute(values)) for name, _, values, *_ in rows}
    variables = {}
    for name, dimensions, _, *attributes in rows:
        dims = tuple(dimensions.split()[:5])
        shape = tuple(min(9, len(stated.get(dim, (0, 0)))) for dim in dims)
        values = np.resize(stated[name], shape)
        described = {key: attribute(text) for key, _, text in (pair.partition("=") for pair in attributes)}
        variables[name] = cf.Variable(dims, shape, values.dtype, described, values.copy)
    with suppress(*UNREADABLE):  # opening a raster words these
        cf.pieces("a.nc", variables, {}, Entry(path=["a.nc"]), lambda *_: None)


def fuzz_chunk(content):
    """The first three bytes choose the layout. A chunk is decoded as plain NumPy would, or refused."""
    kind, length, choices = content[:3].ljust(3)
    dtype = np.dtype(("u1", "<i2", ">i2", "<f4", ">f4", "<f8")[kind % 6])
    is_shuffled = bool(choices & 1)
    packed = zlib.compress(content[3:]) if choices & 2 else content[3:]
    try:
        values = netcdf.decode_chunk(packed, dtype, (length % 16, 2), is_shuffled)
    except (ValueError, isal_zlib.error):  # reading cells words these
        return
    raw = np.frombuffer(isal_zlib.decompress(packed), np.uint8)
    assert values.tobytes() == (raw.reshape(dtype.itemsize, -1).T if is_shuffled else raw).tobytes()


def fuzz_inventory(content):
    table = inventory_land.land_rows(inventory_layouts.read_exchanges(saved(content, "land.csv"), TableOptions()))
    with suppress(LandfactorError):
        table.each(table.text(inventory_layouts.FLOW), lambda name: parse_exchange(name, str.isupper))
    with suppress(LandfactorError):
        assert np.isfinite(table.numbers(inventory_layouts.AMOUNT)).all()
    table.each(table.text(inventory_layouts.UNIT), inventory_units.area_scale)


def fuzz_stations(content):
    """The first byte chooses one station, a list of them, or their places in the rows; and whether to name a column."""
    choice = content[0] if content else 0
    path = str(saved(content[1:], "values.csv"))
    listed = str(saved(b"code,lat,lon\nA,1,2\nB,3,4\n", "stations.csv"))
    stations = (None, {"path": listed, "id": "code"}, {"id": "code"})[choice % 3]
    entry = Entry(path=[path], stations=stations).for_input("pm25", "value" if choice // 3 % 2 else None)
    (piece,) = network.describe_all([path], entry) if stations else station.describe(path, entry)
    assert len(piece.stamps) == len(piece.reader.values) and (np.diff(piece.stamps).astype(int) > 0).all()


def fuzz_places(content):
    is_geojson = content.startswith(b"{")
    region = read_region(str(saved(content, "a.geojson" if is_geojson else "a.csv")), VectorOptions("id"))
    assert all(shape.is_valid and (np.abs(shape.bounds) <= (180, 90.001) * 2).all() for shape in region.shapes)


def fuzz_archive(content):
    """A zipped table, or with pyarrow a Parquet one."""
    read_table(saved(content, "table.zip"), ["wind"]).numbers("wind", gaps=True)


def fuzz_gps(content):
    name, column = ("a.gpx", "name") if b"<gpx" in content else ("a.kml", "Name")
    region = read_region(str(saved(content, name)), VectorOptions(column))
    assert all(shape.is_valid and (np.abs(shape.bounds) <= (180, 90.001) * 2).all() for shape in region.shapes)


def read_as_a_map(entry):
    opened = open_input("soc_reference", entry, Scope(REGION, PIXELS, None), QUANTITIES["soc_reference"])
    assert not np.isinf(probe(opened, PIXELS).mean(PIXELS, Counter())).any()


def literal(text):
    with suppress(ValueError, SyntaxError, TypeError, MemoryError, RecursionError):
        return ast.literal_eval(text)
    return text


def fuzz_array(content):
    """The first byte chooses the type. Then come lines of times, their unit, and the array's attributes."""
    times, time_unit, *pairs = [*lines(content[1:]), ""]
    stamps = np.atleast_1d(attribute(times.strip() or "0"))[:9]
    axes = {"time": ("time", stamps, {"units": time_unit} if time_unit else {}), "lat": [50.5, 49.5], "lon": [5.5, 6.5]}
    values = np.full((len(stamps), 2, 2), 50, ("f4", "f8", "i2", "u1")[sum(content[:1]) % 4])
    attributes = {key: literal(text) for key, _, text in (pair.partition("=") for pair in pairs) if key}
    array = xarray.DataArray(values, axes, attrs={"units": "t/ha"} | attributes)
    read_as_a_map(Entry(data=array if times else array.isel(time=0, drop=True, missing_dims="ignore")))


def fuzz_zipped_map(content):
    """A ZIP archive as it is, or else its members between bars, each as a name and then its content."""
    if not content.startswith(b"PK"):
        content = zipped(member.partition(b"\n")[::2] for member in content.split(b"|"))
    shutil.rmtree(FOLDER / "cache", ignore_errors=True)
    read_as_a_map(Entry(path=[str(saved(content, "map.zip"))], units="t/ha"))


def zipped(members):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members:
            archive.writestr(name.decode(errors="replace").replace("\0", "") or "unnamed", content)
    return buffer.getvalue()


def zipped_map_seeds():
    placed = {"crs": "EPSG:4326", "transform": rasterio.Affine(1, 0, 5, 0, -1, 51)}
    with rasterio.open(FOLDER / "a.tif", "w", "GTiff", 2, 2, 1, dtype="uint8", **placed) as file:
        file.write(np.full((1, 2, 2), 50, np.uint8))
    tiff = (FOLDER / "a.tif").read_bytes()
    yield zipped([(b"a/b.tif", tiff), (b"c.txt", b"about")])
    yield b"a.tif\n" + tiff + b"|a.tfw\n1\n0\n0\n-1\n5.5\n50.5\n"
    projection = b'GEOGCS["WGS 84",DATUM["WGS_1984",SPHEROID["WGS 84",6378137,298.257223563]],UNIT["degree",0.0174533]]'
    yield b"a.asc\nncols 2\nnrows 2\nxllcorner 5\nyllcorner 49\ncellsize 1\n50 50\n50 50\n|a.prj\n" + projection
    yield (
        b"a.bil\n2222|a.hdr\nNROWS 2\nNCOLS 2\nNBITS 8\nULXMAP 5.5\nULYMAP 50.5\nXDIM 1\nYDIM 1\n|a.prj\n" + projection
    )


def archive_seeds():
    yield zipped([(b"a/b.csv", b"wind\n1\n"), (b"c.txt", b"about")])
    with suppress(ImportError):
        import pyarrow.parquet

        buffer = io.BytesIO()
        pyarrow.parquet.write_table(pyarrow.table({"wind": [1.5, None]}), buffer, store_schema=False)
        yield buffer.getvalue()


SEEDS = {
    fuzz_inventory: [
        b"{SimaPro 9}\n{CSV separator: Semicolon}\n{Decimal separator: ,}\n\nProcess\n\nProducts\nRye {BE};kg;1\n\n"
        b"Resources\nOccupation, annual crop;land;m2a;2,5\n\nMaterials/fuels\na;kg;1\n\n"
        b"Emissions to air\nb;;kg;1\n\nEnd",
        b"Activity,a\nlocation,BE\nExchanges\nname,amount,unit,type\na,1,hectare,production\narable,2,sqm*a,biosphere\n",
        b",Inputs,,,,Outputs\n,Flow,Unit,Result,,Flow,Unit,Result\n,to urban - DE,ha,1,,CO2,kg,2\n",
        b'Flow;Category;Unit;a | b\n"Arable (regionalized, LU) [Occupation]";land;square km-year;2\nInputs\n',
    ],
    fuzz_stations: [
        b"\0time,parameter,value,unit,validity\n2019-01-01,pm25,1,ug/m3,1\n2019-01-02,pm10,2,mg/m3,-1\n",
        b"\1time,A (PM2.5),A_flag,B (mg/m3)\n2019-01-01 00:00,1,ok,2\n2019-01-01 01:00,1,bad,\n2019-01-01 02:00,1,,\n",
        b"\5code,time,value,lat,lon,timezone\nA,2019-01-01,1,1,2,UTC\nA,2019-01-02,1,1,2,UTC\n"
        b"B,2019-01-01 01:30,1,3,4,\nB,2019-01-01 02:30,1,3,4,\nB,2019-01-01 03:30,1,3,4,\n",
        b"\4Samplingpoint,Start,value,AggType\nDE/A,2019-01-01,1,day\nDE/A,2019-02-01,1,day\nDE/B,2019-03-01,2,hour\n",
        b'\3date,value\n2019-01-01T05:50,"+0150,5"\n2019-01-01T06:00,"+9999,9"\n',
    ],
    fuzz_places: [
        "id;lat;lon;country\nA;12°30'18.0\"S;W 55 42,3;BR\n".encode(),
        b"id,lat_deg,lat_min,N/S,lon,E/W\n1,12,30,S,55.7,W\n",
        b"id;wkt\nA;POLYGON ((0 0, 1 0, 1 1))\nB;MULTILINESTRING ((0 0, 1 0, 1 1, 0 0))\n",
        b'id;geom\nA;"SRID=3035;POINT (4321000 3210000)"\nB;0101000000000000000000F03F000000000000F03F\n',
        b'id|.geo\nA|{"type":"Point","coordinates":[1,2]}\n',
        b'{"type":"FeatureCollection","features":[{"type":"Feature","id":1,"properties":{"country":"DE"},'
        b'"geometry":{"type":"Polygon","coordinates":[[[10,49],[11,49],[11,50]]]}}]}',
    ],
    fuzz_gps: [
        b"<kml><Document><Folder><name>a</name><Placemark><name>b</name><Polygon><outerBoundaryIs><LinearRing>"
        b"<coordinates>6,49 7,49 7,50,3 6,49</coordinates></LinearRing></outerBoundaryIs></Polygon></Placemark>"
        b"</Folder><Folder><Placemark><name>c</name><Point><coordinates>6,49</coordinates></Point></Placemark></Folder>"
        b"</Document></kml>",
        b'<gpx version="1.1"><wpt lat="49" lon="6"><name>a</name></wpt></gpx>',
        b'<gpx version="1.1"><trk><name>a</name><trkseg><trkpt lat="49" lon="6"/><trkpt lat="49" lon="7"/>'
        b'<trkpt lat="50" lon="7"/><trkpt lat="49" lon="6"/></trkseg></trk></gpx>',
    ],
    fuzz_archive: archive_seeds(),
    fuzz_zipped_map: zipped_map_seeds(),
    fuzz_array: [
        b"\0\n\nnodata=255\nscale_factor=0.5\nadd_offset=1\nvalid_range=[0, 99]\ncrs='EPSG:4326'\nepsg=4326",
        b"\2\n\nnodatavals=(None,)\nscales=(1.0,)\noffsets=(0,)\n_Unsigned=true\ntransform=[1, 0, 5, 0, -1, 51]",
        b"\3\n\nflag_values=[254, 255]\nflag_meanings=sea ice\nmissing_value=0\n_FillValue=1\nSlope=2\nvalid_min=0",
        b"\x012018 2019\nyears",
        b"\x012018.5 2019.5\nyear as %Y.%f",
        b"\x0120180101 20180201\nday as %Y%m%d.%f",
        b"\x010 1 2\nmonths since 2018-01-01",
    ],
    fuzz_table: [
        b"time,wind (m/s)\n2019-01-01 00:00,1.5\n2019-01-01 01:00,NA\n",
        b'# Time zone: UTC+1\nsep=;\ndate;hour;wind\n;;m/s\n31.12.2019;24;"1.500,5"\n1.1.2020;1;2,5\n',
        b"year\tmonth\tday\thour\tminute\twind\n2019\t1\t31\t0\t30\t1e1\n2019\t1\t31\t1\t30\t-9999\n",
        b"YYYYMMDD HH wind\n20190101 1 3\n20190101 2 4\n",
        b"year,doy,time,wind\n2019,60,1330,2\n2019,60,1400,2\n",
    ],
    fuzz_dates: [
        b"UTC\n2019-01-01T00:00Z\n2019-01-01T01:00:00.5+01:00",
        b"Europe/Oslo\n27/10/2019 02:00\n27/10/2019 02:00\n27/10/2019 24:00",
        b"UTC-3:30\n1 Jan 2019 1:00 PM\nJan 2, 2019\n201901030000\n43466.5",
    ],
    fuzz_units: [b"m s**-1", b"0.1 degC", b"t C/ha", "µg/m³".encode(), b"kg m-2 s-1", b"cmol(+)/kg", b"1e-3 %"],
    fuzz_yaml: [
        b'a: &x {b: [1, 010, 1e3, NO], c: "d\\new.tif"}\ne:\n  <<: *x\n  f: !!int 3\t# g\n',
        "name: “a”\n? [b]\n: !!timestamp 2019-01-01\nc: !!set {d}\ne: !!binary aGk=\nf: !!bool yes\n".encode(),
    ],
    fuzz_cf: [
        b"time|time|0 1|units=hours since 2019-01-01|calendar=noleap|bounds=b\nb|time nv|0 1 1 2\n"
        b"lat|lat|1.5 0.5|units=degrees_north\nlon|lon|0 1 2\n"
        b"u|time lat lon|1|units=m/s|scale_factor=0.1|_FillValue=-1|valid_range=0.0 9.0|_Unsigned=true",
        b"x|x|0 1|units=km|standard_name=projection_x_coordinate\ny|y|0 1|units=km|axis=Y\n"
        b"crs||0|grid_mapping_name=transverse_mercator|false_easting=500|scale_factor_at_central_meridian=1\n"
        b"t||0.5|units=months since 2019-01-01\nv|y x|1.0|grid_mapping=crs|coordinates=t|missing_value=9|valid_min=0",
    ],
    fuzz_chunk: [bytes([1, 2, 3, *range(8)]), bytes([3, 1, 1]) + zlib.compress(bytes(range(8)))],
}


def main(name, seconds="120"):
    target = globals()[f"fuzz_{name}"]
    corpus = FOLDER / "corpus"
    corpus.mkdir()
    for number, seed in enumerate(SEEDS[target]):
        (corpus / str(number)).write_bytes(seed)
    seen = set()

    def attempt(content):
        try:
            target(content)
        except LandfactorError:
            pass
        except Exception as error:
            frames = [frame for frame in traceback.extract_tb(error.__traceback__) if "landfactor" in frame.filename]
            kind = type(error).__name__, *(f"{Path(frame.filename).name}:{frame.lineno}" for frame in frames[-1:])
            if kind not in seen:
                seen.add(kind)
                print("FAULT", *kind, str(error)[:100], content, flush=True)

    warnings.simplefilter("ignore")
    units.conversion("m", "km")  # or starting pint would count as one input's time
    options = [f"-max_total_time={seconds}", f"-timeout={SLOWEST_SECONDS}", "-max_len=600", "-verbosity=0"]
    options += ["-print_final_stats=1", f"-artifact_prefix={FOLDER}/"]
    atheris.Setup([sys.argv[0], str(corpus), *options], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
