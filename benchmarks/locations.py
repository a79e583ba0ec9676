"""What `check` estimates for 50,000 generated polygons, against what the run takes.

python benchmarks/locations.py [FOLDER] [--against COMMIT]
"""

import json

import geopandas
import numpy as np
import rasterio
import shapely
from measure import compared, parse_arguments

import landfactor

COUNT = 50_000


def main(folder, against):
    rng = np.random.default_rng(0)
    centres = shapely.points(rng.uniform(12, 18, COUNT), rng.uniform(57, 63, COUNT))
    stands = {
        "id": [f"stand {number}" for number in range(COUNT)],
        "geometry": shapely.buffer(centres, 0.008, quad_segs=3),
    }
    geopandas.GeoDataFrame(stands, crs=4326).to_file(folder / "stands.gpkg")
    place = rasterio.Affine(0.01, 0, 11.5, 0, -0.01, 63.5)
    with rasterio.open(folder / "stock.tif", "w", "GTiff", 700, 700, 1, "EPSG:4326", place, "float32") as file:
        file.write(rng.uniform(30, 120, (700, 700)), 1)
    pipeline = {
        "region": {"path": "stands.gpkg", "id": "id"},
        "grid": {"resolution": 0.01},
        "inputs": {
            "soc_reference": {"path": "stock.tif", "units": "t C/ha", "generated": True},
            "climate_zone": {"value": "cool temperate moist"},
            "land_use": {"value": "arable"},
        },
        "indicators": {"soc": {}},
    }
    (folder / "stands.yaml").write_text(json.dumps(pipeline))
    command = ["run", folder / "stands.yaml", "--workers", 2, "--out"]
    compared("50,000 polygons", lambda out: [*command, out], against, folder / "stands-result")
    print(landfactor.check(folder / "stands.yaml"))


if __name__ == "__main__":
    arguments = parse_arguments()
    main(arguments.folder, arguments.against)
