import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import files, twin
from support.running import command, layers_of, write_recipe

from atlas._physics.matching import paired_times as pair
from atlas._physics.wall_jet import wall_jet
from atlas._sites.sections.jets.wall_jet import fit_wall_jet
from atlas._sites.validation.scores import contingency

W = files.winds(300, freq="10min")
JETS = {"definitions": ["falloff", "baas"]}


def result(name):
    return json.loads(Path("out", name).read_text("utf-8"))


def write_table(w, path="mast.csv", **cell):
    files.table(w, **cell).to_csv(path, index=False)
    return path


@pytest.mark.parametrize("kind", ["ERA5", "WRF"])
def test_site_at_a_cell_equals_that_cell_of_the_atlas(kind, capsys):
    data = files.era5(W) if kind == "ERA5" else files.wrf(W, stretch=np.linspace(0.9, 1.1, 4))
    path, keys = files.save(data, "a.nc"), {"jets": JETS | {"window": [10, 300]}}
    cell = layers_of(path, **keys)
    cell = cell.isel(dict(zip(cell.sample_count.dims, (1, 2), strict=True)))
    at = f"{float(cell.latitude) + 0.004},{float(cell.longitude) - 0.003}"
    assert (
        command(capsys, "site", "--recipe", write_recipe(path, **keys), "--at", at, "--out", "out")[
            0
        ]
        == 0
    )
    summary = result("summary.json")
    assert set(summary["layers"]) == set(cell.data_vars)
    for name, value in summary["layers"].items():
        np.testing.assert_allclose(np.array(value, float), cell[name], 1e-6, err_msg=name)
    assert 0.4 < summary["distance_km"] < 0.6
    assert len(summary["frequency_by_window"]) == 3


def test_the_report_of_a_record(capsys):
    status, _, errors = command(capsys, "site", write_table(W), "--out", "out")
    assert status == 0
    assert "'shear' was made for smooth model output" in errors
    cores = [twin.core("falloff", W.heights, u) for u in W.speed[..., 0, 0]]
    series, events = pd.read_csv("out/jets.csv"), pd.read_csv("out/events.csv")
    np.testing.assert_allclose(
        series.core_height_falloff_m, [c[0] if c else np.nan for c in cores], atol=0.06
    )
    lengths = twin.event_lengths(W.seconds[[c is not None for c in cores]], 600)
    np.testing.assert_allclose(
        events[events.definition == "falloff"].duration_h, lengths, atol=1e-3
    )
    page = Path("out/index.html").read_text("utf-8")
    assert page.count("<img") == len(list(Path("out/figures").iterdir())) >= 9
    assert "taken as each interval&#39;s end" in page

    # As TurbSim reads it: 3 lines passed over, 4 values, 4 lines passed over, then the table.
    mean, strong = (
        Path(f"out/turbsim_{kind}_jet.profiles").read_text("ascii").splitlines()
        for kind in ("mean", "strong")
    )
    assert [line.split()[1] for line in mean[3:7]] == [
        "NumUSRz",
        "StdScale1",
        "StdScale2",
        "StdScale3",
    ]
    table = np.loadtxt(mean[11:])
    assert table.shape == (int(mean[3].split()[0]), 5) and (table[:, 3:] > 0).all()
    np.testing.assert_allclose(table[:, 0], W.heights)
    np.testing.assert_allclose(
        table[:, 1], W.speed[[c is not None for c in cores], :, 0, 0].mean(axis=0), atol=1e-3
    )
    assert np.loadtxt(strong[11:])[:, 1].max() > table[:, 1].max()


def test_the_fit_recovers_the_papers_wall_jet():
    z = np.arange(20.0, 301, 20)
    speed = (10.7 + 6.42 * (1 - np.tanh(0.8 * (z - 124) / 124) ** 2)) * (z / 150) ** 0.11
    fit = fit_wall_jet(z, speed, 150)
    assert (fit.v_ref, fit.v_m, fit.C_s, fit.z_j, fit.p_0) == pytest.approx(
        (10.7, 6.42, 0.8, 124, 0.11), rel=1e-3
    )
    assert wall_jet(150, 10.7, 6.42, 0.8, 124, 0.11, 150) == pytest.approx(16.94, abs=0.01)


def test_sheridans_counts_give_her_scores():
    counts = [34, 73 - 34, 150, 1000]
    scores = contingency(
        np.repeat([True, True, False, False], counts), np.repeat([True, False, True, False], counts)
    )
    assert (
        round(scores["hit_rate"]),
        round(scores["frequency_bias"], 1),
        scores["correct_rejections"],
    ) == (47, 2.5, 1000)


