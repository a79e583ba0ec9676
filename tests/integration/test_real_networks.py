"""One source behind a proxy, a private certificate, or a server that ignores ranges."""

import shutil
import socket
import ssl
from pathlib import Path

import numpy as np
import pytest
from jobs import soc_pipeline, write_tif

import landfactor
from landfactor import LandfactorError, LandfactorWarning
from landfactor.sources.remote import client, ranges
from landfactor.sources.remote.ranges import RemoteFile

pytest_plugins = ["loopback", "loopback_gateway"]
CONTENT = np.random.default_rng(0).bytes(400_000)


@pytest.fixture
def secure_url(server, gateway):
    server.serve("a.tif", CONTENT)
    return f"https://{gateway.address}/a.tif"


def fetch_three_inputs(base):
    """Each has two addresses. Gives the problems."""
    inputs = {
        name: {"url": [f"{base}/{name}.tif", f"{base}/moved/{name}.tif"], "download": {"by_range": name == "land_use"}}
        for name in ("soc_reference", "climate_zone", "land_use")
    }
    with pytest.raises(LandfactorError) as failure:
        landfactor.fetch(soc_pipeline("LU", {"value": 1}) | {"inputs": inputs})
    return failure.value.problems


@pytest.fixture
def closed_ports():
    """Held, so that nothing else listens there."""
    sockets = [socket.socket() for _ in range(3)]
    for held in sockets:
        held.bind(("127.0.0.1", 0))
    yield [held.getsockname()[1] for held in sockets]
    for held in sockets:
        held.close()


@pytest.mark.parametrize("through_proxy", [False, True])
def test_an_untrusted_certificate_is_told_once_and_at_once(server, gateway, through_proxy):
    if through_proxy:
        gateway.use_as_proxy()
    (problem,) = fetch_three_inputs(f"https://{gateway.address}")
    assert problem.startswith("inputs.soc_reference, inputs.climate_zone, inputs.land_use: ")
    assert "certificate" in problem and "SSL_CERT_FILE" in problem and "REQUESTS_CA_BUNDLE" in problem
    assert not server.pauses and not server.requests()


@pytest.mark.parametrize("variable", ["SSL_CERT_FILE", "REQUESTS_CA_BUNDLE", "CURL_CA_BUNDLE"])
def test_a_private_certificate_is_trusted_once_it_is_named(secure_url, gateway, variable, monkeypatch):
    # Another variable, as conda sets it, does not hide this one.
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", client.requests.certs.where())
    monkeypatch.setenv(variable, str(gateway.root_certificate))
    assert RemoteFile(secure_url).read_whole() == CONTENT


@pytest.mark.parametrize("form", ["der", "utf-16"])
def test_a_certificate_is_read_as_windows_saves_it(secure_url, gateway, form, monkeypatch):
    text = gateway.root_certificate.read_text()
    saved = ssl.PEM_cert_to_DER_cert(text) if form == "der" else f"Société\n{text}".replace("\n", "\r\n").encode(form)
    Path("root.cer").write_bytes(saved)
    monkeypatch.setenv("SSL_CERT_FILE", str(Path("root.cer").resolve()))
    assert RemoteFile(secure_url).read(5, 9) == CONTENT[5:9]


@pytest.mark.parametrize("content", [None, b"", b"not a certificate"])
def test_a_variable_that_names_no_certificate_is_pointed_out(secure_url, content, monkeypatch):
    if content is not None:
        Path("root.pem").write_bytes(content)
    monkeypatch.setenv("REQUESTS_CA_BUNDLE", "root.pem")
    with (
        pytest.warns(LandfactorWarning, match="REQUESTS_CA_BUNDLE names root.pem, which is not used"),
        pytest.raises(LandfactorError, match="does not trust"),
    ):
        RemoteFile(secure_url).read(0, 1)


