"""Stand-ins for the CDS, Google Cloud Storage and a plain web server, on loopback."""

import json
import re
import threading
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlparse

import numpy as np
import pandas as pd
import xarray as xr

from support import files


class _Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, body, status=200):
        body = body if isinstance(body, bytes) else json.dumps(body).encode()
        if status == 200 and (
            part := re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        ):
            body, status = body[int(part[1]) : int(part[2] or len(body)) + 1], 206
        self.send_response(status)
        self.send_header("Content-Length", str(len(body)))
        self.end_headers()
        if self.command != "HEAD":
            self.wfile.write(body)

    def do_HEAD(self):
        self.do_GET()


@contextmanager
def serving(handler, **state):
    server = ThreadingHTTPServer(("127.0.0.1", 0), handler)
    server.url = f"http://127.0.0.1:{server.server_port}"
    vars(server).update(state)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


class Web(_Handler):
    """Serves `server.root`."""

    def do_GET(self):
        path = Path(self.server.root, self.path.lstrip("/"))
        self.reply(*((path.read_bytes(),) if path.is_file() else (b"", 404)))


class Gcs(_Handler):
    """The JSON API's object look-up, listing and download, for one bucket at `server.root`."""

    def describe(self, path):
        name = path.relative_to(self.server.root).as_posix()
        return {
            "kind": "storage#object",
            "name": name,
            "size": str(path.stat().st_size),
            "generation": "1",
        }

    def do_GET(self):
        url = urlparse(self.path)
        name, query = unquote(url.path.partition("/o/")[2]), parse_qs(url.query)
        if url.path.rstrip("/").endswith("/o"):
            prefix = query.get("prefix", [""])[0]
            found = [
                p
                for p in self.server.root.rglob("*")
                if p.is_file() and self.describe(p)["name"].startswith(prefix)
            ]
            return self.reply(
                {"kind": "storage#objects", "items": [self.describe(p) for p in found]}
            )
        path = self.server.root / name
        if not name or not path.is_file():
            return self.reply({"error": {"code": 404, "message": "Not Found"}}, 404)
        return self.reply(path.read_bytes() if "alt" in query else self.describe(path))


class Cds(_Handler):
    """The retrieve API. It answers with what was asked for, and logs to `server.requests`.

    `server.faults` lists what goes wrong with the next requests: "garbage" or "licence".
    """

    def do_POST(self):
        request = json.loads(self.rfile.read(int(self.headers["Content-Length"])))["inputs"]
        fault = self.server.faults.pop(0) if self.server.faults else None
        if fault == "licence":
            return self.reply({"title": "required licences not accepted"}, 403)
        self.server.requests.append((self.path.split("/")[-2], request))
        self.server.answer = b"<html>busy</html>" if fault else _answer(request)
        return self.reply(self.job("accepted"), 201)

    def job(self, status):
        home = f"{self.server.url}/retrieve/v1/jobs/1"
        links = [{"rel": "monitor", "href": home}, {"rel": "results", "href": f"{home}/results"}]
        return {"jobID": "1", "status": status, "links": links}

    def do_GET(self):
        path = urlparse(self.path).path
        if path == "/download":
            self.reply(self.server.answer)
        elif path.endswith("/results"):
            self.reply(
                {
                    "asset": {
                        "value": {
                            "href": f"{self.server.url}/download",
                            "file:size": len(self.server.answer),
                        }
                    }
                }
            )
        else:
            self.reply(
                self.job("successful")
                if "/jobs/" in path
                else {"id": path.split("/")[-1], "messages": []}
            )

    def do_DELETE(self):
        self.reply({})


def _answer(request):
    if "date" in request:
        first, last = request["date"].split("/to/")
        north, west, south, east = map(float, request["area"].split("/"))
    else:
        first, last = (
            f"{request['year'][0]}-{request['month'][0]}-{request['day'][n]}" for n in (0, -1)
        )
        north, west, south, east = request["area"]
    times = pd.date_range(first, f"{last} 23:00", freq="h")
    shape = round((north - south) * 4) + 1, round((east - west) * 4) + 1
    data = files.era5(files.winds(shape=shape, times=times), west, north)
    flat = xr.zeros_like(data.u.isel(model_level=0, drop=True)).drop_attrs()
    if request.get("param") == "152":
        data = (
            (flat + np.log(101_300)).expand_dims(model_level=[1.0], axis=1).to_dataset(name="lnsp")
        )
    elif "param" in request:
        top, bottom = map(int, request["levelist"].split("/to/"))
        data = data.assign(
            t=flat + 0 * data.model_level + 285, q=flat + 0 * data.model_level + 0.005
        ).sel(model_level=slice(top, bottom))
    else:
        known = {
            "2m_temperature": ("t2m", 286),
            "2m_dewpoint_temperature": ("d2m", 283),
            "sea_surface_temperature": ("sst", 284),
            "surface_pressure": ("sp", 101_300),
        }
        data = xr.Dataset({known[name][0]: flat + known[name][1] for name in request["variable"]})
    return bytes(data.to_netcdf(engine="scipy"))