def test_pairing_takes_the_nearest_and_the_earlier_on_a_tie():
    observed, model = (
        np.array([300, 900, 3300, 3900, 7800, 10_900]),
        np.array([0, 3600, 7200, 10_800]),
    )
    assert [index.tolist() for index in pair(observed, model, (600, 3600))] == [
        [0, 2, 5],
        [0, 1, 3],
    ]
    assert [index.tolist() for index in pair(model, observed, (3600, 600))] == [
        [0, 1, 3],
        [0, 2, 5],
    ]


def test_a_record_against_itself_and_two_hours_late(capsys):
    w = files.winds(
        times=pd.DatetimeIndex(
            [
                t
                for month in range(1, 5)
                for t in pd.date_range(f"2021-{month}", periods=80, freq="10min")
            ]
        )
    )
    late = files.Winds(w.times + pd.Timedelta("2h"), w.heights, w.speed, w.direction)
    sources = {"same": write_table(w), "late": write_table(late, "late.csv")}
    Path("r.yaml").write_text(str({"sources": sources, "jets": JETS}))
    assert command(capsys, "validate", "r.yaml", "--observed", "mast.csv", "--out", "out")[0] == 0
    for rule in JETS["definitions"]:
        same = result("scores.json")["same"][rule]
        assert same["hits"] > 0 and same["common_times"] == 320
        assert [same[key] for key in ("misses", "false_alarms", "timing_offset_hours")] == [0, 0, 0]
        assert {value for key, value in same.items() if key.startswith(("speed_", "core_"))} == {0}
        assert (
            same["hit_rate"],
            same["frequency_bias"],
            same["monthly_correlation"],
        ) == pytest.approx((100, 1, 1))
        assert all(
            same[key] == same[key.replace("observed", "model")]
            for key in same
            if key.endswith("observed")
        )
        assert result("scores.json")["late"][rule]["timing_offset_hours"] == 2


def test_a_model_is_scored_at_its_own_times_over_common_heights(capsys):
    model = W.during(slice(None, None, 6))
    low = files.Winds(W.times, W.heights[:9], W.speed[:, :9] + 0.5, W.direction[:, :9])
    recipe = write_recipe(files.save(files.era5(model), "a.nc"), jets={"definitions": ["sheridan"]})
    assert (
        command(
            capsys,
            "validate",
            recipe,
            "--observed",
            write_table(low, row=1, column=2),
            "--at",
            "54.8,3.5",
            "--out",
            "out",
        )[0]
        == 0
    )
    scores = result("scores.json")["it"]["sheridan"]
    jets = sum(
        twin.core("sheridan", W.heights[:9], u) is not None for u in model.speed[:, :9, 1, 2]
    )
    assert [scores[key] for key in ("common_times", "hits", "misses", "false_alarms")] == [
        50,
        jets,
        0,
        0,
    ]
    assert [
        scores[key] for key in ("speed_bias_79.04m", "speed_rmse", "core_speed_bias")
    ] == pytest.approx([-0.5, 0.5, -0.5], abs=1e-3)
    assert scores["distance_km"] == pytest.approx(5.57, abs=0.02)


@pytest.mark.parametrize(
    ("start", "recipe", "more", "words"),
    [
        ("2015-01-01", "recipe.yaml", ["--at", "54.8,3.5"], "no common times"),
        (
            "2020-12-31",
            "recipe.yaml",
            ["--at", "-33.9,18.4"],
            "the site 33.9°S 18.4°E is outside the data",
        ),
        ("2020-12-31", "recipe.yaml", [], "--at LAT,LON"),
        ("2020-12-31", "recipe.yaml", ["--at", "north"], "is not a place"),
        ("2020-12-30", "us_east", ["--at", "40,-72"], "synthetic sample"),
    ],
)
def test_validation_that_cannot_be_done_says_why(start, recipe, more, words, capsys):
    write_recipe(files.save(files.era5(W), "a.nc"))
    status, _, errors = command(
        capsys, "validate", recipe, "--observed", write_table(files.winds(start=start)), *more
    )
    assert status == 2
    assert words in errors


def test_replacing_another_records_report_is_said(capsys):
    w = files.winds(6, (1, 1))
    one, other = (write_table(w, f"lidar.{buoy}.csv") for buoy in ("z05", "z06"))
    assert "replaces" not in command(capsys, "site", one)[2]
    assert "lidar.z05.csv" in command(capsys, "site", other)[2]
