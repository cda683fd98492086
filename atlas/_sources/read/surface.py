"""Air and sea temperature, humidity and pressure, from whichever variables a source has."""

import numpy as np

from atlas._physics import stability
from atlas._physics.compiled import NAN, kernel
from atlas._physics.intrinsics import where
from atlas._physics.offer import AIR, HUMIDITY, PRESSURE, SEA
from atlas._physics.packing import as_kelvins
from atlas._physics.strips import by_value
from atlas._physics.weather import Surface
from atlas._sources.read.inventory import Inventory
from atlas._sources.read.moving_heights import Piece
from atlas._sources.read.unpacking import Unpacked

_FORMS = {
    AIR: ("air_temperature",),
    SEA: ("sea_temperature",),
    HUMIDITY: ("specific_humidity", "mixing_ratio", "dew_point", "relative_humidity"),
    PRESSURE: ("pressure", "log_pressure"),
}


def pressure_quantity(inventory: Inventory) -> str | None:
    return next(filter(inventory.has, _FORMS[PRESSURE]), None)


def surface_quantities(inventory: Inventory) -> dict[str, str]:
    """The quantity to read, keyed by surface field, for those that the whole record has."""
    found = {name: next(filter(inventory.has, forms), None) for name, forms in _FORMS.items()}
    return {name: quantity for name, quantity in found.items() if quantity}


def pascals(raw: Unpacked | Piece) -> np.ndarray | None:
    """The surface pressure in Pa by profile, from Pa, hPa or its log; None if it is not read."""
    if "log_pressure" in raw:
        return np.exp(raw["log_pressure"].reshape(-1))
    if "pressure" not in raw:
        return None
    pressure = raw["pressure"].reshape(-1)
    in_hpa = pressure < 2000
    return np.where(in_hpa, pressure * 100, pressure) if in_hpa.any() else pressure


def kelvins(temperature: np.ndarray) -> np.ndarray:
    """`temperature` in K, whether it is given in K or in °C."""
    return by_value(_kelvins, temperature)


@kernel
def _kelvins(given: np.ndarray, into: np.ndarray) -> None:
    for i in range(into.size):
        into[i] = as_kelvins(given[i])


@kernel
def _only_sea(given: np.ndarray, water: np.ndarray, into: np.ndarray) -> None:
    """Copy `water` (K) where it is a sea's, else NaN: models leave 0 or a fill over land."""
    for i in range(into.size):
        is_sea = (water[i] > np.float32(260)) & (water[i] < np.float32(320)) & (given[i] != 0)
        into[i] = where(is_sea, water[i], NAN)


def decode_surface(raw: Unpacked, sea: np.ndarray | None) -> Surface:
    """The surface fields in K, kg/kg and Pa, by profile. `sea` marks columns that aren't land."""

    def flat(quantity: str) -> np.ndarray:
        return raw[quantity].reshape(-1)

    air, stated = kelvins(flat("air_temperature")), raw["sea_temperature"][0]
    water = by_value(_only_sea, stated, kelvins(stated))
    if sea is not None and not sea.all():
        water += np.where(sea, np.float32(0), NAN)
    given = pascals(raw)
    pressure = stability.STANDARD_PRESSURE if given is None else given
    humidity = None
    if "specific_humidity" in raw:
        humidity = flat("specific_humidity")
    elif "mixing_ratio" in raw:
        humidity = flat("mixing_ratio") / (1 + flat("mixing_ratio"))
    elif "dew_point" in raw:
        vapour = stability.vapour_pressure(kelvins(flat("dew_point")))
        humidity = stability.specific_humidity(vapour, pressure)
    elif "relative_humidity" in raw:
        vapour = stability.vapour_pressure(air) * flat("relative_humidity") / 100
        humidity = stability.specific_humidity(vapour, pressure)
    enhancement = stability.ENHANCEMENT if "dew_point" in raw or "relative_humidity" in raw else 1.0
    return Surface(air, water.reshape(-1), humidity, pressure, enhancement)
