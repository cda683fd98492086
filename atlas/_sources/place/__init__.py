"""Step 3: put a file's columns of air on a grid that a GeoTIFF can hold."""
