"""Each export, read back by the programs that it is for."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from support import files, twin
from support.reports import quick_site
from support.running import assert_same_layers, recipe_for

import atlas

pytestmark = pytest.mark.filterwarnings("ignore")
W = files.winds(200, heights=[10, 30, 60, 100, 150, 200, 270, 300])
KEYS = {"jets": {"definitions": "falloff"}, "layers": ["headline", "climate"]}
SPEED, DIRECTION = W.speed[..., 0, 0], W.direction[..., 0, 0]
JET = np.array([twin.core("falloff", W.heights, u) is not None for u in SPEED])


def cf_faults(path):
    from compliance_checker.runner import CheckSuite, ComplianceChecker

    CheckSuite.load_all_available_checkers()
    ComplianceChecker.run_checker(
        str(path), ["cf:1.8"], 0, "normal", output_filename="cf.json", output_format="json"
    )
    report = json.loads(Path("cf.json").read_text())["cf:1.8"]
    assert len(report["high_priorities"]) > 3
    return [message for check in report["high_priorities"] for message in check["msgs"]]


def exports_of(data, **keys):
    if isinstance(data, pd.DataFrame):
        data.to_csv(path := "mast.csv", index=False)
    else:
        path = files.save(data, "a.nc")
    place = (39, -72.5) if "XLAT" in data else (55, 3)
    return quick_site(recipe=recipe_for(path, **KEYS | keys), at=place), Path("out/exports")


def read_by_foxes(resource, hub):
    """The free wind at a turbine's hub."""
    import foxes
    from foxes.input.yaml.windio.read_site import read_site

    system = foxes.utils.Dict({"site": {"energy_resource": resource}}, _name="system")
    farm = foxes.WindFarm()
    farm.add_turbine(foxes.Turbine(np.zeros(2), ["IEA15MW"], H=hub), verbosity=0)
    run = foxes.algorithms.Downwind(farm, read_site(system, 0), [], verbosity=0)
    with foxes.Engine.new("single", verbosity=0):
        found = run.calc_farm()
    return found["AMB_REWS"].values[:, 0], found["AMB_WD"].values[:, 0]


def test_windkit_reads_the_wind_climates():
    import windkit

    _, folder = exports_of(files.height_levels(W))
    for name, chosen in (("hub.tab", slice(None)), ("hub_jets_falloff.tab", JET)):
        climate = windkit.read_bwc(folder / name, crs="EPSG:4326").squeeze()
        speed, turned = SPEED[chosen, 4], (DIRECTION[chosen, 4] + 15) % 360
        edges = np.arange(climate.sizes["wsbin"] + 1), np.arange(0, 361, 30)
        expected = np.histogram2d(speed, turned, edges)[0] / len(speed)
        found = (climate.wsfreq * climate.wdfreq).transpose("wsbin", "sector")
        np.testing.assert_allclose(found.fillna(0), expected, atol=1e-5)
        np.testing.assert_array_equal(climate.wsceil, edges[0][1:])
        assert (climate.south_north, climate.west_east, climate.height) == (55, 3, 150)


def test_windio_and_foxes_read_the_resource_with_its_gaps_bridged_or_dropped():
    import windIO

    table = files.table(W)
    table.loc[3, "wind_speed_60m"] = table.loc[5, "wind_speed_300m"] = np.nan
    table.loc[7, ["wind_speed_270m", "wind_speed_300m"]] = np.nan
    report, folder = exports_of(table)
    kept = np.arange(200) != 7
    assert "1 of 200 times" in " ".join(report["exports"]["notes"])
    windIO.validate(folder / "energy_resource.yaml", "plant/energy_resource")
    resource = windIO.load_yaml(folder / "energy_resource.yaml")
    winds = resource["wind_resource"]
    assert winds["height"] == list(W.heights[:-1])
    assert list(pd.to_datetime(winds["time"]).tz_localize(None)) == list(W.times[kept])
    expected = SPEED[kept, :-1].copy()
    expected[3, 2] = np.interp(60, [30, 100], SPEED[3, [1, 3]])
    np.testing.assert_allclose(winds["wind_speed"]["data"], expected, 1e-6)
    speed, direction = read_by_foxes(resource, 150)
    np.testing.assert_allclose(speed, SPEED[kept, 4], 1e-5)
    np.testing.assert_allclose((direction - DIRECTION[kept, 4] + 180) % 360, 180, atol=1e-3)
    jets = windIO.load_yaml(folder / "energy_resource_jets_falloff.yaml")["wind_resource"]
    assert len(jets["time"]) == pd.read_csv("out/jets.csv").jet_falloff[kept].sum() > 20


