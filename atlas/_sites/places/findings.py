"""What the comparison of places says in words, made from the rows of its table."""

from collections import Counter
from typing import Any

from atlas._sites.sentences import clause, counted, joined, sentence, stated

QUESTIONS = {
    "table": "How do the places compare?",
    "jets": "Where do jets blow most?",
    "energy": "Where is the most energy?",
    "shear": "Where are shear and loads greatest?",
    "data": "What data does this rest on?",
}
Rows = list[dict[str, Any]]


def opening(places: Rows, jet: str, caveats: list[str]) -> dict[str, str]:
    """The page's first sentences, by topic. `jet` names the definition, and `caveats` has that of
    each place's report."""
    frequency = f"llj_frequency_{jet}"
    energy = _span(places, "farm_net_GWh_a_year", "The farm's net yield", "GWh a year")
    energy = energy or _span(places, "capacity_factor", "The gross capacity factor", "%")
    loads = _span(places, "blade_load", "The blade root's cyclic load", "kN m")
    caveat, count = Counter(caveats).most_common(1)[0]
    return stated(
        {
            "frequency": sentence(
                _span(places, frequency, f"The frequency of '{jet}' jets", "%"),
                _overlap(places, frequency),
            ),
            "rotor": sentence(
                _span(places, f"llj_core_height_{jet}", "Their mean core height", "m")
            ),
            "wind": sentence(_span(places, "wind_speed_hub", "The mean wind at the hub", "m/s")),
            "energy": sentence(energy),
            "loads": sentence(
                loads or _span(places, "large_shear_frequency", "The frequency of large shear", "%")
            ),
            "caveat": caveat.removesuffix(".")
            + f" (at {count} of {len(caveats)} places)" * (count < len(caveats))
            + ".",
        }
    )


def answers(places: Rows, jet: str) -> dict[str, str]:
    """The answer to each of `QUESTIONS` that has one, keyed alike."""
    cells = [(one["cell_latitude"], one["cell_longitude"]) for one in places if "report" in one]
    energy = [
        _greatest(places, "wind_speed_hub", "the mean wind at the hub", "m/s"),
        _greatest(places, "farm_net_GWh_a_year", "the farm's net yield", "GWh a year"),
    ]
    shear = [
        _greatest(places, "large_shear_frequency", "the frequency of large shear", "%"),
        _greatest(places, "blade_load", "the blade root's cyclic load", "kN m"),
    ]
    most = {
        "jets": [_greatest(places, f"llj_frequency_{jet}", f"the frequency of '{jet}' jets", "%")],
        "energy": energy,
        "shear": shear,
    }
    farthest = max(one.get("distance_km", 0) for one in places)
    return stated(
        {
            "table": sentence(
                f"The table has {counted(len(places), 'place')}",
                f", {len(places) - len(cells)} without a report" * (len(cells) < len(places)),
                "; a name leads to the place's own report",
            ),
            **{name: sentence(clause("T{}", joined(x, ", and ")[1:])) for name, x in most.items()},
            "data": sentence(
                f"{counted(len(set(cells)), 'cell')} of the data",
                f", with centres up to {farthest:.1f} km from the places",
                "; places in one cell have the same numbers" * (len(set(cells)) < len(cells)),
            ),
        }
    )


def ranked_by(places: Rows, key: str) -> Rows:
    """The places that have a value in the column `key`, the least first."""
    return sorted((one for one in places if one.get(key) is not None), key=lambda one: one[key])


def _greatest(places: Rows, key: str, what: str, unit: str) -> str:
    """A clause that names the place with the greatest value of the column `key`."""
    if not (ranked := ranked_by(places, key)):
        return ""
    if ranked[0][key] == ranked[-1][key]:
        return _span(places, key, what, unit)
    return clause("{} is greatest at {} ({} {})", what, ranked[-1]["name"], ranked[-1][key], unit)


def _span(places: Rows, key: str, what: str, unit: str) -> str:
    """A clause with the least and the greatest value of the column `key`, and their places."""
    if not (ranked := ranked_by(places, key)):
        return ""
    low, high = (clause("{} {}", one[key], unit) for one in (ranked[0], ranked[-1]))
    if len(ranked) == 1:
        return f"{what} is {high} at {ranked[0]['name']}"
    if low == high:
        return f"{what} is {high} at all {len(ranked)} places" + " that have one" * (
            len(ranked) < len(places)
        )
    return f"{what} runs from {low} at {ranked[0]['name']} to {high} at {ranked[-1]['name']}"


def _overlap(places: Rows, key: str) -> str:
    """An ending that says whether the intervals of the least and the greatest value overlap."""
    ends = (ranked := ranked_by(places, key))[:1] + ranked[-1:]
    intervals = [one.get(f"{key}_ci95") for one in ends]
    if not ends or None in intervals or not (gap := ends[1][key] - ends[0][key]):
        return ""
    return f", and their 95 % intervals {'do not ' * (gap > sum(filter(None, intervals)))}overlap"
