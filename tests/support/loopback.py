"""The `server` fixture: providers on the loopback interface, an empty cache, and no way to any other host."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from dataclasses import dataclass, field
from pathlib import Path
from types import SimpleNamespace

import pytest
from loopback_server import KEY

from landfactor.parameters import shipped
from landfactor.sources import catalog
from landfactor.sources.download import cds
from landfactor.sources.remote import client


@dataclass
class Server:
    root: Path
    url: str
    pauses: list = field(default_factory=list)  # that a download asked for

    @property
    def files(self):
        return self.root / "files"

    @property
    def catalogs(self):
        """Copies of the shipped ones that differ only in their hosts."""
        return self.root / "catalogs"

    def serve(self, name, content):
        (self.files / name).write_bytes(content)
        return f"{self.url}/{name}"

    def fail(self, faults):
        (self.root / "faults.json").write_text(json.dumps(faults))

    def requests(self, part=""):
        records = map(json.loads, (self.root / "log.jsonl").read_text().splitlines())
        return [record for record in records if part in record["path"]]

    def orders(self):
        return [record["order"] for record in self.requests() if record["order"]]

    def forget(self):
        (self.root / "log.jsonl").write_text("")


@pytest.fixture(scope="session")
def server_process(tmp_path_factory):
    root = tmp_path_factory.mktemp("server")
    command = [sys.executable, str(Path(__file__).with_name("loopback_server.py")), str(root)]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as process:
        yield root, f"http://127.0.0.1:{int(process.stdout.readline())}"


def _keep_to_loopback(monkeypatch):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    resolve = socket.getaddrinfo

    def only_loopback(host, *arguments, **options):
        if host != "127.0.0.1":
            pytest.fail(f"a test tried to reach {host}")
        return resolve(host, *arguments, **options)

    monkeypatch.setattr(socket, "getaddrinfo", only_loopback)


@pytest.fixture
def server(server_process, tmp_path, monkeypatch):
    found = Server(*server_process)
    for folder in (found.files, found.catalogs):
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir()
    for path in shipped("catalogs").glob("*.yaml"):
        text = path.read_text(encoding="utf-8").replace("https://", f"{found.url}/")
        (found.catalogs / path.name).write_text(text, encoding="utf-8")
    found.fail({})
    found.forget()
    _keep_to_loopback(monkeypatch)
    monkeypatch.setattr(catalog, "shipped", lambda kind: found.catalogs if kind == "catalogs" else shipped(kind))
    monkeypatch.setattr(client, "time", SimpleNamespace(sleep=found.pauses.append, monotonic=time.monotonic))
    monkeypatch.setattr(cds, "PAUSE_SECONDS", 0.01)
    monkeypatch.setenv("LANDFACTOR_CACHE", str(tmp_path / "cache"))
    monkeypatch.setenv("CDSAPI_RC", str(tmp_path / "cdsapirc"))
    monkeypatch.setenv("CDSAPI_URL", f"{found.url}/api")
    monkeypatch.setenv("CDSAPI_KEY", KEY)
    monkeypatch.chdir(tmp_path)
    return found
