"""What a file marks without spelling it out: a GRIB flag, a default fill, an ensemble's members."""

import numpy as np
import pytest
import xarray as xr
from pyproj import Proj
from support import files
from support.running import assert_same_layers, layers_of

import atlas

W = files.winds(6)


def profiles_of(source, **keys):
    return atlas.open_profiles(source, **keys).compute(scheduler="synchronous")


@pytest.mark.parametrize("flag", [0, 1])
@pytest.mark.parametrize("cut", [{}, {"x": [1], "y": [1]}])
def test_a_grib_direction_is_turned_if_it_is_marked_relative_to_the_grid(flag, cut):
    data, project = files.height_levels(W, files.LAMBERT), Proj(files.LAMBERT)
    lon, lat = project(*np.meshgrid(1000 * data.x, 1000 * data.y), inverse=True)
    turn = project.get_factors(lon, lat).meridian_convergence
    data = data.assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat))
    true = data.b.isel(cut).values
    data["b"] = ((data.b - flag * turn) % 360).assign_attrs(
        data.b.attrs, GRIB_uvRelativeToGrid=flag
    )
    found = profiles_of(data.isel(cut)).wind_direction.values
    assert np.abs(turn).min() > 1 and np.abs((found - true + 180) % 360 - 180).max() < 0.01


@pytest.mark.parametrize("scale", [np.float32(0.001), 0.001])
def test_a_default_fill_is_missing_in_a_decoded_dataset_as_in_its_file(scale):
    data = files.height_levels(W)
    packed = np.rint(W.speed * 1000).astype("u2")
    packed[2, 4] = 65535
    data["a"] = data.a.dims, packed, data.a.attrs | {"scale_factor": scale}
    decoded = xr.load_dataset(files.save(data, "a.nc"))
    assert decoded.a.max() > 65
    speed = profiles_of(decoded).wind_speed.values
    np.testing.assert_allclose(speed, np.where(packed == 65535, np.nan, W.speed), 1e-6)


def test_select_takes_a_member_of_a_wrfout():
    runs = [files.wrf(files.winds(6, seed=n), stretch=1 + n / 10) for n in (0, 1)]
    files.save(xr.concat(runs, "member", data_vars="all"), "both.nc")
    with pytest.raises(atlas.InputError, match=r"select: \{member: 0"):
        layers_of("both.nc")
    for member, run in enumerate(runs):  # in one folder: its sums must not serve the other
        source = {"files": "both.nc", "variables": {"select": {"member": member}}}
        found = layers_of(source, checkpoints="out", layers=["headline"])
        assert_same_layers(found, layers_of(run, layers=["headline"]))
        assert not [text for text in found.warnings if "select" in text]
