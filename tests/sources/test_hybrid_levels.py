"""Hybrid levels that state their formula, and ERA5's as one case of them."""

from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from support import files, hybrid
from support.hybrid import LOW, W
from support.running import layers_of

import atlas

BY_HAND = hybrid.heights_by_hand()


def profiles_of(source):
    return atlas.open_profiles(source).compute(scheduler="synchronous")


def a_variable_a_file(data):
    for name in ("ua", "va", "ta", "hus"):
        files.save(data[[name, "a", "b", "p0"]], f"{name}.nc")
    files.save(data[["ps"]], "ps.nc")
    return "*.nc"


def as_speeds():
    data = hybrid.cmip().drop_vars(["ua", "va"])
    data["ws"] = data.ta.dims, W.speed, {"units": "m/s"}
    return data.assign(wd=(data.ta.dims, W.direction, {"units": "degree"}))


def in_hectopascals():
    data = hybrid.meps()
    for name in ("ap", "surface_air_pressure"):
        data[name] = (data[name] / 100).assign_attrs(data[name].attrs, units="hPa")
    return data


def with_half_levels():
    """Numbered as the full levels are, and with a temperature of their own."""
    data = hybrid.cmip()
    formula = {"formula_terms": "a: a_half b: b_half p0: p0 ps: ps"}
    half = data[["ta", "a", "b"]].rename(lev="half", ta="temp", a="a_half", b="b_half")
    half = half.assign(temp=(half.temp + 20).assign_attrs(data.ta.attrs), b_half=half.b_half + 1e-3)
    return xr.merge([half.assign_coords(half=("half", hybrid.SIGMA, formula)), data])


def in_grib():
    """Each message lists the half levels, whose means are the levels."""
    eccodes = pytest.importorskip("eccodes")
    edges = [np.array([0.0, 1.0])]
    for full in zip(hybrid.AP, hybrid.B, strict=True):
        edges.append(2 * np.array(full) - edges[-1])
    keys = {"Ni": 4, "Nj": 3, "bitsPerValue": 24, "dataDate": 20201231}
    for point, (lat, lon) in {"First": (55, 3), "Last": (54.5, 3.75)}.items():
        keys |= {f"latitudeOf{point}GridPointInDegrees": lat}
        keys |= {f"longitudeOf{point}GridPointInDegrees": lon}
    u, v = W.components()
    fields = {"u": u, "v": v, "t": hybrid.T, "q": hybrid.Q, "sp": hybrid.PS[:, None]}
    with Path("a.grib").open("wb") as file:
        for name, values in fields.items():
            for hour, level in np.ndindex(values[:, :LOW].shape[:2]):
                own = {"typeOfLevel": "hybrid", "level": 12 - level, "PVPresent": 1}
                own = {"typeOfLevel": "surface"} if name == "sp" else own
                message = eccodes.codes_grib_new_from_samples("regular_ll_pl_grib2")
                for key, value in (keys | own | {"shortName": name, "hour": hour}).items():
                    eccodes.codes_set(message, key, value)
                if name != "sp":
                    eccodes.codes_set_array(message, "pv", np.array(edges)[::-1].T.ravel())
                eccodes.codes_set_values(message, values[hour, level].ravel())
                eccodes.codes_write(message, file)
                eccodes.codes_release(message)
    return "a.grib"


