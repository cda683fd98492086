"""`every: N` gives the full map's values at the sampled cells, where those cells are."""

import numpy as np
import pytest
import rasterio
import xarray as xr
from support import files
from support.running import assert_same_layers, layers_of, recipe_for

import atlas

HEIGHTS = [20, 60, 100, 150, 200, 280, 400, 500]
WINDS = files.winds(8, (8, 11), heights=HEIGHTS)


def headline(source, **keys):
    return layers_of(source, layers=["headline"], mask="none", **keys)


def at_cells_of(thin, full):
    axes = {dim: thin[dim].values for dim in thin.sample_count.dims}
    near = 1 if "x" in axes else 1e-4
    return full.sel(axes, method="nearest", tolerance=near)


def written(kind):
    """A source, and the rows and columns of its map that have an index of 0, 3, … in the file."""
    if kind == "nrel":
        order = np.random.default_rng(1).permutation(88)
        return files.write_nrel("a.h5", WINDS, order=order, chunks=(4, 10)), None
    if kind == "wrf":  # from the south
        return files.save(files.wrf(WINDS), "wrfout"), np.s_[1::3, ::3]
    data = files.height_levels(WINDS, files.LAMBERT if kind == "projected" else None)
    if kind == "dataset":
        return data.isel(lat=slice(None, None, -1)).chunk(lon=4), np.s_[1::3, ::3]
    return files.save(data, "a.nc"), np.s_[::3, ::3]


@pytest.mark.parametrize("kind", ["regular", "projected", "dataset", "wrf", "nrel"])
def test_the_sampled_cells_keep_their_values_and_places(kind):
    source, sampled = written(kind)
    full, thin = headline(source), headline({"files": source, "every": 3})
    assert_same_layers(thin, at_cells_of(thin, full))
    for dim in thin.sample_count.dims:
        np.testing.assert_allclose(np.diff(thin[dim]), 3 * np.diff(full[dim])[0], rtol=1e-6)
    if sampled:
        np.testing.assert_array_equal(thin.wind_speed_hub, full.wind_speed_hub[sampled])
    assert any("Thinned to 1 in 3" in text for text in thin.warnings)
    assert thin.thinned == "1 in 3 cells each way" and "thinned" not in full.attrs
    assert "Thinned" in thin.wind_speed_hub.comment
    assert not any("Thinned" in text for text in full.warnings)


def test_a_thinned_download_is_not_thinned_again():
    data = files.height_levels(WINDS)
    small = data.isel(lat=slice(0, None, 2), lon=slice(0, None, 2)).assign_attrs(llj_atlas_every=2)
    whole, download = files.save(data, "a.nc"), files.save(small, "b.nc")
    for every in (None, 2, 4):
        found = headline({"files": download, "every": every})
        xr.testing.assert_allclose(found, headline({"files": whole, "every": every or 2}))
        assert any(f"Thinned to 1 in {every or 2}" in text for text in found.warnings)
    with pytest.raises(atlas.InputError, match=r"b.nc holds only 1 in 2 .* to 2 or a multiple"):
        headline({"files": download, "every": 3})


def test_thinned_profiles_are_not_thinned_again():
    thin = atlas.open_profiles(files.height_levels(WINDS), every=2)
    assert headline({"files": thin, "every": 2}).sample_count.shape == (4, 6)


def test_a_region_between_the_sampled_cells_is_refused():
    source = {"files": files.height_levels(WINDS), "every": 5}
    with pytest.raises(atlas.InputError, match="`every: 5` leaves none"):
        headline(source, region={"west": 3.2, "east": 3.8, "south": 54.2, "north": 54.8})


@pytest.mark.parametrize("every", [1, 3])
def test_a_gaussian_grid_lies_in_its_place_across_the_prime_meridian(every):
    lat = np.degrees(np.arcsin(np.polynomial.legendre.leggauss(640)[0]))[::-1]
    lon = np.linspace(0, 359.719, 1280)  # as GRIB's thousandths of a degree give it
    code = 5 + np.arange(640)[:, None] / 100 + np.arange(1280) / 200_000
    speed = np.broadcast_to(code.astype("f4"), (2, 3, 640, 1280))
    data = xr.Dataset(
        {"wind_speed": (("time", "z", "lat", "lon"), speed, {"units": "m s-1"})},
        {
            "time": WINDS.times[:2],
            "z": ("z", [20, 150, 300], {"units": "m"}),
            "lat": lat,
            "lon": lon,
        },
    )
    region = {"west": -4, "east": 5, "south": 50, "north": 60}
    keys = {"region": region, "layers": ["headline"], "mask": "none", "products": ["geotiff"]}
    atlas.build(recipe_for({"files": data, "every": every}, **keys), out="out", workers=1)
    with rasterio.open("out/it/geotiff/wind_speed_hub.tif") as image:
        values, cells = image.read(1).ravel(), np.indices(image.shape).reshape(2, -1)
        x, y = image.xy(*cells)
        assert ("Thinned" in str(image.tags())) == (every > 1)
    row, col = np.divmod(((values - 5.0) * 200_000).round().astype(int), 2000)
    assert np.abs(lat[row] - y).max() < 0.005
    assert np.abs((lon[col] + 180) % 360 - 180 - x).max() < 0.005
    assert min(x) < -3 and max(x) > 4
    assert not (row % every).any() and not (col[col < 640] % every).any()
