"""Where a farm's turbines stand: from a table, a windIO file, or rows and columns."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError
from scipy.spatial import KDTree

from atlas._geo.grid import EARTH, GEOGRAPHIC, near_longitude
from atlas._recipe.farm_keys import MOST_TURBINES, Farm
from atlas._support.errors import InputError
from atlas._support.named_columns import LATITUDE, LONGITUDE, read_columns
from atlas._support.text import read_text
from atlas._turbines.turbine import Turbine

_HEADERS = {
    "lat": LATITUDE,
    "lon": LONGITUDE,
    "x": r"(utm ?)?(x|east(ing)?)|utm ?e",
    "y": r"(utm ?)?(y|north(ing)?)|utm ?n",
    "row": "row",
    "name": r"name|label|id|(turbine|wtg?)( ?(name|id|no|number))?$",
    "hub": r"hub|h$",
    "diameter": r"(rotor ?)?diam(eter)?|d$",
}
_METRES = {"km": 1000.0, "ft": 0.3048, "feet": 0.3048}
_WEST = 270.0


@dataclass(frozen=True)
class Layout:
    names: list[str]
    xy: np.ndarray  # m east and north of the farm's middle, as (turbine, 2)
    words: str
    rows: np.ndarray | None = None  # each turbine's, where they are given
    facing: float | None = None  # degrees: the wind from there meets the first row first
    middle: tuple[float, float] | None = None  # longitude and latitude, if the file says
    # Hub heights and diameters (m) that the file states.
    sizes: dict[str, list[float]] = field(default_factory=dict)


def make_layout(keys: Farm, turbine: Turbine, folder: Path) -> Layout:
    if keys.layout is None:
        layout = _in_rows(keys, turbine.diameter)
    else:
        path = folder / Path(keys.layout).expanduser()
        read = _from_windio if path.suffix.lower() in (".yaml", ".yml") else _from_table
        layout = replace(read(path, keys.crs), facing=keys.facing)
    if len(layout.xy) > MOST_TURBINES:
        raise InputError(f"{layout.words} are too many: a farm may have {MOST_TURBINES:,}.")
    _check_apart(layout, turbine.diameter, from_file=bool(keys.layout))
    return layout


def downwind(xy: np.ndarray, facing: float) -> np.ndarray:
    """How far (m) each point lies along a wind that blows from `facing` (degrees)."""
    return xy @ -np.array([np.sin(np.radians(facing)), np.cos(np.radians(facing))])


def _in_rows(keys: Farm, diameter: float) -> Layout:
    assert keys.rows and keys.columns and keys.spacing
    facing = _WEST if keys.facing is None else keys.facing
    row, column = np.indices((keys.rows, keys.columns)).reshape(2, -1)
    axes = np.array([downwind(np.eye(2), facing - turn) for turn in (0, 90)])
    xy = np.column_stack([row, column]) * keys.spacing * diameter @ axes
    return Layout(
        [f"R{r + 1}C{c + 1}" for r, c in zip(row, column, strict=True)],
        (xy - xy.mean(axis=0)).round(6),
        f"{keys.rows} × {keys.columns} turbines, {keys.spacing[0]:g} diameters between rows and "
        f"{keys.spacing[1]:g} within them",
        row + 1,
        facing,
    )


def _from_table(path: Path, crs: str | None) -> Layout:
    table = read_columns(
        path, "layout", _HEADERS, lambda kinds: {"lat", "lon"} <= kinds or {"x", "y"} <= kinds
    )
    if table is None:
        raise InputError(
            f"{path}: found no positions. Head two columns 'latitude' and 'longitude' (degrees), "
            "or 'x' and 'y' (m east and north)."
        )
    if {"lat", "lon"} <= table.cells.keys():
        x, y, crs = table.numbers("lon", -180, 360), table.numbers("lat", -90, 90), GEOGRAPHIC
        points = np.column_stack([x, y])
    else:
        units = [re.search(r"(?<![a-z])(km|ft|feet)\b", table.headers[k].lower()) for k in "xy"]
        scales = [_METRES[unit[1]] if unit and not crs else 1.0 for unit in units]
        points = np.column_stack([table.numbers(k) for k in "xy"]) * scales
    layout = _placed(path, points, crs, table.cells.get("name", []))
    return replace(
        layout,
        rows=_row_numbers(table.cells["row"]) if all(table.cells.get("row", [""])) else None,
        sizes={
            kind: [float(x) for x in table.cells[kind] if re.fullmatch(r"\d+(\.\d*)?", x)]
            for kind in table.cells.keys() & {"hub", "diameter"}
        },
    )


def _row_numbers(cells: list[str]) -> np.ndarray:
    """Each turbine's row as a number from 1, in the labels' order: 2 before 10, B before AA."""
    labels = sorted(set(cells), key=lambda cell: (len(cell), cell))
    return np.array([labels.index(cell) + 1 for cell in cells])


def _from_windio(path: Path, crs: str | None) -> Layout:
    """The layout in a windIO wind farm or wind energy system. Several layouts make one farm."""
    farm: Any = _Included(path).open()
    farm = _opened(farm.get("wind_farm", farm)) if isinstance(farm, dict) else None
    try:
        layouts = _opened(farm["layouts"])
        if isinstance(layouts, dict):
            layouts = [layouts] if "coordinates" in layouts else list(layouts.values())
        layouts = list(map(_opened, layouts))
        places = [_opened(one["coordinates"]) for one in layouts]
        points = np.hstack([np.array([_opened(one[k]) for k in "xy"], float) for one in places]).T
        (own_crs,) = {one.get("crs") for one in places}
        names = [str(name) for one in layouts for name in one.get("turbine_identifiers", ())]
        kinds = [farm.get("turbines", {}), *_opened(farm.get("turbine_types", {})).values()]
        sizes = {
            kind: [float(one[key]) for one in map(_opened, kinds) if key in one]
            for kind, key in (("hub", "hub_height"), ("diameter", "rotor_diameter"))
        }
        if points.ndim != 2 or not (points.size and np.isfinite(points).all()):
            raise ValueError
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(
            f"{path} is no windIO wind farm. It needs `layouts` with `coordinates`: as many "
            "numbers in `x` as in `y`, in one `crs`."
        ) from None
    names = names if len(names) == len(points) else []
    return replace(_placed(path, points, crs or own_crs, names), sizes=sizes)


@dataclass
class _Included:
    """A windIO file that is read only when needed: a system also includes its wind records."""

    path: Path

    def open(self) -> Any:
        loader: Any = type("Loader", (yaml.SafeLoader,), {})
        loader.add_constructor("!include", lambda _, n: _Included(self.path.parent / str(n.value)))
        try:
            return yaml.load(read_text(self.path, "layout"), loader)
        except yaml.YAMLError:
            raise InputError(f"{self.path} is not valid YAML. Give a whole windIO file.") from None


def _opened(value: Any) -> Any:
    return value.open() if isinstance(value, _Included) else value


def _placed(path: Path, points: np.ndarray, crs: str | None, names: list[str]) -> Layout:
    """A layout centred on its middle, from points in `crs`, or without one in m east and north."""
    names = [name or f"T{n}" for n, name in enumerate(names or [""] * len(points), 1)]
    words = f"{len(points)} turbine{'s' * (len(points) > 1)} from {path.name}"
    if crs is None:
        return Layout(names, points - points.mean(axis=0), words)
    try:
        system = CRS.from_user_input(crs)
        lon, lat = Transformer.from_crs(system, GEOGRAPHIC, always_xy=True).transform(*points.T)
    except (CRSError, RuntimeError):
        raise InputError(f"'{crs}' is no CRS. Give one such as EPSG:32618.") from None
    if not (np.isfinite(lon).all() and (np.abs(lat) <= 90).all()):
        raise InputError(f"the positions in {path} don't fit the CRS '{crs}'. Check both.")
    middle = float(near_longitude(near_longitude(lon, lon[0]).mean(), 0)), float(lat.mean())
    bearing, _, metres = EARTH.inv(0 * lon + middle[0], 0 * lat + middle[1], lon, lat)
    angle = np.radians(bearing)
    xy = np.column_stack([metres * np.sin(angle), metres * np.cos(angle)])
    return Layout(names, xy, words, middle=middle)


def _check_apart(layout: Layout, diameter: float, from_file: bool) -> None:
    metres, nearest = KDTree(layout.xy).query(layout.xy, 2)
    closest = int(metres[:, 1].argmin())
    if metres[closest, 1] >= diameter * (1 - 1e-6):
        return
    one, other = (layout.names[n] for n in sorted(nearest[closest]))
    remedy = "Move one, or remove it if it is listed twice."
    if not from_file:
        remedy = "Give a spacing of one diameter or more."
    elif layout.middle is None and 0 < np.ptp(layout.xy, axis=0).max() < diameter:
        remedy = "x and y are in metres: head degrees 'longitude' and 'latitude'."
    raise InputError(
        f"the turbines '{one}' and '{other}' overlap: they stand {metres[closest, 1]:.3g} m apart, "
        f"and a rotor is {diameter:g} m across. {remedy}"
    )


def with_rows(layout: Layout, prevailing: float, diameter: float) -> Layout:
    """The layout with any missing `rows` and `facing` found, near the prevailing wind (°)."""
    xy, rows, facing = layout.xy, layout.rows, layout.facing
    if rows is not None:
        if facing is None and rows.max() > 1:
            east, north = xy[rows == 1].mean(axis=0) - xy[rows == rows.max()].mean(axis=0)
            facing = float(np.degrees(np.arctan2(east, north)).round() % 360)
        return replace(layout, facing=prevailing if facing is None else facing)
    turns = sorted(np.arange(-45, 45.1, 0.25), key=abs)
    tried = [(prevailing + turn) % 360 for turn in turns] if facing is None else [facing]
    straight = {angle: _straight_rows(downwind(xy, angle), diameter) for angle in tried}
    best = min(straight, key=lambda angle: straight[angle][1])
    if straight[best][1][0] <= len(xy) / (2 if facing is None else 1):
        return replace(layout, rows=straight[best][0], facing=float(best))
    along = downwind(xy, tried[0])
    depth = np.median(KDTree(xy).query(xy, 2)[0][:, 1])
    bands = np.unique(np.round((along - along.min()) / depth), return_inverse=True)[1]
    return replace(layout, rows=bands + 1, facing=float(tried[0]))


def _straight_rows(along: np.ndarray, diameter: float) -> tuple[np.ndarray, tuple[float, float]]:
    """Each turbine's row from its distance along the wind (m), and the rows' count and depth (m).

    Rows are two diameters or more apart. If one is deeper than a diameter, count and depth are
    infinite.
    """
    ordered = np.sort(along)
    starts = ordered[np.diff(ordered, prepend=-np.inf) >= 2 * diameter]
    rows = np.searchsorted(starts, along, "right")
    depth = float((along - starts[rows - 1]).max())
    return rows, (len(starts), round(depth)) if depth <= diameter else (np.inf, np.inf)
