"""One indicator's map, read from the GeoTIFF at no more detail than a page can show."""

import base64
import io
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from PIL import Image
from rasterio.errors import RasterioError
from rasterio.windows import Window

from landfactor.arrays import Array
from landfactor.errors import LandfactorError
from landfactor.report.scales import NO_VALUE, NO_VALUE_COLOUR, PALETTE, ColourScale
from landfactor.report.view import View

# Twelve maps of pure noise with this many cells still fit in 7.5 MB.
MAX_CELLS, MAX_SIDE = 900_000, 2200
MAX_CIRCLES, SQUARE = 400, 4  # more dots than this are merged into squares of this size
ROUNDING = 1e-6  # of the reference: the qualities are float32, so a smaller difference is none


class PlacedValues(NamedTuple):
    """Values, and where they lie on the page."""

    values: Array
    x: float
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Picture:
    scale: ColourScale
    images: list[tuple[str, PlacedValues]]
    circles: list[tuple[float, float, str]]
    extremes: tuple[float, float] | None  # None where no pixel has a value
    coarsening: int  # pixels along a drawn cell's side


def window_in_sight(file: Any, view: View, turn: int) -> Window | None:
    place = file.transform
    left, right = ((x - turn - place.c) / place.a for x in (view.west, view.east))
    top, bottom = ((y - place.f) / place.e for y in (view.north, view.south))
    left, top = max(0, math.floor(left)), max(0, math.floor(top))
    right, bottom = min(file.width, math.ceil(right)), min(file.height, math.ceil(bottom))
    return Window(left, top, right - left, bottom - top) if right > left and bottom > top else None


def placed(values: Array, transform: Any, window: Window, view: View, turn: int) -> PlacedValues:
    north, south = (transform.f + row * transform.e for row in window.toranges()[0])
    west, east = (transform.c + column * transform.a for column in window.toranges()[1])
    x = view.across(west + turn)
    y = view.down(north)
    return PlacedValues(values, x, y, view.across(east + turn) - x, view.down(south) - y)


def _overview(path: Path, view: View) -> tuple[dict[str, int], int]:
    """How to open the finest level that is small enough, and its coarsening."""
    with rasterio.open(path) as file:
        windows = [window for turn in view.turns if (window := window_in_sight(file, view, turn))]
        levels = len(file.overviews(1))
    width, height = sum(window.width for window in windows), max(window.height for window in windows)
    needed = max(1, math.sqrt(width * height / MAX_CELLS), max(width, height) / MAX_SIDE)
    level = min(levels, math.ceil(math.log2(needed)))
    return {"overview_level": level - 1} if level else {}, 2**level


def _read(file: Any, band: int, window: Window) -> Array:
    values = file.read(band, window=window)
    return np.where(values == np.float32(file.nodata), np.nan, values)


def _patches(file: Any, view: View) -> tuple[list[PlacedValues], float]:
    """The factors in sight, and the size of their rounding errors."""
    patches = []
    noise = 0.0
    for turn in view.turns:
        if window := window_in_sight(file, view, turn):
            values = _read(file, 1, window)
            patches.append(placed(values, file.transform, window, view, turn))
            if file.count > 1 and (known := np.isfinite(values)).any():
                references = np.nan_to_num(_read(file, 2, window)[known])
                noise = max(noise, ROUNDING * float(np.median(np.abs(references))))
    return patches, noise


def _dots(view: View, places: Array, patches: list[PlacedValues]) -> tuple[Array, Array, Array]:
    """Each place on the page, and the value of the pixel that holds it."""
    rows, columns = view.grid.pixel(places[:, 0], places[:, 1])
    centre_x, centre_y = view.grid.point(rows, columns)
    turn = np.zeros(len(places))
    for shift in view.turns:
        turn[(places[:, 0] + shift >= view.west) & (places[:, 0] + shift <= view.east)] = shift
    values = np.full(len(places), np.nan)
    for patch in patches:
        height, width = patch.values.shape
        row = np.floor((view.down(centre_y) - patch.y) / patch.height * height).astype(int)
        column = np.floor((view.across(centre_x + turn) - patch.x) / patch.width * width).astype(int)
        inside = (row >= 0) & (row < height) & (column >= 0) & (column < width)
        values[inside] = patch.values[row[inside], column[inside]]
    return view.across(places[:, 0] + turn), view.down(places[:, 1]), values


def _squares(view: View, x: Array, y: Array, values: Array) -> PlacedValues:
    height, width, known = view.height // SQUARE + 1, view.width // SQUARE + 1, np.isfinite(values)
    square = (y[known] // SQUARE * width + x[known] // SQUARE).astype(int)
    with np.errstate(invalid="ignore"):
        means = np.bincount(square, values[known], height * width) / np.bincount(square, minlength=height * width)
    return PlacedValues(means.reshape(height, width), 0, 0, width * SQUARE, height * SQUARE)


def png(classes: Array) -> str:
    image, content = Image.fromarray(classes), io.BytesIO()
    image.putpalette(bytes.fromhex("".join(colour[1:] for colour in (*PALETTE, NO_VALUE_COLOUR))))
    image.save(content, "png", bits=4, transparency=NO_VALUE, compress_level=4)
    return f"data:image/png;base64,{base64.b64encode(content.getvalue()).decode()}"


def draw(path: Path, view: View, places: Array, to_customary: float) -> Picture:
    """Values are in the customary unit; `places` get a dot."""
    try:
        with rasterio.Env(GDAL_CACHEMAX=64_000_000):
            level, coarsening = _overview(path, view)
            with rasterio.open(path, **level) as file:
                patches, noise = _patches(file, view)
    except RasterioError:
        raise LandfactorError(f"{path}: is damaged. Run the pipeline again, or copy the folder anew.") from None
    patches = [patch._replace(values=patch.values * to_customary) for patch in patches]
    known = np.concatenate([patch.values[np.isfinite(patch.values)] for patch in patches])
    scale = ColourScale.fitting(known, noise * to_customary)
    x, y, values = _dots(view, places, patches)
    circles = []
    if len(values) > MAX_CIRCLES:
        patches.append(_squares(view, x, y, values))
    else:
        colours = np.array([*PALETTE, NO_VALUE_COLOUR])[scale.classes(values)]
        circles = list(zip(x.round(1).tolist(), y.round(1).tolist(), colours.tolist()))
    images = [(png(scale.classes(patch.values)), patch._replace(values=np.empty(0))) for patch in patches]
    extremes = (float(known.min()), float(known.max())) if known.size else None
    return Picture(scale, images, circles, extremes, coarsening)
