"""File containers (HDF5, classic NetCDF, Zarr, GRIB) as named arrays, local or remote."""
