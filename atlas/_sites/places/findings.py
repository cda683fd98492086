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
# The columns by which each section ranks the places. {} is the jet definition's name.
RANKED = {
    "jets": ("llj_frequency_{}", "llj_core_height_{}"),
    "energy": ("capacity_factor", "farm_net_GWh_a_year"),
    "shear": ("large_shear_frequency", "blade_load"),
}
_WORDS = {
    "llj_frequency_{}": ("the frequency of '{}' jets", "%"),
    "llj_core_height_{}": ("the jets' mean core height", "m"),
    "wind_speed_hub": ("the mean wind at the hub", "m/s"),
    "capacity_factor": ("the gross capacity factor", "%"),
    "farm_net_GWh_a_year": ("the farm's net yield", "GWh a year"),
    "large_shear_frequency": ("the frequency of large shear", "%"),
    "blade_load": ("the blade root's cyclic load", "kN m"),
}
Rows = list[dict[str, Any]]


def opening(places: Rows, jet: str, caveats: list[str]) -> dict[str, str]:
    """The page's first sentences, by topic. `jet` names the definition, and `caveats` has that of
    each place's report."""
    spans = {column: _capital(_span(places, column, jet)) for column in _WORDS}
    caveat, count = Counter(caveats).most_common(1)[0]
    at_some = f" (at {count} of {len(caveats)} places)" * (count < len(caveats))
    return stated(
        {
            "frequency": sentence(
                spans["llj_frequency_{}"], _overlap(places, f"llj_frequency_{jet}")
            ),
            "rotor": sentence(spans["llj_core_height_{}"]),
            "wind": sentence(spans["wind_speed_hub"]),
            "energy": sentence(spans["farm_net_GWh_a_year"] or spans["capacity_factor"]),
            "loads": sentence(spans["blade_load"] or spans["large_shear_frequency"]),
            "caveat": sentence(caveat.removesuffix("."), at_some),
        }
    )


def answers(places: Rows, jet: str) -> dict[str, str]:
    """The answer to each of `QUESTIONS` that has one, keyed alike."""
    cells = [(one["cell_latitude"], one["cell_longitude"]) for one in places if "report" in one]
    most = {
        name: joined((_greatest(places, key, jet) for key in keys), ", and ")
        for name, keys in RANKED.items()
    }
    farthest = max(one.get("distance_km", 0) for one in places)
    return stated(
        {
            "table": sentence(
                f"The table has {counted(len(places), 'place')}",
                f", {len(places) - len(cells)} without a report" * (len(cells) < len(places)),
                "; a name leads to the place's own report",
            ),
            **{name: sentence(_capital(words)) for name, words in most.items()},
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


def _capital(words: str) -> str:
    return words[:1].upper() + words[1:]


def _greatest(places: Rows, column: str, jet: str) -> str:
    """A clause that names the place with the greatest value in a column of `_WORDS`."""
    key, (what, unit) = column.format(jet), _WORDS[column]
    ranked = ranked_by(places, key)
    if not ranked or ranked[0][key] == ranked[-1][key]:
        return _span(places, column, jet)
    best = ranked[-1]
    return clause("{} is greatest at {} ({} {})", what.format(jet), best["name"], best[key], unit)


def _span(places: Rows, column: str, jet: str) -> str:
    """A clause with the least and the greatest value in a column of `_WORDS`, and their places."""
    key, (what, unit) = column.format(jet), _WORDS[column]
    if not (ranked := ranked_by(places, key)):
        return ""
    what, (least, most) = what.format(jet), (ranked[0], ranked[-1])
    low, high = (clause("{} {}", one[key], unit) for one in (least, most))
    if low != high:
        return f"{what} runs from {low} at {least['name']} to {high} at {most['name']}"
    where = f"{len(ranked)} of the {len(places)} places" if len(ranked) > 1 else most["name"]
    return f"{what} is {high} at {where}"


def _overlap(places: Rows, key: str) -> str:
    """An ending that says whether the intervals of the least and the greatest value overlap."""
    ends = (ranked := ranked_by(places, key))[:1] + ranked[-1:]
    intervals = [one.get(f"{key}_ci95") for one in ends]
    if not ends or None in intervals or not (gap := ends[1][key] - ends[0][key]):
        return ""
    return f", and their 95 % intervals {'do not ' * (gap > sum(filter(None, intervals)))}overlap"
