"""Height, place, time, units and north come from what is stated, and all else is accounted for."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Proj
from support import files, providers
from support.running import assert_same_layers, command, layers_of, write_recipe
from support.same_winds import assert_same_winds, layers

import atlas

W = providers.W
U, V = W.components()
PLANE, SPEED = ("time", "lat", "lon"), {"units": "m/s"}


@pytest.fixture(scope="module")
def expected():
    return layers(files.height_levels(W))


def grid(**variables):
    return providers.on_degrees(time=W.times).assign(variables)


def by_height(name, attrs=lambda z: {}, levels=range(7)):
    return {
        name(c, f"{W.heights[n]:g}"): (PLANE, values[:, n], SPEED | attrs(W.heights[n]))
        for c, values in zip("uv", (U, V), strict=True)
        for n in levels
    }


def planned(source, **keys):
    return atlas.plan({"sources": {"a": source}, **keys})["sources"]["a"]


def test_winds_at_hectopascals_are_listed_and_not_used(expected, capsys):
    data = grid(**by_height(lambda c, z: f"{c}{z}M".upper()))
    data["U250"] = data["V250"] = PLANE, U[:, 0] + 40, SPEED | {"long_name": "wind at 250 hPa"}
    assert_same_winds(layers(files.save(data, "a.nc")), expected)
    printed = " ".join(command(capsys, "plan", write_recipe("a.nc"))[1].split())
    assert "not used U250, V250: it is on pressure levels" in printed
    assert "heights: each variable's name, with units" in printed


def test_a_bare_number_that_may_be_a_pressure_is_warned_of_by_name():
    data = grid(**by_height(lambda c, z: f"{c}{z}", levels=[0, 4, 6]))
    data = data.assign(by_height(lambda c, z: f"{c}a{z}m", levels=[1, 2, 3]))
    found = layers(data)
    assert found.levels.startswith("10, 40, 80 and 120 m")
    assert "'u300', 'v160', 'v300' in the Dataset: the number" in " ".join(found.warnings)


def test_a_name_and_a_long_name_that_disagree_are_not_reconciled():
    data = grid(**by_height(lambda c, z: f"{c}{z}", lambda z: {"long_name": "10 metre"}, [3]))
    with pytest.raises(atlas.InputError, match="different heights"):
        layers(data)


def test_a_variable_a_file_with_scalar_heights_loses_none(expected):
    names = lambda c, z: f"{c}as" if z == "10" else f"{c}a{z}m"  # noqa: E731
    for n, z in enumerate(W.heights):
        for name, one in by_height(names, levels=[n]).items():
            files.save(
                grid(**{name: one}).assign_coords(height=((), z, {"units": "m"})), f"{name}.nc"
            )
    high = grid(ua850=(PLANE, U[:, 0], SPEED)).assign_coords(plev=((), 85000, {"units": "Pa"}))
    files.save(high, "ua850.nc")
    found = layers("*.nc")
    assert_same_winds(found, expected)
    assert "ua850.nc: its winds are on pressure levels" in " ".join(found.warnings)


def test_speeds_at_some_heights_and_components_at_others_make_one_profile(expected):
    data = files.height_levels(W).isel(z=[1, 2, 4, 5, 6])
    assert_same_winds(
        layers(data.assign(by_height(lambda c, z: f"{c}_{z}m", levels=[0, 3]))), expected
    )


def test_of_two_equal_candidates_neither_is_chosen(expected):
    data = files.height_levels(W).assign(corrected=lambda d: d.a.copy(data=2 * d.a))
    with pytest.raises(atlas.InputError, match="both 'a' and 'corrected'"):
        layers(data)
    assert_same_winds(layers(data, variables={"speed": "a"}), expected)


def test_an_ensemble_needs_its_member_chosen(expected):
    data = xr.concat(
        [
            files.height_levels(files.winds(12, heights=W.heights, start="2021-03-01", seed=s))
            for s in (3, 0)
        ],
        "number",
    )
    with pytest.raises(atlas.InputError, match=r"select: \{number: 0"):
        layers(files.save(data, "a.nc"))
    assert_same_winds(layers("a.nc", variables={"select": {"number": 1}}), expected)


def test_rotated_axes_are_never_taken_for_true_ones():
    data = files.height_levels(W).rename(lat="rlat", lon="rlon")
    data.rlat.attrs["standard_name"], data.rlon.attrs["standard_name"] = "latitude", "longitude"
    with pytest.raises(atlas.InputError, match="neither true longitudes"):
        layers(data)
    lon, lat = np.meshgrid(providers.LON + 20, providers.LAT - 20)
    found = layers(data.assign_coords(RLON=(("rlat", "rlon"), lon), RLAT=(("rlat", "rlon"), lat)))
    assert (found.longitude[0], found.latitude[0]) == (23, 35)


def turned_wrf(**options):
    lon, lat = files.lattice((3, 4), centre=(-50, 39))
    turn = Proj(files.LAMBERT).get_factors(lon, lat).meridian_convergence
    raw = files.wrf(W, (lon, lat), turn=turn, **options)
    dims = ("Time", "bottom_top", "south_north", "west_east")
    u, v = ((dims, c[:, :, ::-1], SPEED) for c in W.components(turn))
    return raw, u, v


def test_wrfs_own_height_levels_and_wrf_pythons_are_turned_to_true_north(expected):
    raw, u, v = turned_wrf()
    kept = raw[["Times", "XLAT", "XLONG"]]
    heights = ("Time", "bottom_top"), np.tile(-W.heights, (12, 1)), {"units": "m"}
    assert_same_winds(
        layers(files.save(kept.assign(U_ZL=u, V_ZL=v, Z_ZL=heights), "a.nc")), expected
    )
    interpolated = kept.assign(ua=u, va=v).assign_coords(bottom_top=W.heights)
    interpolated.ua.attrs["vert_units"] = interpolated.va.attrs["vert_units"] = "m"
    assert_same_winds(layers(interpolated.rename(bottom_top="level")), expected)


def test_destaggered_wrf_gives_the_layers_of_its_wrfout():
    raw, u, v = turned_wrf(stretch=1.5 + 0.05 * np.sin(W.speed[:, :1]))
    raw["U10"] = raw["V10"] = (
        raw.HGT * 0 + xr.DataArray(np.arange(12.0), dims="Time")
    ).T.transpose("Time", ...)
    edges = (raw.PH + raw.PHB).values / 9.81
    height = u[0], (edges[:, 1:] + edges[:, :-1]) / 2, {"units": "m"}
    tidy = raw.drop_vars(["U", "V", "PH", "PHB"]).assign(U=u, V=v, geopotential_height=height)
    assert_same_layers(layers(tidy), layers(raw), 1e-4, 1e-2)
    with pytest.raises(atlas.InputError, match="no file has the terrain's"):
        layers(tidy.drop_vars("HGT"))


def test_wrf_without_dates_names_what_it_lacks():
    data = files.wrf(W).assign(Times=("Time", np.zeros(12), {"units": "day as %Y%m%d.%f"}))
    with pytest.raises(atlas.InputError, match="no dates: neither Times"):
        layers(data)


def test_another_models_level_numbers_are_not_era5s():
    data = files.era5(files.winds()).assign_coords(model_level=np.arange(93, 107))
    with pytest.raises(atlas.InputError, match="model levels end at 106"):
        layers(data)


def test_a_hub_above_all_levels_takes_the_power_law_from_near_half_the_highest():
    w = files.winds(heights=[2, 10, 40, 70])
    found = layers_of(files.height_levels(w))
    exponent = np.log(w.speed[:, 3] / w.speed[:, 2]) / np.log(70 / 40)
    np.testing.assert_allclose(
        found.wind_speed_hub, (w.speed[:, 3] * (150 / 70) ** exponent).mean(0), 1e-4
    )
    assert "extrapolated" in found.wind_speed_hub.comment
    higher = layers_of(files.height_levels(w), turbine={"hub_height": 211, "diameter": 100})
    assert "wind_speed_hub" in higher.left_out


def test_every_file_and_key_is_accounted_for():
    data = files.height_levels(W)
    files.save(data, "used.nc")
    files.save(data.assign_coords(lon=data.lon + 30), "far.nc")
    files.save(data.assign_coords(time=W.times + pd.Timedelta(days=9)), "later.nc")
    files.save(grid(rain=(PLANE, U[:, 0])), "rain.nc")
    source = {"files": "*.nc", "dates": "day-first", "variables": {"select": {"member": 0}}}
    region = {"west": 3, "east": 4, "south": 54, "north": 55}
    said = planned(source, region=region, period={"end": "2021-03-01"})
    reasons = {
        "".join(x["names"] or x["files"]).split("/")[-1]: x["why"] for x in said["passed_over"]
    }
    assert reasons == {
        "far.nc": "it lies outside the region.",
        "later.nc": "it lies outside the period.",
        "rain.nc": "it holds no wind, and nothing that goes with one.",
        "dates": "this key is for point records.",
        "variables.select": "no wind that is read has or is 'member'.",
    }
    assert [(x["name"], x["as"]) for x in said["used"]] == [("a", "speed"), ("b", "direction")]
    assert said["evidence"]["heights"] == ["coordinate `z`, units m"]


def test_sums_of_a_misread_source_are_not_carried_on_once_it_is_corrected():
    path = files.save(files.height_levels(W), "a.nc")
    before = layers_of(path, checkpoints="out")
    after = layers_of({"files": path, "variables": {"units": {"a": "knots"}}}, checkpoints="out")
    np.testing.assert_allclose(after.wind_speed_hub, before.wind_speed_hub * 1852 / 3600, 1e-5)


def replaced(speed):
    return files.height_levels(files.Winds(W.times, W.heights, speed, W.direction))


LEVEL = np.arange(7)[:, None, None]
SMOOTH = W.speed[:, :1] * (W.heights[:, None, None] / 10) ** 0.12


@pytest.mark.parametrize(
    ("speed", "words"),
    [
        (SMOOTH, None),
        (W.speed, None),
        (SMOOTH[:, ::-1], "falls with height throughout"),
        (SMOOTH / 100, "far from any sea wind's"),
        (SMOOTH * 7, "far from any sea wind's"),
        (SMOOTH * W.heights[:, None, None] / 300, "far more shear"),
        (np.where(LEVEL == 2, 99.99, SMOOTH), "at 80 m is constant"),
        (np.where(LEVEL == 3, 1.94, 1) * SMOOTH, "jumps to .* at 120 m"),
        (np.where(LEVEL == 6, 3, 1) * SMOOTH, "jumps to .* at 300 m"),
    ],
)
def test_the_last_net_warns_of_what_no_sea_wind_does(speed, words):
    caught = pd.Series(
        [x for x in layers(replaced(speed)).warnings if "In a sample" in x], dtype=str
    )
    assert caught.str.contains(words).any() if words else caught.empty


def test_the_nets_warning_outlasts_a_rebuild_that_reads_nothing():
    path = files.save(replaced(SMOOTH[:, ::-1]), "a.nc")
    first, again = (layers_of(path, checkpoints="out") for _ in range(2))
    assert again.read == 0 and again.warnings == first.warnings
    assert "upside down" in again.warnings[-1]


def described(name, **attrs):
    data = files.height_levels(W)
    data[name].attrs.update(attrs)
    return data


@pytest.mark.parametrize(
    "words",
    ["10-min mean wind speed", "Quality controlled wind speed", "wind speed on vertical levels"],
)
def test_ordinary_long_names_leave_a_wind_a_wind(words, expected):
    data = described("a", long_name=words, standard_name="")
    assert_same_winds(layers(data), expected)


@pytest.mark.parametrize(
    ("attrs", "turn"),
    [
        ({"long_name": "clockwise from north towards east"}, 0),
        ({"standard_name": "wind_to_direction"}, 180),
        ({"standard_name": "", "long_name": "wind direction (going to)"}, 180),
    ],
)
def test_a_direction_is_where_the_wind_comes_from_unless_it_says_otherwise(attrs, turn, expected):
    data = described("b", **attrs)
    data.b.values = (data.b.values + turn) % 360
    assert_same_winds(layers(data), expected)


def test_a_speed_that_kept_the_attributes_of_u_is_not_read_as_u():
    data = described("a", standard_name="eastward_wind").rename(a="wind_speed")
    with pytest.raises(atlas.InputError, match="name and its attributes disagree"):
        layers(data)


@pytest.mark.parametrize(
    ("spoil", "words"),
    [
        (lambda d: d.assign(a=d.a.assign_attrs(grid_mapping="rotated_pole")), "neither true lon"),
        (lambda d: d.assign_attrs(pollat=39.25), "neither true lon"),
        (lambda d: d.assign_coords(lon=np.radians(d.lon), lat=np.radians(d.lat)), "like radians"),
        (lambda d: d.assign_coords(lon=range(4), lat=range(3)), "or indices"),
        (lambda d: d.sel(lat=slice(54, 55)), "empty along 'lat'"),
    ],
)
def test_axes_that_may_not_be_true_degrees_are_refused(spoil, words):
    with pytest.raises(atlas.InputError, match=words):
        layers(spoil(files.height_levels(W)))


@pytest.mark.parametrize("dim", ["lat", "lon"])
def test_a_transect_is_a_row_or_a_column_of_the_map(dim):
    data = files.height_levels(W)
    assert_same_layers(layers(data.isel({dim: 1})), layers(data.isel({dim: [1]})))


def test_the_order_of_a_grids_axes_changes_no_direction(expected):
    rotated = providers.unified_model()
    assert_same_winds(layers(rotated.isel(grid_longitude=slice(None, None, -1))), expected)
    raw, _, _ = turned_wrf()
    assert_same_winds(layers(raw.transpose(*list(raw.dims)[::-1])), expected)
    unnamed = providers.wgrib2().rename(x="i", y="j").transpose("time", "i", "j")
    assert "llj_core_direction_shear" in layers(unnamed, variables={"north": "grid"}).left_out


def test_wrfs_own_angles_turn_its_winds(expected):
    """They say 25°, where the projection would say none."""
    raw = files.wrf(W, files.lattice((3, 4), centre=(-70, 39)), turn=25)
    raw["SINALPHA"], raw["COSALPHA"] = (0 * raw.HGT + f(np.radians(-25)) for f in (np.sin, np.cos))
    assert_same_winds(layers(raw), expected)
    u, v = ((turned_wrf()[1][0], c[:, :, ::-1], SPEED) for c in W.components(25))
    tidy = raw.drop_vars(["U", "V", "PH", "PHB"]).assign(ua=u, va=v)
    assert_same_winds(layers(tidy, variables={"heights_m": W.heights.tolist()}), expected)


def test_a_moving_nest_is_refused_however_it_was_processed():
    raw, u, v = turned_wrf()
    raw["XLAT"] = raw.XLAT + xr.DataArray(0.02 * np.arange(12), dims="Time")
    for data in (raw, raw.drop_vars(["U", "V"]).assign(ua=u, va=v)):
        with pytest.raises(atlas.InputError, match="moving nest"):
            layers(data, variables={"heights_m": W.heights.tolist()})


def test_wrfs_first_frame_on_its_own_heights_is_no_calm():
    raw, u, v = turned_wrf()
    heights = ("Time", "bottom_top"), np.tile(-W.heights, (12, 1)), {"units": "m"}
    data = raw[["Times", "XLAT", "XLONG"]].assign(U_ZL=u, V_ZL=v, Z_ZL=heights).copy(deep=True)
    for name in ("U_ZL", "V_ZL", "Z_ZL"):
        data[name][0] = 0
    assert (layers(data).sample_count == 11).all()


def test_the_10_m_wind_is_missing_where_the_first_level_sinks_below_it():
    w = files.winds(2, heights=[11, 40, 80, 160, 300])
    data = files.wrf(w, stretch=np.array([1, 0.85])[:, None, None, None])
    data["U10"] = data["V10"] = xr.DataArray([3.0, 3.0], dims="Time") + 0 * data.HGT
    lowest = atlas.open_profiles(data).wind_speed.isel(level=0)
    assert lowest[0].notnull().all() and lowest[1].isnull().all()


def test_temperatures_in_fahrenheit_are_converted():
    flat = np.ones(U[:, 0].shape)
    data = files.height_levels(W).assign(
        t2m=(PLANE, 59 * flat, {"units": "degF"}), sst=(PLANE, 14 * flat)
    )
    np.testing.assert_allclose(layers_of(data).air_sea_temperature_difference, 1.0196, atol=1e-3)


def test_a_models_own_land_has_no_stability_though_it_has_a_sea_temperature():
    data = files.wrf(W)
    data["T2"] = data["SST"] = 285 + 0 * data.PH.isel(bottom_top_stag=0)
    data["LANDMASK"] = data.HGT.dims, np.tile([1, 0, 0, 0], (3, 1))
    on_land = layers_of(data).stable_frequency.isnull()
    np.testing.assert_array_equal(on_land, data.LANDMASK)
