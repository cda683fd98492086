"""WRF's own output (wrfout), in its native projection."""

from contextlib import closing
from dataclasses import replace

import numpy as np

from atlas._physics.profiles import Profiles
from atlas._physics.weather import Weather
from atlas._physics.wind import direction_from, magnitude
from atlas._sources.open.by_content import open_container
from atlas._sources.open.container import Container
from atlas._sources.open.failures import reading
from atlas._sources.place.lattices import curvilinear
from atlas._sources.place.placement import Placement
from atlas._sources.place.wrf_projection import wrf_number, wrf_projections
from atlas._sources.read.fields import SURFACE, Decoder, Directions, Field, Packing, Vertical
from atlas._sources.read.fixed_heights import by_profile
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.unpacking import Unpacked
from atlas._sources.recognise import axes
from atlas._sources.recognise.scan import Context, Scan
from atlas._sources.recognise.units import speed_factor
from atlas._support.errors import InputError

NAME = "WRF"
CREDIT = "WRF model output"
WIND = ("U", "V")

_GRAVITY = np.float32(9.81)  # WRF's own
_NEEDED = ("U", "V", "PH", "PHB", "HGT")
_QUANTITIES = {
    **{name: name for name in (*_NEEDED, "U10", "V10")},
    "T2": "air_temperature",
    "SST": "sea_temperature",
    "Q2": "mixing_ratio",
    "PSFC": "pressure",
}
_ROLES = {"Time": "time", "bottom_top": "level", "south_north": "y", "west_east": "x"}


def recognises(file: Container, context: Context) -> bool:
    """By its staggered grid. NEWA has WRF's global attributes too."""
    if "XLAT_M" in file.names:
        return True
    name = file.first_of("U", "V", "PH")
    return name is not None and any(dim.endswith("_stag") for dim in file.variable(name).dims)


def scan(file: Container, context: Context) -> Scan:
    if not file.first_of(*WIND):
        return Scan([], "it is a WRF grid without winds. Use the run's wrfout files.")
    if lacking := [name for name in _NEEDED if name not in file.names]:
        raise InputError(
            f"it lacks {', '.join(lacking)}. WRF profiles need {', '.join(_NEEDED)}: "
            "use wrfout files that keep them."
        )
    times = _times(file, context)
    placements: list[Placement] = []

    def locate() -> Placement:
        if not placements:
            placements.append(_placement(file, context))
        return placements[0]

    fields = []
    for name, quantity in _QUANTITIES.items():
        if name not in file.names:
            continue
        variable = file.variable(name)
        roles: dict[str | None, str] = {
            dim: _ROLES[key]
            for dim in variable.dims
            if (key := "Time" if dim in ("time", "XTIME") else dim.removesuffix("_stag")) in _ROLES
        }
        dims = axes.assign_axes(variable, roles)
        count = variable.shape[dims.index("level")] if "level" in dims else 1
        stagger = [roles[d] for d in variable.dims if d.endswith("_stag") and roles[d] != "level"]
        factor = speed_factor(variable.text("units"), name) if name[0] in "UV" else 1.0
        constant = "time" not in dims and len(times) > 1
        fields.append(
            Field(
                file.ref,
                variable,
                quantity,
                dims,
                {float(level): level for level in range(count)},
                None if constant else times,
                Packing.of(variable, factor),
                locate,
                "".join(stagger),
            )
        )
    _check_staggering(fields)
    return Scan(fields)


def _check_staggering(fields: list[Field]) -> None:
    """A crop that cut the staggered dimensions otherwise would shift the winds off their cells."""
    sizes = {f.quantity: dict(zip(f.axes, f.variable.shape, strict=True)) for f in fields}
    if not {"x", "y", "level"} <= set(sizes["PH"]):
        raise InputError(
            "it has lost a dimension of WRF's grid. Crop it by ranges, which keep them."
        )
    for field in fields:
        axis = field.stagger
        if axis and sizes[field.quantity][axis] != sizes["PH"][axis] + 1:
            raise InputError(
                f"'{field.quantity}' must have one more point in {axis} than the mass grid. "
                "Crop the staggered dimensions over the same range, plus one."
            )


def _times(file: Container, context: Context) -> np.ndarray:
    if "Times" in file.names:
        stamps = file.whole("Times")
        if stamps.dtype.itemsize == 1:
            stamps = np.ascontiguousarray(stamps).reshape(-1, 19).view("S19")
        return context.once(lambda: axes.parse_stamps(stamps.reshape(-1)), stamps.astype(str))
    if "XTIME" not in file.names:
        raise InputError("it has neither Times nor XTIME. Use wrfout files that keep one.")
    variable = file.variable("XTIME")
    if " since " in variable.text("units"):
        times = axes.read_times(file, next(iter(variable.dims), None), context, "XTIME")
        assert times is not None
        return times
    start = file.attrs.get("SIMULATION_START_DATE")
    if start is None:
        raise InputError("XTIME has no start date. Use wrfout files that keep Times.")
    minutes = file.whole("XTIME").reshape(-1).round().astype(np.int64)
    return axes.parse_stamps(np.array([start]))[0] + 60 * minutes


def _plane(file: Container, name: str, row: int = 0) -> np.ndarray:
    """A 2-D variable at one time, whether or not it has that dimension."""
    shape = file.variable(name).shape
    time = [slice(row % shape[0], row % shape[0] + 1)] if len(shape) == 3 else []
    index = (*time, *(slice(0, size) for size in shape[-2:]))
    return Packing.of(file.variable(name)).decode(file.read(name, index)).reshape(shape[-2:])


