"""The searches for a jet's core, which builds and `detect_jets` share.

Each takes speeds (m/s) and heights (m), and gives the core's level, or -1, for the lanes of
profiles from `at` on. A NaN fails every comparison, so missing levels are skipped without a test.

`by_drops` and `by_shear` go up a profile once, for the usual definitions. Of the levels that pass
the rule for below, the fastest so far is *pending*, and becomes the core once the profile passes
the rule for above. A slower level could not pass that any sooner. (A level that ties with the
pending one, to 1e-4 m/s, is judged by the pending one's speed.)
"""

from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from atlas._physics.compiled import INF, NAN, TIE, helper, kernel
from atlas._physics.intrinsics import greater, lesser, lowest_bit, tail, where
from atlas._physics.lanes import LANES, Lanes, bits, lanes, load, store

_SLACK = np.float32(0.005)  # m/s: more than the tie and any rounding


class Rule(NamedTuple):
    """A definition as the searches read it, in m/s, 1/s and shares. NaN asks for nothing."""

    rise: np.float32
    rise_share: np.float32
    fall: np.float32
    fall_share: np.float32
    shear_below: np.float32
    slowing_above: np.float32
    mean_shear: np.float32
    min_speed: np.float32
    to_next_minimum: bool
    lowest_wins: bool


# One of `by_drops`, `by_shear` and `by_striking_out`. Its last argument is room as (level, lane).
Search = Callable[[np.ndarray, np.ndarray, int, Rule, np.ndarray], Lanes]


@cache
def in_all(search: Search) -> Any:
    """A kernel that fills `cores` by a search of every profile."""

    @kernel
    def find(
        speed: np.ndarray, height: np.ndarray, rule: Rule, room: np.ndarray, cores: np.ndarray
    ) -> None:
        for at in range(0, cores.size, LANES):
            store(search(speed, height, at, rule, room), cores, at)

    return find


@helper
def _least_drop(u: Lanes, least: float, share: float) -> Lanes:
    """The least rise or fall (m/s) that a core of speed `u` needs. A NaN share asks for nothing."""
    return greater(share * u - TIE, least)


@helper
def _greatest_fall(speed: np.ndarray, height: np.ndarray, at: int, shear: float | None) -> Lanes:
    """The most (m/s) by which a level is slower than a lower one, beyond what a slowing at `shear`
    (1/s) explains, if that is given. The first level, which is never a core, doesn't count."""
    fastest = fall = lanes(-INF)
    for level in range(1, len(speed)):
        u = load(speed, level, at)
        if shear is not None:
            u += shear * load(height, level, at)
        fastest, fall = greater(u, fastest), greater(fastest - u, fall)
    return fall + _SLACK


@kernel
def slowing(
    speed: np.ndarray, height: np.ndarray, fall: float, shear: float, found: np.ndarray
) -> int:
    """List the profiles that slow by `fall` (m/s), or at `shear` (1/s), over a possible core.

    Either may be NaN, which no profile meets. Returns how many indices `found` now holds.
    """
    count = 0
    for at in range(0, speed.shape[1], LANES):
        chosen = bits(_greatest_fall(speed, height, at, None) >= fall)
        chosen |= bits(_greatest_fall(speed, height, at, shear) >= 0)
        chosen &= (1 << lesser(speed.shape[1] - at, LANES)) - 1
        while chosen:
            tail(found, count)[0] = at + lowest_bit(chosen)
            count, chosen = count + 1, chosen & (chosen - 1)
    return count


@helper
def by_drops(speed: np.ndarray, height: np.ndarray, at: int, rule: Rule, _: np.ndarray) -> Lanes:
    """The cores by a definition that has only a rise and a fall."""
    slowest, peak, pending, core = lanes(INF), lanes(-INF), lanes(-1), lanes(-1)
    if bits(_greatest_fall(speed, height, at, None) >= rule.fall):
        for level in range(len(speed)):
            u = load(speed, level, at)
            core = where(peak - u >= _least_drop(peak, rule.fall, rule.fall_share), pending, core)
            wins = (u - slowest >= _least_drop(u, rule.rise, rule.rise_share)) & (u > peak + TIE)
            pending, peak = where(wins, level, pending), where(wins, u, peak)
            slowest = lesser(u, slowest)
    return core


