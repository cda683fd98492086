"""The same profiles give the same layers, whatever the files are like."""

import zipfile
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Proj, Transformer
from support import files
from support.running import assert_same_layers, layers_of

import atlas

W = files.winds()
PACKED = {"dtype": "i2", "_FillValue": -32767}


@pytest.fixture(scope="module")
def expected(tmp_path_factory):
    return layers_of(files.save(files.era5(W), tmp_path_factory.mktemp("era5") / "a.nc"))


def assert_close(found, expected):
    """For winds that were rounded on the way: a profile may cross a threshold."""
    for name in (
        "llj_frequency_falloff",
        "llj_frequency_shear",
        "large_shear_frequency",
        "power_density_bias",
        "wind_speed_hub",
    ):
        np.testing.assert_allclose(found[name].mean(), expected[name].mean(), 0.01, err_msg=name)
    np.testing.assert_allclose(found.power_density_rews, expected.power_density_rews, 1e-3)


def old_cds():
    data = files.era5(W).rename(valid_time="time", model_level="level")
    return files.save(
        data.assign_coords(level=data.level.astype("i4")), "a.nc", format="NETCDF3_64BIT"
    )


def cfgrib():
    data = files.era5(W).rename(valid_time="time", model_level="hybrid")
    started = data.time.values - np.timedelta64(6, "h")
    return files.save(
        data.assign_coords(valid_time=("time", data.time.values), time=started, number=0), "a.nc"
    )


def arco():
    data = files.era5(W).rename(
        valid_time="time", model_level="hybrid", u="u_component_of_wind", v="v_component_of_wind"
    )
    padded = data.reindex(time=pd.date_range("2020-12-29", "2021-01-05", freq="h")).chunk(time=1)
    return files.save(
        padded.assign_attrs(valid_time_start="2020-12-31", valid_time_stop="2021-01-01"),
        "a.zarr",
        zarr_format=2,
    )


def expver():
    data = files.era5(W)
    final = data.where(data.valid_time < data.valid_time[30])
    preliminary = xr.where(data.valid_time < data.valid_time[20], np.nan, data).where(
        data.valid_time >= data.valid_time[30], 50
    )
    return files.save(
        xr.concat([final, preliminary], pd.Index([1, 5], name="expver")).transpose(
            "valid_time", ...
        ),
        "a.nc",
    )


def split_and_overlapping():
    data = files.era5(W)
    for n, part in enumerate([slice(30, 48), slice(0, 20), slice(15, 35)]):
        files.save(data[["u"]].isel(valid_time=part).sortby("latitude"), f"{n}u.nc")
    for n, levels in enumerate([slice(0, 5), slice(5, 14)]):
        files.save(
            data[["v"]].isel(model_level=levels, valid_time=slice(None, None, -1)), f"{n}v.nc"
        )
    return ["1v.nc", "*u.nc", "0v.nc", "1u.nc"]


def zipped(compression):
    with zipfile.ZipFile("download.nc", "w", compression) as archive:
        archive.write(files.save(files.era5(W)[["u"]], "u"))
        archive.write(files.save(files.era5(W)[["v"]], "v", format="NETCDF3_CLASSIC"))
    return "download.nc"


def knots():
    data = files.era5(W)
    data["u"], data["v"] = (
        (data.u * 3600 / 1852).assign_attrs(units="knots"),
        (data.v * 3.6).assign_attrs(units="km/h"),
    )
    return files.save(data, "a.nc")


def nrel_by_height_in_other_orders():
    rng = np.random.default_rng(0)
    return [
        files.write_nrel(f"{n}.h5", W, order=rng.permutation(12), levels=[n], chunks=(5, 5))
        for n in range(14)
    ]


