"""An archive reads as its unpacked files do."""

import gzip
import struct
import zipfile

import numpy as np
import pytest
import rasterio
import rasterio.shutil
from small_inputs import mean_of, tif, without_warnings

from landfactor import LandfactorError, LandfactorWarning

WITH_CODE = np.array([41, 43, 45, 47, 255, 255, 53, 55, 57, 59], "u1")  # the mean in the box is 50 without the code
SIDE_FILE = '<PAMDataset><PAMRasterBand band="1"><NoDataValue>255</NoDataValue></PAMRasterBand></PAMDataset>'


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "maps").mkdir()
    return tmp_path / "maps"


def zipped(folder, inside="Soil maps (v2)/"):
    with zipfile.ZipFile(folder.with_suffix(".zip"), "w") as archive:
        for file in folder.iterdir():
            archive.write(file, inside + file.name)
            archive.writestr(f"__MACOSX/{inside}._{file.name}", "a resource fork")
        archive.writestr("readme.txt", "Generated for a test.")
    return archive.filename


def stock(path, **keys):
    return 10 * mean_of("soc_reference", {"path": path, "units": "t C/ha"} | keys)


def test_a_side_file_states_the_code_for_no_data(folder):
    tif(folder / "SOC 0-30 cm.TIF", WITH_CODE)
    (folder / "SOC 0-30 cm.TIF.aux.xml").write_text(SIDE_FILE)
    with without_warnings():
        assert stock(zipped(folder)) == pytest.approx(50)
    (folder / "SOC 0-30 cm.TIF.aux.xml").unlink()
    assert stock(zipped(folder)) == pytest.approx(101.25)  # and not from what the cache holds


@pytest.mark.parametrize(
    ("driver", "name"),
    [
        ("AAIGrid", "soc.asc"),
        ("AAIGrid", "soc.txt"),
        ("HFA", "soc.img"),
        ("EHdr", "soc.bil"),
        ("ENVI", "soc.dat"),
        ("ENVI", "soc"),
        ("SAGA", "soc.sdat"),
        ("RST", "soc.rst"),
        ("RRASTER", "soc.grd"),
    ],
)
def test_a_zip_may_hold_any_usual_raster(driver, name, folder, tmp_path):
    rasterio.shutil.copy(tif(tmp_path / "source.tif", WITH_CODE, nodata=255), folder / name, driver=driver)
    with without_warnings():
        assert stock(zipped(folder)) == pytest.approx(50)


def test_a_world_file_places_a_plain_tiff(folder, tmp_path):
    source = tif(tmp_path / "source.tif", WITH_CODE, nodata=255)
    rasterio.shutil.copy(source, folder / "soc.tif", driver="GTiff", profile="BASELINE", tfw="YES")
    assert stock(zipped(folder)) == pytest.approx(50)


def write_arcinfo_grid(folder, values):
    """One uncompressed tile of floats, after GDAL's description of the format."""
    header = bytearray(308)
    header[:8] = b"GRID1.2\0"
    struct.pack_into(">ii", header, 16, 2, 1)
    struct.pack_into(">ddddiiiii", header, 256, 0.01, 0.01, 10, 50, 1, 1, 10, 1, 10)
    tile = values.astype(">f4").tobytes()
    start = b"\0\0\x27\x0a\xff\xff\xfc\x14".ljust(24, b"\0")
    files = {
        "hdr.adf": header,
        "dblbnd.adf": struct.pack(">4d", 10, 50, 10.1, 50.1),
        "sta.adf": struct.pack(">4d", 41, 59, 50, 6),
        "w001001.adf": (start + struct.pack(">i", 51 + 200)).ljust(100, b"\0") + struct.pack(">h", 200) + tile,
        "w001001x.adf": (start + struct.pack(">i", 54)).ljust(100, b"\0") + struct.pack(">ii", 50, 200),
        "prj.adf": b"Projection GEOGRAPHIC\nDatum WGS84\nSpheroid WGS84\nUnits DD\nParameters\n",
    }
    for name, content in files.items():
        (folder / name).write_bytes(content)


def test_an_arcinfo_grid_is_read_as_a_folder_or_zipped(folder):
    write_arcinfo_grid(folder, np.tile(np.where(WITH_CODE == 255, np.finfo("f4").min, WITH_CODE), (10, 1)))
    assert stock(folder) == pytest.approx(50)
    assert stock(zipped(folder)) == pytest.approx(50)


def test_a_gzipped_raster_keeps_the_side_files_beside_it(folder, tmp_path):
    tif(tmp_path / "soc.tif", WITH_CODE, crs=None)
    (folder / "soc.tif.gz").write_bytes(gzip.compress((tmp_path / "soc.tif").read_bytes()))
    (folder / "soc.tif.aux.xml").write_text(SIDE_FILE.replace("<PAMRasterBand", "<SRS>EPSG:4326</SRS><PAMRasterBand"))
    assert stock(folder / "soc.tif.gz") == pytest.approx(50)


def test_variable_chooses_one_of_several_maps(folder):
    tif(folder / "topsoil.tif", 30.0)
    tif(folder / "subsoil.tif", 20.0)
    with pytest.raises(LandfactorError, match="choose one with variable"):
        stock(zipped(folder))
    assert stock(zipped(folder), variable="subsoil.tif") == pytest.approx(20)


def test_a_raster_that_is_not_read_is_named(folder):
    rasterio.shutil.copy(tif(folder / "soc.tif", 30.0), folder / "mask.asc", driver="AAIGrid")
    with pytest.warns(LandfactorWarning, match=r"also holds .*mask.asc, which is not read"):
        assert stock(zipped(folder)) == pytest.approx(30)


def test_a_header_without_a_cell_size_is_refused(folder):
    (folder / "soc.asc").write_text("ncols 2\nnrows 1\nxllcorner 10\nyllcorner 50\ncellsize 0\n50 50\n")
    with pytest.raises(LandfactorError, match="has no georeference"):
        stock(zipped(folder), crs="EPSG:4326")


def test_a_members_name_does_not_choose_where_it_goes(folder, tmp_path):
    tif(folder / "soc.tif", WITH_CODE)
    (folder / "soc.tif.aux.xml").write_text(SIDE_FILE)
    assert stock(zipped(folder, f"{'../' * 20}{tmp_path}/")) == pytest.approx(50)
    assert not list(tmp_path.glob("soc*"))


def test_a_member_without_a_name_is_passed_over(folder):
    tif(folder / "soc.tif", WITH_CODE, nodata=255)
    with zipfile.ZipFile(zipped(folder), "a") as archive:
        archive.writestr("unnamed", "")
        archive.getinfo("unnamed").filename = ""
        path = archive.filename
    assert stock(path) == pytest.approx(50)


def test_a_projection_of_another_planet_is_refused(folder):
    with pytest.raises(LandfactorError, match="can't be converted, as when one is not of the Earth"):
        stock(tif(folder / "soc.tif", WITH_CODE, nodata=255), crs="+proj=sinu +R=3396190")
