"""Stand-ins for S3, Google Cloud Storage and a plain web server, on loopback."""

import json
import re
import threading
import time
from contextlib import contextmanager
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlparse


class Handler(BaseHTTPRequestHandler):
    def log_message(self, *_):
        pass

    def reply(self, body, status=200, headers=()):
        """The body is bytes, a file's path, or something to send as JSON."""
        body = body if isinstance(body, bytes | Path) else json.dumps(body).encode()
        size = body.stat().st_size if isinstance(body, Path) else len(body)
        start, stop, headers = 0, size, dict(headers)
        part = re.fullmatch(r"bytes=(\d+)-(\d*)", self.headers.get("Range", ""))
        if status == 200 and part and self.server.ranges:
            start, stop, status = int(part[1]), min(int(part[2] or size) + 1, size), 206
            headers["Content-Range"] = f"bytes {start}-{stop - 1}/{size}"
        with self.server.lock:
            self.server.under_way += 1
            self.server.most_at_once = max(self.server.most_at_once, self.server.under_way)
        time.sleep(self.server.delay)
        with self.server.lock:
            self.server.under_way -= 1
            self.server.sent.append((self.path, 0 if self.command == "HEAD" else stop - start))
        self.send_response(status)
        for name, value in {"Content-Length": stop - start, **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        if self.command == "HEAD":
            return
        if isinstance(body, Path):
            with body.open("rb") as file:
                file.seek(start)
                self.wfile.write(file.read(stop - start))
        else:
            self.wfile.write(body[start:stop])

    def do_HEAD(self):
        self.do_GET()


class _Server(ThreadingHTTPServer):
    request_queue_size = 128
    delay, ranges, under_way, most_at_once = 0, True, 0, 0

    @staticmethod
    def fault(request):
        """The status with which to fail a request, if any."""

    @staticmethod
    def describe(path):
        """The headers that go with a file."""
        return {}

    def handle_error(self, *_):
        pass  # Clients hang up, as when they are killed.


@contextmanager
def serving(handler, **state):
    """`server.sent` lists each request's path and the bytes sent; `delay` (s) is added to each."""
    server = _Server(("127.0.0.1", 0), handler)
    server.url = f"http://127.0.0.1:{server.server_port}"
    vars(server).update(state, sent=[], lock=threading.RLock())
    threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
    try:
        yield server
    finally:
        server.shutdown()
        server.server_close()


class Web(Handler):
    """Serves `server.root`. With `?run=a` it serves a.nc, whatever the path."""

    def do_GET(self):
        url = urlparse(self.path)
        run = parse_qs(url.query).get("run")
        path = Path(self.server.root, f"{run[0]}.nc" if run else url.path.lstrip("/"))
        if status := self.server.fault(self) or (None if path.is_file() else 404):
            return self.reply(f"no {self.path} for {self.headers}".encode(), status)
        return self.reply(path, headers=self.server.describe(path))


class S3(Handler):
    """Listing and objects, for the buckets that are folders of `server.root`."""

    protocol_version, disable_nagle_algorithm = "HTTP/1.1", True

    def do_GET(self):
        url = urlparse(self.path)
        path, query = Path(self.server.root, unquote(url.path).lstrip("/")), parse_qs(url.query)
        if status := self.server.fault(self):
            return self.fail(status, "AccessDenied" if status == 403 else "InternalError")
        if "list-type" in query:
            return self.reply(_listing(path, query.get("prefix", [""])[0], "delimiter" in query))
        if not path.is_file():
            return self.fail(404, "NoSuchKey")
        return self.reply(path, headers={"ETag": _tag(path)})

    def fail(self, status, code):
        said = self.headers.get("Authorization", "") + self.headers.get("X-Amz-Security-Token", "")
        self.reply(f"<Error><Code>{code}</Code><Message>{said}</Message></Error>".encode(), status)


def _tag(path):
    return f'"{path.stat().st_mtime_ns:032x}"'


def _listing(bucket, prefix, by_folder):
    entries = {}
    for path in sorted(p for p in bucket.rglob("*") if p.is_file()):
        key = path.relative_to(bucket).as_posix()
        folder, deeper, _ = key.removeprefix(prefix).partition("/")
        if key.startswith(prefix) and by_folder and deeper:
            entries[f"<CommonPrefixes><Prefix>{prefix}{folder}/</Prefix></CommonPrefixes>"] = None
        elif key.startswith(prefix):
            size = f"<Size>{path.stat().st_size}</Size><ETag>{_tag(path)}</ETag>"
            entries[f"<Contents><Key>{key}</Key>{size}</Contents>"] = None
    count = f"<KeyCount>{len(entries)}</KeyCount>"
    return f"<ListBucketResult>{count}{''.join(entries)}</ListBucketResult>".encode()


class Gcs(Handler):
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
