"""The arguments that `site` and `validate` share."""

from argparse import ArgumentParser, Namespace
from typing import Any


def add_record_flags(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--at",
        metavar="LAT,LON",
        help="the site, in degrees north and east (default: the record's own)",
    )
    parser.add_argument("--out", metavar="DIR", help="default: a folder in outputs/")
    table = parser.add_argument_group("what a point record may not say itself")
    table.add_argument(
        "--dates", choices=["day-first", "month-first"], help="how to read 01/02/2020"
    )
    table.add_argument(
        "--utc-offset", type=float, metavar="HOURS", help="how far its clock is ahead of UTC"
    )
    table.add_argument(
        "--stamps",
        choices=["start", "middle", "end", "instant"],
        help="where a stamp lies in its averaging interval",
    )
    table.add_argument(
        "--min-availability",
        type=float,
        metavar="PERCENT",
        help="lidar values under this are missing (default: 80)",
    )


def record_arguments(given: Namespace) -> dict[str, Any]:
    """Those flags, as arguments of the public functions."""
    keys = ("at", "out", "dates", "utc_offset", "stamps", "min_availability")
    return {key: getattr(given, key) for key in keys}
