"""NetCDF files that the CF checker passes, and that ncview and GDAL open."""

from pathlib import Path

import netCDF4
import xarray as xr


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    """Write a dataset as compressed NetCDF-4, in the classic model that older programs read."""
    stored = dataset.copy()
    for name, variable in stored.variables.items():
        if name in stored.coords:
            variable.encoding["_FillValue"] = None
        elif variable.dtype.kind == "f":
            # ncview takes NaN for data.
            variable.encoding.setdefault("_FillValue", variable.dtype.type(9.96921e36))
        if variable.ndim:
            variable.encoding |= {"zlib": True, "complevel": 1, "shuffle": True}
    cache = netCDF4.get_chunk_cache()
    netCDF4.set_chunk_cache(2**20)  # By default, it holds a copy of each variable until the end.
    try:
        stored.to_netcdf(path, format="NETCDF4_CLASSIC", engine="netcdf4")
    finally:
        netCDF4.set_chunk_cache(*cache)
