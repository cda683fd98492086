"""Every layer against a slow twin, and the identities between layers."""

import tempfile
from itertools import pairwise, permutations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from support import files, twin
from support.running import assert_same_layers, layers_of

from atlas._engine.blocks import Limits

RULES = ["shear", "falloff", "baas"]
HUB, RADIUS, STEP = 150, 100, 1800
CURVE = ([3, 11, 25], [0, 9000, 9000])


def mean(values):
    known = [value for value in values if value == value]
    return float(np.mean(known)) if known else np.nan


def percent(flags):
    return 100 * mean(flags)


def bias(estimates, truths):
    pairs = [(a, b) for a, b in zip(estimates, truths, strict=True) if a == a and b == b]
    return (
        100 * (sum(a**3 for a, _ in pairs) / sum(b**3 for _, b in pairs) - 1) if pairs else np.nan
    )


def interval(times, flags):
    """Written out from docs/methods.md. test_uncertainty.py checks that it covers the truth."""
    share = np.mean(flags)
    groups = pd.Series(np.array(flags) - share).groupby(np.array(times) // 864_000 % 32).sum()
    count = len(groups)
    variance = (groups.diff().dropna() ** 2).sum() / 2 * count / (count - 1)
    return (
        100
        * stats.t.ppf(0.975, 2 * (count - 1) ** 2 / (3 * count - 4))
        * np.sqrt(variance)
        / len(flags)
    )


def twin_layers(times, heights, speeds, directions, surface):
    """For one cell."""
    seconds = times.values.astype("datetime64[s]").astype(int).tolist()
    each = list(zip(heights, speeds, strict=True))

    def at(height):
        return np.array([twin.speed_at(z, u, height) for z, u in each])

    def power(speed):
        return np.interp(speed, *CURVE, left=0, right=0)

    t = pd.DataFrame(
        {"usable": [twin.usable(z, u) for z, u in each], "hub": at(HUB), "gain": at(60) - at(53)}
    )
    t["rews"] = [twin.rews(z, u, HUB, RADIUS) for z, u in each]
    t["large"] = (t.gain > 0.35 + twin.TIE).where(t.gain.notna()).astype(float)
    alpha, upper = (
        np.array([twin.exponent(z, u, HUB, RADIUS) for z, u in each]),
        at(HUB + RADIUS) - t.hub,
    )
    out = {
        "wind_speed_hub": mean(t.hub),
        "power_density_hub": 0.6125 * mean(t.hub**3),
        "power_density_rews": 0.6125 * mean(t.rews**3),
        "negative_shear_frequency": percent(upper.dropna() <= -0.01 * RADIUS + twin.TIE),
        "shear_exponent": mean(alpha[t.hub >= 3]),
        "power_density_bias_power_law": bias(at(26.7) * (HUB / 26.7) ** alpha, t.rews),
        "capacity_factor": mean(power(t.rews)) / 90,
    }
    air, sea, humidity, pressure = surface
    moist = [twin.saturation_humidity(*pair) for pair in zip(sea, pressure, strict=True)]
    difference = air + 0.0196 - sea
    stable = difference + 0.61 * air * (humidity - moist) > 0
    for suffix, when in (("", slice(None)), ("_during_large_shear", t.large.values == 1)):
        out[f"air_sea_temperature_difference{suffix}"] = mean(difference[when])
        out[f"stable_frequency{suffix}"] = percent(stable[when])

    for rule in RULES:
        cores = [twin.core(rule, z, u) for z, u in each]
        flags = [core is not None for core in cores]
        t[rule] = flags = twin.persistent(seconds, flags) if rule == "baas" else flags
        t[f"z_{rule}"] = [
            core[0] if flag else np.nan for core, flag in zip(cores, flags, strict=True)
        ]
        jets, z = np.flatnonzero(flags), t[f"z_{rule}"].dropna()
        assert len(jets) > 5
        angles = np.radians([directions[n][list(heights[n]).index(cores[n][0])] for n in jets])
        shears = [twin.shear_around(*each[n], cores[n][0]) for n in jets]
        lengths = twin.event_lengths([seconds[n] for n in jets], STEP)
        smooth = [
            twin.rews(each[n][0], twin.power_law_profile(*each[n], HUB, RADIUS), HUB, RADIUS)
            for n in jets
        ]
        usable = t.usable.sum()
        out |= {
            f"llj_frequency_{rule}_ci95": interval(np.array(seconds)[t.usable], t[rule][t.usable]),
            f"llj_core_speed_{rule}": mean(cores[n][1] for n in jets),
            f"llj_core_direction_{rule}": np.degrees(stats.circmean(angles)),
            f"llj_core_height_{rule}_median": z.median(),
            f"llj_core_height_{rule}_std": z.std(ddof=0),
            f"llj_shear_below_{rule}": mean(pair[0] for pair in shears),
            f"llj_shear_above_{rule}": mean(pair[1] for pair in shears),
            f"llj_duration_{rule}": mean(lengths),
            f"llj_events_{rule}": len(lengths) / (usable * STEP / 3600) * 8766,
            f"llj_below_rotor_{rule}": 100 * (z < HUB - RADIUS).sum() / usable,
            f"llj_in_rotor_{rule}": 100 * z.between(HUB - RADIUS, HUB + RADIUS).sum() / usable,
            f"llj_above_rotor_{rule}": 100 * (z > HUB + RADIUS).sum() / usable,
            f"capacity_factor_llj_{rule}": mean(power(t.rews[jets])) / 90,
            f"llj_energy_gain_{rule}": np.nansum(power(t.rews[jets]) - power(smooth))
            * 8.766
            / (t.usable & t.rews.notna()).sum(),
        }
    for a, b in permutations(RULES, 2):
        out[f"llj_overlap_{a}_{b}"] = percent(t[b][t[a]])

    def headline(part):
        return {
            "sample_count": part.usable.sum(),
            "large_shear_frequency": percent(part.large),
            "power_density_bias": bias(part.hub, part.rews),
            **{f"llj_frequency_{rule}": percent(part[rule][part.usable]) for rule in RULES},
            **{f"llj_core_height_{rule}": mean(part[f"z_{rule}"]) for rule in RULES},
        }

    out |= headline(t)
    classes = {
        "month": [times.month == m for m in range(1, 13)],
        "season": [
            times.month.isin(months) for months in ((12, 1, 2), (3, 4, 5), (6, 7, 8), (9, 10, 11))
        ],
        "hour": [times.hour == h for h in range(24)],
        "year": [times.year == y for y in sorted(set(times.year))],
    }
    for by, masks in classes.items():
        parts = [headline(t[mask]) for mask in masks]
        for name in parts[0]:
            if by == "season" or "frequency" in name or "count" in name:
                out[f"{name}_by_{by}"] = [part[name] for part in parts]
    return out


@pytest.fixture(scope="module", params=["fixed heights", "moving heights"])
def built(request, tmp_path_factory):
    """Half-hourly spells over 14 months, with missing values. Gives layers and one cell's twin."""
    folder, rng = tmp_path_factory.mktemp("layers"), np.random.default_rng(3)
    days = pd.date_range("2019-11-03 05:00", periods=17, freq="617h")
    times = pd.DatetimeIndex(
        [day + pd.Timedelta(minutes=30 * n) for day in days for n in range(26) if n != 9]
    )
    w = files.winds(
        shape=(1, 1), heights=[20, 40, 60, 90, 130, 180, 230, 280, 340, 410, 500], times=times
    )
    air, sea = rng.uniform(282, 290, (2, len(times))).astype("f4")
    humidity, pressure = rng.uniform(0.004, 0.009, len(times)), rng.uniform(99e3, 103e3, len(times))
    moving = request.param == "moving heights"
    stretch = rng.uniform(0.96, 1.04, len(times)) if moving else np.ones(len(times))
    stretch[0] = 1
    w.speed[rng.random(w.speed.shape) < 0.06] = np.nan
    w.speed[5::60] = 9999
    w = files.Winds(w.times, w.heights, *(x.repeat(2, axis=3) for x in (w.speed, w.direction)))
    if moving:
        complete = files.Winds(
            w.times, w.heights, np.nan_to_num(w.speed, nan=200).clip(max=200), w.direction
        )
        data = files.wrf(complete, stretch=stretch[:, None, None, None])
        data["COSALPHA"], data["SINALPHA"], data["LANDMASK"] = (
            data.HGT * 0 + 1,
            data.HGT * 0,
            data.HGT * 0,
        )
        dims = ("Time", "south_north", "west_east")
    else:
        data, dims = files.height_levels(w), ("time", "lat", "lon")
    for name, values in {
        "T2": air,
        "SST": sea,
        "Q2": humidity / (1 - humidity),
        "PSFC": pressure,
    }.items():
        data[name] = dims, np.broadcast_to(values[:, None, None], (len(times), 1, 2))
    (folder / "curve.csv").write_text("speed,power\n3,0\n11,9000\n25,9000\n")
    turbine = {"hub_height": HUB, "diameter": 2 * RADIUS, "power_curve": str(folder / "curve.csv")}
    layers = layers_of(
        files.save(data, folder / "winds.nc"), jets={"definitions": RULES}, turbine=turbine
    )
    heights = stretch[:, None] * w.heights
    return (
        layers,
        twin_layers(
            times,
            heights,
            w.speed[..., 0, 0],
            w.direction[..., 0, 0],
            (air, sea, humidity, pressure),
        ),
        moving,
    )


def test_every_layer_equals_its_twin(built):
    layers, expected, moving = built
    assert set(layers.data_vars) == set(expected)
    for name, values in expected.items():
        # The median is resolved to a level, and levels that move do so by 4 %.
        rtol = 0.04 if moving and name.endswith("median") else 2e-4
        np.testing.assert_allclose(
            layers[name].values[..., 0, 0],
            values,
            rtol,
            1e-5 if "shear" in name else 1e-3,
            err_msg=name,
        )


@pytest.mark.parametrize("rule", RULES)
def test_parts_add_up_to_the_frequency(built, rule):
    layers = built[0]
    whole = layers[f"llj_frequency_{rule}"]
    np.testing.assert_allclose(
        sum(layers[f"llj_{place}_rotor_{rule}"] for place in ("below", "in", "above")), whole, 1e-6
    )
    for by in ("month", "season", "hour", "year"):
        counts = layers[f"sample_count_by_{by}"]
        np.testing.assert_allclose(
            (layers[f"llj_frequency_{rule}_by_{by}"] * counts).sum(by) / counts.sum(by), whole, 1e-6
        )


def test_the_mean_of_350_and_10_degrees_is_north():
    w = files.winds(2, (1, 2), heights=[10, 100, 200, 500])
    w.speed[:], w.direction[0], w.direction[1] = np.array([5, 12, 8, 6])[:, None, None], 350, 10
    found = layers_of(files.save(files.height_levels(w), "a.nc")).llj_core_direction_falloff
    np.testing.assert_allclose(np.cos(np.radians(found)), 1, atol=1e-9)


def test_a_cell_without_profiles_is_nan_not_zero():
    w = files.winds()
    w.speed[:, :, 0, 0] = np.nan
    cell = layers_of(files.write_nrel("a.h5", w)).isel(y=0, x=0)
    for name, layer in cell.data_vars.items():
        assert (layer == 0).all() if name.startswith("sample_count") else layer.isnull().all(), name


def test_hourly_data_skip_the_persistence_test_and_say_so():
    w = files.winds()
    found = layers_of(
        files.write_nrel("a.h5", w), jets={"definitions": ["baas"]}
    ).llj_frequency_baas
    assert found[0, 0] == pytest.approx(
        percent([twin.core("baas", w.heights, u) is not None for u in w.speed[..., 0, 0]])
    )
    assert "persistence test of 'baas' is skipped" in found.comment


def test_mask_sea_empties_the_land():
    path = files.save(files.era5(files.winds(3, (1, 13)), west=3, north=52.25), "a.nc")
    found = layers_of(path, mask="sea").wind_speed_hub[0]
    assert found.sel(longitude=slice(3, 4.25)).notnull().all()
    assert found.sel(longitude=slice(4.75, 5)).isnull().all()


@settings(max_examples=12)
@given(
    cuts=st.lists(st.integers(3, 100), max_size=4, unique_by=lambda n: n // 8),
    absent=st.lists(st.integers(0, 109), max_size=12),
    steps_a_read=st.integers(1, 40),
    seed=st.integers(0, 3),
)
def test_no_cut_into_files_or_blocks_changes_a_layer(cuts, absent, steps_a_read, seed):
    w = files.winds(110, (2, 3), seed, start="2020-12-31 15:00", freq="10min").during(
        np.setdiff1d(np.arange(110), absent)
    )
    keys = {"jets": {"definitions": ["falloff", "baas"]}}
    with tempfile.TemporaryDirectory() as folder:
        whole = layers_of(files.write_nrel(Path(folder, "whole"), w), **keys)
        edges = sorted({0, len(w.times), *(cut for cut in cuts if cut < len(w.times))})
        parts = [
            files.write_nrel(Path(folder, f"{-a}.h5"), w.during(slice(a, b)))
            for a, b in pairwise(edges)
        ]
        size = 110 * steps_a_read  # at its smallest, two columns and one time
        assert_same_layers(layers_of(parts, Limits(size, size, 6 * steps_a_read), **keys), whole)
    flags = twin.persistent(
        w.seconds, [twin.core("baas", w.heights, u) is not None for u in w.speed[..., 1, 2]]
    )
    lengths = twin.event_lengths(w.seconds[flags], 600)
    np.testing.assert_allclose(whole.llj_duration_baas[1, 2], mean(lengths), 1e-6)
