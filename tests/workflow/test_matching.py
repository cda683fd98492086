"""Differences and scores on shared heights and times."""

import json
from dataclasses import replace
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import PchipInterpolator
from support import files, twin
from support.running import REAL, command, needs_real_files

import atlas

ARCHIVES = {
    "era5": files.ERA5_HEIGHTS,
    "now23": [10, *range(20, 301, 20), 400, 500],
    "nora3": [10, 20, 50, 100, 250, 500, 750],
    "newa": [50, 75, 100, 150, 200, 250, 500],
}
KEYS = {"layers": "headline", "products": "zarr"}
ALL_RULES = ["shear", "falloff", "sheridan", "aird", "kalverla", "debnath", "baas"]


def built(sources, **keys):
    for name, winds in sources.items():
        if not Path(f"{name}.nc").exists():
            files.height_levels(winds).to_netcdf(f"{name}.nc")
    recipe = {"sources": {name: f"{name}.nc" for name in sources}} | KEYS | keys
    atlas.build(recipe, out="out", workers=1, progress=False)
    return atlas.open_atlas("out")


@needs_real_files
def test_the_same_real_weather_has_no_matched_difference():
    real = atlas.open_profiles(REAL / "era5" / "model_levels").sel(level=slice(0, 1500)).compute()
    smooth = PchipInterpolator(real.level.values, real.wind_speed.values, axis=1)
    times, sources = pd.DatetimeIndex(real.time.values), {}
    for name, heights in ARCHIVES.items():
        speed = smooth(heights)
        sources[name] = files.Winds(times, np.array(heights, float), speed, 0 * speed)
    sources["rare"] = sources["nora3"].during(slice(0, None, 3))
    found = built(sources)
    assert abs(found["era5_minus_nora3"].llj_frequency_shear.mean()) > 5
    limits = {
        "llj_frequency": 0.35,
        "llj_core_height": 5,
        "large": 0.15,
        "power_density_bias": 0.15,
    }
    for a, b in combinations(sources, 2):
        layers = found[f"{a}_minus_{b}"]
        for start, limit in limits.items():
            names = [n for n in layers if n.startswith(start) and n.endswith("_matched")]
            assert names
            for name in names:
                assert abs(layers[name].mean()) <= limit, (a, b, name)


def test_a_real_difference_survives_matching():
    fine = files.winds(96, heights=[10, *range(20, 301, 20), 400, 500], freq="30min")
    heights = [20, 60, 140, 260, 400]
    hourly = files.winds(60, heights=heights, seed=1, start="2020-12-31 12:00")
    stronger = replace(hourly, speed=1.3 * hourly.speed)
    found = built({"a": fine, "b": stronger}, jets={"definitions": ["shear", "baas"]})["a_minus_b"]
    shared = fine.times.intersection(hourly.times)

    def layers(winds, cell):
        columns = winds.speed[winds.times.isin(shared)][:, :, *cell]
        profiles = [np.interp(heights, winds.heights, u) for u in columns]
        cores = [twin.core("shear", heights, u) for u in profiles]
        hub, rews = (
            np.array([f(heights, u, *where) for u in profiles]) ** 3
            for f, where in ((twin.speed_at, [150]), (twin.rews, [150, 120]))
        )
        return {
            "llj_frequency_shear": 100 * np.mean([core is not None for core in cores]),
            "llj_core_height_shear": np.mean([core[0] for core in cores if core]),
            "llj_frequency_baas": 100
            * np.mean([bool(twin.core("baas", heights, u)) for u in profiles]),
            "power_density_bias": 100 * (hub.sum() / rews.sum() - 1),
            "power_density_hub": 1.225 / 2 * hub.mean(),
        }

    for cell in np.ndindex(3, 4):
        first, second = layers(fine, cell), layers(stronger, cell)
        for name in first:
            expected = pytest.approx(first[name] - second[name], rel=1e-4, abs=2e-3)
            assert found[f"{name}_matched"].values[cell] == expected, name
    assert "20, 60, 140, 260 and 400 m and at their 36 shared times" in found.matched
    assert "'baas' without its persistence test" in found.matched


