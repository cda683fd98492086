"""One grid in several files gives the layers of the uncut grid."""

import re
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from pyproj import CRS
from support import files
from support.running import assert_same_layers, layers_of

import atlas

HEIGHTS = [20, 60, 100, 150, 200, 280, 400, 500]
WINDS = files.winds(12, (7, 9), heights=HEIGHTS)
KEYS = {"layers": ["headline", "jets", "climate"], "mask": "none"}
ROTATED = CRS.from_cf(
    {
        "grid_mapping_name": "rotated_latitude_longitude",
        "grid_north_pole_latitude": 39.25,
        "grid_north_pole_longitude": -162.0,
    }
)


def grid(kind="degrees"):
    """With the dimensions time, z, y and x."""
    if kind in ("degrees", "across 180"):
        data = files.height_levels(WINDS).rename_dims(lat="y", lon="x")
        lon = (-1 if kind == "degrees" else 179) + 0.25 * np.arange(9)
        return data.drop_vars(["lat", "lon"]).assign_coords(
            lon=("x", lon), lat=("y", 55 - 0.5 * np.arange(7))
        )
    data = files.height_levels(WINDS, files.LAMBERT)
    if kind == "no mapping":
        lon, lat = (degrees.astype("f4") for degrees in files.lattice((7, 9), centre=(-85, 40)))
        data = data.drop_vars(["x", "y", "projection"])
        return data.assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat))
    if "rotated" in kind:  # With square cells, a small one fits a Lambert lattice.
        step = 0.14 if kind == "oblong rotated" else 0.11
        data["projection"] = (), 0, ROTATED.to_cf()
        return data.assign_coords(x=-12 + step * np.arange(9), y=5 - 0.11 * np.arange(7))
    return data


def cut_at_random(data, rng, least):
    """Halve it again and again, each part along an axis of its own, or by variable."""
    parts = [data]
    for _ in range(rng.integers(3, 8)):
        part, dim = parts.pop(rng.integers(len(parts))), rng.choice(["time", "z", "", *"xyxy"])
        if not dim and {"a", "b"} <= set(part):
            parts += [part.drop_vars("a"), part.drop_vars("b")]
        elif dim and part.sizes[dim] >= 2 * (fewest := least if dim in "xy" else 2):
            at = int(rng.integers(fewest, part.sizes[dim] - fewest + 1))
            first, second = slice(at + int(rng.choice([0, 1, 2]))), slice(at, None)
            parts += [part.isel({dim: first}), part.isel({dim: second})]
        else:
            parts.append(part)
    return parts


def stored_at_random(part, rng):
    if rng.random() < 0.3:
        part = part.isel(y=slice(None, None, -1))
    if rng.random() < 0.3:
        part = part.transpose("x", "y", ...)
    if "lon" in part.coords:
        part = part.assign_coords(
            lon=(part.lon + 180 * (turn := rng.integers(2))) % 360 - 180 * turn
        )
    return part


def saved(parts, **options):
    return [files.save(part, f"box{n}.nc", **options) for n, part in enumerate(parts)]


def assert_same_map(found, expected, degrees=2e-4):
    assert_same_layers(found, expected)
    for name in ("latitude", "longitude"):
        np.testing.assert_allclose(found[name], expected[name], atol=degrees, rtol=0)


def said(found, words):
    return [text for text in found.warnings if re.search(words, text)]


KINDS = ["degrees", "across 180", "projected", "no mapping", "rotated", "oblong rotated"]


