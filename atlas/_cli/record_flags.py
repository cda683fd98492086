"""The arguments that `site` and `validate` share."""

from argparse import ArgumentParser, Namespace
from typing import Any


def add_record_flags(parser: ArgumentParser, many_places: bool = False) -> None:
    more = ". For many: repeat it, or name a CSV of places, or `zones` for the recipe's"
    parser.add_argument(
        "--at",
        metavar="LAT,LON",
        action="append" if many_places else "store",
        help="the site, in degrees north and east (default: the record's own)" + more * many_places,
    )
    parser.add_argument("--out", metavar="DIR", help="default: a folder in outputs/")
    parser.add_argument(
        "--average-minutes",
        type=float,
        metavar="MINUTES",
        help="average a point record over so many minutes, as 60 against an hourly model",
    )
    parser.add_argument(
        "--extrapolated",
        choices=["yes", "no"],
        help="whether its levels were made from one or two, and so can't hold a jet (default: as "
        "its profiles show)",
    )
    table = parser.add_argument_group("what a point record may not say itself")
    table.add_argument(
        "--dates", choices=["day-first", "month-first"], help="how to read 01/02/2020"
    )
    table.add_argument(
        "--utc-offset", type=float, metavar="HOURS", help="how far its clock is ahead of UTC"
    )
    table.add_argument(
        "--time-zone", metavar="NAME", help="for a clock with summer time, as Europe/Berlin"
    )
    table.add_argument(
        "--stamps",
        choices=["start", "middle", "end", "instant"],
        help="where a stamp lies in its averaging interval",
    )
    table.add_argument(
        "--step-minutes", type=float, metavar="MINUTES", help="keep one time in every so many"
    )
    table.add_argument(
        "--min-availability",
        type=float,
        metavar="PERCENT",
        help="values whose availability or quality (%%) is under this are missing (default: 80)",
    )
    table.add_argument(
        "--heights",
        "--height",
        metavar="M,M,…",
        help="of the speed columns that name no height, from left to right",
    )
    table.add_argument(
        "--columns",
        metavar="FILE",
        help="a YAML file, or YAML itself, that says what columns hold: "
        "'Cup 1: {kind: speed, height: 80, units: knots}'",
    )
    table.add_argument("--fill-values", metavar="X,X,…", help="values that stand for missing")
    table.add_argument(
        "--stuck-hours",
        type=float,
        metavar="HOURS",
        help="a sensor may be stuck after this long at one value (default: 1; 0 for never)",
    )
    table.add_argument(
        "--sheet", metavar="NAME", help="of a workbook (default: the first with wind)"
    )


def record_arguments(given: Namespace) -> dict[str, Any]:
    """The flags on a point record, as keyword arguments of `site` and `validate`."""
    keys = ["at", "out", "dates", "utc_offset", "time_zone", "stamps", "min_availability"]
    keys += ["heights", "columns", "fill_values", "stuck_hours", "sheet", "step_minutes"]
    keys += ["average_minutes", "extrapolated"]
    return {key: getattr(given, key) for key in keys}