LAYOUTS = {
    "GRIB": in_grib,
    "beside half levels": with_half_levels,
    "a, b and p0, from the bottom up": hybrid.cmip,
    "ap and b, from the top down, on a turned grid": lambda: files.save(hybrid.meps(), "a.nc"),
    "the whole model's table": hybrid.cdo,
    "a variable a file": lambda: a_variable_a_file(hybrid.cmip()),
    "speed and direction": as_speeds,
    "hPa": in_hectopascals,
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_heights_equal_the_hypsometric_equation_by_hand(layout):
    found = profiles_of(LAYOUTS[layout]())
    np.testing.assert_allclose(found.height, BY_HAND, rtol=0, atol=0.01)
    np.testing.assert_allclose(found.wind_speed, W.speed[:, :LOW], 1e-5)
    off = (found.wind_direction - W.direction[:, :LOW] + 180) % 360 - 180
    assert np.abs(off).max() < 0.05


def test_sigma_levels_are_hybrid_ones_with_a_fixed_top():
    data = hybrid.cmip().assign(a=("lev", 0.05 * (1 - hybrid.SIGMA)), b=("lev", hybrid.SIGMA))
    sigma = data.drop_vars(["a", "b", "p0"]).assign(top=((), 50, {"units": "hPa"}))
    sigma["lev"] = "lev", hybrid.SIGMA, {"formula_terms": "sigma: lev ps: ps ptop: top"}
    np.testing.assert_allclose(profiles_of(sigma).height, profiles_of(data).height, 1e-6)


def test_a_point_keeps_its_levels_beside_a_10_m_wind():
    data = hybrid.cmip().isel(lat=1, lon=2)
    data = data.assign(uas=data.ua.isel(lev=0, drop=True), vas=data.va.isel(lev=0, drop=True))
    np.testing.assert_allclose(profiles_of(data).height.squeeze(), BY_HAND[..., 1, 2], 0, 0.01)


def test_the_wind_may_skip_levels_that_the_temperature_has():
    data = hybrid.cmip()
    files.save(data.drop_vars(["ua", "va"]), "air.nc")
    files.save(data[["ua", "va", "a", "b", "p0"]].isel(lev=[1, 3, 4, 8]), "wind.nc")
    np.testing.assert_allclose(profiles_of("*.nc").height, BY_HAND[:, [1, 3, 4, 8]], 0, 0.01)


@pytest.mark.parametrize(
    ("cut", "named"),
    [
        (lambda data: data.drop_vars("ps"), "add the surface pressure"),
        (lambda data: data.drop_vars("ta"), "add the temperature"),
        (lambda data: data.isel(lev=slice(2, None)), "add the levels down to the surface"),
    ],
)
def test_standard_heights_come_with_what_true_ones_lack(cut, named):
    data = cut(hybrid.cmip())
    (warning,) = (x for x in layers_of(data, layers=["headline"]).warnings if named in x)
    assert "standard atmosphere" in warning
    standard = 44330.8 * (1 - data.lev.values[:-1] ** 0.190263)
    np.testing.assert_allclose(profiles_of(data).height, standard, 5e-4)


def test_lost_or_conflicting_coefficients_are_refused_by_name():
    data = hybrid.cmip()
    with pytest.raises(atlas.InputError, match="name 'a' and 'b', which the file lacks"):
        atlas.open_profiles(data.drop_vars(["a", "b"]))
    files.save(data.isel(time=slice(3)), "early.nc")
    files.save(data.isel(time=slice(3, None)).assign(b=data.b - 0.001), "late.nc")
    with pytest.raises(atlas.InputError, match=r"early.nc and .*late.nc give .* different coeff"):
        atlas.open_profiles("*.nc")


def test_another_models_numbers_are_not_taken_for_ecmwfs():
    data = hybrid.cmip()
    data = data.assign_coords(lev=("lev", np.arange(137.0, 125, -1), data.lev.attrs))
    np.testing.assert_allclose(profiles_of(data).height, BY_HAND, rtol=0, atol=0.01)


@pytest.mark.parametrize("formula", [{}, {"formula_terms": "ap: a_model b: b_model ps: SP"}])
def test_ncars_copy_of_era5_equals_the_climate_data_stores(formula):
    from earthkit.meteo.vertical import array as vertical

    cds = files.era5(files.winds(6))
    cds["t"], cds["q"] = (280 + cds.u).drop_attrs(), (0.005 + 0 * cds.u).drop_attrs()
    cds["sp"] = (1e5 + 100 * cds.v.isel(model_level=0, drop=True)).drop_attrs()
    ncar = cds.rename(valid_time="time", model_level="level", u="U", v="V", t="T", q="Q", sp="SP")
    ncar.level.attrs = {"long_name": "model level", "units": "index", **formula}
    extras = xr.Dataset({"utc_date": ("time", 2020123100 + np.arange(6))})
    for name, half in zip("ab", vertical.hybrid_level_parameters(137), strict=True):
        extras[f"{name}_half"] = "half_level", half
        extras[f"{name}_model"] = "level", ((half[1:] + half[:-1]) / 2)[-14:]
    for name in ncar.data_vars:
        files.save(ncar[[name]].assign({} if name == "SP" else extras), f"{name}.nc")
    found, expected = profiles_of("*.nc"), profiles_of(cds)
    assert found.source == "ERA5" and "with humidity" in found.height.comment
    np.testing.assert_array_equal(found.height, expected.height)
