"""The same profiles in random layouts give the same layers, or a refusal whose remedy works."""

import random
import re

import numpy as np
import pytest
import xarray as xr
from support import files
from support.same_winds import assert_same_winds, layers

import atlas

W = files.winds(10, (2, 3), heights=[10, 40, 80, 120, 200, 250, 300], start="2021-03-01")
LON, LAT = 3 + 0.25 * np.arange(3), 55 - 0.25 * np.arange(2)
SPEED_UNITS = {"m s-1": 1, "m/s": 1, "knots": 3600 / 1852, "km h-1": 3.6, "cm s**-1": 100}
NAMES = {
    "speed": (["ws", "wind_speed", "WSPD"], "wind_speed", "Wind speed"),
    "direction": (["wd", "wdir", "DD"], "wind_from_direction", "Wind direction"),
    "u": (["u", "ua", "U"], "eastward_wind", "Eastward wind"),
    "v": (["v", "va", "V"], "northward_wind", "Northward wind"),
}


class Layout:
    """`remedies` maps a key that a refusal may name to the `variables` that settle it."""

    def __init__(self, seed):
        self.rng, self.remedies = random.Random(seed), {}
        self.withheld = self.rng.choice([None, None, "name", "height", "time", "position", "units"])
        self.data = xr.Dataset()
        form = self.rng.choice([("speed", "direction"), ("u", "v")])
        values = dict(zip(NAMES, (W.speed, W.direction, *W.components()), strict=True))
        self.apart = self.rng.random() < 0.35 and self.withheld not in ("name", "units")
        for quantity in form:
            self.add_wind(quantity, values[quantity], self.rng.randrange(3))
        self.add_heights()
        self.add_decoys()
        self.add_times()
        self.add_position()

    def add_wind(self, quantity, values, spelling):
        rng, (names, standard, long) = self.rng, NAMES[quantity]
        units, factor = rng.choice(list(SPEED_UNITS.items()))
        if quantity == "direction":
            units, factor = rng.choice([("degree", 1), ("rad", np.pi / 180)])
        known_by = "" if self.withheld == "name" else rng.choice(["name", "standard", "long"])
        name = names[spelling] if known_by == "name" else f"field_{quantity[0]}x"
        attrs = {"standard": {"standard_name": standard}, "long": {"long_name": long}}.get(
            known_by, {}
        )
        attrs["units"] = "einheit" if self.withheld == "units" else units
        self.remedy("speed: …", {quantity: name})
        self.remedy(f"units: {{{name}:", {"units": {name: units}})
        if not self.apart:
            self.data[name] = ("t", "z", "j", "i"), values * factor, attrs
            return
        for n, z in enumerate(W.heights):
            own, said = f"{name}_{z:g}m", attrs
            if self.withheld == "height":
                own = f"{name}{z:g}"
                self.remedy("heights_m", {"heights_m": {own: z}})
            elif known_by == "long":
                own, said = f"{name}_{'abcdefg'[n]}", attrs | {"long_name": f"{long} at {z:g} m"}
            self.data[own] = ("t", "j", "i"), values[:, n] * factor, said

    def remedy(self, words, variables):
        merge(self.remedies.setdefault(words, {}), variables)

    def add_heights(self):
        if self.apart:
            return
        units, factor = self.rng.choice([("m", 1), ("km", 1e-3), ("ft", 1 / 0.3048)])
        name = self.rng.choice(["height", "level", "lev"])
        order = self.rng.sample(range(7), 7)
        if self.withheld != "height":
            self.data = self.data.assign_coords(z=("z", W.heights * factor, {"units": units}))
        elif name == "height":
            self.data = self.data.assign_coords(z=65 - np.arange(7))
            self.remedy("heights_m", {"heights_m": W.heights[order].tolist()})
        else:
            self.data = self.data.assign_coords(z=W.heights)
            self.remedy(f"height: {name}", {"height": name})
        self.data = self.data.isel(z=order).rename(z=name)

    def add_decoys(self):
        plane, fast = ("t", "j", "i"), 3 * W.speed[:, 0]
        decoys = {
            "U850": {"long_name": "eastward_wind_at_850_hPa"},
            "ws_500hPa": {},
            "gust_10m": {"standard_name": "wind_speed_of_gust"},
            "ws_max_100m": {},
            "w_100m": {"standard_name": "upward_air_velocity"},
            "u_60m": {"standard_name": "eastward_sea_water_velocity"},
            "wind_speed_60m": {"cell_methods": "time: maximum"},
        }
        for name in self.rng.sample(list(decoys), 3):
            self.data[name] = plane, fast, decoys[name] | {"units": "m/s"}

    def add_times(self):
        hours, name = np.arange(10.0), self.rng.choice(["time", "valid_time", "Time"])
        values, units = self.rng.choice(
            [
                (hours, "hours since 2021-03-01"),
                (60 * hours + 120, "minutes since 2021-03-01 00:00:00 +02:00"),
                (3600 * hours + np.arange(10) * 7 % 31, "seconds since 2021-03-01"),
                (20210301 + hours / 24, "day as %Y%m%d.%f"),
            ]
        )
        if self.withheld == "time":
            values, units = hours, "h"
            self.remedy(f"units: {{{name}:", {"units": {name: "hours since 2021-03-01"}})
        self.data = self.data.assign_coords(t=("t", values, {"units": units})).rename(t=name)
        self.time = name

    def add_position(self):
        names = ("kx", "ky") if self.withheld == "position" else ("lon", "lat")
        self.remedy("latitude: …", dict(zip(("longitude", "latitude"), names, strict=True)))
        style = self.rng.choice(["axes", "planes", "radians"])
        if style == "axes":
            self.data = self.data.assign_coords(i=LON + 360, j=LAT).rename(i=names[0], j=names[1])
            self.data = self.data.isel({names[1]: slice(None, None, self.rng.choice([1, -1]))})
            return
        for name, degrees in zip(names, np.meshgrid(LON, LAT), strict=True):
            in_radians = ("j", "i"), np.radians(degrees), {"units": "radian"}
            self.data.coords[name] = in_radians if style == "radians" else (("j", "i"), degrees)

    def source(self):
        rng = self.rng
        data = self.data.transpose(*rng.sample(list(self.data.dims), len(self.data.dims)))
        kind = rng.choice(["NETCDF4", "NETCDF3_64BIT", "zarr", "Dataset", "in two"])
        if kind == "Dataset":
            return data.chunk({self.time: 3}) if rng.random() < 0.5 else data
        if kind == "zarr":
            return files.save(data, "a.zarr", zarr_format=2)
        if kind == "in two":
            return [files.save(data.isel({self.time: slice(n, n + 6)}), f"{n}.nc") for n in (4, 0)]
        encoding = {}
        for name, one in data.items():
            packed = {
                "dtype": "i4",
                "scale_factor": float(abs(one).max()) / 1e9,
                "_FillValue": -(2**31),
            }
            encoding[name] = rng.choice([{}, {"dtype": "f4"}, packed])
        return files.save(data, "a.nc", format=kind, encoding=encoding)


def merge(into, more):
    for key, value in more.items():
        into[key] = into.get(key, {}) | value if isinstance(value, dict) else value


@pytest.fixture(scope="module")
def expected():
    return layers(files.height_levels(W))


@pytest.mark.parametrize("seed", range(64))
def test_the_same_layers_or_a_remedy_that_gives_them(seed, expected):
    layout, variables = Layout(seed), {}
    source = layout.source()
    for _ in range(3):
        try:
            found = layers(source, variables=variables)
            break
        except atlas.InputError as refusal:
            named = [words for words in layout.remedies if words in str(refusal)]
            assert layout.withheld and named, refusal
            merge(variables, layout.remedies.pop(named[0]))
    assert bool(variables) == bool(layout.withheld)
    assert_same_winds(found, expected)
    np.testing.assert_allclose(found.longitude.mean(), LON.mean(), atol=1e-4)
    np.testing.assert_allclose(found.latitude.mean(), LAT.mean(), atol=1e-4)
    assert not [text for text in found.warnings if re.match("Not used|In a sample", text)]
