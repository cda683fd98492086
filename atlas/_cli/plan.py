"""`atlas plan`: print what a build would read and make."""

from argparse import Namespace
from typing import Any

from atlas._cli.flags import add_recipe
from atlas._cli.terminal import print_field, print_reasons
from atlas._support.errors import listing
from atlas._support.progress import bytes_in_words, count_in_words
from atlas._support.report import PartlyDone, Report

HELP = "say what would be read and made, and what is missing"
add_arguments = add_recipe


def run(given: Namespace) -> None:
    from atlas._api.plan import plan

    try:
        _print(plan(given.recipe, data=given.data, sources=given.source))
    except PartlyDone as error:
        _print(error.result)
        raise


def _print(report: Report) -> None:
    print(f"{report['title']}; turbine: {report['turbine']}")
    for source in report["sources"].values():
        print(f"\n{source['label']}")
        _print_extent(source)
        _print_ledger(source)
        for group, names in source["groups"].items():
            print_field(group, ", ".join(names))
        print_reasons("left out", source["left_out"], most=200)
        for warning in source["warnings"]:
            print_field("warning", warning)
        _print_cases(source)
    for name, pair in report["differences"].items():
        print(f"\n{name}")
        if pair["matched"]:
            print_field("matched", pair["matched"]["description"])
        else:
            print_field("warning", f"Not matched, because {pair['not_matched']}.")


def _print_cases(source: dict[str, Any]) -> None:
    for name, case in source["cases"].items():
        print(f"\n{source['label']}, case {name}")
        print_field("changes", case["changes"])
        print_field("levels", case["levels"]["description"])
        print_field("layers", f"{len(case['layers'])}: {listing(case['layers'])}")
        print_reasons("left out", case["left_out"])
        for warning in (text for text in case["warnings"] if text not in source["warnings"]):
            print_field("warning", warning)
    for name, reason in source["cases_left_out"].items():
        print(f"\n{source['label']}, case {name}")
        print_field("left out", reason)


def _print_extent(source: dict[str, Any]) -> None:
    files = [one["file"] for one in source["inputs"]]
    period, levels = source["period"], source["levels"]
    size = f", {bytes_in_words(source['stored_bytes'])}" if source["stored_bytes"] else ""
    print_field("files", f"{len(files)}{size}: {listing(files, 2)}")
    print_field("grid", source["grid"]["description"])
    if (covered := source.get("region_covered_percent")) is not None:
        print_field("region", f"{covered:g} % of it is covered")
    print_field("levels", levels["description"])
    if window := levels["window_m"]:
        print_field("window", f"{window[0]:.0f}–{window[-1]:.0f} m, {len(window)} levels")
    apart = f", {period['step_seconds'] / 60:g} min apart" if period["step_seconds"] else ""
    print_field("period", f"{period['description']}; {period['times']:,} times{apart}")
    print_field("gaps", listing(" to ".join(dict.fromkeys(g)) for g in period["gaps"]) or "none")
    profiles, decoded = count_in_words(source["profiles"]), bytes_in_words(source["decoded_bytes"])
    print_field("to read", f"{profiles} profiles; {decoded} once decompressed")


def _print_ledger(source: dict[str, Any]) -> None:
    for topic, statements in source["evidence"].items():
        print_field("evidence", f"{topic}: {'; '.join(statements)}")
    if source["used"]:
        print_field("used", listing(dict.fromkeys(x["name"] for x in source["used"]), most=60))
    for one in source["passed_over"]:
        if not one["matters"]:  # The others are among the warnings.
            what = listing(one["names"], most=60) or listing(one["files"], most=6)
            print_field("not used", f"{what}: {one['why']}")
