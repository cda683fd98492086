"""Stand-ins on loopback for the open archives, in their layouts. Their winds are synthetic.

OPeNDAP is answered by pydap's server. NEWA's service is written from users' scripts and one real
answer. As a program, it runs a command with all of them in place: `python -m support.archives …`.
"""

import os
import re
import subprocess
import sys
import tempfile
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from urllib.parse import parse_qs, unquote, urlparse

import h5py
import numpy as np
import pandas as pd
import xarray as xr
from pydap.handlers.lib import BaseHandler
from pydap.model import BaseType, DatasetType, GridType
from pyproj import CRS, Proj
from webob import Request

from support.services import S3, Handler, serving

LABEL = {"synthetic_sample": "Synthetic winds from a stand-in."}
NORA3 = "+proj=lcc +lat_0=66.3 +lon_0=-42 +lat_1=66.3 +lat_2=66.3 +R=6371000"
NEWA = "+proj=lcc +lat_0=54 +lon_0=15 +lat_1=30 +lat_2=60 +R=6370000"
NORA3_HEIGHTS, NEWA_HEIGHTS = [10, 20, 50, 100, 250, 500, 750], [50, 75, 100, 150, 200, 250, 500]
NOW23_HEIGHTS = [10, *range(20, 301, 20), 400, 500]
_PAGE = b"<!DOCTYPE html><html><title>Down for maintenance</title></html>"


def speed(hours, z, lon, lat):
    """m/s: a power law, and every so often a jet. Hours count from 1970."""
    spell = np.sin(hours / 7 + 2 * np.sin(np.radians(lon) * 60) + 3 * lat).clip(0.5, 1) - 0.5
    core = 160 + 50 * np.sin(hours / 31)
    base = (8 + 3 * np.sin(hours / 19 + lat)) * (np.minimum(z, 300) / 100) ** 0.1
    return base + 14 * spell * np.exp(-(((z - core) / 90) ** 2))


def direction(hours, z, lon, lat):
    return (220 + 60 * np.sin(hours / 23) + np.minimum(z, 800) / 25 + 0 * (lon + lat)) % 360


class Computed:
    """An array of any size, whose values are worked out from their indices when asked for."""

    def __init__(self, shape, of_indices):
        self.shape, self.ndim, self.dtype, self._values = (
            shape,
            len(shape),
            np.dtype("f4"),
            of_indices,
        )

    def __getitem__(self, index):
        at = np.ix_(*(np.arange(n)[part] for n, part in zip(self.shape, index, strict=True)))
        return np.broadcast_to(self._values(*at), [x.size for x in at]).astype("f4")


def described(data):
    """A Dataset of stored values, as the variables and attributes that the server takes."""
    variables = {name: (one.dims, one.values, one.attrs) for name, one in data.variables.items()}
    return variables, data.attrs


def _for_pydap(variables, attrs):
    """With grids where every dimension has a coordinate, as THREDDS declares them."""
    dataset = DatasetType("served", attributes={"NC_GLOBAL": dict(attrs)})
    for name, (dims, values, own) in variables.items():
        array = BaseType(name, values, dims=dims, attributes=dict(own))
        if dims and dims != (name,) and all(dim in variables for dim in dims):
            grid = GridType(name, attributes=dict(own))
            grid[name] = BaseType(name, values, dims=dims)
            for dim in dims:
                grid[dim] = BaseType(dim, variables[dim][1], dims=(dim,))
            array = grid
        dataset[name] = array
    return dataset


def _hours(first, count):
    return (pd.Timestamp(first) - pd.Timestamp(0)) // pd.Timedelta(hours=1) + np.arange(count)


@cache
def _nora3_grid():
    x, y = (np.round(at, -3) + 3000.0 * np.arange(-35, 35) for at in Proj(NORA3)(6.6, 54.05))
    return x, y, *Proj(NORA3)(*np.meshgrid(x, y), inverse=True)


