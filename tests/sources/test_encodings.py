"""The fast readers give what xarray gives, and a file that is cut short is refused."""

from pathlib import Path

import h5py
import netCDF4
import numpy as np
import pytest
import xarray as xr
from pyproj import Proj
from support import files
from support.running import assert_same_layers
from support.same_winds import layers

import atlas

W = files.winds(6, (8, 9), heights=[10, 40, 80, 120, 160, 200, 300])


@pytest.fixture(scope="module")
def expected():
    return layers(files.height_levels(W))


@pytest.mark.parametrize("form", ["NETCDF3_CLASSIC", "NETCDF4"])
def test_unsigned_values_past_the_signed_range_are_winds_and_their_fill_is_missing(form):
    data = files.height_levels(W)
    stored = np.rint(W.speed / 3e-4).astype("u2")
    stored[0] = 65535
    attrs = {"_Unsigned": "true", "scale_factor": 3e-4, "_FillValue": np.int16(-1)}
    data["a"] = data.a.dims, stored.view("i2"), data.a.attrs | attrs
    found = layers(files.save(data, "a.nc", format=form))
    assert (stored > 32767)[1:].any() and (found.sample_count == 5).all()
    assert_same_layers(found, layers(xr.load_dataset("a.nc")), 1e-4, 1e-3)


@pytest.mark.parametrize(
    "encoding",
    [
        {"compression": "zstd", "shuffle": True},
        {"compression": "zstd", "fletcher32": True, "dtype": "f8"},
        {"compression": "bzip2"},
        {"compression": "blosc_lz4", "blosc_shuffle": 1},
        {"compression": "zlib", "shuffle": True, "fletcher32": True},
    ],
    ids=str,
)
def test_the_filters_of_netcdf(encoding, expected):
    encoding = encoding | {"chunksizes": (4, 7, 8, 9), "complevel": 4}
    files.save(files.height_levels(W), "a.nc", encoding=dict.fromkeys("ab", encoding))
    with h5py.File("a.nc") as file:
        assert file["a"].id.get_create_plist().get_nfilters()
    assert_same_layers(layers("a.nc"), expected)


def test_a_user_block_before_the_file(expected):
    content = Path(files.save(files.height_levels(W), "a.nc")).read_bytes()
    Path("a.nc").write_bytes(b"a note".ljust(1024) + content)
    assert_same_layers(layers("a.nc"), expected)


@pytest.mark.parametrize("path", ["a.nc", "a.zarr"])
def test_winds_in_one_group_are_found_and_of_two_neither_is_guessed(path, expected):
    files.save(files.height_levels(W), path, group="run/first")
    assert_same_layers(layers(path), expected)
    files.save(files.height_levels(files.winds(seed=1)), path, group="second", mode="a")
    with pytest.raises(atlas.InputError, match="groups run/first, second each hold wind"):
        layers(path)
    assert_same_layers(layers(path, group="run/first"), expected)
    with pytest.raises(atlas.InputError, match=r"no group 'secnd'. Did you mean 'second'"):
        layers(path, group="secnd")
    files.save(files.height_levels(W), path, mode="a")
    assert "'group run/first', 'group second'" in " ".join(layers(path).warnings)


@pytest.mark.parametrize("unlimited", [False, True])
def test_cdf5_is_read_whole_and_refused_four_bytes_short(unlimited, expected):
    data = xr.load_dataset(files.save(files.height_levels(W), "b.nc"), decode_cf=False)
    with netCDF4.Dataset("a.nc", "w", format="NETCDF3_64BIT_DATA") as file:
        for dim, size in data.sizes.items():
            file.createDimension(dim, None if unlimited and dim == "time" else size)
        for name, one in data.variables.items():
            made = file.createVariable(name, one.dtype, one.dims)
            made.setncatts({key: value for key, value in one.attrs.items() if key[0] != "_"})
            made[:] = one.values
    assert_same_layers(layers("a.nc"), expected)
    Path("a.nc").write_bytes(Path("a.nc").read_bytes()[:-4])
    with pytest.raises(atlas.InputError, match="truncated"):
        layers("a.nc")


