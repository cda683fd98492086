"""`atlas fetch`."""

from argparse import ArgumentParser, Namespace

from atlas._cli.flags import add_recipe
from atlas._support.progress import bytes_in_words
from atlas._support.report import PartlyDone, Report

HELP = "download what a recipe needs into the data folder"


def add_arguments(parser: ArgumentParser) -> None:
    add_recipe(parser)
    parser.add_argument(
        "--weather",
        action="store_true",
        help="also get coarse ERA5 around the region into era5/weather, for `atlas site --weather`",
    )
    parser.add_argument("--dry-run", action="store_true", help="only say how much")


def run(given: Namespace) -> None:
    from atlas._api.fetch import fetch

    try:
        report = fetch(
            given.recipe,
            data=given.data,
            sources=given.source,
            weather=given.weather,
            dry_run=given.dry_run,
        )
    except (PartlyDone, ConnectionError) as error:
        if hasattr(error, "result"):
            _print(error.result, given.dry_run)
        raise
    _print(report, given.dry_run)


def _print(report: Report, dry_run: bool) -> None:
    for name, needs in report["sources"].items():
        print(f"{name}: {needs['note']}")
    if dry_run:
        print(f"Free on the disk: {bytes_in_words(report['bytes_free'])}")
    if report["next"]:
        print(f"{'After fetching' if dry_run else 'Next'}: {report['next']}")
