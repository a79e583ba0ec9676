"""The whole command for the world at 0.01 degrees by `canopy`, against the least that it must do.

python benchmarks/world.py [FOLDER] [--against COMMIT] [--cluster] [--part]    (generates 3.6 GB of inputs at first)

With --cluster it then runs again on two worker processes, kills one on the way, and compares the tables. With
--part it runs only central Europe, which takes a fiftieth of the time.
"""

import json
import os
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import generate_world
import netCDF4
import numpy as np
import pandas as pd
import rasterio
import rasterio.shutil
from isal import isal_zlib
from measure import compared, disk_gb, measured, parse_arguments, scratch_of

CORES = 2
PART = ["FR", "DE", "PL", "CZ", "AT", "HU", "SK", "RO", "UA", "BY", "CH", "IT"]
TILES_BEFORE_THE_KILL = 300


def decode(path):
    if path.suffix == ".nc":
        with netCDF4.Dataset(path) as file:
            file["PM25"][:]
    elif path.suffix == ".tif":
        with rasterio.Env(GDAL_CACHEMAX=64_000_000), rasterio.open(path) as file:
            for (row, column), window in file.block_windows():
                if file.get_tag_item(f"BLOCK_OFFSET_{column}_{row}", "TIFF", 1):
                    file.read(1, window=window)
    else:
        for chunk in path.glob("*/*.*.*"):
            isal_zlib.decompress(chunk.read_bytes())


def decoding_seconds(inputs):
    start = time.perf_counter()
    with ProcessPoolExecutor(CORES) as pool:
        list(pool.map(decode, [path for kind in ("zarr", "tif", "nc") for path in inputs.glob(f"*.{kind}")]))
    return time.perf_counter() - start


def encoding_seconds(result):
    """Of the Zarr store's chunks, and of the GeoTIFF as a copy of itself."""

    def encode(path):
        values = isal_zlib.decompress(path.read_bytes())
        start = time.perf_counter()
        isal_zlib.compress(values, 1)
        return time.perf_counter() - start

    with ThreadPoolExecutor(CORES) as pool:
        of_store = sum(pool.map(encode, result.glob("maps.zarr/*/[0-9]*.*"))) / CORES
    copy = result.with_name("copy.tif")
    start = time.perf_counter()
    options = {"compress": "deflate", "level": 1, "predictor": "yes", "num_threads": CORES, "bigtiff": "yes"}
    rasterio.shutil.copy(result / "maps" / "pm25_removal.tif", copy, driver="COG", **options)
    copy.unlink()
    return of_store + time.perf_counter() - start


def run_on_cluster(pipeline, out):
    from distributed import LocalCluster

    with LocalCluster(n_workers=CORES, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        victims = [next(iter(cluster.workers.values())).pid]

        def kill_one():
            if victims and len(list(scratch_of(out).glob("pieces/*/SummedTile*"))) > TILES_BEFORE_THE_KILL:
                os.kill(victims.pop(), 9)
                print("killed a worker", flush=True)

        arguments = ["run", pipeline, "--out", out, "--scheduler", cluster.scheduler_address]
        print(f"On a cluster: {measured(arguments, scratch=scratch_of(out), on_look=kill_one)}")


def compare(first, second):
    tables = [pd.read_csv(result / "factors.csv", keep_default_na=False) for result in (first, second)]
    print(f"the tables of {len(tables[0]):,} rows are {'equal' if tables[0].equals(tables[1]) else 'NOT equal'}")
    print(f"the largest difference of a factor is {np.abs(tables[0].value - tables[1].value).max():g}")


def main(arguments):
    folder = arguments.folder
    inputs = generate_world.generate(folder / "world")
    pipeline = folder / "world.yaml"
    pipeline.write_text(json.dumps(generate_world.pipeline(inputs, PART if arguments.part else "world")))
    result = folder / "world-result"
    label = "Central Europe" if arguments.part else "The world"
    usage = compared(label, lambda out: ["run", pipeline, "--out", out, "--workers", CORES], arguments.against, result)
    print(f"the scratch is {usage.scratch_gb / disk_gb(result):.2f} times the results' {disk_gb(result):.2f} GB")
    if not arguments.part:
        decoding = decoding_seconds(inputs)
        encoding = encoding_seconds(result)
        print(f"decoding takes {decoding:.0f} s and encoding {encoding:.0f} s")
        print(f"the run takes {usage.wall_s / (decoding + encoding):.1f} times the two", flush=True)
    if arguments.cluster:
        run_on_cluster(pipeline, folder / "cluster-result")
        compare(result, folder / "cluster-result")


if __name__ == "__main__":
    main(parse_arguments("--cluster", "--part"))
