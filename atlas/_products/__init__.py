"""Zarr, GeoTIFF, figures, the page and zone tables, all from finished layers."""