def wrf_with_restart():
    data = files.wrf(W)
    data["COSALPHA"], data["SINALPHA"] = data.HGT * 0 + 1, data.HGT * 0
    restart = data.isel(Time=slice(24, None)).copy(deep=True)
    restart.U[0] = 0
    return [
        files.save(restart, "wrfout_a"),
        files.save(data.isel(Time=slice(25)), "wrfout_b", format="NETCDF3_64BIT"),
    ]


def newa():
    data = files.height_levels(W).rename(
        a="WS", b="WD", z="height", lat="south_north", lon="west_east"
    )
    lon, lat = files.lattice((3, 4))
    data = data.drop_vars(["south_north", "west_east"]).assign(
        XLON=(("south_north", "west_east"), lon), XLAT=(("south_north", "west_east"), lat)
    )
    data = data.assign(
        WS10=data.WS.isel(height=0, drop=True), WD10=data.WD.isel(height=0, drop=True)
    )
    return files.save(
        data.isel(height=[5, 1, 2, 13, 3, 4, *range(6, 13)]).assign_attrs(files.wrf(W).attrs),
        "a.nc",
    )


def dowa_or_nora3(speed, direction, mapping):
    """2-D coordinates, rows from the south, and a grid mapping that CF can't read."""
    lon, lat = files.lattice((3, 4), "+proj=lcc +lat_1=52.5 +lat_0=52.5 +R=6371220", (4, 53), 2500)
    data = (
        files.height_levels(W, files.LAMBERT).drop_attrs().rename(a=speed, b=direction, z="height")
    )
    data = data.assign_coords(lon=(("y", "x"), lon), lat=(("y", "x"), lat)).isel(
        y=slice(None, None, -1)
    )
    data["projection"].attrs = {mapping: "+proj=lcc +lat_1=52.5 +lat_0=52.5 +R=6371220 +x_0=-92963"}
    data[speed].attrs["grid_mapping"] = "projection"
    return files.save(data, "a.nc")


def unknown_names():
    data = (
        files.height_levels(W)
        .drop_attrs()
        .rename(a="vent", b="cap", z="niveau")
        .transpose("lon", "time", "lat", "niveau")
    )
    return {
        "files": files.save(data, "a.nc"),
        "variables": {"speed": "vent", "direction": "cap", "height": "niveau"},
    }


def compressed_chunks():
    data = files.era5(
        files.Winds(W.times, W.heights, *(np.tile(x, (1, 1, 4, 3)) for x in (W.speed, W.direction)))
    )
    encoding = {
        "u": {"zlib": True, "chunksizes": (20, 9, 7, 5)},
        "v": {"zlib": True, "shuffle": False, "chunksizes": (5, 14, 12, 12)},
    }
    return files.save(data, "a.nc", encoding=encoding)


