"""The ERA5 for a site's composites: a few single levels, coarse, over a wide area."""

from pathlib import Path

from atlas._fetch.cds.era5 import CdsDownloads, region_and_days
from atlas._fetch.cds.requests import Area, single_levels
from atlas._recipe.loading import Recipe

_VARIABLES = [
    "mean_sea_level_pressure",
    "100m_u_component_of_wind",
    "100m_v_component_of_wind",
    "2m_temperature",
    "sea_surface_temperature",
]
_GRID, _EAST_WEST, _NORTH_SOUTH = 1.0, 30, 20  # degrees: room for a high and a low


def weather_downloads(recipe: Recipe, folder: Path) -> CdsDownloads:
    (west, south, east, north), days = region_and_days(recipe)
    lon, lat = round((west + east) / 2), round((south + north) / 2)
    lon += 360 * (lon - _EAST_WEST < -180)  # Across 180°, count on.
    south, north = max(lat - _NORTH_SOUTH, -90), min(lat + _NORTH_SOUTH, 90)
    area = Area.around((lon - _EAST_WEST, south, lon + _EAST_WEST, north), _GRID)
    # A month of these is far under the CDS's limit, so GRIB would gain nothing.
    products = [single_levels("weather", _VARIABLES, area)]
    return CdsDownloads(folder / area.name, products, days, ".nc")