def test_a_resource_of_one_height_is_a_plain_series():
    import windIO

    _, folder = exports_of(files.table(W)[["time", "wind_speed_150m", "wind_direction_150m"]])
    windIO.validate(folder / "energy_resource.yaml", "plant/energy_resource")
    speed, _ = read_by_foxes(windIO.load_yaml(folder / "energy_resource.yaml"), 150)
    np.testing.assert_allclose(speed, SPEED[:, 4], 1e-5)


def test_the_series_hold_the_profiles_and_read_back_as_a_record():
    report, folder = exports_of(files.height_levels(W))
    assert cf_faults(folder / "profiles.nc") == []
    with xr.open_dataset(folder / "profiles.nc") as data:
        np.testing.assert_array_equal(data.time, W.times)
        np.testing.assert_allclose(data.wind_speed, SPEED, 1e-6)
        np.testing.assert_allclose(data.wind_direction, DIRECTION, atol=1e-4)
        np.testing.assert_array_equal(data.jet_falloff, JET)
    hub = pd.read_csv(folder / "hub.csv")
    np.testing.assert_allclose(hub.hub_speed_m_s, SPEED[:, 4])
    assert hub.veer_deg.mean() == pytest.approx(report["layers"]["veer"], abs=0.01)
    for name in ("profiles.csv", "profiles.nc"):
        again = quick_site(folder / name, recipe=recipe_for("unused", **KEYS), out="again")
        for layer in ("llj_frequency_falloff", "veer", "frequency_by_sector", "weibull_shape"):
            np.testing.assert_allclose(again["layers"][layer], report["layers"][layer], 1e-4)


def test_heights_that_move_are_exported_and_the_resource_is_on_fixed_ones():
    stretch = np.linspace(0.95, 1.05, 200)[:, None, None, None]
    _, folder = exports_of(files.wrf(W, stretch=stretch))
    assert cf_faults(folder / "profiles.nc") == []
    heights = W.heights * stretch[..., 0, 0]
    with xr.open_dataset(folder / "profiles.nc") as data:
        np.testing.assert_allclose(data.level_height, heights, atol=0.01)
    with xr.open_dataset(folder / "energy_resource.nc") as data:
        expected = [np.interp(data.height, z, u) for z, u in zip(heights, SPEED, strict=True)]
        np.testing.assert_allclose(data.wind_speed, expected, atol=2e-3)


def test_without_directions_the_report_says_what_is_missing():
    report, folder = exports_of(files.table(W).filter(regex="time|speed"))
    assert sorted(path.name for path in folder.iterdir()) == [
        "hub.csv",
        "profiles.csv",
        "profiles.nc",
    ]
    assert len(report["exports"]["notes"]) == 2
    assert "There is no .tab file" in Path("out/index.html").read_text("utf-8")


@pytest.mark.parametrize("crs", [None, files.LAMBERT])
def test_gdal_and_the_cf_checker_read_an_atlas_in_netcdf(crs):
    w = files.winds()
    w.speed[..., 0, 1] = np.nan
    keys = {"layers": ["climate"], "jets": KEYS["jets"], "products": ["netcdf"]}
    recipe = recipe_for(files.save(files.height_levels(w, crs), "a.nc"), **keys)
    layers = atlas.build(recipe, out="out", workers=1, progress=False)["it"]
    assert [path.name for path in Path("out/it").iterdir()] == ["atlas.nc"]
    assert cf_faults("out/it/atlas.nc") == []
    assert_same_layers(xr.load_dataset("out/it/atlas.nc", decode_coords="all"), layers)
    for name in ("veer", "frequency_by_sector"):
        with rasterio.open(f"netcdf:out/it/atlas.nc:{name}") as image:
            values = image.read(masked=True).filled(np.nan).squeeze()
            np.testing.assert_array_equal(values, layers[name])
            assert np.isnan(values[..., 0, 1]).all()
            assert image.transform.almost_equals(layers.rio.transform(), 1e-3)
            assert image.crs == layers.rio.crs
