import json
from pathlib import Path

import numpy as np
import pytest
import rasterio
import xarray as xr
from PIL import Image
from support.atlases import box, write_zones
from support.running import ROOT, command, layers_of, manifest

from atlas._recipe.loading import load_recipe
from atlas._sample.scene import Scene
from atlas._sample.weather import Weather

REGION = {"west": -73.5, "east": -72, "south": 39.5, "north": 40.5}
SUMMER = {"start": "2020-06-01", "end": "2020-06-04"}
ERA5 = {"catalog": "era5", "entry": "model_levels"}


@pytest.mark.parametrize(
    ("source", "skill"),
    [
        (ERA5, 0.6),
        ({"catalog": "now23", "entry": "mid_atlantic"}, 0.9),
        ({"catalog": "wrf", "entry": "wrfout"}, 1.0),
    ],
)
def test_each_format_gives_back_what_was_planted(source, skill):
    keys = {"region": REGION, "period": SUMMER, "jets": {"definitions": ["sheridan"]}}
    found = layers_of(source, **keys)
    found = found.stack(cell=found.sample_count.dims).dropna("cell", subset=["wind_speed_hub"])
    recipe = load_recipe({"sources": {"it": source}, **keys}).keys
    scene = Scene(recipe.region.bounds, recipe.period.start, recipe.period.end)
    places = found.longitude.values, found.latitude.values
    weather = Weather(scene.climate, places, next(scene.months()), skill)
    # The planted profiles at every 5 m, free of any file's levels and rounding.
    z = np.arange(10.0, 501, 5)
    speed = weather.speed(z[:, None])
    jets = speed.max(axis=1) - np.maximum(speed[:, 0], speed[:, -1]) >= 2
    assert weather.planted[jets].all() and jets.sum() > weather.planted.sum() / 3

    def overall(name):
        return np.average(found[name].fillna(0), weights=found.llj_frequency_sheridan)

    assert float(found.llj_frequency_sheridan.mean()) == pytest.approx(100 * jets.mean(), rel=0.12)
    assert overall("llj_core_height_sheridan") == pytest.approx(
        z[speed.argmax(axis=1)][jets].mean(), rel=0.05
    )
    assert overall("llj_core_speed_sheridan") == pytest.approx(
        speed.max(axis=1)[jets].mean(), rel=0.03
    )
    assert overall("llj_core_direction_sheridan") == pytest.approx(
        weather.direction[jets].mean() + 3.5, abs=3
    )
    assert overall("llj_duration_sheridan") > 2
    assert float(found.wind_speed_hub.mean()) == pytest.approx(speed[:, z == 150].mean(), rel=0.01)
    difference = (weather.air_temperature - weather.sea_temperature)[:, weather.is_sea].mean()
    assert float(found.air_sea_temperature_difference.mean()) == pytest.approx(
        difference + 0.02, abs=0.05
    )


def test_the_mid_atlantic_sample_has_summer_jets_from_the_south_west():
    found = layers_of(ERA5, region=REGION, mask="sea").mean(["latitude", "longitude"])
    assert 3 < found.llj_frequency_shear < found.llj_frequency_falloff < 15
    assert found.llj_frequency_falloff_by_season.idxmax() == 3
    assert 190 < found.llj_core_direction_falloff < 250
    assert found.stable_frequency_during_large_shear > 85


def test_it_is_labelled_synthetic_everywhere(capsys):
    zones = write_zones("zones.geojson", {"a": box(-73, 40, -72.5, 40.2)})
    Path("r.yaml").write_text(
        str(
            {
                "sources": {"era5": ERA5},
                "region": REGION,
                "period": SUMMER,
                "layers": ["headline"],
                "zones": zones,
            }
        )
    )
    status, printed, _ = command(capsys, "build", "r.yaml", "--workers", 1)
    out = Path("outputs/r-sample")
    assert status == 0 and manifest(out)["synthetic"]
    with (
        rasterio.open(out / "era5/geotiff/sample_count.tif") as image,
        Image.open(out / "era5/overview.png") as figure,
    ):
        said = [
            printed,
            image.tags()["title"],
            figure.info["Title"],
            xr.open_zarr(out / "era5/atlas.zarr").title,
        ]
    said += [
        (out / name).read_text("utf-8")
        for name in (
            "index.html",
            "stac/item-1.json",
            "era5/zones.csv",
            "era5/geotiff/sample_count.qml",
        )
    ]

    assert command(capsys, "validate", "r.yaml", "--observed", "sample", "--out", "v")[0] == 0
    assert command(capsys, "site", "sample", "--recipe", "r.yaml", "--out", "s")[0] == 0
    said += [
        Path(name).read_text("utf-8")
        for name in (
            "v/index.html",
            "s/index.html",
            "s/summary.json",
            "s/jets.csv",
            "s/turbsim_mean_jet.profiles",
        )
    ]
    assert all("synthetic sample" in text for text in said)
    assert json.loads(Path("v/scores.json").read_text())["era5"]["falloff"]["synthetic_sample"]


@pytest.mark.parametrize(
    "path", sorted((ROOT / "recipes").glob("*.yaml")), ids=lambda path: path.stem
)
def test_shipped_recipes_leave_no_layer_out(path, capsys):
    recipe = load_recipe(path).resolved()
    recipe["period"]["end"] = recipe["period"]["start"]  # one day, to keep the sample small
    Path("r.yaml").write_text(json.dumps(recipe))
    status, printed, errors = command(capsys, "plan", "r.yaml")
    assert status == 0, errors
    assert "left out" not in printed and "warning" not in printed
