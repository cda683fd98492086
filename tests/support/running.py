"""Ways to run the product from a test."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path
from unittest import mock

import numpy as np
import pytest

import atlas
from atlas._cli.main import main

ROOT = Path(__file__).parents[2]
REAL = Path(os.environ.get("LLJ_ATLAS_REAL_FILES", ROOT.parent / "shared" / "data"))
needs_real_files = pytest.mark.skipif(
    not REAL.is_dir(), reason="the real specimen files are absent"
)


def program(name):
    """A program's path. Without it the test is skipped, except in CI."""
    path = shutil.which(name)
    if path is None and not os.environ.get("CI"):
        pytest.skip(f"{name} is not installed")
    assert path, f"{name} is not installed"
    return path


def recipe_for(files, **keys):
    source = files if isinstance(files, dict) else {"files": files}
    return {"sources": {"it": source}, **keys}


def layers_of(files, limits=None, checkpoints=None, data=None, **keys):
    """A source's layers, with `left_out` as a dict and `warnings` as a list.

    With a folder for `checkpoints` it is a build, and `read` is how many profiles that read.
    """
    if limits:
        with mock.patch.object(type(limits), "from_environment", lambda: limits):
            return layers_of(files, None, checkpoints, data, **keys)
    if checkpoints:
        recipe = recipe_for(files, products="zarr", **keys)
        with mock.patch("atlas._workflow.products.write_zarr"):  # most of a small build's time
            built = atlas.build(recipe, data=data, out=checkpoints, workers=1, progress=False)
        said = built.manifest["sources"]["it"]
        kept = {key: said[key] for key in ("missing_speeds", "left_out", "warnings")}
        return built["it"].assign_attrs(kept, read=said["profiles_read_this_run"])
    found = atlas.climatology(files, data=data, workers=1, progress=False, **keys)
    return found.assign_attrs(
        left_out=dict(line.split(": ", 1) for line in found.left_out.splitlines()),
        warnings=found.warnings.splitlines(),
    )


def assert_same_layers(found, expected, rtol=1e-5, atol=1e-5, names=None):
    """Counts and frequencies exactly, and means to rounding."""
    if names is None:
        assert set(found.data_vars) == set(expected.data_vars)
    for name in names or expected.data_vars:
        a, b = found[name].values, expected[name].values
        if "frequency" in name or "count" in name:
            np.testing.assert_array_equal(a, b, err_msg=name)
        else:
            np.testing.assert_allclose(a, b, rtol, atol, err_msg=name)


def write_recipe(files, path="recipe.yaml", **keys):
    Path(path).write_text(json.dumps(recipe_for(files, **keys), default=str))
    return str(path)


def command(capsys, *words):
    """Exit status, standard output and standard error of a command run in this process."""
    status = main([str(word) for word in words])
    return status, *capsys.readouterr()


def start(*words, **options):
    return subprocess.Popen(
        [sys.executable, "-m", "atlas", *map(str, words)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        **options,
    )


def manifest(folder):
    return json.loads(Path(folder, "manifest.json").read_text("utf-8"))
