import dask
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import find_peaks
from support import files, twin

import atlas

NAMES = ["shear", "falloff", "sheridan", "aird", "kalverla", "debnath", "baas"]
pytestmark = pytest.mark.filterwarnings("ignore:The persistence test")


def detect(speed, height, definition, **options):
    speed, height = np.array(speed, "f4", ndmin=2), np.array(height, "f4")
    dims = ("profile", "level")
    height = xr.DataArray(height, dims=dims[-height.ndim :])
    return atlas.detect_jets(
        xr.DataArray(speed, dims=dims), height, definition, **{"window": None, **options}
    )


def assert_equals_twin(name, speed, height):
    found = detect(speed, height, name)
    heights = np.broadcast_to(height, speed.shape)
    expected = [
        twin.core(name, z, u) or (np.nan, np.nan) for z, u in zip(heights, speed, strict=True)
    ]
    np.testing.assert_allclose(
        np.column_stack([found.core_height, found.core_speed]), expected, rtol=1e-6
    )
    assert found.usable.values.tolist() == [
        twin.usable(z, u) for z, u in zip(heights, speed, strict=True)
    ]


# Few distinct values, so that ties, flat tops and second peaks are the rule.
SPEEDS = st.sampled_from([0, 4, 5, 6, 6.2, 7, 8, 8.2, 9, 10, 11, 12.5, np.nan, -1, 9999])


@pytest.mark.parametrize("name", NAMES)
@settings(max_examples=60)
@given(data=st.data(), gaps=st.lists(st.sampled_from([10, 20, 100]), min_size=4, max_size=9))
def test_equals_twin_on_awkward_profiles(name, data, gaps):
    rows = st.lists(
        st.lists(SPEEDS, min_size=len(gaps), max_size=len(gaps)), min_size=1, max_size=8
    )
    assert_equals_twin(name, np.array(data.draw(rows), float), np.cumsum(gaps))


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("moving", [False, True])
def test_equals_twin_on_many_profiles(name, moving):
    rng = np.random.default_rng(1)
    speed = (8 + rng.integers(-10, 12, (1100, 10)).cumsum(axis=1) / 5).clip(0)
    speed[rng.random(speed.shape) < 0.1] = np.nan
    height = np.arange(20.0, 220, 20) * (rng.choice([0.75, 1, 1.25], (1100, 1)) if moving else 1)
    assert_equals_twin(name, speed, height)
    assert 0 < detect(speed, height, name).jet.mean() < 1


def test_sheridan_is_a_peak_of_prominence_two():
    speed = np.random.default_rng(2).uniform(5, 9, (500, 6))
    expected = [len(find_peaks(u, prominence=2)[0]) > 0 for u in speed]
    assert detect(speed, np.arange(1, 7) * 20, "sheridan").jet.values.tolist() == expected


def test_rounding_does_not_decide_a_tie():
    base = np.arange(300, 3000)[:, None]
    exact = (base + np.array([0, 200, 100, 0])).astype("f4") * np.float32(0.01)
    short = (base + np.array([0, 200, 100, 1])).astype("f4") * np.float32(0.01)
    assert detect(exact, [20, 40, 60, 80], "sheridan").jet.all()
    assert not detect(short, [20, 40, 60, 80], "sheridan").jet.any()


def test_own_thresholds_equal_the_published_definition():
    speed = files.winds().speed.transpose(0, 2, 3, 1).reshape(-1, 14)
    own = {"rise": 2, "fall": 2, "rise_percent": 20, "fall_percent": 20}
    xr.testing.assert_equal(
        detect(speed, files.ERA5_HEIGHTS, own), detect(speed, files.ERA5_HEIGHTS, "aird")
    )


@pytest.mark.parametrize(
    "own",
    [
        {"fall": 1},
        {"rise": 0, "fall": 0},
        {"rise_percent": 15, "fall": 0.5, "fall_percent": 12},
        {"shear_below": 0.03, "shear_above": -0.004},
    ],
)
def test_a_threshold_that_every_level_meets_changes_nothing(own):
    rng = np.random.default_rng(3)
    speed = (9 + rng.integers(-9, 14, (3001, 7)).cumsum(axis=1) / 5).clip(1)
    speed[rng.random(speed.shape) < 0.08] = np.nan
    height = rng.choice([10.0, 20, 50], speed.shape).cumsum(axis=1)
    plain = detect(speed, height, own)
    xr.testing.assert_equal(plain, detect(speed, height, own | {"min_speed": 0.5}))
    assert 0.1 < plain.jet.mean() < 0.95


def test_results_can_be_edited():
    found = detect([5, 9, 6, 5], [10, 20, 30, 40], "sheridan")
    found.usable[:] = False
    assert not found.usable.any()


def test_window_takes_the_nearest_levels_in_any_order():
    height, speed = [510, 10, 700, 100, 300], [7, 5, 1, 9, 8]
    assert detect(speed, height, "sheridan", window=(10, 500)).attrs["window"] == [10, 510]
    assert detect(speed, height, "sheridan", window=(10, 500)).core_height.item() == 100


def test_dask_arrays_stay_lazy_and_persist_across_chunks():
    w = files.winds(90, freq="10min").during(np.r_[0:40, 42:90])
    speed = xr.DataArray(
        w.speed, {"time": w.times, "height": w.heights}, ("time", "height", "y", "x")
    )

    def refuse(*_, **__):
        raise AssertionError("computed")

    with dask.config.set(scheduler=refuse):
        lazy = atlas.detect_jets(speed.chunk(time=7, height=3), speed.height, "baas")
    flags = [twin.core("baas", w.heights, u) is not None for u in w.speed[:, :, 1, 2]]
    assert lazy.jet[:, 1, 2].values.tolist() == twin.persistent(w.seconds, flags)
    assert 0 < lazy.jet[:, 1, 2].sum() < sum(flags)


def test_the_callers_array_is_left_alone():
    speed = xr.DataArray(
        np.array([[5, 9, 9999, 6, 5]], "f4").T,
        {"z": [10, 20, 30, 40, 50], "time": pd.date_range("2020", periods=1)},
    )
    assert atlas.detect_jets(speed, speed.z, "sheridan").jet.item()
    assert speed[2, 0] == 9999


@pytest.mark.parametrize(
    ("height", "definition", "words"),
    [
        ([1, 2, 3, 4], "faloff", "Did you mean 'falloff'"),
        ([1, 2, 3], "shear", "4 levels"),
        ([1, 2, 3, 4], {"rise": 1}, "fall"),
    ],
)
def test_bad_arguments_are_named(height, definition, words):
    with pytest.raises(atlas.InputError, match=words):
        detect([1, 2, 3, 4], height, definition)


def test_level_numbers_are_not_taken_for_heights():
    data = files.era5(files.winds())
    with pytest.raises(atlas.InputError, match="numbers the levels"):
        atlas.detect_jets(data.u, data.model_level)
