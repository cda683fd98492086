"""The command `atlas validate`: its flags, and what it prints."""

from argparse import ArgumentParser, Namespace

from atlas._cli.flags import add_recipe
from atlas._cli.record_flags import add_record_flags, record_arguments
from atlas._cli.terminal import print_field, print_findings, print_table, short

HELP = "score each source of a recipe against observations"


def add_arguments(parser: ArgumentParser) -> None:
    add_recipe(parser)
    parser.add_argument(
        "--observed",
        metavar="FILE",
        nargs="+",
        action="extend",
        required=True,
        help="the record's files, or `sample` for a synthetic buoy",
    )
    add_record_flags(parser)


def run(given: Namespace) -> None:
    from atlas._api.validate import validate

    chosen = {"data": given.data, "sources": given.source}
    report = validate(given.recipe, given.observed, **chosen, **record_arguments(given))
    print_findings(report)
    _print_scores(report)
    print(f"The report is {report['folder'] / 'index.html'}")


def _print_surface(scores: dict) -> None:
    names = ("sea_temperature", "air_temperature", "air_sea_difference")
    rows = [
        (
            name.replace("_", " "),
            *(short(scores[f"{name}_{x}"]) for x in ("r2", "rmse", "bias")),
            "K",
        )
        for name in names
        if f"{name}_bias" in scores
    ]
    if rows:
        wind = (short(scores.get(key)) for key in ("wind_r2", "speed_rmse", "speed_bias"))
        print_table([("", "R²", "RMSE", "bias", ""), ("wind speed", *wind, "m/s"), *rows])


def _print_scores(report: dict) -> None:
    for source, by_rule in report["scores"].items():
        own = next(iter(by_rule.values()))  # Scores of the wind are alike in every definition.
        away = "" if own["distance_km"] is None else f", {own['distance_km']:.1f} km away"
        wind = f"correlation {short(own.get('wind_correlation'))}"
        if own["speed_bias"] is not None:
            wind = f"bias {own['speed_bias']:+.2f} m/s, RMSE {own['speed_rmse']:.2f} m/s, {wind}"
        print(f"{source}: {own['common_times']:,} common times{away}; speed {wind}")
        _print_surface(own)
        _print_jets("what it misses", by_rule)
        _print_jets("what it could have seen", report["scores_matched"][source])
        print_field("matched", report["matched"][source])
        print()


def _print_jets(question: str, by_rule: dict) -> None:
    rows = [
        (
            rule,
            *(f"{one[key]:,}" for key in ("hits", "misses", "false_alarms")),
            *(short(one[key]) for key in ("hit_rate", "frequency_bias", "timing_offset_hours")),
            "",
        )
        for rule, one in by_rule.items()
        if "hits" in one
    ]
    if rows:
        heads = "hits", "misses", "false alarms", "hit rate %", "frequency bias", "offset h"
        print_table([(question.ljust(23), *heads, ""), *rows])
