"""Composites: the weather over a wide area, at the times of a site's jets and large shear."""
