"""The demo: real boundaries and land cover for Sweden, and generated inputs with realistic structure."""

import hashlib
import shutil
import tempfile
from contextlib import suppress
from pathlib import Path

import numpy as np
from scipy import ndimage, signal

from landfactor.arrays import Array
from landfactor.engine.scheduler import Progress
from landfactor.files import rename
from landfactor.parameters import DATA
from landfactor.pipeline.running import run
from landfactor.runs.folder import Run
from landfactor.sources.cache import cache_folder
from landfactor.sources.formats.netcdf import LIBRARY_LOCK
from landfactor.sources.formats.netcdf_files import new_netcdf

# The bundled land cover's box, in degrees
WEST = 10.0
NORTH = 70.0
SPAN = 15.0
LAND_COVER = "modis_land_cover_2019_sweden.tif"
Fields = dict[str, tuple[Array, str]]  # name -> values and unit


def _centres(cells: int) -> tuple[Array, Array]:
    offsets = (np.arange(cells) + 0.5) * SPAN / cells
    return (NORTH - offsets)[:, None], (WEST + offsets)[None, :]


def _patches(rng: np.random.Generator, cells: int, size: float) -> Array:
    field = ndimage.gaussian_filter(rng.standard_normal((cells, cells)), size)
    return field / field.std()


def drifting_noise(rng: np.random.Generator, shape: tuple[int, ...], steps: float, cells: float) -> Array:
    """Unit noise that stays alike over some steps and some cells, as weather does."""
    field = ndimage.gaussian_filter(rng.standard_normal(shape, np.float32), (0, cells, cells), mode="wrap")
    field = signal.lfilter(np.ones(1, np.float32), np.array([1, -np.exp(-1 / steps)], np.float32), field, axis=0)
    return field / field.std()


def generated_weather(
    rng: np.random.Generator, hours: Array, latitude: Array, longitude: Array, cells: float
) -> Fields:
    """Generated fields with their units, for hours since 1 January; `cells` is the size of a weather system."""
    shape = (len(hours), latitude.size, longitude.size)
    time = hours[:, None, None].astype(np.float32)
    season = -np.cos(2 * np.pi * (time / 24 + 10) / 365)
    tilt = np.radians(23.44) * season
    north = np.radians(latitude, dtype=np.float32)
    hour_angle = np.radians(15 * (time % 24 - 12) + longitude, dtype=np.float32)
    sun = np.maximum(0, np.sin(north) * np.sin(tilt) + np.cos(north) * np.cos(tilt) * np.cos(hour_angle))
    fronts, gusts, warmth = (drifting_noise(rng, shape, steps, cells) for steps in (10, 16, 70))
    cloud = np.clip(0.65 + 0.35 * fronts, 0, 1)
    return {
        "wind": (3.1 * np.exp(0.4 * gusts + 0.1 * fronts - 0.1 * season) + sun, "m s-1"),
        "temperature": (280 - 0.55 * (latitude - 56) + 10 * season + 5 * sun + 3 * warmth, "K"),
        "radiation": (1000 * sun * (1 - 0.7 * cloud**3), "W m-2"),
        "cloud": (cloud, "1"),
        "rain": (np.maximum(0, fronts - 1.0), "mm h-1"),
    }


def _land_cover() -> Array:
    import rasterio

    with rasterio.open(DATA / LAND_COVER) as file:
        return file.read(1)


def _woodedness(cover: Array, cells: float) -> Array:
    """How closed the tree cover is around each cell, from the real land cover; water is left out."""
    closure = np.select([np.isin(cover, (1, 2, 3, 4, 5)), cover == 8, cover == 9], [1.0, 0.75, 0.4], 0.2)
    is_land = ~np.isin(cover, (0, 17, 255))
    smoothed = ndimage.gaussian_filter(closure * is_land, cells)
    return smoothed / np.maximum(1e-6, ndimage.gaussian_filter(is_land.astype(float), cells))


