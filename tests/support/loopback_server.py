"""A file server and a stand-in for the Climate Data Store's API, on the loopback interface.

It runs as its own process, since GDAL can hold the GIL while it waits for a reply. `faults.json` in its folder
maps a part of an address to what goes wrong with the next requests for it, and `log.jsonl` records each request.
"""

import gzip
import hashlib
import json
import re
import sys
import threading
from functools import lru_cache
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlsplit

import raw_weather

KEY = "0a1b2c3d-key-of-the-stand-in"
TOKEN = "se=2099&sig=token-of-the-stand-in"
STAC_PAGE = 40
ROOT = Path(sys.argv[-1])
LOCK = threading.Lock()


def content(path, *_state):
    body = path.read_bytes()
    return body, hashlib.sha256(body).hexdigest()


kept_content = lru_cache(maxsize=4)(content)  # a large file is asked for in many parts


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def _fault(self):
        with LOCK:
            faults = json.loads((ROOT / "faults.json").read_text())
            pending = next((found for part, found in faults.items() if part in self.path and found), None)
            if pending is None:
                return None
            fault = pending.pop(0)
            (ROOT / "faults.json").write_text(json.dumps(faults))
            return fault

    def _reply(self, status, body=b"", headers=None, cut=False, order=None):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        sent = b"" if self.command == "HEAD" else body[: len(body) // 2] if cut else body
        record = {"method": self.command, "path": self.path, "status": status, "bytes": len(sent), "order": order}
        record |= {"range": self.headers["Range"], "has_key": KEY in str(self.headers)}
        with LOCK, (ROOT / "log.jsonl").open("a") as log:
            print(json.dumps(record), file=log)
        self.send_response(status)
        for name, value in ({"Content-Length": len(body)} | (headers or {})).items():
            if value is not None:
                self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(sent)

    def _file(self, fault):
        address = urlsplit(self.path)
        name = parse_qs(address.query).get("files", [unquote(address.path)])[0].removesuffix("/content")
        # Providers' files are kept by name alone; a Zarr store has folders.
        path = ROOT / "files" / (name.lstrip("/") if ".zarr" in name else name.rpartition("/")[2])
        if not path.is_file():
            return self._reply(404)
        state = path.stat()
        body, checksum = (kept_content if state.st_size > 5e6 else content)(path, state.st_mtime_ns, state.st_size)
        headers, cut = {"ETag": f'"{checksum}"', "Accept-Ranges": "bytes"}, "drop" in fault
        if "page" in fault:
            return self._reply(200, b"<!DOCTYPE html><html>Please log in</html>")
        if "gzip" in fault:
            return self._reply(200, gzip.compress(body), headers | {"Content-Encoding": "gzip"}, cut)
        if "unsized" in fault:
            return self._reply(200, body, {"Content-Length": None}, cut)
        part = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers["Range"] or "")
        if not part or "whole" in fault or self.headers["If-Range"] not in (None, headers["ETag"]):
            return self._reply(200, body, headers, cut)
        start, stop = int(part[1]), min(len(body), int(part[2] or len(body)) + 1)
        if start >= len(body):
            return self._reply(416)
        headers["Content-Range"] = f"bytes {start}-{stop - 1}/{len(body)}"
        return self._reply(206, body[start:stop], headers, cut)

    def _submit(self, dataset, base, fault):
        order = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["inputs"]
        if fault == "licence":
            return self._reply(403, {"title": "required licences not accepted"})
        if fault == "cost":
            return self._reply(403, {"title": "cost limits exceeded"})
        if fault == "echo":
            return self._reply(400, {"title": f"invalid request by {self.headers['PRIVATE-TOKEN']}"})
        try:
            with LOCK:
                job = hashlib.sha256(repr((dataset, order, fault)).encode()).hexdigest()[:16]
                raw_weather.write_answer(ROOT / "files" / f"{job}.nc", dataset, order, fault)
        except (KeyError, ValueError) as error:
            return self._reply(400, {"title": "invalid request", "detail": repr(error)})
        link = {"rel": "monitor", "href": f"{base}/api/retrieve/v1/jobs/{job}"}
        notices = [{"severity": "warning", "content": "Snow is wrong in 2019."}] if fault == "notice" else []
        answer = {"links": [link], "metadata": {"datasetMetadata": {"messages": notices}}}
        return self._reply(201, answer, order=order | {"dataset": dataset})

    def _cds(self, fault):
        path, base = urlsplit(self.path).path, f"http://{self.headers['Host']}"
        if path.endswith("/messages"):
            return self._reply(200, {"messages": []})
        if self.headers["PRIVATE-TOKEN"] != KEY:
            return self._reply(401, {"title": "Authentication failed"})
        if match := re.search("/processes/([^/]+)/execution$", path):
            return self._submit(match[1], base, fault)
        if match := re.search("/jobs/([^/]+)/results$", path):
            size = (ROOT / "files" / f"{match[1]}.nc").stat().st_size
            return self._reply(200, {"asset": {"value": {"href": f"{base}/store/{match[1]}.nc", "file:size": size}}})
        return self._reply(200, {"status": "successful", "links": [{"rel": "self", "href": base + path}]})

    def _search(self):
        query = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        first, last = query.get("datetime", "0/9").split("/")
        west, south, east, north = query.get("bbox", (-180, -90, 180, 90))
        items = [
            item
            for item in json.loads((ROOT / "files" / "stac.json").read_text())
            if item["collection"] in query["collections"]
            if item["properties"]["start_datetime"] <= last and item["properties"]["end_datetime"] >= first
            if item["bbox"][0] <= east
            and item["bbox"][2] >= west
            and item["bbox"][1] <= north
            and item["bbox"][3] >= south
        ]
        start = query.get("token", 0)
        stop = start + min(STAC_PAGE, query["limit"])
        following = {"rel": "next", "method": "POST", "href": f"https:/{self.path}", "body": query | {"token": stop}}
        return self._reply(200, {"features": items[start:stop], "links": [following] if stop < len(items) else []})

    def _answer(self):
        fault = self._fault() or ""
        status, _, pause = fault.partition(" after ")
        if status.isdigit():
            self.rfile.read(int(self.headers["Content-Length"] or 0))
            return self._reply(int(status), headers={"Retry-After": pause or None})
        if self.path.endswith("/stac/v1/search"):
            return self._search()
        if "/api/sas/v1/token/" in self.path:
            return self._reply(200, {"token": TOKEN, "msft:expiry": "2099-01-01T00:00:00Z"})
        if ".blob.core.windows.net/" in self.path and TOKEN not in self.path:
            return self._reply(409)
        return self._cds(fault) if self.path.startswith("/api/") else self._file(fault)

    do_GET = do_HEAD = do_POST = _answer


if __name__ == "__main__":
    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(server.server_port, flush=True)
    sys.stdin.read()  # ends with the process that started it
