"""The three PM2.5 models on the real Sweden case: python tools/compare_models.py VALIDATION_FOLDER"""

import os
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import landfactor
from landfactor.config.yamlfile import read_yaml

MODELS = {
    "roughness": {},
    "leaf_area": {"model": "leaf_area"},
    "cipam": {"model": "cipam"},
    "cipam, i_tree": {"model": "cipam", "velocity": "i_tree"},
}
KG_HA = 1e4


def main(cases: Path) -> None:
    os.chdir(cases)  # the case's paths are relative to it
    pipeline, rows = read_yaml(Path("sweden-real.yaml")), {}
    pipeline["inputs"]["relative_humidity"] = pipeline["inputs"]["temperature"] | {"variable": "humidity", "units": "%"}
    for name, options in MODELS.items():
        with tempfile.TemporaryDirectory() as folder:
            run = landfactor.run(pipeline | {"indicators": {"pm25_removal": options}}, Path(folder, "run"))
            factors = run.factors.query("kind == 'occupation'").set_index("flow").value * KG_HA
            removed = pd.read_csv(run.path / "qualities.csv").set_index("flow").current["forest"] * KG_HA
            resuspended = float(np.nansum(run.maps.resuspended) / np.nansum(run.maps.deposited))
            rows[name] = {"forest removes": removed, "resuspended": resuspended, **factors.filter(regex="used|sive")}
    print(pd.DataFrame(rows).round(4))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve() / "cases")
