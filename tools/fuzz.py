"""Coverage-guided fuzzing of one of our parsers. It needs `pip install atheris`.

python tools/fuzz.py table|dates|units|yaml|cf|chunk [SECONDS]

Anything but a result or a LandfactorError is a fault. Each kind is printed once, with an input that shows it.
"""

import os
import sys
import tempfile
import traceback
import warnings
import zlib
from contextlib import suppress
from pathlib import Path

os.environ["NUMBA_DISABLE_JIT"] = "1"  # so that an index out of bounds is an error, and counts as coverage

import atheris
import numpy as np
from isal import isal_zlib

with atheris.instrument_imports(include=["landfactor"]):
    from landfactor import units
    from landfactor.config.yamlfile import read_yaml
    from landfactor.errors import LandfactorError
    from landfactor.sources.entry import Entry
    from landfactor.sources.formats import cf, netcdf
    from landfactor.sources.raster.opening import UNREADABLE
    from landfactor.tables import dates, times
    from landfactor.tables.reader import read_table

FOLDER = Path(tempfile.mkdtemp(prefix="fuzz-"))
SLOWEST_SECONDS = 20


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


SEEDS = {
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
    options = [f"-max_total_time={seconds}", f"-timeout={SLOWEST_SECONDS}", "-max_len=600", "-verbosity=0"]
    options += ["-print_final_stats=1", f"-artifact_prefix={FOLDER}/"]
    atheris.Setup([sys.argv[0], str(corpus), *options], attempt)
    atheris.Fuzz()


if __name__ == "__main__":
    main(*sys.argv[1:])
