"""`atlas fetch`: download what a recipe needs, or check its services."""

from argparse import ArgumentParser, Namespace
from functools import partial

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
    only = parser.add_mutually_exclusive_group()
    only.add_argument("--dry-run", action="store_true", help="only say how much")
    only.add_argument(
        "--check",
        action="store_true",
        help="only make the smallest requests, to learn if each service is still as assumed",
    )


def run(given: Namespace) -> None:
    from atlas._api.fetch import fetch

    show = _print_checks if given.check else partial(_print, dry_run=given.dry_run)
    try:
        report = fetch(
            given.recipe,
            data=given.data,
            sources=given.source,
            weather=given.weather,
            dry_run=given.dry_run,
            check=given.check,
        )
    except (PartlyDone, ConnectionError) as error:
        if hasattr(error, "result"):
            show(error.result)
        raise
    show(report)


def _print_checks(report: Report) -> None:
    for name, found in report["sources"].items():
        print(f"{name}:" if found["checks"] else f"{name}: it has no service to check")
        for one in found["checks"]:
            print(f"  {'ok' if one['ok'] else 'FAILED':<8}{one['topic']:<12}{one['words']}")


def _print(report: Report, dry_run: bool) -> None:
    for name, needs in report["sources"].items():
        print(f"{name}: {needs['note']}")
    if dry_run:
        size, requests = (
            sum(one[key] for one in report["sources"].values())
            for key in ("bytes_to_fetch", "requests")
        )
        print(f"In all: about {bytes_in_words(size)} in {requests:,} request(s)")
        print(f"Free on the disk: {bytes_in_words(report['bytes_free'])}")
    if report["next"]:
        print(f"{'After fetching' if dry_run else 'Next'}: {report['next']}")
