"""What `country SE` runs once its downloads are there: `canopy` and the soil indicators at 1 km, from generated files.

python benchmarks/open_country.py [FOLDER] [--against COMMIT]    (generates 0.8 GB of inputs on first use)
"""

import json

import generate_open
from measure import compared, parse_arguments

if __name__ == "__main__":
    arguments = parse_arguments()
    inputs = generate_open.generate(arguments.folder / "open")
    pipeline = arguments.folder / "open.yaml"
    pipeline.write_text(json.dumps(generate_open.pipeline(inputs)))
    out = arguments.folder / "open-result"
    compared("Sweden", lambda own: ["run", pipeline, "--out", own, "--workers", 2], arguments.against, out, rounds=3)
