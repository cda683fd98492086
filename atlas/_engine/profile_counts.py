"""How many profiles each layer rests on, and a caveat where those differ."""

from collections.abc import Mapping, Sequence

import numpy as np

from atlas._layers import slab as q
from atlas._layers.groups.stability import temperature_difference
from atlas._layers.layer import Layer
from atlas._layers.plan import Plan
from atlas._layers.sums import Sums, count

# The counts that only missing values make differ, by their terms' keys.
_COMPARED = {
    count(q.usable).key: "jets",
    count(q.has_shear).key: "large shear",
    count(q.hub_speed).key: "hub",
    count(q.rews_cube).key: "rotor",
    count(temperature_difference, "always").key: "air and sea",
}
_ALIKE = 0.99


def count_key(layer: Layer) -> str | None:
    """The key of the count that a layer is divided by, if it is a plain mean or frequency."""
    terms = layer.statistic.terms
    is_ratio = len(terms) == 2 and terms[1].kind == "count" and layer.by is None
    return terms[1].key if is_ratio else None


def profile_counts(plan: Plan, sums: Sums, years: Sequence[int]) -> dict[str, np.ndarray]:
    """The counts of usable profiles that `caveat_on_counts` compares, as (1, column) by term
    key."""
    used = {count_key(layer) for layer in plan.layers} & _COMPARED.keys()
    return {t.key: sums.result(t, years) for t in plan.terms if t.key in used}


def caveat_on_counts(by_key: Mapping[str, np.ndarray], times: int) -> str:
    """A sentence that gives the layers' counts of usable profiles, or "" if they are alike.

    Cells without any profile, such as land for the sea's temperature, are left out.
    """
    counts = {words: by_key[key] for key, words in _COMPARED.items() if key in by_key}
    means = {words: n[n > 0].mean(dtype=float) for words, n in counts.items() if (n > 0).any()}
    if not means or min(means.values()) >= _ALIKE * max(means.values()):
        return ""
    each = ", ".join(f"{words} {n:,.0f}" for words, n in means.items())
    where = " in the mean cell" if any(n.size > 1 for n in counts.values()) else ""
    return f"The figures rest on different profiles: {each}, of {times:,}{where}."


def caveat_for(layer: Layer, caveat: str) -> str:
    """The caveat on unlike counts as it applies to a layer; "" if the layer rests on none of
    them."""
    if caveat and layer.name == "power_density_bias":
        return f"{caveat} The bias is over the profiles that have both hub and rotor."
    return caveat if count_key(layer) in _COMPARED else ""