@helper
def by_shear(speed: np.ndarray, height: np.ndarray, at: int, rule: Rule, _: np.ndarray) -> Lanes:
    """The cores by a definition that has only a shear below and a shear above."""
    peak, pending, core = lanes(INF), lanes(-1), lanes(-1)
    if bits(_greatest_fall(speed, height, at, rule.slowing_above) >= 0):
        last_u = last_z = lanes(NAN)
        for level in range(len(speed)):
            u, z = load(speed, level, at), load(height, level, at)
            depth = abs(z - last_z)
            core = where(last_u - u >= rule.slowing_above * depth - TIE, pending, core)
            peak = where((peak == INF) & (u - last_u >= rule.shear_below * depth - TIE), -INF, peak)
            wins = u > peak + TIE
            pending, peak = where(wins, level, pending), where(wins, u, peak)
            last_u, last_z = last_present(u, z, last_u, last_z)
    return core


@helper
def last_present(u: Lanes, z: Lanes, last_u: Lanes, last_z: Lanes) -> tuple[Lanes, Lanes]:
    """A level's speed and height, or the last ones where its speed is NaN."""
    return where(u == u, u, last_u), where(u == u, z, last_z)


@helper
def by_striking_out(
    speed: np.ndarray, height: np.ndarray, at: int, rule: Rule, kept: np.ndarray
) -> Lanes:
    """The cores by any definition. Each rule strikes levels out of `kept`, and the last picks."""
    for level in range(len(speed)):
        store(load(speed, level, at), kept, level, 0)
    if rule.to_next_minimum:
        _strike_shallow_peaks(speed, at, kept, rule.fall, rule.fall_share)
    for upwards in range(2):
        least, share = (rule.rise, rule.rise_share) if upwards else (rule.fall, rule.fall_share)
        if least == least and (upwards or not rule.to_next_minimum):
            _strike_small_drops(speed, at, kept, upwards, least, share)
        least = rule.shear_below if upwards else rule.slowing_above
        if least == least:
            _strike_weak_shear(speed, height, at, kept, upwards, least)
    if rule.mean_shear == rule.mean_shear:
        _strike_weak_mean_shear(speed, height, at, kept, rule.mean_shear)

    to_beat, core = lanes(greater(rule.min_speed + TIE, -INF)), lanes(-1)
    for level in range(1, len(speed) - 1):
        u = load(kept, level, 0)
        wins, raised = u > to_beat, u + where(rule.lowest_wins, INF, TIE)
        to_beat, core = where(wins, raised, to_beat), where(wins, level, core)
    return core


@helper
def _keep(kept: np.ndarray, level: int, passes: Lanes) -> None:
    store(where(passes, load(kept, level, 0), NAN), kept, level, 0)


@helper
def _strike_small_drops(
    speed: np.ndarray, at: int, kept: np.ndarray, upwards: int, least: float, share: float
) -> None:
    """Keep levels that are faster than the slowest one before them by `least` and `share`."""
    slowest = lanes(INF)
    for n in range(len(speed)):
        level = n if upwards else len(speed) - 1 - n
        u = load(speed, level, at)
        _keep(kept, level, u - slowest >= _least_drop(u, least, share))
        slowest = lesser(u, slowest)


@helper
def _strike_weak_shear(
    speed: np.ndarray, height: np.ndarray, at: int, kept: np.ndarray, upwards: int, least: float
) -> None:
    """Keep levels once a layer on the way to them has gained speed at `least` per metre."""
    last_u, last_z, spare = lanes(NAN), lanes(NAN), lanes(-INF)
    for n in range(len(speed)):
        level = n if upwards else len(speed) - 1 - n
        u, z = load(speed, level, at), load(height, level, at)
        spare = greater((u - last_u) - (least * abs(z - last_z) - TIE), spare)
        _keep(kept, level, spare >= 0)
        last_u, last_z = last_present(u, z, last_u, last_z)


@helper
def _strike_weak_mean_shear(
    speed: np.ndarray, height: np.ndarray, at: int, kept: np.ndarray, least: float
) -> None:
    """Keep levels that gain more than `least` per metre from the lowest present one."""
    base_u = base_z = lanes(NAN)
    for level in range(len(speed)):
        u, z = load(speed, level, at), load(height, level, at)
        _keep(kept, level, u - base_u > least * (z - base_z) + TIE)
        base_u, base_z = last_present(base_u, base_z, u, z)


@helper
def _strike_shallow_peaks(
    speed: np.ndarray, at: int, kept: np.ndarray, least: float, share: float
) -> None:
    """Keep local maxima that exceed the next minimum above by `least`, and by `share` of it."""
    above = valley = below = lanes(NAN)
    for level in range(len(speed) - 1, -1, -1):
        u = load(speed, level, at)
        sinks, drop = u >= above - TIE, u - valley
        _keep(kept, level, sinks & (drop > TIE) & (drop >= _least_drop(valley, least, share)))
        valley, above = where(sinks | (u != u), valley, u), where(u == u, u, above)
    for level in range(len(speed)):
        u = load(speed, level, at)
        _keep(kept, level, u > below + TIE)
        below = where(u == u, u, below)
