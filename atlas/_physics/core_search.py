"""The kernels that search profiles for a jet's core.

Each takes the window's speeds (m/s) and heights (m), and fills `cores` with the core's level in the
window (or -1), height and speed. Profiles whose deepest fall is under `least_fall` are passed over,
which most are. A NaN fails every comparison, so missing levels are skipped without a test.

The first two kernels go up a profile once, for the usual definitions. Of the levels that pass the
rule for below, the fastest so far is *pending*, and becomes the core once the profile passes the
rule for above. A slower level could not pass that any sooner. (A level that ties with the pending
one, to 1e-4 m/s, is judged by the pending one's speed.)
"""

import numpy as np

from atlas._physics.compiled import INF, NAN, TIE, helper
from atlas._physics.elementary import greater, lesser
from atlas._physics.lanes import (
    LANES,
    ByProfile,
    Lanes,
    any_of,
    full,
    lanewise,
    load,
    present,
    store,
    where,
)

Core = tuple[Lanes, Lanes, Lanes]  # level, height, speed


@helper
def _no_core() -> Core:
    return full(-1), full(NAN), full(-INF)


@helper
def _either(flags: Lanes, one: Core, other: Core) -> Core:
    return (
        where(flags, one[0], other[0]),
        where(flags, one[1], other[1]),
        where(flags, one[2], other[2]),
    )


@helper
def _store_core(cores: np.ndarray, at: int, core: Core) -> None:
    store(cores, (0, at), core[0])
    store(cores, (1, at), core[1])
    store(cores, (2, at), where(core[0] >= 0, core[2], NAN))


@helper
def _least_drop(u: Lanes, least: float, share: float) -> Lanes:
    """A NaN share asks for nothing."""
    return greater(share * u - TIE, full(least))


@lanewise
def by_drops(
    speed: ByProfile,
    height: ByProfile,
    stride: int,
    falls: ByProfile,
    least_fall: float,
    thresholds: np.ndarray,
    cores: ByProfile,
) -> None:
    """For a rise and a fall alone."""
    rise, rise_share, fall, fall_share = thresholds[0], thresholds[1], thresholds[2], thresholds[3]
    for at in range(0, speed.shape[1], LANES):
        core = pending = _no_core()
        if any_of(load(falls, (at,)) >= least_fall):
            number, slowest = full(0), full(INF)
            for level in range(speed.shape[0]):
                u, z = load(speed, (level, at)), load(height, (level, at * stride))
                peak = pending[2]
                core = _either(peak - u >= _least_drop(peak, fall, fall_share), pending, core)
                rises = u - slowest >= _least_drop(u, rise, rise_share)
                pending = _either(rises & (u > peak + TIE), (number, z, u), pending)
                number, slowest = number + 1, lesser(u, slowest)
        _store_core(cores, at, core)


@lanewise
def by_shear(
    speed: ByProfile,
    height: ByProfile,
    stride: int,
    falls: ByProfile,
    least_fall: float,
    thresholds: np.ndarray,
    cores: ByProfile,
) -> None:
    """For a shear below and a shear above alone."""
    below, above = thresholds[4], thresholds[5]
    for at in range(0, speed.shape[1], LANES):
        core = pending = _no_core()
        if any_of(load(falls, (at,)) >= least_fall):
            number, last_u, last_z, spare = full(0), full(NAN), full(NAN), full(-INF)
            for level in range(speed.shape[0]):
                u, z = load(speed, (level, at)), load(height, (level, at * stride))
                depth = abs(z - last_z)
                core = _either(last_u - u >= above * depth - TIE, pending, core)
                spare = greater((u - last_u) - (below * depth - TIE), spare)
                pending = _either((spare >= 0) & (u > pending[2] + TIE), (number, z, u), pending)
                last_u, last_z = where(present(u), u, last_u), where(present(u), z, last_z)
                number += 1
        _store_core(cores, at, core)


