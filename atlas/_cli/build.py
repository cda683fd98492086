"""`atlas build`: make the maps of a recipe, and print a summary of them."""

from argparse import ArgumentParser, Namespace
from typing import TYPE_CHECKING, Any

from atlas._cli.cluster_flags import add_cluster_flags, cluster_argument
from atlas._cli.flags import add_recipe
from atlas._cli.terminal import print_field, print_reasons, print_table, short
from atlas._support.errors import listing
from atlas._support.unit_words import unit_in_words

if TYPE_CHECKING:
    import xarray as xr

HELP = "make the maps of a recipe"


def add_arguments(parser: ArgumentParser) -> None:
    add_recipe(parser)
    parser.add_argument(
        "--fetch", action="store_true", help="first download what the data folder lacks"
    )
    parser.add_argument("--out", metavar="DIR", help="default: outputs/<name>")
    where = parser.add_mutually_exclusive_group()
    where.add_argument(
        "--workers",
        type=int,
        metavar="N",
        help="local worker processes (default: as cores and memory allow)",
    )
    where.add_argument("--scheduler", metavar="ADDRESS", help="a Dask scheduler's address or file")
    where.add_argument(
        "--cluster",
        metavar="SYSTEM",
        help="run in batch jobs: slurm, or (not tried) pbs, lsf, sge, oar, moab or htcondor",
    )
    add_cluster_flags(parser)
    parser.add_argument(
        "--fresh", action="store_true", help="ignore checkpoints and read all again"
    )


def run(given: Namespace) -> None:
    from atlas._api.build import build

    keys = "data", "out", "workers", "scheduler", "fresh", "fetch"
    options = {key: getattr(given, key) for key in keys}
    built = build(given.recipe, sources=given.source, cluster=cluster_argument(given), **options)
    for name, layers in built.items():
        _print_layers(layers)
        source, _, case = name.partition("/")
        described = built.manifest["sources"][source]
        print_reasons("left out", (described["cases"][case] if case else described)["left_out"])
    for name, described in built.manifest["differences"].items():
        _print_difference(name, described)
    sample = " (synthetic sample)" if built.manifest["synthetic"] else ""
    print(f"\nThe atlas{sample} is in {built.folder}")
    first = built.folder / next(iter(built))
    for product, words, path in (
        ("page", "in a browser:", built.folder / "index.html"),
        ("geotiff", "in QGIS:", first / "geotiff"),
    ):
        if product in built.manifest["recipe"]["products"]:
            print(f"  {words:<14}{path}")


def _print_layers(layers: "xr.Dataset") -> None:
    print(f"\n{layers.attrs['source']}, {layers.attrs['period']}")
    if "case" in layers.attrs:
        print_field("changes", layers.attrs["case"].partition(": ")[2])
    headline = {str(n): one for n, one in layers.items() if one.attrs["group"] == "headline"}
    if headline:
        print_table([("layer", "mean", "min", "max", ""), *map(_summary, headline.values())])
    else:
        print_field("layers", listing(layers))
    notes = {name: one.attrs["comment"] for name, one in headline.items() if "comment" in one.attrs}
    print_reasons("note", notes, most=2)


def _print_difference(name: str, described: dict[str, Any]) -> None:
    print(f"\n{name}, mean of the cells")
    columns = ("matched", "plain", "from_sampling") if described["matched"] else ("plain",)
    rows = [
        (layer, *(short(means[key]) for key in columns), means["units"])
        for layer, means in described["means"].items()
    ]
    print_table([("layer", *(key.replace("_", " ") for key in columns), ""), *rows])
    if matched := described["matched"]:
        print_field("matched", f"{matched['description']} Quote this one.")
    print_reasons("left out", described["left_out"])


def _summary(layer: "xr.DataArray") -> tuple[str, ...]:
    known, units = layer.values[layer.notnull().values].astype(float), layer.attrs["units"]
    numbers = (known.mean(), known.min(), known.max()) if known.size else (None,) * 3
    return str(layer.name), *(short(number, units) for number in numbers), unit_in_words(units)