@pytest.mark.parametrize("seed", range(18))
def test_a_grid_cut_at_random_gives_the_uncut_layers(seed):
    rng, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    data, keys = grid(kind), KEYS
    parts = cut_at_random(data, rng, least=1 if kind in KINDS[:3] else 2)
    paths = saved(stored_at_random(parts[n], rng) for n in rng.permutation(len(parts)))
    expected = layers_of(data, **keys)
    if seed // len(KINDS) % 3 == 2:
        lon, lat = (np.quantile(expected[x], [0.25, 0.8]) + 1e-3 for x in ("longitude", "latitude"))
        region = {"west": lon[0], "east": lon[1], "south": lat[0], "north": lat[1]}
        keys = KEYS | {"region": {side: float(x) for side, x in region.items()}}
        expected = layers_of(data, **keys)
    found = layers_of(paths, **keys)
    assert_same_map(found, expected, degrees=0.01 if kind == "rotated" else 2e-4)
    assert not said(found, "hole|disagree")


def quarters(data):
    return [data.isel(y=y, x=x) for y in np.s_[:4, 4:] for x in np.s_[:5, 5:]]


@pytest.mark.parametrize("kind", ["degrees", "projected"])
def test_a_missing_box_is_nan_with_a_warning(kind):
    found, expected = (
        layers_of(saved(quarters(grid(kind))[1:]), **KEYS),
        layers_of(grid(kind), **KEYS),
    )
    kept = xr.ones_like(expected.sample_count, bool)
    kept[:4, :5] = False
    assert_same_map(found, expected.map(lambda x: x.where(kept.values)))
    assert said(found, r"hole: 20 cell\(s\)")


@pytest.mark.parametrize("lacking", ["time", "direction", "speed", "level"])
def test_a_box_that_lacks_something_is_as_if_those_values_were_nan(lacking):
    data, parts = grid(), quarters(grid())
    at = {"time": {"time": slice(4)}, "level": {"z": slice(7, 8)}}.get(lacking, {})
    for name in {"direction": "b", "speed": "a"}.get(lacking, "ab"):
        data[name][{"y": slice(4), "x": slice(5), **at}] = np.nan
    first = parts[0]
    parts[0] = {
        "time": first.isel(time=slice(4, None)),
        "level": first.isel(z=slice(7)),
        "direction": first.drop_vars("b"),
        "speed": first.drop_vars("a"),
    }[lacking]
    found = layers_of(saved(parts), **KEYS)
    names = ["wind_speed_hub", "llj_frequency_falloff", "frequency_by_sector"]
    assert_same_layers(found, layers_of(data, **KEYS), names=names)
    is_marked = "seams" in found.wind_speed_hub.attrs.get("comment", "")
    assert is_marked == (lacking in ("time", "level"))
    assert said(found, r"hole: 20 cell\(s\)")


def test_pieces_that_disagree_are_named_and_the_first_is_used():
    west, east = grid().isel(x=slice(6)), grid().isel(x=slice(4, None)).copy(deep=True)
    packed = {"a": {"dtype": "i2", "scale_factor": 0.2, "_FillValue": -1}}
    assert not said(layers_of(saved([west, east], encoding=packed), **KEYS), "disagree")
    east.a[7, 3, 5, 1] += 1.5
    found = layers_of(saved([west, east]), **KEYS)
    assert said(found, r"disagree .*box0.nc and \S*box1.nc \('a' by up to 1.5\)")
    assert_same_map(found, layers_of(grid(), **KEYS))


@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("degrees", lambda d: d.assign_coords(lon=d.lon + 0.1)),
        ("degrees", lambda d: d.isel(x=slice(None, None, 2))),
        ("projected", lambda d: d.assign_coords(y=d.y.copy(data=d.y + 0.7))),
        ("projected", lambda d: d.assign_coords(x=d.x.copy(data=d.x * 3 + 380))),
        ("rotated", lambda d: d.assign_coords(x=d.x + 0.05)),
    ],
)
def test_pieces_on_different_lattices_are_refused(kind, change):
    paths = saved([grid(kind).isel(x=slice(4)), change(grid(kind).isel(x=slice(4, None)))])
    with pytest.raises(atlas.InputError, match=r"box\d.nc and \S*box\d.nc are on different grids"):
        layers_of(paths, **KEYS)