@lanewise
def by_striking_out(
    speed: ByProfile,
    height: ByProfile,
    stride: int,
    falls: ByProfile,
    least_fall: float,
    thresholds: np.ndarray,
    cores: ByProfile,
    to_next_minimum: bool,
    lowest_wins: bool,
    kept: ByProfile,
) -> None:
    """For any definition. Each rule is a pass that strikes candidates out, and the last picks one.

    `kept` is room for the speeds of the levels that are still candidates.
    """
    levels, size = speed.shape
    rise, rise_share, fall, fall_share, below, above, mean_shear, min_speed = thresholds
    floor = min_speed + TIE if min_speed == min_speed else -INF
    margin = INF if lowest_wins else TIE

    for at in range(0, size, LANES):
        z_at, core = at * stride, _no_core()
        if any_of(load(falls, (at,)) >= least_fall):
            for level in range(levels):
                store(kept, (level, 0), load(speed, (level, at)))
            if to_next_minimum:
                _strike_shallow_peaks(speed, at, kept, fall, fall_share)
            for upwards in (False, True):
                least, share = (rise, rise_share) if upwards else (fall, fall_share)
                if least == least and (upwards or not to_next_minimum):
                    _strike_small_drops(speed, at, kept, upwards, least, share)
                least = below if upwards else above
                if least == least:
                    _strike_weak_shear(speed, at, height, z_at, kept, upwards, least)
            if mean_shear == mean_shear:
                _strike_weak_mean_shear(speed, at, height, z_at, kept, mean_shear)

            to_beat = full(floor)
            for level in range(1, levels - 1):
                u = load(kept, (level, 0))
                wins = u > to_beat
                to_beat = where(wins, u + margin, to_beat)
                core = _either(wins, (full(level), load(height, (level, z_at)), u), core)
        _store_core(cores, at, core)


@helper
def _keep(kept: np.ndarray, level: int, passes: Lanes) -> None:
    store(kept, (level, 0), where(passes, load(kept, (level, 0)), NAN))


@helper
def _strike_small_drops(
    speed: np.ndarray, at: int, kept: np.ndarray, upwards: bool, least: float, share: float
) -> None:
    """Keep levels that are faster than the slowest one before them by `least` and `share`."""
    levels, slowest = speed.shape[0], full(INF)
    for n in range(levels):
        level = n if upwards else levels - 1 - n
        u = load(speed, (level, at))
        _keep(kept, level, u - slowest >= _least_drop(u, least, share))
        slowest = lesser(u, slowest)


@helper
def _strike_weak_shear(
    speed: np.ndarray,
    at: int,
    height: np.ndarray,
    z_at: int,
    kept: np.ndarray,
    upwards: bool,
    least: float,
) -> None:
    """Keep levels once a layer on the way to them has gained speed at `least` per metre."""
    levels, last_u, last_z, spare = speed.shape[0], full(NAN), full(NAN), full(-INF)
    for n in range(levels):
        level = n if upwards else levels - 1 - n
        u, z = load(speed, (level, at)), load(height, (level, z_at))
        spare = greater((u - last_u) - (least * abs(z - last_z) - TIE), spare)
        _keep(kept, level, spare >= 0)
        last_u, last_z = where(present(u), u, last_u), where(present(u), z, last_z)


@helper
def _strike_weak_mean_shear(
    speed: np.ndarray, at: int, height: np.ndarray, z_at: int, kept: np.ndarray, least: float
) -> None:
    base_u, base_z = full(NAN), full(NAN)
    for level in range(speed.shape[0]):
        u, z = load(speed, (level, at)), load(height, (level, z_at))
        _keep(kept, level, u - base_u > least * (z - base_z) + TIE)
        base_u, base_z = where(present(base_u), base_u, u), where(present(base_u), base_z, z)


@helper
def _strike_shallow_peaks(
    speed: np.ndarray, at: int, kept: np.ndarray, least: float, share: float
) -> None:
    """Keep local maxima that exceed the next minimum above by `least`, and by `share` of it."""
    above, valley, below = full(NAN), full(NAN), full(NAN)
    for level in range(speed.shape[0] - 1, -1, -1):
        u = load(speed, (level, at))
        sinks, drop = u >= above - TIE, u - valley
        _keep(kept, level, sinks & (drop > TIE) & (drop >= least) & ~(drop < share * valley - TIE))
        valley = where(sinks | ~present(u), valley, u)
        above = where(present(u), u, above)
    for level in range(speed.shape[0]):
        u = load(speed, (level, at))
        _keep(kept, level, u > below + TIE)
        below = where(present(u), u, below)
