"""Builds by this code and by the checkout that is the argument, in turn."""

import sys
import tempfile
from contextlib import chdir
from functools import partial
from pathlib import Path

from benchmarks import records, weather
from benchmarks.builds import build, in_turn
from benchmarks.processes import Run, run
from benchmarks.report import table


def _by(checkout: Path, work: partial[Run]) -> Run:
    with chdir(checkout):  # `python -m` takes its code from there.
        return work()


def report(release: Path, profiles: float = 2e7, repeats: int = 3) -> None:
    rows = [("", "this code", "the release", "ratio", "largest process, ours and theirs")]
    checkouts = {"ours": Path(__file__).parents[1], "theirs": release}
    with tempfile.TemporaryDirectory(prefix="llj-atlas-benchmark-") as folder:
        works = {
            "`--help`": partial(run, "atlas", "--help"),
            "the demo": partial(
                run, "atlas", "build", "us_east", "--fresh", "--out", f"{folder}/demo"
            ),
        }
        for kind in ("netcdf", "hdf5"):
            Path(folder, kind).mkdir()
            record = records.WRITERS[kind](Path(folder, kind), profiles, weather.synthetic_day())
            works[f"{kind}, {record.profiles:.2g} profiles"] = partial(build, record, "five groups")
        for number, (words, work) in enumerate(works.items()):
            pair = {name: partial(_by, checkout, work) for name, checkout in checkouts.items()}
            if number == 1:
                in_turn(1, pair)  # writes the samples and compiles the kernels
            (ours, theirs), peaks = zip(*in_turn(repeats, pair).values(), strict=True)
            times = f"{ours:.2f} s", f"{theirs:.2f} s", f"{ours / theirs:.2f}"
            rows.append((words, *times, ", ".join(f"{peak / 1e6:.0f} MB" for peak in peaks)))
    table(*rows)


if __name__ == "__main__":
    report(Path(sys.argv[1]).absolute())
