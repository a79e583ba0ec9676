"""A cache that f8a1c36 filled from the open sources is still used, and gives that release's numbers.

The release wrote open-cache/ with `country Luxembourg`, from the generated files of tests/support/open_providers.py.
Never change it. factors.csv has some of that run's rows.
"""

import tarfile
from pathlib import Path

import numpy as np
import open_providers
import pandas as pd
from expected_warnings import CREDIT, VERSION_1, expecting

import landfactor

pytestmark = expecting(CREDIT, VERSION_1, "What rests on it", "pixels have no value")

pytest_plugins = ["loopback"]
STORED = Path(__file__).with_name("open-cache")
KEYS = ["indicator", "flow", "kind"]


def test_version_1_needs_no_download_and_gives_the_same(server):
    open_providers.as_shipped_but_for_checksums(server)
    with tarfile.open(STORED / "cache.tar.xz") as archive:
        archive.extractall("cache", filter="data")
    # There is no mirror, and the tests run offline, so any request would fail.
    run = landfactor.country("Luxembourg", "run", pipeline_version=1)
    then = pd.read_csv(STORED / "factors.csv").set_index(KEYS).value
    now = run.factors.set_index(KEYS).value
    assert set(now.index.unique("indicator")) == set(then.index.unique("indicator"))
    for (indicator, kind), values in then.groupby(["indicator", "kind"]):
        # canopy's tables have been corrected since; see docs/upgrading.md.
        tolerance = 2e-3 if indicator.startswith("pm25") else 1e-5
        np.testing.assert_allclose(now[values.index], values, atol=tolerance * values.abs().max(), err_msg=kind)

    lacking = landfactor.country("Luxembourg", dry_run=True).query("lacking > 0").input
    assert set(lacking) == {"biome", "ecoregion", "indicators.species_loss.factors"}