def _placement(file: Container, context: Context) -> Placement:
    names = [file.first_of(name, f"{name}_M") for name in ("XLONG", "XLAT")]
    if not (names[0] and names[1]):
        raise InputError("it lacks XLAT and XLONG, so it can't be placed on a map. Keep them.")
    lon, lat = _plane(file, names[0]), _plane(file, names[1])
    for name, first in ((names[0], lon), (names[1], lat)):
        shape = file.variable(name).shape
        if len(shape) == 3 and shape[0] > 1:
            corner = file.read(name, (slice(0, shape[0]), slice(0, 1), slice(0, 1)))
            if np.abs(corner - first[0, 0]).max() > 1e-4:
                raise InputError(
                    "it is a moving nest, which has no fixed map. Use a domain that stays put."
                )

    def make() -> Placement:
        placement = curvilinear(
            lon, lat, wrf_projections(file.attrs, lon), wrf_number(file.attrs, "DX")
        )
        if "COSALPHA" in file.names and "SINALPHA" in file.names:
            alpha = np.arctan2(_plane(file, "SINALPHA"), _plane(file, "COSALPHA"))
            placement = replace(placement, turn=-np.degrees(alpha).astype(np.float32))
        if "LANDMASK" in file.names:
            return replace(placement, sea=_plane(file, "LANDMASK") < 0.5)
        return (
            replace(placement, sea=_plane(file, "XLAND") > 1.5)
            if "XLAND" in file.names
            else placement
        )

    return context.once(make, lon, lat)


def mass_heights(ph: np.ndarray, phb: np.ndarray, terrain: np.ndarray) -> np.ndarray:
    """Heights above ground (m) between the levels of geopotential (m²/s²) on the first axis."""
    geopotential = ph + phb
    return (geopotential[1:] + geopotential[:-1]) * (np.float32(0.5) / _GRAVITY) - terrain


def vertical(inventory: Inventory) -> Vertical:
    return _EtaLevels(inventory)


class _EtaLevels(Vertical):
    quantities = WIND
    moving = True

    def __init__(self, inventory: Inventory) -> None:
        fields = inventory.all_of("U")
        if other := next((f for f in fields if f.levels != fields[0].levels), None):
            raise InputError(
                f"{fields[0].file} has {len(fields[0].levels)} levels and {other.file} has "
                f"{len(other.levels)}. Make each run a source of its own."
            )
        self._inventory = inventory
        self._model = tuple(_domain_means(fields[0]).round(2).tolist())
        if not (np.diff([0, *self._model]) > 0).all():
            raise InputError(
                f"{fields[0].file}: its heights don't rise level by level from the ground. "
                "Keep WRF's own order of levels, with PH, PHB and HGT as it wrote them."
            )
        self._spare_heights = len(inventory.levels("PH")) > len(fields[0].levels) + 1
        self._with_10m = bool(
            inventory.levels("U10") and inventory.levels("V10") and self._model[0] > 10
        )
        self.heights = (10.0,) * self._with_10m + self._model

    def decoder(self, levels: slice, directions: Directions) -> Decoder:
        first, stop, _ = levels.indices(len(self.heights))
        low, high = max(first - self._with_10m, 0), max(stop - self._with_10m, 1)
        decoder = _EtaDecoder(low, high, self._with_10m and first == 0, stop - first)
        if self._spare_heights:
            decoder.warning = (
                "U and V have fewer levels than PH. They are taken to start at the lowest one: "
                "if the bottom was cropped, the heights are wrong."
            )
        return decoder


def _domain_means(field: Field) -> np.ndarray:
    """Each level's mean height (m) over the whole domain at the file's first time."""
    with reading(field.file), closing(open_container(field.file)) as file:
        means = []
        for name in ("PH", "PHB"):
            variable = file.variable(name)
            index = (slice(0, 1),) * (len(variable.shape) - 3) + tuple(
                slice(0, n) for n in variable.shape[-3:]
            )
            values = Packing.of(variable).decode(file.read(name, index))
            means.append(np.nanmean(values.reshape(variable.shape[-3], -1), axis=1))
        count = min(len(field.levels), len(means[0]) - 1)
        return mass_heights(means[0], means[1], np.nanmean(_plane(file, "HGT")))[:count]


class _EtaDecoder(Decoder):
    height_basis = "heights above ground, from the geopotential"
    moving = True

    def __init__(self, low: int, high: int, with_10m: bool, count: int) -> None:
        mass, edges = ([float(n) for n in range(low, high + extra)] for extra in (0, 1))
        self.wanted = {"U": mass, "V": mass, "PH": edges, "PHB": edges, "HGT": [SURFACE]}
        self.count = count
        if with_10m:
            self.wanted |= {"U10": [SURFACE], "V10": [SURFACE]}

    def weather(self, raw: Unpacked) -> Weather:
        half = np.float32(0.5)
        u = (raw["U"][..., 1:] + raw["U"][..., :-1]) * half
        v = (raw["V"][..., 1:, :] + raw["V"][..., :-1, :]) * half
        height = mass_heights(raw["PH"], raw["PHB"], raw["HGT"])
        if "U10" in self.wanted:
            # A cold start writes zeros here, which would fake a rise under every profile.
            unfit = ((raw["U10"] == 0) & (raw["V10"] == 0)) | (height[:1] <= 10)
            u = np.concatenate([np.where(unfit, np.float32(np.nan), raw["U10"]), u])
            v = np.concatenate([raw["V10"], v])
            height = np.concatenate([np.full_like(height[:1], 10), height])
        u, v, height = (by_profile(values[: self.count]) for values in (u, v, height))
        return Weather(
            Profiles(magnitude(u, v), height),
            lambda level, index: direction_from(u[level, index], v[level, index]),
        )
