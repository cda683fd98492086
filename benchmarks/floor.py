"""The floor: read the variables that a build reads, decode them to float32, and do nothing more.

No metadata are checked and no library is loaded that isn't needed. Chunks are inflated with
libdeflate or Blosc into buffers that are used again, on forked processes.

    python -m benchmarks.floor KIND FOLDER WORKERS headline|all
"""

import multiprocessing
import sys
from functools import cache
from pathlib import Path

import numpy as np


@cache
def _buffer(size: int, dtype: str) -> np.ndarray:
    return np.empty(size, dtype)


def _netcdf(path: Path, name: str) -> int:
    import deflate
    import h5py

    from atlas._physics.packing import unshuffle

    with h5py.File(path, locking=False) as file:
        data = file[name]
        values = _buffer(int(np.prod(data.chunks)), "f4")
        for chunk in data.iter_chunks():
            _, stored = data.id.read_direct_chunk(tuple(part.start for part in chunk))
            unshuffle(np.frombuffer(deflate.zlib_decompress(stored, values.nbytes), "u1"), values)
        return data.size


def _zarr(path: Path, name: str) -> int:
    from numcodecs import blosc

    blosc.use_threads = False
    stored = path.read_bytes()
    values = _buffer(int.from_bytes(stored[4:8], "little") // 4, "f4")
    blosc.decompress(stored, values)
    return values.size


def _hdf5(path: Path, prefixes: tuple[str, ...]) -> int:
    import h5py

    count = 0
    with h5py.File(path, locking=False) as file:
        for data in (file[name] for name in file if name.startswith(prefixes)):
            if data.name.endswith(("direction_10m", "direction_500m")):  # never a core's
                continue
            size, scale = int(np.prod(data.chunks)), np.float32(1 / data.attrs["scale_factor"])
            stored, values = _buffer(size, "u2"), _buffer(size, "f4")
            for chunk in data.iter_chunks():
                data.id.read_direct_chunk(
                    tuple(part.start for part in chunk), out=stored.view("u1")
                )
                np.multiply(stored, scale, out=values)
            count += data.size
    return count


def main(kind: str, folder: Path, workers: int, everything: bool) -> None:
    names = ["u", "v", *(["t2m", "d2m", "sst", "sp"] * everything)]
    tasks: list[tuple]
    if kind == "netcdf":
        tasks = [(path, name) for path in sorted(folder.glob("*.nc")) for name in names]
    elif kind == "zarr":
        tasks = [
            (path, name) for name in names for path in (folder / "era5.zarr" / name).glob("[0-9]*")
        ]
    else:
        others = ("winddirection", "temperature", "surface", "relative", "pressure")
        tasks = [
            (path, ("windspeed", *others * everything)) for path in sorted(folder.glob("*.h5"))
        ]
    with multiprocessing.get_context("fork").Pool(workers) as pool:
        read = {"netcdf": _netcdf, "zarr": _zarr, "hdf5": _hdf5}[kind]
        print(sum(pool.starmap(read, tasks, chunksize=len(tasks) // 200 + 1)), "values")


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]), int(sys.argv[3]), sys.argv[4] == "all")
