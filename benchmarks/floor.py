"""The floor: read the variables that a build reads, decode them to float32, and do nothing more.

No metadata are checked and no library is loaded that isn't needed. Chunks are inflated with
libdeflate or Blosc into buffers that are used again, on forked processes. The reader `h5py` does
the same as a user would: it indexes each chunk, and casts it. The reader `netCDF4` reads each
variable of a wrfout file whole, without masking.

    python -m benchmarks.floor floor|h5py|netCDF4 KIND FOLDER WORKERS LAYERS SHARE_OF_THE_RECORD
"""

import multiprocessing
import sys
from collections.abc import Callable, Iterable
from functools import cache
from itertools import product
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


def _hdf5(path: Path, name: str) -> int:
    import h5py

    with h5py.File(path, locking=False) as file:
        data = file[name]
        size, scale = int(np.prod(data.chunks)), np.float32(1 / data.attrs["scale_factor"])
        stored, values = _buffer(size, "u2"), _buffer(size, "f4")
        for chunk in data.iter_chunks():
            data.id.read_direct_chunk(tuple(part.start for part in chunk), out=stored.view("u1"))
            np.multiply(stored, scale, out=values)
        return data.size


def _plain_h5py(path: Path, name: str) -> int:
    import h5py

    with h5py.File(path, locking=False) as file:
        data = file[name]
        return sum(data[chunk].astype("f4").size for chunk in data.iter_chunks())


def _plain_netcdf4(path: Path, names: str) -> int:
    import netCDF4

    with netCDF4.Dataset(path) as file:
        file.set_auto_mask(False)
        return sum(file[name][:].size for name in names.split())


def _nrel_names(path: Path, everything: bool) -> list[str]:
    import h5py

    others = ("winddirection", "temperature", "surface", "relative", "pressure")
    with h5py.File(path, locking=False) as file:
        names = [name for name in file if name.startswith(("windspeed", *others * everything))]
    never_a_core = ("direction_10m", "direction_500m")
    return [name for name in names if not name.endswith(never_a_core)]


def main(reader: str, kind: str, folder: Path, workers: int, layers: str, share: float) -> None:
    def first(paths: Iterable[Path]) -> list[Path]:
        ordered = sorted(
            paths, key=lambda path: int(path.name.partition(".")[0].rpartition("_")[2])
        )
        return ordered[: round(share * len(ordered))]

    everything = layers != "headline"
    names = ["u", "v", *(["t2m", "d2m", "sst", "sp"] * everything)]
    if kind == "zarr":
        store = folder / "era5.zarr"
        tasks = [(path, name) for name in names for path in first((store / name).glob("[0-9]*"))]
    elif kind == "wrf":
        in_one_go = "U V PH PHB HGT U10 V10" + " T2 Q2 SST PSFC" * everything
        tasks = [(path, in_one_go) for path in first(folder.glob("wrfout_*"))]
    else:
        paths = first(folder.glob("*.nc" if kind == "netcdf" else "*.h5"))
        names = names if kind == "netcdf" else _nrel_names(paths[0], everything)
        tasks = list(product(paths, names))
    floors = {"netcdf": _netcdf, "zarr": _zarr, "hdf5": _hdf5}
    plain: dict[str, Callable[[Path, str], int]] = {"h5py": _plain_h5py, "netCDF4": _plain_netcdf4}
    with multiprocessing.get_context("fork").Pool(workers) as pool:
        read = floors[kind] if reader == "floor" else plain[reader]
        print(sum(pool.starmap(read, tasks, chunksize=len(tasks) // 200 + 1)), "values")


if __name__ == "__main__":
    _, reader, kind, folder, workers, layers, share = sys.argv
    main(reader, kind, Path(folder), int(workers), layers, float(share))