def _maps(rng: np.random.Generator) -> tuple[Fields, Fields]:
    """The maps, and the monthly LAI. Vegetation thins towards the north and the mountains, and follows the cover."""
    cover = _land_cover()
    cells = len(cover)
    latitude, longitude = _centres(cells)
    inland = (latitude - 60) * 0.75 + 11.5 - longitude + 0.3 * _patches(rng, cells, 6)
    mountain = np.clip(inland + 1.2, 0, 2) / 2 * (latitude > 60.5)
    vigour = np.clip(1 - 0.035 * (latitude - 56) - 0.35 * mountain + 0.03 * _patches(rng, cells, 10), 0.1, 1.2)
    temperate = latitude + 0.3 * _patches(rng, cells, 9) < 59.8
    ecozone = np.select([mountain > 0.4, temperate & (latitude < 56.5), temperate], [43, 31, 32], 41)
    stature = vigour * (0.45 + 0.65 * _woodedness(cover, 2))
    appropriated = np.clip(0.75 - 0.45 * _woodedness(cover, 3) - 0.03 * (latitude - 56), 0, 1)
    maps = {
        "canopy_height": (np.clip(23 * stature, 2, None), "m"),
        "ecozone": (ecozone, "1"),
        "climate_zone": (np.where(latitude + 4 * mountain > 66, 9, 7), "1"),
        "soc": (np.clip(85 + 2 * (latitude - 56) - 30 * mountain + 12 * _patches(rng, cells, 8), 20, None), "t C/ha"),
        "npp_potential": (620 * vigour, "g C/m2/yr"),
        "hanpp": (620 * vigour * appropriated, "g C/m2/yr"),
    }
    summer = np.array([0, 0, 0, 0.1, 0.55, 0.95, 1, 0.9, 0.55, 0.15, 0, 0])[:, None, None]
    evergreen = np.where(np.isin(cover, (3, 4)), 0.2, 0.7)
    return maps, {"lai": (4.6 * stature * (evergreen + (1 - evergreen) * summer), "m2 m-2")}


def _pm25(rng: np.random.Generator, cells: int) -> Fields:
    latitude, _ = _centres(cells)
    episodes = np.exp(0.45 * drifting_noise(rng, (365, cells, cells), 2.5, 5) + 0.05 * _patches(rng, cells, 1))
    return {"pm25": ((2.2 + 6 * np.exp((55 - latitude) / 4)) * episodes, "ug m-3")}


def _save(path: Path, fields: Fields, step_hours: int = 0) -> None:
    shape = next(iter(fields.values()))[0].shape
    latitude, longitude = _centres(shape[-1])
    axes = {"time": (step_hours * np.arange(shape[0]), "hours since 2019-01-01")} if step_hours else {}
    if len(shape) == 3 and not step_hours:
        axes["month"] = (np.arange(1, 13), "1")
    axes |= {"lat": (latitude.ravel(), "degrees_north"), "lon": (longitude.ravel(), "degrees_east")}
    with LIBRARY_LOCK, new_netcdf(path) as file:
        file.title = "Generated for the landfactor demo; not observations"
        for name, (values, unit) in (axes | fields).items():
            if name in axes:
                file.createDimension(name, len(values))
            variable = file.createVariable(
                name, "f8" if name in axes else "f4", (name,) if name in axes else tuple(axes)
            )
            variable[:] = values
            variable.units = unit


def demo_pipeline() -> Path:
    """The demo's pipeline file, beside its inputs in the cache; they are generated on first use."""
    recipe = hashlib.sha256(Path(__file__).read_bytes() + (DATA / "demo.yaml").read_bytes())
    folder = cache_folder() / f"demo-{recipe.hexdigest()[:12]}"
    if not folder.exists():
        folder.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            unfinished = Path(scratch, "demo")
            rng = np.random.default_rng(2019)
            unfinished.mkdir()
            _save(unfinished / "generated-weather.nc", generated_weather(rng, np.arange(8760), *_centres(15), 2.5), 1)
            _save(unfinished / "generated-pm25.nc", _pm25(rng, 60), 24)
            maps, lai = _maps(rng)
            _save(unfinished / "generated-maps.nc", maps)
            _save(unfinished / "generated-lai.nc", lai)
            for name in (LAND_COVER, "demo.yaml"):
                shutil.copyfile(DATA / name, unfinished / name)
            with suppress(OSError):  # another demo was quicker
                rename(unfinished, folder)
    return folder / "demo.yaml"


def demo(out: str | Path = "runs/demo", *, progress: Progress | None = None) -> Run:
    """Run the bundled example, offline. Its results are illustrative."""
    return run(demo_pipeline(), out, progress=progress)
