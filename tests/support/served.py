"""What the stand-ins' log says was read, and what that would weigh at the providers' real sizes."""

import re
from collections import defaultdict
from urllib.parse import unquote

import numpy as np
import pyproj
import rasterio
import shapely
from loopback_server import TOKEN

POWER_CHUNK_MB = 3
LAI_BLOCK_MB = 0.17
WHOLE_FILE_MB = {"V6GL03": 5, "gez2010": 62, "_mean_5000": 8, "TerraClimate": 120, "SOCS_": 2.5, "ipcc_": 0.5}
WHOLE_FILE_MB |= {"Ecoregions2017": 150, "official_teow": 50, "CF_domain": 3.3}
CLASS_MAPS = ("lccs_class", "FML_v3")  # these compress to a tenth, and other maps to a half
GHOST_BYTES = 4  # asked for on each side of a block
HEADER_REQUEST = 16_384  # bytes; a header is read with what follows it


def spans_served(server):
    spans = defaultdict(list)
    for request in server.requests():
        if request["method"] == "GET" and request["status"] in (200, 206) and "/api/sas/" not in request["path"]:
            start = int(re.match(r"bytes=(\d+)", request["range"] or "bytes=0")[1])
            spans[request["path"].replace(f"?{TOKEN}", "")].append((start, start + request["bytes"]))
    return spans


def _blocks(file, near):
    """The first byte, the one past the last, and the outline of each stored block in a box of degrees."""
    move = pyproj.Transformer.from_crs(4326, file.crs, always_xy=True).transform
    height, width = file.block_shapes[0]
    places = set()
    for west, south, east, north in near:
        x, y = move(*np.meshgrid(np.linspace(west + 1e-6, east - 1e-6, 30), np.linspace(south, north, 30)))
        columns, rows = ~file.transform * (x, y)
        rows = (rows.clip(0, file.height - 1) // height).astype(int)
        columns = (columns.clip(0, file.width - 1) // width).astype(int)
        down, across = (range(own.min(), own.max() + 1) for own in (rows, columns))
        places |= {(row, column) for row in down for column in across}
    for row, column in places:
        if offset := file.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", 1):
            size = int(file.get_tag_item(f"BLOCK_SIZE_{column}_{row}", "TIFF", 1))
            yield int(offset), int(offset) + size, shapely.box(*file.window_bounds(file.block_window(1, row, column)))


def _raster_mb(server, path, spans, boxes, country):
    name = re.split("[/=]", unquote(path))[-1]
    with rasterio.open(server.files / name, **({"overview_level": 0} if "ETH_" in name else {})) as file:
        move = pyproj.Transformer.from_crs(4326, file.crs, always_xy=True).transform
        shape = shapely.transform(country.segmentize(0.1), move, interleaved=False)
        # The pixels on the border, and the cells that gaps are filled from
        reach = (0.02 if file.crs.is_geographic else 4000) + 8 * file.res[0]
        blocks = list(_blocks(file, boxes))
        data_start = min((first for first, _, _ in blocks), default=0) - GHOST_BYTES
        headers = [(start, stop) for start, stop in spans if start < data_start or stop - start == HEADER_REQUEST]
        count = 0
        for first, last, outline in blocks:
            holders = [
                (start, stop) for start, stop in spans if start < last - GHOST_BYTES and first + GHOST_BYTES < stop
            ]
            is_near = shapely.dwithin(outline, shape, reach)
            assert is_near or set(holders) <= set(headers), (
                f"{name}: the block at {outline.bounds} is not needed: {holders}, {first}"
            )
            count += bool(holders) and is_near
        raw_mb = np.prod(file.block_shapes[0]) * np.dtype(file.dtypes[0]).itemsize / 1e6
    share = 0.1 if any(part in path for part in CLASS_MAPS) else 0.5
    return count * (LAI_BLOCK_MB if "Lai_500m" in name else share * raw_mb)


def real_megabytes(server, boxes, country):
    """Fails if a block was read that the country does not touch."""
    total = 0
    for path, spans in spans_served(server).items():
        if chunk := re.search(r"\.zarr/\w+/\d+\.(\d+)\.(\d+)$", path):
            south, west = 2.5 * int(chunk[1]) - 90.25, 3.125 * int(chunk[2]) - 180.3125
            outlines = [shapely.box(west + turn, south, west + turn + 3.125, south + 2.5) for turn in (0, 360)]
            assert shapely.dwithin(outlines, country, 2).any(), path  # two cells to fill from
            total += POWER_CHUNK_MB
        elif whole := [size for part, size in WHOLE_FILE_MB.items() if part in path]:
            total += whole[0]
        elif ".zarr" not in path:
            total += _raster_mb(server, path, spans, boxes, country)
    return total