def grib_messages(grid, components):
    codes = pytest.importorskip("eccodes")
    for hour in range(len(W.times)):
        for level, height in enumerate(W.heights):
            for number, values in zip((2, 3), components, strict=True):
                message = codes.codes_grib_new_from_samples("GRIB2")
                keys = grid | {
                    "parameterCategory": 2,
                    "parameterNumber": number,
                    "bitsPerValue": 24,
                }
                keys |= {"typeOfLevel": "heightAboveGround", "level": int(height)}
                for key, value in (keys | {"dataDate": 20201231, "dataTime": 100 * hour}).items():
                    codes.codes_set(message, key, value)
                codes.codes_set_values(message, values[hour, level, ::-1].ravel())
                yield codes.codes_get_message(message)
                codes.codes_release(message)


def two_fields_a_message(u, v):
    """The second field's sections from its product definition on follow the first's."""
    at = 16
    while v[at + 4] != 4:
        at += int.from_bytes(v[at : at + 4], "big")
    body = u[16:-4] + v[at:]
    return u[:8] + (16 + len(body)).to_bytes(8, "big") + body


@pytest.mark.parametrize("along_the_grid", [0, 1])
def test_grib_on_a_lambert_grid_with_u_and_v_in_one_message(along_the_grid, expected):
    crs = "+proj=lcc +lat_1=38.5 +lat_0=38.5 +lon_0=-97.5 +R=6371229"
    lon, lat = files.lattice((8, 9), crs, (-71, 40), 3000)
    grid = {"gridType": "lambert", "shapeOfTheEarth": 6, "Nx": 9, "Ny": 8, "jScansPositively": 1}
    grid |= {f"{key}InDegrees": 38.5 for key in ("LaD", "Latin1", "Latin2")}
    grid |= {"LoVInDegrees": 262.5, "DxInMetres": 3000, "DyInMetres": 3000}
    grid["latitudeOfFirstGridPointInDegrees"] = lat[-1, 0]
    grid["longitudeOfFirstGridPointInDegrees"] = lon[-1, 0] % 360
    grid["uvRelativeToGrid"] = along_the_grid
    turn = along_the_grid * Proj(crs).get_factors(lon, lat).meridian_convergence
    messages = list(grib_messages(grid, W.components(turn)))
    Path("a.grib2").write_bytes(b"".join(map(two_fields_a_message, messages[::2], messages[1::2])))
    found = layers("a.grib2")
    assert_same_layers(found, expected, 1e-4, 0.05)
    np.testing.assert_allclose([found.longitude, found.latitude], [lon, lat], atol=1e-3)
    assert "Copernicus" not in found.attrs.get("credit", "")


def test_a_compressed_chunk_that_was_never_written_is_missing():
    w = files.winds(4, (30, 30), heights=W.heights)
    files.save(files.height_levels(w), "a.nc")
    with netCDF4.Dataset("a.nc", "a") as file:
        speed = file.createVariable(
            "ws", "f4", file["a"].dimensions, zlib=True, chunksizes=(1, 7, 30, 30)
        )
        speed[:3] = w.speed[:3]
    assert (layers("a.nc", variables={"speed": "ws"}).sample_count == 3).all()


def test_nrel_multiplies_by_its_scale_where_it_has_an_offset(expected):
    with h5py.File(files.write_nrel("a.h5", W), "a") as file:
        for name in filter(lambda name: name.startswith("windspeed"), file):
            file[name][...] = file[name][...] + 500
            file[name].attrs.update(scale_factor=0.01, add_offset=-5.0)
    assert_same_layers(layers("a.h5"), expected, 1e-4, 1e-2)


@pytest.mark.parametrize("valid", [np.array([0, 30_000], "i2"), np.array([0, 30], "f4")])
def test_a_speed_outside_its_valid_range_is_missing(valid):
    data = files.height_levels(W)
    data.a[0] = 32
    data.a.attrs["valid_range"] = valid
    packed = {"dtype": "i2", "scale_factor": 0.001, "_FillValue": -1}
    for source in (files.save(data, "a.nc", encoding={"a": packed}), xr.load_dataset("a.nc")):
        assert (layers(source).sample_count == 5).all()