def nora3(month, server):
    (x, y, lon, lat), z = _nora3_grid(), np.array(server.heights or NORA3_HEIGHTS, "i2")
    hours = _hours(f"{month}01", pd.Timestamp(f"{month}01").days_in_month * 24)

    def wind(of, name, units):
        values = Computed(
            (len(hours), len(z), *lon.shape),
            lambda t, k, j, i: of(hours[t], z[k], lon[j, i], lat[j, i]).round(2),
        )
        place = {"grid_mapping": "projection_lambert", "coordinates": "longitude latitude"}
        return (
            ("time", "height", "y", "x"),
            values,
            {"standard_name": name, "units": units, **place},
        )

    mapping = {"grid_mapping_name": "lambert_conformal_conic", "proj4": NORA3}
    return {
        "time": (("time",), hours * 3600.0, {"units": "seconds since 1970-01-01 00:00:00 +00:00"}),
        "height": (("height",), z, {"units": "m", "positive": "up"}),
        "x": (("x",), x.astype("f4"), {"units": "m", "standard_name": "projection_x_coordinate"}),
        "y": (("y",), y.astype("f4"), {"units": "m", "standard_name": "projection_y_coordinate"}),
        "longitude": (("y", "x"), lon, {"units": "degree_east"}),
        "latitude": (("y", "x"), lat, {"units": "degree_north"}),
        "projection_lambert": ((), np.array(0, "i4"), mapping),
        "wind_speed": wind(speed, "wind_speed", "m/s"),
        "wind_direction": wind(
            direction, "wind_from_direction", "degrees clockwise from north (meteorological)"
        ),
    }, LABEL


@cache
def gaussian_latitudes():
    from scipy.special import roots_legendre

    return np.degrees(np.arcsin(roots_legendre(640)[0]))[::-1]


def ncar(short, first):
    from support.files import ERA5_HEIGHTS

    hours, lat, lon = (
        _hours(f"{first[:8]} {first[8:]}:00", 6),
        gaussian_latitudes(),
        0.28125 * np.arange(1280),
    )
    z = np.r_[np.geomspace(80_000, 566, 123), ERA5_HEIGHTS[::-1]]

    def component(of):
        def values(t, k, j, i):
            at = hours[t], z[k], lon[i], lat[j]
            return -speed(*at) * of(np.radians(direction(*at)))

        return values

    long_name, units, values = {
        "u": ("U component of wind", "m s**-1", component(np.sin)),
        "v": ("V component of wind", "m s**-1", component(np.cos)),
        "t": ("Temperature", "K", lambda t, k, j, i: np.maximum(288 - 0.0065 * z[k], 210)),
        "q": ("Specific humidity", "kg kg**-1", lambda t, k, j, i: 0.001),
        "sp": ("Surface pressure", "Pa", lambda t, j, i: 101_325.0),
    }[short]
    since = {"units": "hours since 1900-01-01 00:00:00", "calendar": "gregorian"}
    axes = {
        "time": ((hours - _hours("1900-01-01", 1)).astype("i4"), since),
        "level": (np.arange(1, 138, dtype="i4"), {"long_name": "model level"}),
        "latitude": (lat, {"units": "degrees_north"}),
        "longitude": (lon, {"units": "degrees_east"}),
    }
    if short == "sp":
        del axes["level"]
    own = {"long_name": long_name, "short_name": short, "units": units, "_FillValue": 9.999e20}
    own |= {"wmo_center": 98, "grid_specification": "0.28125 x ~0.28125, Gaussian"}
    variables = {name: ((name,), *axis) for name, axis in axes.items()}
    shape = tuple(len(axis) for axis, _ in axes.values())
    variables[short.upper()] = tuple(axes), Computed(shape, values), own
    return variables, LABEL | {"RDA_DATASET": "ds633.6", "RDA_DATASET_DOI": "10.5065/XV5R-5344"}


