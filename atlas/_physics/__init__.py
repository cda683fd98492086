"""Kernels and formulas: arrays in, arrays out. No files, xarray or Dask."""
