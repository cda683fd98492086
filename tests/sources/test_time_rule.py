"""A record has one axis with one step, in UTC."""

import numpy as np
import pandas as pd
import pytest
from support import files
from support.running import assert_same_layers, layers_of

import atlas

KEYS = {"layers": ["headline", "jets", "cycles"]}
W = files.winds(shape=(1, 2))


def at(times):
    return files.height_levels(W).isel(time=slice(len(times))).assign_coords(time=times)


def layers(source, **keys):
    return layers_of(source, **KEYS | keys)


@pytest.mark.parametrize(("low", "high"), [(0, 45), (-50, 50)])
def test_stamps_seconds_off_are_put_on_the_axis_even_with_one_frame_a_file(low, high):
    off = pd.to_timedelta(np.random.default_rng(0).integers(low, high, 48), "s")
    data, period = at(W.times + off), {"period": {"start": "2021-01-01"}}
    assert_same_layers(layers(data), layers(at(W.times)))
    paths = [files.save(data.isel(time=[n]), f"{n}.nc") for n in range(20, 32)]
    assert_same_layers(layers(paths, **period), layers(at(W.times[:32]), **period))


def test_a_second_step_is_found_across_files_and_the_remedy_keeps_one():
    times = W.times[:8].append(pd.date_range(W.times[8], periods=13, freq="10min"))
    paths = [files.save(at(times).isel(time=[n]), f"{n}.nc") for n in range(len(times))]
    with pytest.raises(
        atlas.InputError, match=r"every 60 min from .*every 10 min .*step_minutes: 60"
    ):
        layers(paths)
    hourly = at(times).sel(time=times[times.minute == 0])
    assert_same_layers(layers(paths, step_minutes=60), layers(hourly))


def test_files_that_interleave_are_one_step():
    data = at(W.times)
    parts = [data.isel(time=slice(0, None, 6)), data.drop_isel(time=range(0, 48, 6))]
    assert_same_layers(
        layers([files.save(x, f"{n}.nc") for n, x in enumerate(parts)]), layers(data)
    )


def test_times_missing_at_random_are_gaps_and_no_second_step():
    w = files.winds(20_000, (1, 2), heights=[10, 100, 150])
    kept = np.random.default_rng(0).random(20_000) > 0.2
    assert (layers(files.height_levels(w.during(kept))).sample_count == kept.sum()).all()


def test_a_stray_time_is_warned_of():
    times = W.times[:47].insert(5, W.times[4] + pd.Timedelta("25min"))
    assert "1 of 48 times, from 2020-12-31 04:25, lie off" in " ".join(layers(at(times)).warnings)


def test_a_stated_zone_is_refused_until_the_recipe_gives_its_offset():
    local = at(W.times - pd.Timedelta("5h")).assign_attrs(time_zone="America/New_York")
    with pytest.raises(atlas.InputError, match="utc_offset"):
        layers(local)
    period = {"period": {"start": "2021-01-01"}}
    assert_same_layers(layers(local, utc_offset=-5, **period), layers(at(W.times), **period))


@pytest.mark.parametrize(("end", "days"), [(None, 1), ("2021-01-01", 2)])
def test_preliminary_days_count_only_where_the_period_asks(end, days):
    limits = {"start": "2020-12-31", "stop": "2020-12-31", "stop_era5t": "2021-01-01"}
    data = files.era5(W).assign_attrs({f"valid_time_{key}": day for key, day in limits.items()})
    found = layers(data, period={"end": end})
    assert (found.sample_count == 24 * days).all()
    assert ("preliminary" in " ".join(found.warnings)) == (days == 2)


def test_counts_do_not_wrap_when_sums_of_many_steps_are_merged(monkeypatch):
    monkeypatch.setenv("ATLAS_READ_MB", "0.2")
    path = files.save(files.height_levels(files.winds(70_000, (1, 2), heights=[100, 150])), "a.nc")
    for checkpoints in (None, "out"):
        assert (layers_of(path, None, checkpoints, layers="headline").sample_count == 70_000).all()


def test_averages_stamped_at_their_start_are_moved_to_their_end():
    early = at(W.times - pd.Timedelta("1h"))
    assert_same_layers(layers(early, stamps="start"), layers(at(W.times)))