def newa(query):
    """The rectangle of its lattice that holds a box."""
    west, south, east, north = (
        float(query[f"{edge}Bound{axis}itude"][0])
        for edge, axis in zip(("west", "south", "east", "north"), ("Long", "Lat") * 2, strict=True)
    )
    corners = Proj(NEWA)([west, west, east, east], [south, north] * 2)
    x, y = (3000.0 * np.arange(np.ceil(min(c) / 3000), max(c) // 3000 + 1) for c in corners)
    lon, lat = Proj(NEWA)(*np.meshgrid(x, y), inverse=True)
    times = pd.date_range(query["dt_start"][0], query["dt_stop"][0], freq="30min")
    hours = np.array((times - pd.Timestamp(0)) / pd.Timedelta(hours=1))[:, None, None, None]
    z, plane = np.array(query.get("height", []), "f4")[::-1], ("south_north", "west_east")
    minutes = np.array((times - pd.Timestamp("1989-01-01")) // pd.Timedelta(minutes=1), "i4")
    data = xr.Dataset(
        {
            "time": ("time", minutes, {"units": "minutes since 1989-01-01"}),
            "height": ("height", z, {"standard_name": "height", "units": "m"}),
            "west_east": (
                "west_east",
                x,
                {"standard_name": "projection_x_coordinate", "units": "m"},
            ),
            "south_north": (
                "south_north",
                y,
                {"standard_name": "projection_y_coordinate", "units": "m"},
            ),
            "XLON": (plane, lon.astype("f4")),
            "XLAT": (plane, lat.astype("f4")),
            "crs": ((), np.int8(0), CRS(NEWA).to_cf()),
        },
        attrs=LABEL
        | {"MAP_PROJ": 1, "DX": 3000.0, "TRUELAT1": 30.0, "TRUELAT2": 60.0, "STAND_LON": 15.0},
    )
    kinds = {
        "WS": (speed, "Wind Speed", "wind_speed", "m s-1"),
        "WD": (direction, "Wind Direction", "wind_from_direction", "degree"),
    }
    for name in query["variable"]:
        of, words, standard, units = kinds[name[:2]]
        own = {"standard_name": standard, "units": units, "grid_mapping": "crs"}
        own |= {"long_name": words + " at 10m" * ("10" in name), "coordinates": "XLON XLAT crs"}
        if "10" in name:
            data[name] = ("time", *plane), of(hours, 10, lon, lat)[:, 0].astype("f4"), own
        else:
            values = of(hours, z[:, None, None], lon, lat).astype("f4")
            data[name] = ("time", "height", *plane), values, own
    return data


class _Archives(Handler):
    def do_GET(self):
        server = self.server
        with server.lock:
            server.busy += 1
            server.most_busy = max(server.most_busy, server.busy)
            server.agents.add(self.headers["User-Agent"])
        try:
            fault = server.fault(self)
            status, body, headers = self.answer(fault)
        finally:
            with server.lock:
                server.busy -= 1
        if fault in ("cut", "cut without a length"):
            self.send_response(200)
            if fault == "cut":
                self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[:-50])
            return
        if status == 200 and not fault:
            server.served.append(unquote(self.path))
        self.reply(body, status, headers)

    def answer(self, fault):
        if fault == "page":
            return 200, _PAGE, {}
        if isinstance(fault, int | tuple):
            status, headers = fault if isinstance(fault, tuple) else (fault, {})
            return status, f"<html>no {self.path} for {self.headers}</html>".encode(), headers
        url = urlparse(self.path)
        if url.path == "/api/mesoscale-ts/v1/get-data-bbox":
            return self.from_newa(parse_qs(url.query))
        path = url.path.rpartition(".")[0]
        if not (found := self.server.files.get(path) or self.archived(path)):
            return 404, b'Error {\n    code = 404;\n    message = "FileNotFound";\n};', {}
        variables = {self.server.renamed.get(name, name): one for name, one in found[0].items()}
        query = "&".join(part for part in url.query.split("&") if "=" not in part)
        handler = BaseHandler(_for_pydap(variables, found[1]))
        response = Request.blank(f"{url.path}?{query}").get_response(handler)
        if url.path.endswith(".dods") and len(response.body) > self.server.limit:
            words = f'message = "Request too big={len(response.body) / 1e6} Mbytes, max=500.0";'
            return 403, f"Error {{\n    code = 403;\n    {words}\n}};".encode(), {}
        return response.status_code, response.body, {}

    def archived(self, path):
        start = "/thredds/dodsC/nora3_subset_atmos/wind_hourly_v2/arome3kmwind_1hr_"
        if match := re.fullmatch(start + r"(\d{6})\.nc", path):
            return nora3(match[1], self.server)
        codes = "0_5_0_2_2_u|0_5_0_2_3_v", "0_5_0_0_0_t|0_5_0_1_0_q|128_134_sp"
        match = re.fullmatch(
            r"/thredds/dodsC/files/g/d633006/e5\.oper\.an\.ml/(\d{6})/e5\.oper\.an\.ml\."
            + r"(?:({})\.regn320uv|({})\.regn320sc)".format(*codes)
            + r"\.(\1\d\d)(00|06|12|18)_\4(\d\d)\.nc",
            path,
        )
        if match and int(match[6]) == int(match[5]) + 5:
            return ncar((match[2] or match[3]).rpartition("_")[2], match[4] + match[5])
        return None

    def from_newa(self, query):
        names = {self.server.renamed.get(name, name) for name in ("WS", "WD", "WS10", "WD10")}
        heights = set(map(str, self.server.heights or NEWA_HEIGHTS))
        if not (set(query["variable"]) <= names and set(query.get("height", ())) <= heights):
            return 422, {"detail": "value is not a valid enumeration member"}, {}
        body = bytes(newa(query).to_netcdf(engine="scipy"))
        if len(body) > self.server.limit:
            return 400, {"detail": "The request is too large"}, {}
        return 200, body, {}


@contextmanager
def archives(set_variable):
    """`files` has further files by path, as `described` gives them. `served` lists the answers.

    `limit` is in bytes, `renamed` and `heights` change the archives, and `fault` may give a status,
    a status with headers, "page", "cut" or "cut without a length".
    """
    state = {"files": {}, "served": [], "renamed": {}, "heights": None, "limit": np.inf}
    with serving(_Archives, busy=0, most_busy=0, agents=set(), **state) as server:
        for archive, path in {
            "NORA3": "thredds/dodsC/nora3_subset_atmos",
            "NEWA": "api/mesoscale-ts/v1",
            "NCAR_ERA5": "thredds/dodsC/files/g/d633006/e5.oper.an.ml",
        }.items():
            set_variable(f"ATLAS_{archive}_URL", f"{server.url}/{path}")
        yield server


def write_now23(path, year, meridian, domain, region, chunks=(336, 2976), by_rows=False):
    """A year of hourly speeds over a whole domain, with winds only in a region in June and July."""
    project = Proj(f"+proj=lcc +lat_1=30 +lat_2=60 +lat_0=40 +lon_0={meridian} +R=6370000")
    corners = project(*np.meshgrid(np.linspace(*domain[::2], 9), np.linspace(*domain[1::2], 9)))
    axes = (2000.0 * np.arange(c.min() // 2000, c.max() // 2000) for c in corners)
    mesh = np.meshgrid(*axes, indexing="xy" if by_rows else "ij")
    lon, lat = (degrees.ravel() for degrees in project(*mesh, inverse=True))

    def within(west, south, east, north):
        return (lon >= west) & (lon <= east) & (lat >= south) & (lat <= north)

    lon, lat = lon[within(*domain)], lat[within(*domain)]
    sites = np.flatnonzero(within(*region))
    times = pd.date_range(f"{year}-01-01", f"{year}-12-31 23:00", freq="h")
    rows = np.flatnonzero(times.month.isin([6, 7]))
    hours = _hours(times[rows[0]], len(rows))[:, None]
    Path(path).parent.mkdir(parents=True, exist_ok=True)
    with h5py.File(path, "w") as file:
        file.attrs.update(LABEL)
        file["meta"] = np.rec.fromarrays([lat, lon], [("latitude", "f4"), ("longitude", "f4")])
        file["time_index"] = times.strftime("%Y-%m-%d %H:%M:%S").to_numpy().astype("S19")
        for z in NOW23_HEIGHTS:
            values = np.zeros((len(rows), np.ptp(sites) + 1), "u2")
            values[:, sites - sites[0]] = np.rint(100 * speed(hours, z, lon[sites], lat[sites]))
            shape, name = (len(times), len(lon)), f"windspeed_{z}m"
            own = tuple(map(min, chunks, shape))
            made = file.create_dataset(name, shape, "u2", chunks=own, compression="lzf")
            made[rows[0] : rows[-1] + 1, sites[0] : sites[-1] + 1] = values
            made.attrs.update(scale_factor=100.0, fill_value=65535, units="m s-1")


def write_bucket(root, **layout):
    """What the quick recipes need of NREL's bucket. California's domain is a guess."""
    bucket = Path(root, "nrel-pds-wtk")
    write_now23(
        bucket / "Mid_Atlantic/Mid_Atlantic_2020.h5",
        *(2020, -70, (-76.43, 37.27, -64.8, 42.21), (-73.9, 39, -73.2, 39.7)),
        **layout,
    )
    write_now23(
        bucket / "now23_california/v1.0.0/60min/now23_ca_60min_2021.h5",
        *(2021, -120, (-127, 32, -117, 42.5), (-122.3, 35.35, -121.6, 36)),
        **layout,
    )


def main(command):
    environment = {name: value for name, value in os.environ.items() if name[:4] != "AWS_"}
    with (
        tempfile.TemporaryDirectory() as root,
        archives(environment.__setitem__) as server,
        serving(S3, root=Path(root)) as bucket,
    ):
        write_bucket(root)
        environment |= {"AWS_ENDPOINT_URL": bucket.url, "AWS_EC2_METADATA_DISABLED": "true"}
        status = subprocess.run(command, env=environment | {"no_proxy": "127.0.0.1"}).returncode
        print(f"The stand-ins answered {len(server.sent)} web and {len(bucket.sent)} S3 requests.")
        return status


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
