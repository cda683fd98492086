"""One module a format, each with the interface `fields.Format`."""

from atlas._sources.fields import Format
from atlas._sources.formats import era5, height_levels, nrel, wrf

# The first that recognises a file reads it, so the more particular come first.
FORMATS: tuple[Format, ...] = (nrel, wrf, height_levels, era5)
