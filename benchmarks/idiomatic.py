"""The headline layers in plain xarray and Dask, as a practised user would write them.

It reads along the stored chunks, stays in float32, computes everything in one graph on worker
processes, and uses no code of llj-atlas. It takes it that no value is missing, and writes no maps.

    python -m benchmarks.idiomatic KIND FOLDER WORKERS RESULT.nc
"""

import sys
from pathlib import Path

import numpy as np
import xarray as xr
from distributed import Client

TIE = np.float32(1e-4)
# fmt: off
ERA5_HEIGHTS = [10.0, 30.96, 53.92, 79.04, 106.54, 136.62, 169.51, 205.44, 244.69, 287.52, 334.24,
                385.16, 440.61, 500.95]
# fmt: on
NREL_HEIGHTS = [10, *range(20, 301, 20), 400, 500]


def open_speed(kind: str, folder: Path) -> xr.DataArray:
    if kind == "hdf5":
        import dask.array

        def one(path: Path) -> xr.DataArray:
            import h5py

            with h5py.File(path) as file:
                shape = file["windspeed_10m"].shape

            def read(block_info: dict) -> np.ndarray:
                rows, _, sites = (slice(*ends) for ends in block_info[None]["array-location"])
                with h5py.File(path) as file:
                    return np.stack(
                        [file[f"windspeed_{h}m"][rows, sites] for h in NREL_HEIGHTS], axis=1
                    )

            chunks = dask.array.core.normalize_chunks(
                (336, -1, 2976), (shape[0], len(NREL_HEIGHTS), shape[1])
            )
            return xr.DataArray(
                dask.array.map_blocks(read, chunks=chunks, meta=np.empty((0, 0, 0), "u2")),
                dims=("time", "height", "site"),
            )

        stored = xr.concat([one(path) for path in sorted(folder.glob("*.h5"))], "time")
        return (stored.astype("f4") * np.float32(0.01)).assign_coords(
            height=np.float32(NREL_HEIGHTS)
        )
    if kind == "zarr":
        data = xr.open_zarr(folder / "era5.zarr", chunks={"valid_time": 240})
    else:
        chunks = {"valid_time": 240, "model_level": -1, "latitude": -1, "longitude": -1}
        data = xr.open_mfdataset(
            sorted(folder.glob("*.nc")),
            chunks=chunks,
            data_vars="minimal",
            coords="minimal",
            compat="override",
        )
    speed = np.sqrt(data.u**2 + data.v**2).isel(model_level=slice(None, None, -1))
    return speed.rename(valid_time="time", model_level="height").assign_coords(
        height=np.float32(ERA5_HEIGHTS)
    )


def accumulate(ufunc: np.ufunc, values: xr.DataArray, downwards: bool = False) -> xr.DataArray:
    """A running minimum or `or` along height, which xarray has no quick method for."""

    def run(block: np.ndarray) -> np.ndarray:
        step = -1 if downwards else 1
        return ufunc.accumulate(block[..., ::step], axis=-1)[..., ::step]

    dims = [["height"]]
    return xr.apply_ufunc(
        run,
        values,
        input_core_dims=dims,
        output_core_dims=dims,
        dask="parallelized",
        output_dtypes=[values.dtype],
    )


def at_heights(speed: xr.DataArray, heights: list[float] | np.ndarray) -> xr.DataArray:
    """Linear interpolation as a matrix product, which is several times as fast as `.interp`."""
    weights = [np.interp(heights, speed.height, row) for row in np.eye(speed.sizes["height"])]
    return xr.dot(
        speed,
        xr.DataArray(np.float32(weights), dims=("height", "target")),
        dim="height",
        optimize=True,
    )


def headline(speed: xr.DataArray) -> xr.Dataset:
    z = speed.height.values
    gain, depth = speed.diff("height"), xr.DataArray(np.diff(z), dims="height") * np.float32(0.01)
    inner = speed.isel(height=slice(1, -1))

    def on_inner(values: xr.DataArray, start: int) -> xr.DataArray:
        return values.isel(height=slice(start, start + len(z) - 2)).assign_coords(height=z[1:-1])

    least = np.maximum(np.float32(1), np.float32(0.1) * inner) - TIE
    qualifies = {
        "shear": on_inner(accumulate(np.logical_or, gain >= depth - TIE), 0)
        & on_inner(accumulate(np.logical_or, -gain >= depth - TIE, downwards=True), 1),
        "falloff": (inner - on_inner(accumulate(np.minimum, speed), 0) >= least)
        & (inner - on_inner(accumulate(np.minimum, speed, downwards=True), 2) >= least),
    }
    layers = {}
    for name, levels in qualifies.items():
        jet, candidates = levels.any("height"), inner.where(levels, np.float32(-1))
        fastest = candidates >= candidates.max("height", skipna=False) - TIE
        core = inner.height.where(fastest, np.float32(1e6)).min("height", skipna=False)
        layers[f"llj_frequency_{name}"] = 100 * jet.mean("time")
        layers[f"llj_core_height_{name}"] = (core * jet).sum(
            "time", dtype="f8", skipna=False
        ) / jet.sum("time")

    angles = np.arange(1, 17) * np.pi / 17
    wanted = at_heights(speed, [53, 60, 150, *(150 + 120 * np.cos(angles))])
    low, high, hub = (wanted.isel(target=n) for n in range(3))
    disc = xr.DataArray(np.float32(2 / 17 * np.sin(angles) ** 2), dims="target")
    nodes = wanted.isel(target=slice(3, None))
    mean = {"dim": "time", "dtype": "f8", "skipna": False}
    layers["large_shear_frequency"] = 100 * (high - low > np.float32(0.35) + TIE).mean("time")
    layers["wind_speed_hub"] = hub.mean(**mean)
    layers["power_density_hub"] = 0.6125 * (hub * hub * hub).mean(**mean)
    layers["power_density_rews"] = 0.6125 * (nodes * nodes * nodes * disc).sum(
        "target", skipna=False
    ).mean(**mean)
    layers["power_density_bias"] = 100 * (
        layers["power_density_hub"] / layers["power_density_rews"] - 1
    )
    layers["sample_count"] = hub.count("time")
    return xr.Dataset(layers)


if __name__ == "__main__":
    with Client(
        n_workers=int(sys.argv[3]), threads_per_worker=1, host="127.0.0.1", dashboard_address=None
    ):
        headline(open_speed(sys.argv[1], Path(sys.argv[2]))).compute().to_netcdf(sys.argv[4])
