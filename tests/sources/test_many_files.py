"""Archives of many files: each is checked, and a rebuild opens only what is new."""

import gc
import logging
import os
import pickle
import zlib
from collections import Counter
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest
from support import files
from support.running import assert_same_layers, layers_of, manifest

import atlas
from atlas._sources.open.by_content import OpenFiles

W = files.winds(12, (2, 2))
KEYS = {"layers": ["headline"]}


def write_frames(data, steps):
    for n in steps:
        files.save(data.isel(Time=[n]), f"wrfout_{n:03}")


@pytest.fixture
def opened(monkeypatch):
    """How often HDF5 is asked for each file, by name."""
    names, original = Counter(), h5py.File.__init__

    def watched(self, name, *arguments, **options):
        names[Path(name).name if isinstance(name, str) else ""] += 1
        original(self, name, *arguments, **options)

    monkeypatch.setattr(h5py.File, "__init__", watched)
    return names


def test_a_rebuild_opens_only_new_and_changed_files(opened):
    data = files.wrf(W)
    write_frames(data, range(8))
    layers_of("wrfout_*", checkpoints="out", **KEYS)
    opened.clear()
    assert layers_of("wrfout_*", checkpoints="out", **KEYS).read == 0
    assert set(opened) - {""} == {"wrfout_000"}  # for the levels' nominal heights
    write_frames(data, range(8, 12))
    write_frames(data.assign(U=data.U * 2), [5])
    found = layers_of("wrfout_*", checkpoints="out", **KEYS)
    assert found.read == 5 * 4
    assert_same_layers(found, layers_of("wrfout_*", **KEYS))


def test_each_file_is_opened_to_scan_and_to_read_and_is_then_let_go(opened, monkeypatch):
    monkeypatch.setattr(OpenFiles, "MOST", 1)  # so that a read spans more files than stay open
    write_frames(files.wrf(files.winds(60, (2, 2))), range(60))

    def held():
        return sum(type(x) is h5py.File for x in gc.get_objects())

    gc.collect()
    gc.disable()  # h5py's `close` takes longer for every file that waits for a collection.
    try:
        before = held()
        assert (layers_of("wrfout_*", **KEYS).sample_count == 60).all()
        assert held() - before < 5
    finally:
        gc.enable()
    # Some are opened a third time, for the sample that shows whether the speeds are plausible.
    assert {opened[f"wrfout_{n:03}"] for n in range(1, 60)} == {2, 3}


def test_files_outside_an_earlier_period_are_taken_in_later():
    write_frames(files.wrf(files.winds(4, (2, 2), freq="12h")), range(4))
    layers_of("wrfout_*", checkpoints="out", period={"end": "2020-12-31"}, **KEYS)
    assert (layers_of("wrfout_*", checkpoints="out", **KEYS).sample_count == 4).all()


class RunsCode:
    def __reduce__(self):
        return os.mkdir, ("ran",)


def test_an_index_that_is_damaged_or_holds_code_only_costs_a_scan():
    write_frames(files.wrf(W), range(3))
    expected = layers_of("wrfout_*", checkpoints="out", **KEYS)
    index = Path("out/.atlas/scans/it")
    heading = index.read_bytes().partition(b"\n")[0]
    for body in (b"damaged", zlib.compress(pickle.dumps(RunsCode()))):
        index.write_bytes(heading + b"\n" + body)
        assert_same_layers(layers_of("wrfout_*", checkpoints="out", **KEYS), expected)
    assert not Path("ran").exists()


def test_among_many_files_scanned_in_batches_one_odd_file_is_found(capsys):
    data = files.wrf(files.winds(101, (2, 2)))
    write_frames(data, range(101))
    found = atlas.climatology("wrfout_*", workers=2, **KEYS)
    assert "101 files" in capsys.readouterr().err
    assert_same_layers(found, layers_of(data, **KEYS))
    write_frames(data.assign(XLAT=data.XLAT + 0.5), [77])
    with pytest.raises(atlas.InputError, match="wrfout_077 are on different grids"):
        layers_of("wrfout_*", **KEYS)


@pytest.mark.parametrize("seconds_later", [0, 5])
def test_a_file_replaced_between_the_scan_and_the_read_is_refused(seconds_later, monkeypatch):
    files.save(files.era5(W), "a.nc")
    files.save(files.era5(files.winds(12, (2, 2), seed=1)), "other")
    written = Path("a.nc").stat().st_mtime + seconds_later

    def replace_it(record):  # The warning about heights comes between the two.
        if Path("other").exists():
            os.utime("other", (written, written))
            Path("other").replace("a.nc")
        return True

    monkeypatch.setattr(logging.getLogger("atlas"), "filters", [replace_it])
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    with pytest.raises(atlas.InputError, match=r"changed while|not the file"):
        layers_of("a.nc", checkpoints="out")
    np.testing.assert_array_equal(
        layers_of("a.nc", checkpoints="out").wind_speed_hub, layers_of("a.nc").wind_speed_hub
    )


def test_the_manifest_of_many_files_names_a_few_and_a_table_all(monkeypatch):
    monkeypatch.setattr("atlas._workflow.manifest._MOST_FILES", 11)
    write_frames(files.wrf(files.winds(13, (2, 2), freq="2h")), range(13))
    layers_of("wrfout_*", checkpoints="out", period={"end": "2020-12-31"}, **KEYS)
    said = manifest("out")["sources"]["it"]
    assert (len(said["inputs"]), said["input_count"]) == (10, 12)
    reasons = pd.read_csv(Path("out", said["all_files"])).not_used_because
    assert reasons.fillna("").tolist() == [""] * 12 + ["it lies outside the period."]