FORMS = {
    "old CDS": old_cds,
    "cfgrib": cfgrib,
    "ARCO": arco,
    "expver": expver,
    "split and overlapping": split_and_overlapping,
    "stored zip": lambda: zipped(zipfile.ZIP_STORED),
    "deflated zip": lambda: zipped(zipfile.ZIP_DEFLATED),
    "knots and km/h": knots,
    "Zarr 3": lambda: files.save(
        files.era5(W).chunk(valid_time=7, latitude=2), "a.zarr", zarr_format=3
    ),
    "NREL": lambda: files.write_nrel("a.h5", W),
    "NREL by height": nrel_by_height_in_other_orders,
    "WRF": wrf_with_restart,
    "CF": lambda: files.save(files.height_levels(W), "a.nc"),
    "CF projected": lambda: files.save(
        files.height_levels(W, files.LAMBERT), "a.zarr", zarr_format=2
    ),
    "NEWA": newa,
    "DOWA": lambda: dowa_or_nora3("wspeed", "wdir", "proj4_params"),
    "NORA3": lambda: dowa_or_nora3("wind_speed", "wind_direction", "proj4"),
    "named variables": unknown_names,
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_layers(form, expected):
    assert_same_layers(layers_of(FORMS[form]()), expected, 1e-4, 1e-2)


def test_compressed_chunks_cut_by_a_region(expected):
    region = {"west": 4, "east": 4.75, "south": 53.75, "north": 54.25}
    assert_same_layers(layers_of(compressed_chunks(), region=region), expected)


@pytest.mark.parametrize("shuffle", [True, False])
@pytest.mark.parametrize(
    "chunks", [(24, 7, 12, 12), (24, 14, 5, 12), (20, 9, 7, 7), (48, 14, 12, 2)]
)
def test_compressed_chunks_equal_the_plain_file(chunks, shuffle):
    data = files.era5(files.winds(shape=(12, 12)))
    plain = {"u": {}, "v": PACKED | {"scale_factor": 0.002}}
    zipped = {"zlib": True, "shuffle": shuffle, "chunksizes": chunks}
    found, expected = (
        layers_of(files.save(data, name, encoding=encoding), layers=["headline"])
        for name, encoding in (("a.nc", {n: e | zipped for n, e in plain.items()}), ("b.nc", plain))
    )
    assert_same_layers(found, expected)


@pytest.mark.parametrize(
    ("form", "impossible"),
    [
        (files.era5, 120.5),
        (files.era5, np.inf),
        (files.height_levels, 120.5),
        (files.height_levels, -0.5),
    ],
)
def test_an_impossible_speed_is_missing_and_counted(form, impossible):
    def with_some(value, path):
        speed = W.speed.copy()
        speed[::5, 6, 2, 3] = value
        return layers_of(files.save(form(replace(W, speed=speed)), path))

    found = with_some(impossible, "a.nc")
    assert_same_layers(found, with_some(np.nan, "b.nc"))
    assert found.missing_speeds == 10


def test_each_file_is_unpacked_by_its_own_scale(expected):
    for n, (scale, offset) in enumerate([(0.001, 3.0), (0.0017, -8.0)]):
        encoding = {name: PACKED | {"scale_factor": scale, "add_offset": offset} for name in "uv"}
        files.save(
            files.era5(W.during(slice(24 * n, 24 * n + 24))),
            f"{n}.nc",
            encoding=encoding,
            format="NETCDF3_64BIT",
        )
    assert_close(layers_of("*.nc"), expected)


def test_grib(expected):
    eccodes, data = pytest.importorskip("eccodes"), files.era5(W.during(slice(4)), west=-0.5)
    keys = {
        "Ni": 4,
        "Nj": 3,
        "iDirectionIncrementInDegrees": 0.25,
        "jDirectionIncrementInDegrees": 0.25,
        "bitsPerValue": 24,
        "typeOfLevel": "hybrid",
    }
    for point, (lat, lon) in {"First": (55, 359.5), "Last": (54.5, 0.25)}.items():
        keys |= {
            f"latitudeOf{point}GridPointInDegrees": lat,
            f"longitudeOf{point}GridPointInDegrees": lon,
        }
    with Path("a.bin").open("wb") as file:
        for hour, level, name in [(h, k, n) for h in range(4) for k in range(14) for n in "uv"]:
            message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
            for key, value in (
                keys
                | {
                    "shortName": name,
                    "level": 124 + level,
                    "dataDate": 20201231,
                    "dataTime": 100 * hour,
                }
            ).items():
                eccodes.codes_set(message, key, value)
            eccodes.codes_set_values(message, data[name].values[hour, level].ravel().astype(float))
            eccodes.codes_write(message, file)
            eccodes.codes_release(message)
    found = layers_of("a.bin")
    assert [path.name for path in Path().iterdir()] == ["a.bin"]
    assert_same_layers(found, layers_of(files.save(data, "a.nc")), 1e-4, 1e-2)
    assert found.longitude.values.tolist() == [-0.5, -0.25, 0, 0.25]


@pytest.mark.parametrize(
    "names",
    [
        ("u{}", "v{}"),
        ("VAR_{}U", "VAR_{}V"),
        ("{}m_u_component_of_wind", "{}m_v_component_of_wind"),
    ],
)
def test_single_levels_on_a_global_grid_across_greenwich(names):
    lon = np.arange(0, 360, 2.0)
    data = xr.Dataset(coords={"time": W.times[:3], "latitude": [54.0, 56.0], "longitude": lon})
    for height in (10, 100):
        speed = np.broadcast_to(1 + lon / 20, (3, 2, 180))
        data[names[0].format(height)], data[names[1].format(height)] = (
            (("time", "latitude", "longitude"), share * speed) for share in (0.6, 0.8)
        )
    found = layers_of(
        files.save(data, "a.nc"), region={"west": -4, "east": 2, "south": 50, "north": 60}
    )
    assert found.longitude.values.tolist() == [-4, -2, 0, 2]
    np.testing.assert_allclose(found.wind_speed_hub[0], [18.8, 18.9, 1, 1.1], 1e-6)
    assert layers_of("a.nc").longitude.values[[0, -1]].tolist() == [-180, 178]


@pytest.mark.parametrize("pressure", ["sp", "lnsp"])
def test_true_heights_follow_temperature(pressure):
    from earthkit.meteo.vertical import array as vertical

    w = files.winds(2, (1, 2))
    w.speed[:] = np.array([5, 6, 7, 8, 9, 12, 9, 8, 7, 6, 5, 5, 5, 5])[:, None, None]
    data = files.era5(w)
    data["t"], data["q"] = (
        data.u * 0 + xr.DataArray([255.0, 305.0], dims="longitude"),
        data.u * 0 + 0.008,
    )
    files.save(data.drop_attrs(), "a.nc")
    surface = xr.full_like(data.u.isel(model_level=0, drop=True), 98_000).drop_attrs()
    lnsp = np.log(surface).expand_dims(model_level=[1.0], axis=1)
    files.save({"sp": surface, "lnsp": lnsp}[pressure].to_dataset(name=pressure), "b.nc")
    t, q = data.t.values[0, :, 0], data.q.values[0, :, 0]
    heights = vertical.height_on_hybrid_levels(
        t,
        q,
        np.zeros(2),
        np.full(2, 98e3),
        *vertical.hybrid_level_parameters(137),
        h_type="geopotential",
    )
    found = layers_of("*.nc")
    np.testing.assert_allclose(found.llj_core_height_falloff[0], heights[-6], atol=0.02)
    assert found.sample_count.min() == 2
    assert "standard atmosphere" in layers_of("a.nc").warnings[0]


def test_arco_heights_come_from_the_geopotential():
    data = files.era5(W)
    surface = xr.full_like(data.u.isel(model_level=0, drop=True), 2000).drop_attrs()
    above = xr.DataArray(W.heights[::-1] * 1.02 * 9.80665, dims="model_level")
    data["geopotential"], data["geopotential_at_surface"] = surface + above, surface
    found, standard = (
        layers_of(files.save(data, "a.nc")),
        layers_of(files.save(files.era5(W), "b.nc")),
    )
    np.testing.assert_allclose(
        found.llj_core_height_falloff, 1.02 * standard.llj_core_height_falloff, 1e-5
    )


PROJECTIONS = {
    "Lambert": (
        "+proj=lcc +lat_1=30 +lat_2=60 +lon_0=-96",
        (-125, 44),
        {"MAP_PROJ": 1, "TRUELAT1": 30.0, "TRUELAT2": 60.0, "STAND_LON": -96.0},
    ),
    "Lambert, south": (
        "+proj=lcc +lat_1=-35 +lat_0=-35 +lon_0=140",
        (150, -38),
        {"MAP_PROJ": 1, "TRUELAT1": -35.0, "TRUELAT2": 1e20, "STAND_LON": 140.0},
    ),
    "polar": (
        "+proj=stere +lat_0=90 +lat_ts=76 +lon_0=-68",
        (-20, 70),
        {"MAP_PROJ": 2, "TRUELAT1": 76.0, "STAND_LON": -68.0},
    ),
    "Mercator": (
        "+proj=merc +lat_ts=-8",
        (-80, -9),
        {"MAP_PROJ": 3, "TRUELAT1": -8.0, "STAND_LON": 1e20},
    ),
}


@pytest.mark.parametrize("name", PROJECTIONS)
def test_wrf_cells_lie_in_place_and_directions_are_against_true_north(name, expected):
    crs, centre, attrs = PROJECTIONS[name]
    crs += " +R=6370000"
    lon, lat = files.lattice((3, 4), crs, centre, 9000)
    turn = Proj(crs).get_factors(lon, lat).meridian_convergence
    found = layers_of(files.save(files.wrf(W, (lon, lat), attrs, turn), "wrfout"))
    placed = Transformer.from_crs(found.rio.crs, 4326, always_xy=True).transform(
        *np.meshgrid(found.x, found.y)
    )
    np.testing.assert_allclose(placed, (lon, lat), atol=2e-4)
    np.testing.assert_allclose(
        np.cos(
            np.radians(
                found.llj_core_direction_falloff.values - expected.llj_core_direction_falloff.values
            )
        ),
        1,
        atol=1e-6,
    )


def test_wrf_adds_the_10_m_wind_but_not_a_cold_starts_zeros():
    w = files.winds(2, heights=[30, 60, 120, 240, 480])
    w.speed[:] = np.array([10, 9.5, 8, 7, 6])[:, None, None]
    data = files.wrf(w)
    data["U10"] = data["V10"] = xr.DataArray([0.0, 4.0], dims="Time") + 0 * data.HGT
    found = layers_of(files.save(data, "wrfout"))
    assert (found.llj_frequency_falloff == 50).all()
    np.testing.assert_allclose(found.llj_core_height_falloff, 30, atol=0.01)


def test_scattered_sites_are_gridded_by_nearest_and_say_so():
    rng = np.random.default_rng(0)
    places = -72 + rng.random((3, 4)) / 5, 39 + rng.random((3, 4)) / 5
    found = layers_of(files.write_nrel("a.h5", W, places))
    assert "nearest point within" in found.warnings[0]
    each = layers_of(files.write_nrel("b.h5", W)).wind_speed_hub.values.ravel()
    for row, column in np.argwhere(found.wind_speed_hub.notnull().values):
        cell = found.isel(y=row, x=column)
        nearest = np.hypot(
            (places[0] - float(cell.longitude)) * 0.776, places[1] - float(cell.latitude)
        ).argmin()
        assert cell.wind_speed_hub == each[nearest]


def test_another_regions_download_in_the_folder_is_passed_over(expected):
    files.save(files.era5(W), "ours.nc")
    files.save(files.era5(files.winds(seed=1), west=-70), "far.nc")
    files.save(files.era5(files.winds(seed=1), west=3.75), "grazing.nc")
    assert_same_layers(
        layers_of(".", region={"west": 3, "east": 3.75, "south": 54.5, "north": 55}), expected
    )


LATER = files.winds(start="2021-01-02")


@pytest.mark.parametrize(
    ("other", "words"),
    [
        (lambda: files.era5(LATER, west=3.1), "a.nc and .*b.nc are on different grids"),
        (lambda: files.era5(LATER).isel(model_level=slice(2, None)), r"level\(s\) 125, 124 .*b.nc"),
        (lambda: files.era5(LATER)[["u"]], "'v' is missing .* from 2021-01-02 00:00 .*b.nc"),
        (
            lambda: files.era5(LATER.during(slice(None, None, 6))),
            "every 60 min from 2020-12-31 .* every 360 min from 2021-01-02",
        ),
        (
            lambda: files.era5(LATER).assign(u=lambda d: d.u.assign_attrs(units="Bft")),
            "b.nc: 'u' is in 'Bft'",
        ),
        (
            lambda: files.era5(LATER).assign_attrs(synthetic_sample="yes"),
            "b.nc is a synthetic sample",
        ),
        (lambda: files.era5(LATER).expand_dims(number=[0, 1]), "b.nc: .* dimension 'number'"),
        (lambda: files.height_levels(LATER), "a.nc is ERA5 and .*b.nc is height levels"),
        (lambda: files.era5(files.winds(5, freq="MS")), "b.nc: it holds monthly means"),
    ],
)
def test_files_that_do_not_fit_are_refused_by_name(other, words):
    with pytest.raises(atlas.InputError, match=words):
        layers_of([files.save(files.era5(W), "a.nc"), files.save(other(), "b.nc")])


@pytest.mark.parametrize("form", ["NETCDF4", "NETCDF3_CLASSIC", "NETCDF3_64BIT"])
@pytest.mark.parametrize("kept", [0, 100, -3000, -8])
def test_a_truncated_file_is_refused(form, kept):
    path = Path(files.save(files.era5(W), "cut.nc", format=form, unlimited_dims=["valid_time"]))
    path.write_bytes(path.read_bytes()[:kept])
    with pytest.raises(atlas.InputError, match=r"cut\.nc.*[Dd]ownload"):
        layers_of("cut.nc")


@pytest.mark.parametrize(("humidity", "stable"), [(None, 100), (20, 0), (100, 100)])
def test_nrel_stability_is_in_celsius_and_counts_humidity(humidity, stable):
    flat = np.ones((48, 3, 4))
    surface = {
        "temperature_2m": 15.3 * flat,
        "surface_sea_temperature": 15 * flat,
        "pressure_0m": 101_300 * flat,
    }
    found = layers_of(
        files.write_nrel(
            "a.h5",
            W,
            surface=surface | ({"relativehumidity_2m": humidity * flat} if humidity else {}),
        )
    )
    np.testing.assert_allclose(found.air_sea_temperature_difference, 0.3196, atol=1e-3)
    assert (found.stable_frequency == stable).all()
    assert ("no humidity" in found.stable_frequency.attrs.get("comment", "")) == (humidity is None)


def grid_relative_winds(crs):
    """NORA3's raw layout, on a grid that is turned by about 40°."""
    lon, lat = files.lattice((3, 4), crs, (5, 58), 3000)
    u, v = W.components(Proj(crs).get_factors(lon, lat).meridian_convergence)
    dims, attrs = ("time", "height", "y", "x"), {"grid_mapping": "projection"}
    variables = {
        "x_wind_z": (dims, u, attrs),
        "y_wind_z": (dims, v, attrs),
        "projection": ((), 0, {"proj4": crs}),
    }
    return xr.Dataset(
        variables,
        {
            "time": W.times,
            "height": W.heights,
            "longitude": (dims[2:], lon),
            "latitude": (dims[2:], lat),
        },
    )


NORA3 = "+proj=lcc +lat_0=66.3 +lat_1=66.3 +lon_0=-42 +R=6371000"


@pytest.mark.parametrize(
    "cut",
    [
        lambda data: data,
        lambda data: data.drop_vars("projection"),
        lambda data: data.drop_vars("projection").isel(y=slice(None, None, -1)),
        lambda data: data.isel(y=0),
        lambda data: data.isel(y=0, x=0),
        lambda data: data.isel(y=[0], x=[0]),
        lambda data: (
            data.isel(height=0, drop=True)
            .rename(x_wind_z="x_wind_10m", y_wind_z="y_wind_10m")
            .assign(
                ws=(data.x_wind_z.dims, W.speed),
                wd=(data.x_wind_z.dims, W.direction),
                height=W.heights,
            )
        ),
    ],
)
def test_only_grid_relative_winds_are_turned_however_the_grid_is_cut(cut, expected):
    found = layers_of(files.save(cut(grid_relative_winds(NORA3)), "a.nc"))
    # Cells are told apart by their mean speed.
    speeds, directions = (
        expected[name].values.ravel() for name in ("wind_speed_hub", "llj_core_direction_falloff")
    )
    known = found.wind_speed_hub.notnull().values
    same = np.abs(found.wind_speed_hub.values[known][:, None] - speeds).argmin(axis=1)
    np.testing.assert_allclose(
        found.llj_core_direction_falloff.values[known], directions[same], atol=0.2
    )


def test_components_named_by_other_heights_are_not_taken_for_era5():
    data = xr.Dataset(coords=files.height_levels(W).drop_dims("z").coords)
    for name, component in zip("uv", W.components(), strict=True):
        for n, height in enumerate((10, 50, 100, 150, 200)):
            data[f"{name}{height}"] = ("time", "lat", "lon"), component[:, n]
    np.testing.assert_allclose(
        layers_of(files.save(data, "a.nc")).wind_speed_hub, W.speed[:, 3].mean(axis=0), 1e-5
    )


def test_a_whole_proj4_string_wins_over_partial_cf_attributes():
    crs = files.LAMBERT + " +x_0=-90000 +y_0=230000"
    data = files.height_levels(W, files.LAMBERT)
    del data.projection.attrs["crs_wkt"]
    data.projection.attrs["proj4_params"] = crs
    found = layers_of(files.save(data, "a.nc")).isel(y=0, x=0)
    assert (found.longitude.item(), found.latitude.item()) == pytest.approx(
        Proj(crs)(-200_000, 0, inverse=True)
    )


def test_a_place_among_scattered_sites_gets_the_site_itself():
    rng = np.random.default_rng(0)
    lon, lat = -72 + rng.random((3, 4)) / 5, 39 + rng.random((3, 4)) / 5
    path = files.write_nrel("a.h5", W, (lon, lat))
    each = layers_of(files.write_nrel("b.h5", W)).wind_speed_hub.values.ravel()
    for x, y, speed in zip(lon.ravel(), lat.ravel(), each, strict=True):
        found = layers_of(
            path, region={"west": x, "east": x, "south": y, "north": y}, layers=["headline"]
        )
        assert found.wind_speed_hub.item() == speed
        assert (found.longitude.item(), found.latitude.item()) == pytest.approx((x, y), abs=1e-4)


def test_a_strip_between_two_rows_keeps_its_length():
    found = layers_of(
        files.save(files.era5(W), "a.nc"),
        region={"west": 3, "east": 3.75, "south": 54.8, "north": 54.85},
    )
    assert found.wind_speed_hub.shape == (1, 4)


@pytest.mark.parametrize(
    ("datasets", "words"),
    [
        (
            lambda: [files.era5(W), files.era5(files.winds(seed=1))],
            "other files have the same times",
        ),
        (lambda: [files.era5(W).resample(valid_time="1D").mean()], "only every 24 h"),
        (lambda: [files.wrf(W).isel(bottom_top=slice(2, None))], "fewer levels than PH"),
    ],
)
def test_doubtful_input_is_warned_of(datasets, words):
    found = layers_of([files.save(data, f"{n}.nc") for n, data in enumerate(datasets())])
    assert words in " ".join(found.warnings)


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (
            lambda: files.height_levels(files.winds(heights=[500, 750])),
            "hub speed needs levels around 150 m",
        ),
        (
            lambda: (
                files.era5(W).rename(model_level="level").assign_coords(level=np.arange(14) * 9 + 3)
            ),
            "variables: {height: level}",
        ),
        (lambda: files.wrf(W).isel(bottom_top_stag=slice(None, None, -1)), "don't rise"),
        (lambda: files.wrf(W).isel(south_north=0, west_east=0), "lost a dimension"),
    ],
)
def test_levels_that_would_mislead_are_refused(data, words):
    with pytest.raises(atlas.InputError, match=words):
        layers_of(files.save(data(), "a.nc"))
