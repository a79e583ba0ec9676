"""Soil carbon for Luxembourg from constants, which is nearly all start-up.

python benchmarks/tiny.py [FOLDER] [--against COMMIT]
"""

import json

from measure import compared, parse_arguments

TINY = {
    "region": "LU",
    "grid": {"resolution": 0.1},
    "inputs": {"soc_reference": {"value": 50, "units": "t C/ha"}, "climate_zone": {"value": "cool temperate moist"}},
    "indicators": {"soc": {}},
}

if __name__ == "__main__":
    arguments = parse_arguments()
    pipeline = arguments.folder / "tiny.yaml"
    pipeline.write_text(json.dumps(TINY))
    out = arguments.folder / "tiny-result"
    compared("Luxembourg", lambda own: ["run", pipeline, "--out", own], arguments.against, out, rounds=6)
