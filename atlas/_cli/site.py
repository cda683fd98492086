"""The command `atlas site`: its flags, and what it prints."""

from argparse import ArgumentParser, Namespace
from typing import Any

from atlas._cli.flags import add_recipe
from atlas._cli.record_flags import add_record_flags, record_arguments
from atlas._cli.terminal import print_field, print_findings, print_reasons, print_table, short
from atlas._support.unit_words import unit_in_words

HELP = "report on a point record, or on cells of a gridded source, with exports"


def add_arguments(parser: ArgumentParser) -> None:
    add_recipe(parser, "--recipe")
    parser.add_argument(
        "files",
        metavar="FILE",
        nargs="*",
        help="the record's files, or `sample` for a synthetic buoy (default: the recipe's source)",
    )
    parser.add_argument(
        "--weather",
        metavar="FILE",
        nargs="+",
        action="extend",
        help="ERA5 single levels over a wide area, or `sample`: maps the weather at the site's jet "
        "times and large-shear times",
    )
    add_record_flags(parser, many_places=True)


def run(given: Namespace) -> None:
    from atlas._api.site import site

    chosen = {"recipe": given.recipe, "data": given.data, "source": given.source}
    report = site(given.files, weather=given.weather, **chosen, **record_arguments(given))
    print_findings(report)
    (_print_places if "places" in report else _print_place)(report)
    print(f"The report is {report['folder'] / 'index.html'}")


def _print_places(report: dict[str, Any]) -> None:
    keys = list(report["headings"])
    keys = keys[:3] + [key for key in keys[3:] if key.startswith(("farm_net", "farm_wake"))]
    rows = [("", *(report["headings"][key] for key in keys), "")]
    for place in report["places"]:
        name = "".join(c if c.isprintable() else " " for c in place["name"])
        rows.append((name, *(short(place.get(key)) for key in keys), ""))
    print_table(rows)


def _print_place(report: dict[str, Any]) -> None:
    units = {n: report["units"][n] for n, group in report["groups"].items() if group == "headline"}
    if units:
        print_table(
            [(n, short(report["layers"][n], u), unit_in_words(u)) for n, u in units.items()]
        )
    print_reasons("note", {n: text for n, text in report["notes"].items() if n in units}, most=2)
    print_reasons("left out", report["left_out"])
    if "farm" in report["answers"]:
        print_field("farm", report["answers"]["farm"])
    made = {
        "CSV, NetCDF": True,
        "windIO": report["exports"]["windio"],
        ".tab": report["exports"]["tab"],
    }
    print_field("exports", f"{', '.join(filter(made.get, made))} in {report['folder'] / 'exports'}")
