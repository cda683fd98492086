"""Read what WRF's attributes and fields say of its grid. Products made from WRF keep them too."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from atlas._sources.open.container import Container
from atlas._sources.place.lattices import WRF_SPHERE
from atlas._sources.place.placement import Placement
from atlas._sources.recognise.axes import plane


def wrf_number(attrs: Mapping[str, Any], key: str) -> float | None:
    """A global attribute as a number; None if it is absent, or WRF's 1e20 for "not used"."""
    value = float(attrs.get(key, np.nan))
    return round(value, 5) if abs(value) < 1e10 else None


def wrf_projections(attrs: Mapping[str, Any], lon: np.ndarray) -> list[str]:
    """The PROJ string that WRF's global attributes describe, in a list that may be empty."""
    kind, first, second, meridian = (
        wrf_number(attrs, key) for key in ("MAP_PROJ", "TRUELAT1", "TRUELAT2", "STAND_LON")
    )
    if first is None:
        return []
    if kind == 3:
        centre = round(float(lon[0, lon.shape[1] // 2])) if meridian is None else meridian
        return [f"+proj=merc +lat_ts={first} +lon_0={centre} {WRF_SPHERE}"]
    if kind == 2 and meridian is not None:
        pole = 90 if first > 0 else -90
        return [f"+proj=stere +lat_0={pole} +lat_ts={first} +lon_0={meridian} {WRF_SPHERE}"]
    if kind == 1 and meridian is not None:
        second = first if second is None or abs(second - first) <= 0.1 else second
        origin = first if second == first else wrf_number(attrs, "MOAD_CEN_LAT") or first
        cone = f"+lat_1={first} +lat_2={second} +lat_0={origin}"
        return [f"+proj=lcc {cone} +lon_0={meridian} {WRF_SPHERE}"]
    return []


def with_wrfs_own_fields(placement: Placement, file: Container, dims: dict[str, str]) -> Placement:
    """`placement`, with the grid's turn and the land mask of a file that has WRF's own."""
    if "COSALPHA" in file.names and "SINALPHA" in file.names:
        alpha = np.arctan2(plane(file, "SINALPHA", dims), plane(file, "COSALPHA", dims))
        placement = replace(placement, turn=-np.degrees(alpha).astype(np.float32))
    if "LANDMASK" in file.names:
        return replace(placement, sea=plane(file, "LANDMASK", dims) < 0.5)
    if "XLAND" in file.names:
        return replace(placement, sea=plane(file, "XLAND", dims) > 1.5)
    return placement
