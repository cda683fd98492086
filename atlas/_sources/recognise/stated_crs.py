"""Read the recipe's `variables.crs`, and hold it against what the file itself says."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from atlas._geo.grid import EARTH, bounds_in_words, near_longitude, place_in_words, projection
from atlas._sources.place.placement import Placement
from atlas._support.errors import InputError

_BEYOND_ITS_AREA = 15  # degrees: a UTM zone is often used over its neighbours
_ROUND_TRIP = 1e-5  # of a coordinate's size
_OTHER_DATUM = 300  # m: about the most that a datum moves a place


@lru_cache(maxsize=16)
def stated_crs(text: str) -> CRS:
    try:
        crs = CRS(text).to_2d()
    except CRSError:
        crs = None
    if crs is None or not (crs.is_projected or crs.is_geographic):
        raise InputError(
            f"variables.crs: '{text}' is no map projection that PROJ knows. Give a code such as "
            "EPSG:25832, a PROJ string or WKT."
        )
    return crs


def in_metres(crs: CRS) -> CRS:
    """`crs` with its x and y in m, as every map's are."""
    if crs.axis_info[0].unit_conversion_factor == 1:
        return crs
    described = (crs.source_crs if crs.is_bound and crs.source_crs else crs).to_json_dict()
    for axis in described["coordinate_system"]["axis"]:
        axis["unit"] = "metre"
    described.pop("id", None)
    return CRS.from_json_dict(described | {"name": f"{crs.name}, in metres"})


def is_rotated(crs: CRS) -> bool:
    return crs.source_crs is not None and not crs.is_projected and not crs.is_bound


def from_degrees(crs: CRS) -> Transformer:
    """The transformer from true longitude and latitude to the x and y of a CRS."""
    if is_rotated(crs):
        return Transformer.from_crs(crs.source_crs, crs, always_xy=True)
    return projection(crs.to_wkt())


def check_stated_crs(
    text: str,
    crs: CRS,
    xy: tuple[np.ndarray, np.ndarray],
    degrees: tuple[np.ndarray, np.ndarray] | None,
    is_grid: bool,
) -> None:
    """Refuse the CRS that a recipe states if it puts the grid off the Earth, or contradicts the
    file's own CRS or its longitudes and latitudes."""
    x, y = _corners(*xy, is_grid)
    if crs != stated_crs(text):
        units = [one.axis_info[0].unit_conversion_factor for one in (crs, stated_crs(text))]
        own = from_degrees(crs).transform(x, y, direction="INVERSE")
        scale = units[0] / units[1] if crs.is_projected == stated_crs(text).is_projected else 1
        places = from_degrees(stated_crs(text)).transform(x * scale, y * scale, direction="INVERSE")
        _check_same_places(text, places, own, f"grid mapping ({crs.name})", is_exact=True)
        return
    places = _check_on_earth(text, x, y)
    if degrees:
        own = _corners(*degrees, is_grid)
        _check_same_places(text, places, own, "longitudes and latitudes", is_exact=False)


def _corners(x: np.ndarray, y: np.ndarray, is_grid: bool) -> tuple[np.ndarray, np.ndarray]:
    """x and y at the four corners of a grid, or at every point of a list."""
    if not is_grid:
        x, y = np.broadcast_arrays(np.atleast_1d(x), y)
        return x, y
    if max(x.ndim, y.ndim) < 2:
        x, y = np.broadcast_arrays(x.reshape(1, -1), y.reshape(-1, 1))
    ends = np.ix_([0, -1], [0, -1])
    return x[ends], y[ends]


def check_stated_lattice(text: str, crs: CRS | None, placement: Placement) -> None:
    """Refuse a recipe's CRS (`text`) if the file's own degrees lie on no lattice of it."""
    stated, grid = stated_crs(text), placement.grid
    if crs and crs != stated:
        centres = grid.centres
        inverse = from_degrees(stated).transform
        places = inverse(*from_degrees(crs).transform(*centres), direction="INVERSE")
        _check_same_places(text, places, centres, f"grid mapping ({crs.name})", is_exact=True)
    elif (
        stated.is_projected and grid.crs != in_metres(stated).to_wkt() and min(placement.shape) > 1
    ):
        raise _contradiction(text, "longitudes and latitudes, which lie on no lattice of it")


def _check_on_earth(text: str, x: np.ndarray, y: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The longitudes and latitudes of x and y in the CRS `text`. Refuses an unlikely place."""
    crs, remedy = stated_crs(text), "Check the CRS, and the units of x and y."
    transform = from_degrees(crs).transform
    lon, lat = transform(x, y, direction="INVERSE")
    if crs.is_projected:  # Far out, an inverse folds back onto the Earth.
        off = np.hypot(*np.subtract(transform(lon, lat), (x, y)))
        is_on = (off < 1 + _ROUND_TRIP * np.hypot(x, y)).all()
    else:
        is_on = (np.abs(x) <= 360).all() and (np.abs(y) <= 90).all()
    if not is_on:
        raise InputError(
            f"variables.crs: in {text}, its x of {x.min():,.6g} to {x.max():,.6g} and y of "
            f"{y.min():,.6g} to {y.max():,.6g} lie off the Earth. {remedy}"
        )
    if area := crs.area_of_use:
        half = ((area.east - area.west) % 360 or 360) / 2
        across = np.abs(near_longitude(lon - area.west - half, 0)) - half
        if np.max([across, area.south - lat, lat - area.north], axis=0).min() > _BEYOND_ITS_AREA:
            raise InputError(
                f"variables.crs: {text} puts it at {place_in_words(lon.flat[0], lat.flat[0])}, far "
                f"from that CRS's own area, {bounds_in_words(area.bounds)}. {remedy}"
            )
    return lon, lat


def _check_same_places(
    text: str, stated: tuple[np.ndarray, ...], own: tuple[np.ndarray, ...], by: str, is_exact: bool
) -> None:
    """Refuse longitudes and latitudes from the stated CRS that are not the file's own.

    Unless the comparison `is_exact`, the file's may be on another datum.
    """
    metres = np.nan_to_num(EARTH.inv(stated[0], stated[1], own[0], own[1])[2], nan=2e7).max()
    if metres > (10 if is_exact else _OTHER_DATUM):
        raise _contradiction(text, f"{by}, by up to {metres / 1000:,.4g} km")


def _contradiction(text: str, what: str) -> InputError:
    return InputError(
        f"variables.crs: {text} contradicts the file's own {what}. Leave out the key, or mend the "
        "file."
    )
