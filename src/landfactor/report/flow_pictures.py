"""Pictures of the flows' own maps, averaged from the Zarr store a chunk at a time."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np
import rasterio
from isal import isal_zlib
from rasterio.windows import Window

from landfactor.arrays import Array
from landfactor.report.legend import fitted_classes, palette_places
from landfactor.report.picture import placed, png, window_in_sight
from landfactor.report.view import View
from landfactor.runs.folder import Run
from landfactor.runs.record import IndicatorRecord

MAX_CELLS = 1_000_000
CELLS_PER_BYTE = 6  # of a usual picture; one that takes more bytes is drawn again, coarser


def _overlap(start: int, size: int, chunk: int, side: int, step: int) -> tuple[slice, Array, slice]:
    """Along one axis: the part of a chunk in the window, where each cell starts in that part, and those cells."""
    first = max(start, chunk * side)
    stop = min(start + size, (chunk + 1) * side)
    cell = (np.arange(first, stop) - start) // step
    starts = np.flatnonzero(np.diff(cell, prepend=-1))
    return slice(first - chunk * side, stop - chunk * side), starts, slice(cell[0], cell[-1] + 1)


def _means(layer: Path, window: Window, step: int) -> Array:
    """Over squares of `step` pixels. It reads the chunks itself, since importing zarr takes longer than that."""
    height, width = json.loads((layer / ".zarray").read_text(encoding="utf-8"))["chunks"]
    shape = math.ceil(window.height / step), math.ceil(window.width / step)
    total = np.zeros(shape)
    known = np.zeros(shape)
    (top, bottom), (left, right) = window.toranges()
    for path in sorted(layer.glob("[0-9]*")):
        row, column = map(int, path.name.split("."))
        if not (top - height < row * height < bottom and left - width < column * width < right):
            continue
        rows, row_starts, cell_rows = _overlap(top, window.height, row, height, step)
        columns, column_starts, cell_columns = _overlap(left, window.width, column, width, step)
        values = np.frombuffer(isal_zlib.decompress(path.read_bytes()), "<f4").reshape(height, width)[rows, columns]
        is_known = values == values
        for sums, added in ((total, np.where(is_known, values, 0)), (known, is_known)):
            across = np.add.reduceat(added, column_starts, axis=1, dtype=np.float32)
            sums[cell_rows, cell_columns] += np.add.reduceat(across, row_starts, axis=0)
    return total / np.where(known > 0, known, np.nan)


def _picture(
    layer: Path, transform: Any, windows: dict[int, Window], view: View, noise: float, most_bytes: int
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


def flow_pictures(run: Run, view: View, sections: list[dict[str, Any]], most_bytes: int) -> dict[str, dict[str, Any]]:
    """The pictures by indicator and variable, with classes in the unit of factors.csv; none where maps are lacking."""
    store = run.path / "maps.zarr"
    variables = {name: _pictured(described) for name, described in run.record["indicators"].items()}
    count = sum(map(len, variables.values()))
    pictures: dict[str, dict[str, Any]] = {section["name"]: {} for section in sections}
    for section in sections:
        if not (section["picture"] and store.is_dir()):
            continue
        with rasterio.open(run.path / "maps" / f"{section['name']}.tif") as file:
            transform = file.transform
            windows = {turn: window for turn in view.turns if (window := window_in_sight(file, view, turn))}
        pictures[section["name"]] = {
            variable: _picture(store / variable, transform, windows, view, section["noise"], most_bytes // count)
            for variable in variables[section["name"]]
        }
    return pictures
