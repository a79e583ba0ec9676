"""The whole of `country Belgium` through every fault of a network at once, and over five years. Both are slow."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import yaml
from cache_damage import DAMAGES
from open_providers import BELGIUM, write_all
from slow import thorough

import landfactor
from landfactor.sources.remote import ranges

pytest_plugins = ["loopback", "loopback_gateway", "open_providers"]
pytestmark = [
    pytest.mark.filterwarnings("ignore:Consolidated metadata"),
    thorough,
]


def first_of_several_addresses(catalog):
    """Each as far as its first field, without the scheme."""
    lists = [entry.get("url") for entry in yaml.safe_load(catalog.read_text()).values() if isinstance(entry, dict)]
    return {urls[0].partition("://")[2].partition("{")[0] for urls in lists if isinstance(urls, list)}


def test_the_same_factors_come_through_every_fault(belgium, server, gateway, cli, monkeypatch):
    expected = landfactor.country("Belgium", "plain").factors

    monkeypatch.setenv("LANDFACTOR_CACHE", str(Path("strained").resolve()))
    monkeypatch.setenv("LANDFACTOR_MIRROR", f"https://{gateway.address}")
    monkeypatch.setattr(ranges, "LARGEST_WHOLE", 0)  # the real files are too large to take whole
    gateway.login = "me:secret"
    gateway.use_as_proxy(f"me:secret@{gateway.address}")
    gateway.gone = first_of_several_addresses(server.catalogs / "open.yaml")
    gateway.range_ignored_every = 10
    server.pauses.clear()
    code, said = cli("country", "Belgium", "--out", "run")
    assert code == 1 and said.count("SSL_CERT_FILE") == 1 and not server.pauses, said

    monkeypatch.setenv("SSL_CERT_FILE", str(gateway.root_certificate))
    random = np.random.default_rng(0)
    for _ in ("an empty cache", "a damaged one"):
        server.forget()
        code, said = cli("country", "Belgium", "--out", "run")
        assert code == 0, said
        pd.testing.assert_frame_equal(landfactor.open_run("run").factors, expected)
        assert server.requests() and not any(map(server.requests, gateway.gone))
        for path in sorted(filter(Path.is_file, Path("strained").rglob("*"))):
            if random.random() < 0.4:
                DAMAGES[random.choice(list(DAMAGES))](path)
    assert gateway.ranges_ignored > 20 and gateway.proxied > 0


def peak_memory(years):
    """Of the command in a process of its own, from an empty cache."""
    script = (
        "import resource, sys, landfactor; from pathlib import Path; from landfactor.sources import catalog\n"
        "catalog.shipped = lambda _: Path(sys.argv[2])\n"
        "landfactor.country('Belgium', year=sys.argv[1])\n"
        "print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss)"
    )
    command = [sys.executable, "-c", script, years, os.environ["STAND_IN_CATALOGS"]]
    return int(subprocess.check_output(command, env=os.environ | {"LANDFACTOR_CACHE": f"cache-{years}"}))


@pytest.mark.skipif(sys.platform == "win32", reason="needs the module resource")
def test_five_years_take_no_more_memory_than_one(server, monkeypatch):
    write_all(server, BELGIUM, years=range(2018, 2023))
    monkeypatch.setenv("LANDFACTOR_MIRROR", server.url)
    monkeypatch.setenv("STAND_IN_CATALOGS", str(server.catalogs))
    five = peak_memory("2018-2022")
    one = peak_memory("2022")
    print(f"five years take {five / one:.2f} times the memory of one")
    assert five < 1.15 * one