def test_matching_leaves_the_plain_layers_and_their_sums_alone(caplog):
    sources = {"a": files.winds(), "b": files.winds(heights=ARCHIVES["nora3"]).during(np.s_[::2])}
    plain = built(sources, match=False)["a_minus_b"].load()
    assert not [name for name in plain if name.endswith("_matched")]
    assert "The levels and times differ" in plain.llj_frequency_shear.comment
    with caplog.at_level("INFO", "atlas"):
        found = built(sources)
    assert "a: its own sums are there. Reading again for the match with b" in caplog.text
    for name in plain:
        np.testing.assert_array_equal(found["a_minus_b"][name], plain[name])
    means = found.manifest["differences"]["a_minus_b"]["means"]["llj_frequency_shear"]
    matched = found["a_minus_b"].llj_frequency_shear_matched
    assert means["from_sampling"] == pytest.approx(
        float((plain.llj_frequency_shear - matched).mean())
    )
    assert "from sampling" in matched.comment
    assert not any(x["profiles_read_this_run"] for x in built(sources).manifest["sources"].values())


def test_matched_sums_follow_the_partners_times():
    a, b = files.winds(), files.winds(heights=ARCHIVES["newa"], seed=1)
    built({"a": a, "b": b.during(np.s_[:30])})
    Path("b.nc").unlink()
    later = built({"a": a, "b": b.during(np.s_[10:40])})["a_minus_b"].wind_speed_hub_matched.values
    hub = [
        np.apply_along_axis(lambda u, w=w: np.interp(150, w.heights, u), 1, w.speed[10:40])
        for w in (a, b)
    ]
    np.testing.assert_allclose(later, (hub[0] - hub[1]).mean(axis=0), atol=1e-4)


@pytest.mark.parametrize(
    ("other", "words"),
    [
        ({"start": "2021-01-01 20:00"}, "too few times"),
        ({"heights": [10, 40]}, "too few heights"),
    ],
)
def test_sources_with_too_little_in_common_are_not_matched(other, words):
    sources = {"a": files.winds(heights=[50, 100, 150, 200, 300]), "b": files.winds(**other)}
    found = built(sources, turbine={"hub_height": 100, "diameter": 80})
    assert not [name for name in found["a_minus_b"] if name.endswith("_matched")]
    assert words in found.manifest["differences"]["a_minus_b"]["warnings"][0]
    assert words in found["a_minus_b"].wind_speed_hub.comment


def test_two_shared_heights_give_no_matched_jets(capsys):
    built(
        {
            "a": files.winds(heights=[10, 20, 30, 40, 100]),
            "b": files.winds(heights=[40, 100, 200, 300]),
        }
    )
    recipe = {"sources": {"a": "a.nc", "b": "b.nc"}} | KEYS
    Path("r.yaml").write_text(json.dumps(recipe))
    _, said, _ = command(capsys, "build", "r.yaml", "--out", "out", "--workers", 1)
    found = atlas.open_atlas("out")["a_minus_b"]
    assert "llj_frequency_shear_matched" not in found
    assert "too few heights" in found.llj_frequency_shear.comment
    assert "wind_speed_hub_matched" in found
    assert "Both are taken at 40 and 100 m" in " ".join(said.split())


def hourly_samples(record, levels, path):
    """A record's own values on the hour and at some levels, as a model's file."""
    profiles = atlas.open_profiles(record).compute()
    some = profiles.sel(time=profiles.time.dt.minute == 0).isel(level=levels)
    speed = some.wind_speed.values.reshape(len(some.time), -1, 1, 1)
    times = pd.DatetimeIndex(some.time.values)
    files.height_levels(files.Winds(times, some.level.values, speed, 0 * speed)).to_netcdf(path)
    return {"sources": {"self": path}, "jets": {"definitions": ALL_RULES}}


@needs_real_files
@pytest.mark.parametrize(
    ("month", "levels"),
    [("north_sea_2022-06", [1, 3, 5, 8, 11]), ("baltic_2022-03", [0, 2, 5, 7, 10])],
)
def test_a_lidar_matches_its_own_samples(month, levels):
    record = REAL / "lidar" / f"energinet_{month}.csv"
    report = atlas.validate(hourly_samples(record, levels, "a.nc"), record, at=(55, 3), out="out")
    plain, matched = (
        json.loads(Path("out", name).read_text())["self"]
        for name in ("scores.json", "scores_matched.json")
    )
    assert plain["shear"]["misses"] > 20
    assert all(matched[rule]["misses"] == matched[rule]["false_alarms"] == 0 for rule in ALL_RULES)
    assert matched["shear"]["hits"] > 0 < matched["falloff"]["hits"]
    assert any("--average-minutes 60" in text for text in report["warnings"])
    page = Path("out/index.html").read_text("utf-8")
    assert "what it could have seen" in page
