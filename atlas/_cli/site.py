"""`atlas site`."""

from argparse import ArgumentParser, Namespace

from atlas._cli.flags import add_recipe
from atlas._cli.record_flags import add_record_flags, record_arguments
from atlas._cli.terminal import print_reasons, print_table, short
from atlas._support.unit_words import unit_in_words

HELP = "report on a point record, or on one cell of a gridded source"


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
    add_record_flags(parser)


def run(given: Namespace) -> None:
    from atlas._api.site import site

    chosen = {"recipe": given.recipe, "data": given.data, "source": given.source}
    report = site(given.files, weather=given.weather, **chosen, **record_arguments(given))
    print(report["subject"])
    units = {n: report["units"][n] for n, group in report["groups"].items() if group == "headline"}
    if units:
        print_table(
            [(n, short(report["layers"][n], u), unit_in_words(u)) for n, u in units.items()]
        )
    print_reasons("note", {n: text for n, text in report["notes"].items() if n in units}, most=2)
    print_reasons("left out", report["left_out"])
    print(f"The report is {report['folder'] / 'index.html'}")
