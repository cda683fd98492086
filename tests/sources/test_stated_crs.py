"""`variables.crs`, and fine grids whose coordinates are rounded."""

import dask.array
import numpy as np
import pytest
import xarray as xr
from pyproj import CRS, Transformer
from support import files

import atlas

WINDS = files.winds(2, (3, 4), heights=[50, 100, 200])
X, Y = 400_000 + 500.0 * np.arange(4), 6_001_000 - 500.0 * np.arange(3)
LON, LAT = Transformer.from_crs(25832, 4258, always_xy=True).transform(*np.meshgrid(X, Y))
METRES, PLANE = {"units": "m"}, ("j", "i")


def with_coords(speed=WINDS.speed, dims=PLANE, **coords):
    data = xr.Dataset({"wind_speed": (("time", "z", *dims), speed, {"units": "m/s"})}, coords)
    return data.assign_coords(time=WINDS.times, z=("z", WINDS.heights, METRES))


def utm(x=X, y=Y, attrs=METRES):
    return with_coords(dims=("UTMY", "UTMX"), UTMX=("UTMX", x, attrs), UTMY=("UTMY", y, attrs))


def mapped(code):
    data = utm().assign(crs=((), 0, CRS(code).to_cf()))
    return data.assign(wind_speed=data.wind_speed.assign_attrs(grid_mapping="crs"))


def opened(data, region=None, **variables):
    return atlas.open_profiles(data, region=region, variables=variables)


EAST, NORTH = np.meshgrid(X, Y)
LAYOUTS = {
    "axes": utm(),
    "transposed": utm().transpose("UTMX", "UTMY", ...),
    "km": utm(X / 1000, Y / 1000, {"units": "km"}),
    "no units": utm(attrs={}),
    "beside the dimensions": with_coords(easting=("i", X), northing=("j", Y)),
    "planes": with_coords(X=(PLANE, EAST), Y=(PLANE, NORTH)),
    "called lon and lat": with_coords(lon=("i", X), lat=("j", Y)),
    "a list": with_coords(
        WINDS.speed.reshape(2, 3, -1), ["n"], x=("n", EAST.ravel()), y=("n", NORTH.ravel())
    ),
    "its own degrees too": utm().assign_coords(
        lon=(("UTMY", "UTMX"), LON), lat=(("UTMY", "UTMX"), LAT)
    ),
    "only degrees": with_coords(lon=(PLANE, LON), lat=(PLANE, LAT)),
    "its own mapping, on a like datum": mapped(32632),
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_stated_crs_puts_each_column_in_its_place(layout):
    found = opened(LAYOUTS[layout], crs="EPSG:25832")
    np.testing.assert_allclose(found.wind_speed, WINDS.speed, rtol=1e-6)
    np.testing.assert_allclose([found.longitude, found.latitude], [LON, LAT], atol=1e-6)


@pytest.mark.parametrize(
    ("data", "crs", "words"),
    [
        (utm(), None, r"`variables: \{crs: "),
        (utm(), "UTM 32", "no map projection"),
        (utm(), "EPSG:5703", "no map projection"),
        (utm(), "EPSG:4326", "doesn't fit variables.crs"),
        (utm(attrs={}), "EPSG:4326", "off the Earth"),
        (utm(X * 1000, Y * 1000), "EPSG:25832", "off the Earth"),
        (utm(X, Y * 10), "EPSG:25832", "off the Earth"),
        (utm(Y[0] + X, Y - 5_600_000), "EPSG:25832", "far from that CRS's own area"),
        (utm(X / 1000, Y / 1000, {}), "EPSG:32632", "may be in m, in km"),
        (mapped(25833), "EPSG:25832", "contradicts the file's own grid mapping"),
        (LAYOUTS["its own degrees too"], "EPSG:25833", "contradicts the file's own longitudes"),
        (files.height_levels(WINDS), "EPSG:25832", "contradicts the file's own longitudes"),
    ],
)
def test_a_crs_that_is_lacking_or_cannot_be_right_is_refused(data, crs, words):
    with pytest.raises(atlas.InputError, match=words):
        opened(data, crs=crs)


def test_a_crs_in_feet_gives_a_map_in_metres():
    x, y = 1e6 + 1000 * np.arange(4), 1.5e5 - 1000 * np.arange(3)
    found = opened(utm(x, y, {}), crs="EPSG:2263")
    np.testing.assert_allclose(found.x, x * 1200 / 3937)
    lon, lat = Transformer.from_crs(2263, 4269, always_xy=True).transform(*np.meshgrid(x, y))
    np.testing.assert_allclose([found.longitude, found.latitude], [lon, lat], atol=1e-6)


def fine_grid(lon, lat):
    speed = dask.array.ones((2, 3, len(lat), len(lon)), dtype="f4", chunks=(2, 3, 4000, 4000))
    return with_coords(speed, ("lat", "lon"), lon=lon, lat=lat)


@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        (np.linspace(-180, 180, 80_000), np.linspace(-90, 90, 40_000)),
        (np.linspace(0, 10, 80_000), np.linspace(50, 60, 40_000)),
        (np.linspace(300, 359, 200_000, dtype="f4"), np.linspace(53, 55, 40_000, dtype="f4")),
    ],
)
def test_a_fine_even_grid_is_cut_to_a_region_or_meets_the_limit_on_cells(lon, lat):
    west = float(lon[len(lon) * 3 // 4 + 7] + 180) % 360 - 180
    region = {"west": west, "east": west + 0.02, "south": 54, "north": 54.02}
    found = opened(fine_grid(lon, lat), region)
    for axis, given in ((found.longitude % 360, lon % 360), (found.latitude, lat)):
        assert len(axis) > 3
        off = np.abs(axis.values[:, None] - given).min(axis=1)
        assert off.max() < 0.2 * abs(np.diff(axis)[0])
    with pytest.raises(atlas.InputError, match=r"000 cells, and the limit .* smaller `region`"):
        opened(fine_grid(lon, lat))


def test_a_grid_beyond_the_limit_on_cells_can_be_thinned():
    lon, lat = np.linspace(0, 10, 80_000), np.linspace(50, 60, 40_000)
    found = atlas.open_profiles(fine_grid(lon, lat), every=400)
    np.testing.assert_allclose(found.longitude, lon[::400], atol=1e-5)
    np.testing.assert_allclose(found.latitude, lat[::400][::-1], atol=1e-5)


def test_a_fine_projected_grid_in_float32_keeps_its_lattice():
    x, y = (400_000 + 2.3 * np.arange(4)).astype("f4"), (6e6 - 2.3 * np.arange(3)).astype("f4")
    found = opened(utm(x, y), crs="EPSG:25832")
    np.testing.assert_allclose([*found.x, *found.y], [*x, *y], atol=0.5, rtol=0)
