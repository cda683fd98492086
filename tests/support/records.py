"""A small synthetic point record, and a way to open it from any text."""

from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd

import atlas
from atlas._recipe.source_keys import SourceSpec
from atlas._sources.origins import Origin

TIMES = pd.date_range("2021-03-04 21:00", periods=36, freq="10min")
HEIGHTS = [40, 60, 80, 100]
_RNG = np.random.default_rng(3)
_SHAPE = np.array([0.9, 0.96, 0.98, 1])  # no law, as a true mast follows none
SPEED = (_RNG.uniform(6, 11, (len(TIMES), 1)) * _SHAPE).round(2)
DIRECTION = _RNG.uniform(100, 300, SPEED.shape).round(1)


def wide(name, values=SPEED):
    """A column for each height, named by a pattern."""
    return pd.DataFrame(
        {"time": TIMES} | {name.format(z): values[:, n] for n, z in enumerate(HEIGHTS)}
    )


def table(frame, **options):
    return frame.to_csv(index=False, lineterminator="\n", **options)


def summary_of(files, **keys):
    """A site report without its figures, which would take most of the time."""
    with mock.patch("atlas._sites.sections.jets.section.figures"):
        return atlas.site(files, recipe={"sources": {"it": files}, **keys}, out="out")


def opened(*saved, **keys):
    """The source that these files' contents make, and its arrays as (time, level)."""
    paths = [Path(f"record_{n}.dat").absolute() for n in range(len(saved))]
    for path, content in zip(paths, saved, strict=True):
        content = content.encode() if isinstance(content, str) else content
        if not path.exists() or path.read_bytes() != content:
            path.write_bytes(content)
    files = list(map(str, paths))
    source = Origin(files, SourceSpec(files=files, **keys)).open(None, (None, None))
    return source, source.inventory.all_of("speed")[0].file.payload