def test_boxes_in_degrees_fill_each_others_blank_corners():
    data = grid("no mapping")
    is_west = data.lon < data.lon.mean()
    found = layers_of(saved(data.where(side, drop=True) for side in (is_west, ~is_west)), **KEYS)
    assert_same_map(found, layers_of(data, **KEYS))
    assert not said(found, "hole|disagree|missing")


def test_two_hemispheres_that_repeat_their_edges_make_a_globe():
    data = grid().isel(x=slice(8)).assign_coords(lon=("x", 45.0 * np.arange(8)))
    west = data.isel(x=[4, 5, 6, 7, 0]).assign_coords(lon=("x", 45.0 * np.arange(4, 9)))
    found = layers_of(saved([data.isel(x=slice(5)), west]), **KEYS)
    assert_same_map(found, layers_of(data, **KEYS))


def test_boxes_that_drift_are_not_read_many_times_over():
    data = files.height_levels(files.winds(12, (30, 30), heights=HEIGHTS))
    paths = saved(
        data.isel(time=[n], lat=slice(n % 5, 30 - n % 3), lon=slice(n % 4, 30 - n % 7))
        for n in range(12)
    )
    found = layers_of(paths, checkpoints="out", layers=["headline"], mask="none")
    assert found.read < 2 * 12 * 30 * 30
    expected = layers_of(data, layers=["headline"], mask="none")
    inner = {"latitude": slice(4, 28), "longitude": slice(3, 24)}
    assert_same_layers(found.isel(inner), expected.isel(inner))
    assert found.sample_count[0, 0] == 1


def test_pieces_are_thinned_as_one_grid():
    data = grid("projected").isel(y=slice(None, None, -1))
    found = layers_of({"files": saved(quarters(data)), "every": 3}, **KEYS)
    assert_same_map(found, layers_of({"files": data, "every": 3}, **KEYS))


def test_wrfouts_and_site_lists_come_in_pieces_too():
    data = files.wrf(WINDS)
    halves = [
        data.isel(west_east=slice(a, b), west_east_stag=slice(a, b + 1))
        for a, b in ((0, 5), (4, 9))
    ]
    assert_same_map(layers_of(saved(halves), **KEYS), layers_of(data, **KEYS))
    with pytest.raises(atlas.InputError, match="moving nest"):
        layers_of(saved([halves[0].isel(Time=slice(6)), halves[1].isel(Time=slice(6, None))]))
    lists = [
        files.write_nrel("a.h5", WINDS.during(np.s_[:6]), order=np.arange(40)[::-1]),
        files.write_nrel("b.h5", WINDS.during(np.s_[:6]), order=np.arange(30, 63)),
        files.write_nrel("c.h5", WINDS.during(np.s_[6:])),
    ]
    assert_same_map(layers_of(lists, **KEYS), layers_of(files.write_nrel("all.h5", WINDS), **KEYS))


def test_a_new_piece_costs_only_its_own_cells():
    data, keys = grid(), KEYS | {"checkpoints": "out"}
    boxes = [data.isel(x=x) for x in np.s_[3:6, 6:, :4]]  # The last overlaps, and sorts first.
    for name, box in zip("bca", boxes, strict=True):
        files.save(box, f"{name}.nc")
        found = layers_of("*.nc", **keys)
        assert found.read == box.a[:, 0].size
    assert layers_of("*.nc", **keys).read == 0
    assert_same_map(found, layers_of(data, **KEYS))
    Path("c.nc").unlink()
    assert layers_of("*.nc", **keys).read == 0


def test_profiles_and_a_site_come_from_the_pieces():
    data = grid()
    paths = saved([*quarters(data.isel(time=slice(6)))[1:], data.isel(time=slice(6, None))])
    data.a[:6, :, :4, :5] = np.nan
    np.testing.assert_array_equal(atlas.open_profiles(paths).wind_speed, data.a)
    at = {"west": 0.51, "east": 0.52, "south": 52.4, "north": 52.41}
    np.testing.assert_array_equal(
        atlas.open_profiles(paths, region=at).wind_speed, data.a[:, :, 5:6, 6:7]
    )
