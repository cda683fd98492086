"""Grids, the coast, and the overlap of cells with polygons."""
