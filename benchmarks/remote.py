"""What `plan` and `fetch` transfer of a synthetic NOW-23 file, and what requests at once gain.

The file lies on the tests' stand-in for S3, on loopback, which adds 50 ms to each request.
"""

import argparse
import os
import sys
import tempfile
import time
from importlib import import_module
from pathlib import Path
from unittest import mock

import h5py
import numpy as np
from pyproj import Proj

import atlas
from atlas._fetch.nrel import batched_reads
from atlas._sources.open.remote.reading import RECENT_READS
from atlas._sources.place.lattices import lambert
from benchmarks.report import table

_HEIGHTS = (10, 60, 100, 140, 200, 300, 500)
_SIDE, _CHUNK, _DELAY = 100, (168, 250), 0.05  # sites along the lattice; times and sites; s
_REGION = {"west": -72.8, "east": -72.2, "south": 38.9, "north": 39.1}


def _write(path: Path, hours: int) -> None:
    project, steps = Proj(lambert(-70, north=True)), 2000.0 * (np.arange(_SIDE) - _SIDE // 2)
    x, y = project(-72.5, 39)
    lon, lat = (a.ravel() for a in project(*np.meshgrid(x + steps, y + steps), inverse=True))
    values = np.random.default_rng(0).integers(0, 3000, (hours, lon.size), "u2")
    times = np.datetime64("2020-01-01T00", "h") + np.arange(hours)
    path.parent.mkdir(parents=True)
    with h5py.File(path, "w") as file:
        file["meta"] = np.rec.fromarrays([lat, lon], [("latitude", "f4"), ("longitude", "f4")])
        file["time_index"] = times.astype("datetime64[s]").astype("S19")
        for name in (f"wind{kind}_{z}m" for kind in ("speed", "direction") for z in _HEIGHTS):
            file.create_dataset(name, data=values, chunks=_CHUNK).attrs["scale_factor"] = 100


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=1680)
    hours = parser.parse_args().hours
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
    services = import_module("support.services")
    os.environ.update(AWS_EC2_METADATA_DISABLED="true", no_proxy="127.0.0.1")
    with tempfile.TemporaryDirectory() as root, services.serving(services.S3, root=root) as server:
        path = Path(root, "nrel-pds-wtk/Mid_Atlantic/Mid_Atlantic_2020.h5")
        _write(path, hours)

        def measure(command, entry: str, **options) -> tuple[dict, float, int, int]:
            source = {"catalog": "now23", "entry": entry}
            source["storage_options"] = {"endpoint_url": server.url}
            RECENT_READS.clear()
            server.sent.clear()
            started = time.perf_counter()
            report = command({"sources": {"it": source}, "region": _REGION}, **options)
            seconds, sent = time.perf_counter() - started, sum(n for _, n in server.sent)
            return report["sources"]["it"], seconds, len(server.sent), sent

        *_, requests, sent = measure(atlas.plan, "mid_atlantic_s3")
        size = path.stat().st_size
        table(
            ("file", "`plan` pulls", "share", "requests"),
            (f"{size / 1e6:.0f} MB", f"{sent / 1e6:.2f} MB", f"{sent / size:.2%}", requests),
        )
        server.delay, runs = _DELAY, {}
        for at_once in (1, batched_reads.REQUESTS_AT_ONCE):
            with mock.patch.object(batched_reads, "REQUESTS_AT_ONCE", at_once):
                data = f"{root}/{at_once}"
                runs[at_once] = measure(atlas.fetch, "mid_atlantic", data=data, progress=False)
        table(
            ("requests at once", "requests", "sent / chunks needed", "s", "speed-up"),
            *(
                (
                    n,
                    count,
                    f"{sent / needs['bytes_to_fetch']:.3f}",
                    f"{s:.1f}",
                    f"{runs[1][1] / s:.1f}",
                )
                for n, (needs, s, count, sent) in runs.items()
            ),
        )


if __name__ == "__main__":
    main()
