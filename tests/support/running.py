"""Ways to run the product from a test."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pytest

from atlas._cli import main
from atlas._engine import run
from atlas._engine.blocks import Limits
from atlas._engine.checkpoint import Checkpoint
from atlas._engine.runners import Runner
from atlas._products.dataset import to_dataset
from atlas._recipe.loading import load_recipe
from atlas._workflow.job import prepare_jobs
from atlas._workflow.results import to_result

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
    """A build's layers without its products, which take most of a small build's time.

    `attrs["read"]` is the number of profiles that were read.
    """
    recipe, limits = load_recipe(recipe_for(files, **keys)), limits or Limits()
    job = prepare_jobs(recipe, data)["it"]
    with tempfile.TemporaryDirectory() as scratch:
        checkpoint = Checkpoint(Path(checkpoints or scratch), job.setup, job.planner, limits, False)
        read = run.add_up("it", job.setup, job.planner, checkpoint, Runner(), limits, False)
        totals = run.finish(job.setup, job.planner, checkpoint, job.years)
    result = to_result(recipe, job, totals.layers)
    return to_dataset(result).assign_attrs(
        read=read,
        missing_speeds=int(totals.missing_speeds.sum()),
        left_out=result.left_out,
        warnings=result.warnings,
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
