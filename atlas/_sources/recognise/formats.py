"""One module a format, each with the interface `scan.Format`."""

from atlas._sources.recognise import era5, height_levels, nrel, wrf
from atlas._sources.recognise.scan import Format

# The first that recognises a file reads it, so the more particular come first.
FORMATS: tuple[Format, ...] = (nrel, wrf, height_levels, era5)
