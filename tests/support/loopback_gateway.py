"""The `gateway` fixture: what lies between a user and the stand-in providers, on the loopback interface.

It is a proxy, a server with a private certificate, or both at once, as in a company that inspects its traffic. It
passes every request on to the stand-in, and connects to nothing else.
"""

import base64
import http.client
import shutil
import ssl
import subprocess
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import urlsplit

import pytest

from landfactor.sources.remote import client, trust

_PASSED_BACK = ("Content-Range", "ETag", "Retry-After")
TLS_HANDSHAKE = b"\x16"


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True

    def log_message(self, *_):
        pass

    def _begin_tls(self):
        self.request = self.server.tls.wrap_socket(self.request, server_side=True)
        super().setup()

    def setup(self):
        self.server.connections += 1
        super().setup()
        if self.request.recv(1, 2) == TLS_HANDSHAKE:  # 2 only peeks
            self._begin_tls()

    def _reply(self, status, body=b"", headers=()):
        self.send_response(status)
        for name, value in (*headers, ("Content-Length", len(body))):
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write(body)

    def _refusal(self):
        login = self.server.login and "Basic " + base64.b64encode(self.server.login.encode()).decode()
        self.server.proxied += 1
        return 407 if login and self.headers["Proxy-Authorization"] != login else self.server.refusal

    def do_CONNECT(self):
        if status := self._refusal():
            return self._reply(status)
        self.send_response(200)
        self.end_headers()
        self.close_connection = False
        self._begin_tls()

    def _pass_on(self):
        gateway = self.server
        body = self.rfile.read(int(self.headers["Content-Length"] or 0))
        if self.path.startswith("http") and (status := self._refusal()):
            return self._reply(status)
        path = urlsplit(self.path)._replace(scheme="", netloc="").geturl()
        if any(part in path for part in gateway.gone):
            return self._reply(404)
        headers = {name: self.headers[name] for name in ("Range", "If-Range") if self.headers[name]}
        if "Range" in headers and gateway.ignores_range():
            del headers["Range"]
        provider = http.client.HTTPConnection("127.0.0.1", gateway.provider_port)
        provider.request(self.command, path, body or None, headers)
        answer = provider.getresponse()
        self._reply(answer.status, answer.read(), [pair for pair in answer.getheaders() if pair[0] in _PASSED_BACK])

    do_GET = do_POST = _pass_on


class Gateway(ThreadingHTTPServer):
    daemon_threads = True
    request_queue_size = 64

    def __init__(self, provider_port, certificates):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.provider_port = provider_port
        self.root_certificate = certificates / "root.pem"
        self.tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
        self.tls.load_cert_chain(certificates / "site.pem", certificates / "site.key")
        self.address = f"127.0.0.1:{self.server_port}"
        self.login = None  # NAME:PASSWORD, if the proxy wants one
        self.refusal = None  # a status that the proxy gives to all
        self.gone = []  # parts of the addresses that no longer exist
        self.range_ignored_every = 0
        self.connections = self.proxied = self.ranges_asked = self.ranges_ignored = 0
        self._lock = threading.Lock()

    def ignores_range(self):
        with self._lock:
            self.ranges_asked += 1
            is_ignored = bool(self.range_ignored_every) and self.ranges_asked % self.range_ignored_every == 0
            self.ranges_ignored += is_ignored
            return is_ignored

    def handle_error(self, *_):
        """A client hangs up on a certificate that it does not trust, and on a whole file that it did not ask for."""


@pytest.fixture(scope="session")
def certificates(tmp_path_factory):
    if not shutil.which("openssl"):
        pytest.skip("openssl is needed to make a certificate")
    folder = tmp_path_factory.mktemp("certificates")
    (folder / "openssl.cnf").write_text(
        "[req]\ndistinguished_name = name\n[name]\n"
        "[root]\nbasicConstraints = critical, CA:true\nkeyUsage = keyCertSign\nsubjectKeyIdentifier = hash\n"
        "[site]\nsubjectAltName = IP:127.0.0.1\nextendedKeyUsage = serverAuth\nauthorityKeyIdentifier = keyid\n"
    )
    new_key = "req -config openssl.cnf -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes"
    for command in (
        f"{new_key} -x509 -days 2 -extensions root -subj /CN=root -keyout root.key -out root.pem",
        f"{new_key} -subj /CN=site -keyout site.key -out site.csr",
        "x509 -req -in site.csr -CA root.pem -CAkey root.key -set_serial 2 -days 2 -sha256 -extfile openssl.cnf "
        "-extensions site -out site.pem",
    ):
        subprocess.run(["openssl", *command.split()], cwd=folder, check=True, capture_output=True)
    return folder


@pytest.fixture
def gateway(server, certificates, monkeypatch):
    """Nothing trusts its certificate yet. `use_as_proxy` sends even loopback's requests through it."""
    gateway = Gateway(urlsplit(server.url).port, certificates)

    def use_as_proxy(address=gateway.address):
        monkeypatch.setattr(client, "_avoids_proxy", lambda _: False)
        monkeypatch.delenv("no_proxy", raising=False)
        for variable in ("HTTP_PROXY", "HTTPS_PROXY"):
            monkeypatch.setenv(variable, f"http://{address}")

    gateway.use_as_proxy = use_as_proxy
    for variable in trust.VARIABLES:
        monkeypatch.delenv(variable, raising=False)
    trust._context.cache_clear()  # it may have learnt this root in an earlier test
    threading.Thread(target=gateway.serve_forever, args=(0.01,), daemon=True).start()
    yield gateway
    gateway.shutdown()
    with suppress(OSError):
        gateway.socket.close()
