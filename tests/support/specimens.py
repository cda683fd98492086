"""Small synthetic inputs with the atlas and checkpoints that a release made of them.

To make a release's specimen, put that release first on the path, and run
`python -m support.specimens tests/specimens/<commit>.tar.xz`.
"""

import os
import shutil
import sys
import tarfile
import tempfile
from contextlib import chdir, contextmanager
from pathlib import Path
from unittest import mock

import xarray as xr

import atlas
from support import files

RECIPE = """\
version: 1
title: Synthetic specimen
sources:
  era5: {catalog: catalog.yaml, entry: ours}
  plain: {catalog: catalog.yaml, entry: intakes}
  now23: {files: inputs/nrel.h5}
  wrf: inputs/wrfout
  named: {files: inputs/named.nc, variables: {speed: vent, height: z}}
  point: inputs/point.nc
jets: {definitions: [falloff]}
"""
CATALOG = """\
version: 2
metadata: {llj_atlas_version: 1}
user_parameters: {}
aliases: {ours: ours, intakes: intakes}
data:
  file:
    datatype: intake.readers.datatypes:HDF5
    kwargs: {url: inputs/levels.nc}
    metadata: {}
    user_parameters: {}
entries:
  ours:
    reader: atlas.catalog:ProfileReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs: {files: inputs/era5.nc}
    metadata: {}
  intakes:
    reader: intake.readers.readers:XArrayDatasetReader
    output_instance: xarray:Dataset
    user_parameters: {}
    kwargs: {args: ["{data(file)}"]}
    metadata: {}
"""


@contextmanager
def inputs_never_moved():
    """Checkpoints know a file by its path and times, which unpacking a specimen changes."""
    stat, abspath = Path.stat, os.path.abspath

    def is_input(path):
        return Path(os.fsdecode(path)).parent.name == "inputs"

    def as_written(path, **options):
        status = stat(path, **options)
        if not is_input(path):
            return status
        times = {"st_mtime": 0.0, "st_mtime_ns": 0, "st_ctime_ns": 0}
        return os.stat_result(tuple(status), times)

    def relative(path):
        return f"inputs/{Path(path).name}" if is_input(path) else abspath(path)

    with mock.patch.object(Path, "stat", as_written), mock.patch("os.path.abspath", relative):
        yield


def _write_inputs():
    Path("inputs").mkdir()
    w = files.winds(12, (2, 2), start="2020-12-31 18:00")
    era5 = files.era5(w)
    for name, kelvin in (("t2m", 285.0), ("sst", 284.0)):
        era5[name] = xr.full_like(era5.u.isel(model_level=0, drop=True), kelvin).drop_attrs()
    files.save(era5, "inputs/era5.nc")
    files.write_nrel("inputs/nrel.h5", w)
    files.save(files.wrf(w, files.lattice((2, 2), centre=(-60, 30))), "inputs/wrfout")
    levels = files.height_levels(w)
    files.save(levels.assign_coords(lon=levels.lon + 10), "inputs/levels.nc")
    files.save(levels.isel(lat=0, lon=0), "inputs/point.nc")
    named = levels.drop_vars("b").rename(a="vent").assign_coords(lon=levels.lon + 20)
    del named.vent.attrs["standard_name"]
    files.save(named, "inputs/named.nc")
    Path("recipe.yaml").write_text(RECIPE)
    Path("catalog.yaml").write_text(CATALOG)


def _make(target):
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        _write_inputs()
        with inputs_never_moved():
            atlas.build("recipe.yaml", out="atlas", workers=1)
        for bulky in [Path("atlas/page"), *Path("atlas").glob("*/maps"), *Path().rglob("geotiff")]:
            shutil.rmtree(bulky)
        with tarfile.open(target, "w:xz") as archive:
            archive.add(".", filter=lambda one: None if one.name.endswith(".png") else one)


if __name__ == "__main__":
    _make(Path(sys.argv[1]).absolute())
