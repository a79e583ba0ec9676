"""Pictures of the flows' own maps, averaged from the Zarr store a chunk at a time."""

import json
import math
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from numba import njit
from rasterio.windows import Window

from landfactor.arrays import Array
from landfactor.report.legend import fitted_classes, palette_places
from landfactor.report.picture import placed, png, window_in_sight
from landfactor.report.view import View
from landfactor.runs.folder import Run
from landfactor.runs.map_chunks import read_chunk
from landfactor.runs.record import IndicatorRecord

ForEach = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]  # `map`, or that of a pool of threads
MAX_CELLS = 1_000_000
CELLS_PER_BYTE = 6  # of a usual picture; one that takes more bytes is drawn again, coarser


@njit(cache=True, nogil=True, fastmath={"reassoc"})
def _add_by_cell(values: Array, top: int, left: int, step: int, total: Array, known: Array) -> None:
    """Add up some pixels in cells of `step` a side. `top` and `left` place the first pixel among all."""
    height, width = values.shape
    line_total = np.zeros(width, np.float32)
    line_known = np.zeros(width, np.float32)
    cell_of_column = (left + np.arange(width)) // step
    for row in range(height):
        for column in range(width):
            is_known = not np.isnan(values[row, column])
            line_total[column] += values[row, column] if is_known else np.float32(0)
            line_known[column] += np.float32(is_known)
        if row == height - 1 or (top + row + 1) % step == 0:
            cell_row = (top + row) // step
            for column in range(width):
                total[cell_row, cell_of_column[column]] += line_total[column]
                known[cell_row, cell_of_column[column]] += line_known[column]
            line_total[:] = 0
            line_known[:] = 0


def _means(layer: Path, window: Window, step: int) -> Array:
    """Over squares of `step` pixels. It reads the chunks itself, since importing zarr takes longer than that."""
    height, width = json.loads((layer / ".zarray").read_text(encoding="utf-8"))["chunks"]
    shape = math.ceil(window.height / step), math.ceil(window.width / step)
    total = np.zeros(shape)
    known = np.zeros(shape)
    for path in sorted(layer.glob("[0-9]*")):
        row, column = map(int, path.name.split("."))
        top = row * height - window.row_off
        left = column * width - window.col_off
        if -height < top < window.height and -width < left < window.width:
            chunk = read_chunk(path, (height, width))
            values = chunk[max(0, -top) : window.height - top, max(0, -left) : window.width - left]
            _add_by_cell(values.copy(), max(0, top), max(0, left), step, total, known)
    return total / np.where(known > 0, known, np.nan)


def _picture(
    transform: Any, windows: dict[int, Window], view: View, noise: float, most_bytes: int, layer: Path
) -> dict[str, Any]:
    """`windows` has the part in sight for each of the view's turns."""
    pixels = sum(window.width * window.height for window in windows.values())
    step = math.ceil(math.sqrt(pixels / min(MAX_CELLS, CELLS_PER_BYTE * most_bytes)))
    while True:
        means = {turn: _means(layer, window, step) for turn, window in windows.items()}
        classes = fitted_classes(np.concatenate([values.ravel() for values in means.values()]), noise)
        patches: list[list[Any]] = []
        for turn, values in means.items():
            height, width = values.shape
            covered = Window(windows[turn].col_off, windows[turn].row_off, width * step, height * step)
            _, *place = placed(values, transform, covered, view, turn)
            patches.append([png(palette_places(values, classes)), *place])
        excess = sum(len(source) for source, *_ in patches) / most_bytes
        if excess <= 1 or step**2 >= pixels:
            return {"patches": patches, "classes": [own._asdict() for own in classes], "coarsening": step}
        step = math.ceil(step * math.sqrt(excess))


def _pictured(described: IndicatorRecord) -> list[str]:
    """The variables of the mapped flows; without a land-use map, that of the first flow."""
    variables = described["maps"]["flows"]
    flows = described["mapped_flows"] or described["flows"][:1]
    return list(dict.fromkeys(variables[flow] for flow in flows if flow in variables))


def flow_pictures(
    run: Run, view: View, sections: list[dict[str, Any]], most_bytes: int, for_each: ForEach
) -> dict[str, dict[str, Any]]:
    """The pictures by indicator and variable, with classes in the unit of factors.csv; none where maps are lacking."""
    store = run.path / "maps.zarr"
    variables = {name: _pictured(described) for name, described in run.record["indicators"].items()}
    count = max(1, sum(map(len, variables.values())))
    drawn: dict[str, Iterable[dict[str, Any]]] = {section["name"]: () for section in sections}
    for section in sections:
        if not (section["picture"] and store.is_dir()):
            continue
        with rasterio.open(run.path / "maps" / f"{section['name']}.tif") as file:
            transform = file.transform
            windows = {turn: window for turn in view.turns if (window := window_in_sight(file, view, turn))}
        draw = partial(_picture, transform, windows, view, section["noise"], most_bytes // count)
        drawn[section["name"]] = for_each(draw, [store / variable for variable in variables[section["name"]]])
    return {name: dict(zip(variables[name], pictures)) for name, pictures in drawn.items()}
