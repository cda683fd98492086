"""What a build costs before and after its work: against imports, and against `LocalCluster`."""

from functools import partial

from benchmarks.builds import in_turn
from benchmarks.processes import Run, run
from benchmarks.records import LAYERS, Record, write_recipe
from benchmarks.report import table

_LIBRARIES = "numpy, numba, h5py, xarray, zarr, pyproj, rioxarray, shapely, pydantic, yaml"


def against_imports(record: Record, repeats: int) -> None:
    day = write_recipe(record, "headline", hours=24, products=["zarr"])
    build = partial(run, "atlas", "build", day, "--out", record.folder / "out")
    demo = partial(run, "atlas", "build", "us_east", "--out", record.folder / "demo")
    runs = {
        f"`import {_LIBRARIES}`": partial(run, "timeit", "-n1", "-r1", f"import {_LIBRARIES}"),
        "one day, `headline`, `products: [zarr]`": partial(build, "--fresh"),
        "the same again, with nothing changed": build,
        "the demo again, with every product": demo,
    }
    in_turn(1, runs)  # fills the caches
    seconds = {words: one.seconds for words, one in in_turn(3 * repeats, runs).items()}
    imports = next(iter(seconds.values()))
    table(
        ("", "time", "over the imports"),
        *((words, f"{s:.2f} s", f"{s / imports:.2f}") for words, s in seconds.items()),
    )


def against_local_cluster(record: Record, repeats: int) -> None:
    def build(module: str, layers: str | None) -> Run:
        recipe = write_recipe(record, layers) if layers else "us_east"
        return run(module, "build", recipe, "--fresh", "--out", record.folder / "out")

    rows = [("with every product", "our workers", "`LocalCluster`", "saved")]
    for layers in (None, *LAYERS):
        runs = {
            name: partial(build, name, layers) for name in ("atlas", "benchmarks.local_cluster")
        }
        runs["atlas"]()  # fills the caches
        ours, theirs = (one.seconds for one in in_turn(repeats, runs).values())
        words = f"{layers}, {record.profiles:.2g} profiles" if layers else "the demo"
        rows.append((words, f"{ours:.1f} s", f"{theirs:.1f} s", f"{1 - ours / theirs:.0%}"))
    table(*rows)