@pytest.mark.parametrize("scheme", ["http", "https"])
def test_a_proxy_that_wants_a_login_says_so_and_then_works(secure_url, server, gateway, scheme, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(gateway.root_certificate))
    gateway.login = "me:hunter2"
    gateway.use_as_proxy(f"me:hunter3@{gateway.address}")
    (problem,) = fetch_three_inputs(f"{scheme}://{gateway.address}")
    assert "HTTP 407" in problem and "HTTPS_PROXY" in problem and "hunter" not in problem
    assert gateway.proxied == 1 and not server.pauses
    gateway.use_as_proxy(f"me:hunter2@{gateway.address}")
    assert RemoteFile(secure_url.replace("https", scheme)).read(0, 99) == CONTENT[:99]


def test_a_proxy_that_bars_a_host_names_it(server, gateway):
    gateway.use_as_proxy()
    gateway.refusal = 403
    (problem,) = fetch_three_inputs(f"https://{gateway.address}")
    assert "the proxy does not let this computer reach 127.0.0.1" in problem and not server.pauses


def test_a_proxy_that_is_not_there_is_told_within_seconds(server, gateway, closed_ports):
    gateway.use_as_proxy(f"127.0.0.1:{closed_ports[0]}")
    (problem,) = fetch_three_inputs(f"https://{gateway.address}")
    assert "the proxy does not answer" in problem and sum(server.pauses) <= 1


def test_without_any_network_a_proxy_is_suggested(server, closed_ports, monkeypatch):
    monkeypatch.setattr(client, "_has_answered", {})
    urls = [f"http://127.0.0.1:{port}/a.tif" for port in closed_ports]
    with pytest.raises(LandfactorError, match="no provider can be reached.*HTTPS_PROXY"):
        landfactor.fetch(soc_pipeline("LU", {"url": urls}))
    assert sum(server.pauses) <= 3


def test_connections_outlive_a_call_and_a_thread(secure_url, gateway, monkeypatch):
    monkeypatch.setenv("SSL_CERT_FILE", str(gateway.root_certificate))
    for start in range(20_000, 380_000, 12_000):
        RemoteFile(secure_url).fetch([(start + step, start + step + 100) for step in (0, 3000, 6000)])
    assert gateway.ranges_asked == 91 and gateway.connections <= 3


@pytest.fixture
def large(server, gateway, monkeypatch):
    """A file that is too large to take whole."""
    monkeypatch.setattr(ranges, "LARGEST_REQUEST", 50_000)
    monkeypatch.setattr(ranges, "LARGEST_WHOLE", 100_000)
    server.serve("a.tif", CONTENT)
    return f"http://{gateway.address}/a.tif"


@pytest.mark.parametrize("every", [2, 10])
def test_a_range_is_asked_for_again_when_it_is_ignored(large, gateway, every):
    gateway.range_ignored_every = every
    gateway.ranges_asked = every - 1  # the very first too
    for start in range(0, 400_000, 17_000):
        assert RemoteFile(large).read(start, start + 10) == CONTENT[start : start + 10]
    assert gateway.ranges_ignored > 2


def test_a_server_without_ranges_gives_the_whole_file_if_that_is_bearable(large, gateway, monkeypatch):
    gateway.range_ignored_every = 1
    with pytest.raises(LandfactorError, match="its server ignores Range"):
        RemoteFile(large).read(0, 1)
    monkeypatch.setattr(ranges, "LARGEST_WHOLE", 500_000)
    assert RemoteFile(large).read(123_000, 321_000) == CONTENT[123_000:321_000]


def test_the_next_address_serves_when_the_first_has_no_ranges(server, monkeypatch):
    monkeypatch.setattr(ranges, "LARGEST_REQUEST", 20_000)
    monkeypatch.setattr(ranges, "LARGEST_WHOLE", 20_000)
    write_tif(server.files / "first.tif", np.random.default_rng(0).uniform(20, 90, (128, 128)), 0, 56, 0.1)
    shutil.copy(server.files / "first.tif", server.files / "second.tif")
    server.fail({"first": ["whole"] * 99})
    entry = {"url": [f"{server.url}/first.tif", f"{server.url}/second.tif"], "download": {"by_range": True}}
    landfactor.fetch(soc_pipeline("LU", entry))
    assert {request["status"] for request in server.requests("second")} == {206}
