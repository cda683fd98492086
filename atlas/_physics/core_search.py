"""The kernels that search profiles for a jet's core.

Each takes speeds (m/s) and heights (m), and fills `cores` with the level of the core, or -1. The
window runs from level `first` up to `stop`. A NaN fails every comparison, so missing levels are
skipped without a test.

`by_drops` and `by_shear` go up a profile once, for the usual definitions. Of the levels that pass
the rule for below, the fastest so far is *pending*, and becomes the core once the profile passes
the rule for above. A slower level could not pass that any sooner. (A level that ties with the
pending one, to 1e-4 m/s, is judged by the pending one's speed.)
"""

import numpy as np

from atlas._physics.compiled import INF, NAN, TIE, helper, kernel
from atlas._physics.intrinsics import (
    STRIP,
    greater,
    item,
    lesser,
    row,
    scratch,
    tail,
    update,
    where,
)
from atlas._physics.strips import fill, height_of, remember

STATE_ROWS = 3  # of the room
_NONE = np.int32(-1)
_SLACK = np.float32(0.005)  # m/s: more than the tie and any rounding


@helper
def _least_drop(u: float, least: float, share: float) -> float:
    """The least rise or fall (m/s) that a core of speed `u` needs. A NaN share asks for nothing."""
    return greater(share * u - TIE, least)


@kernel
def slowing(
    speed: np.ndarray,
    height: np.ndarray,
    first: int,
    stop: int,
    fall: float,
    shear: float,
    found: np.ndarray,
) -> int:
    """List the profiles that slow between any two levels by `fall` (m/s), or at `shear` (1/s).

    Either may be NaN, which no profile meets. Returns how many indices `found` now holds.
    """
    by_fall, by_shear, excess = scratch(np.float32), scratch(np.float32), scratch(np.float32)
    nothing, count = scratch(np.float32), 0
    for start in range(0, speed.shape[1], STRIP):
        size = lesser(STRIP, speed.shape[1] - start)
        for i in range(size):
            by_fall[i] = by_shear[i] = excess[i] = -INF
            nothing[i] = NAN
        for level in range(first, stop, 2):  # Two at once halve the stores, which set the pace.
            upper = lesser(level + 1, stop - 1)
            us, vs = (
                row(speed, level, start),
                where(upper > level, row(speed, upper, start), nothing),
            )
            lows, highs = row(height, level, start), row(height, upper, start)
            for i in range(size):
                u, v, by_u, by_tilt = us[i], vs[i], by_fall[i], by_shear[i]
                tilted_u, tilted_v = u + shear * item(lows, i), v + shear * item(highs, i)
                most = greater(by_tilt - tilted_u, greater(by_u - u, excess[i]))
                by_u, by_tilt = greater(u - fall, by_u), greater(tilted_u, by_tilt)
                excess[i] = greater(by_tilt - tilted_v, greater(by_u - v, most))
                by_fall[i], by_shear[i] = greater(v - fall, by_u), greater(tilted_v, by_tilt)
        for i in range(size):
            tail(found, count)[0] = start + i
            count += excess[i] >= -_SLACK
    return count


@kernel
def by_drops(
    speed: np.ndarray, first: int, stop: int, thresholds: np.ndarray, cores: np.ndarray
) -> None:
    """Find the cores by a definition that has only a rise and a fall."""
    rise, rise_share, fall, fall_share = thresholds[0], thresholds[1], thresholds[2], thresholds[3]
    slowests, peaks, pendings = scratch(np.float32), scratch(np.float32), scratch(np.int32)
    for start in range(0, cores.size, STRIP):
        core, size = tail(cores, start), lesser(STRIP, cores.size - start)
        for i in range(size):
            slowests[i], peaks[i], pendings[i], core[i] = INF, -INF, -1, -1
        for level in range(first, stop):
            us, number = row(speed, level, start), np.int32(level)
            for i in range(size):
                u, slowest, peak, pending = us[i], slowests[i], peaks[i], pendings[i]
                falls = peak - u >= _least_drop(peak, fall, fall_share)
                core[i] = greater(where(falls, pending, _NONE), core[i])
                wins = (u - slowest >= _least_drop(u, rise, rise_share)) & (u > peak + TIE)
                pendings[i] = greater(where(wins, number, _NONE), pending)
                update(peaks, i, where(wins, u, peak))
                update(slowests, i, lesser(u, slowest))


@kernel
def by_shear(
    speed: np.ndarray,
    height: np.ndarray,
    first: int,
    stop: int,
    thresholds: np.ndarray,
    with_gaps: bool | None,
    cores: np.ndarray,
) -> None:
    """Find the cores by a definition that has only a shear below and a shear above.

    `with_gaps` is None if no speed is missing: numba then compiles a loop with less to remember.
    """
    below, above = thresholds[4], thresholds[5]
    last_us, last_zs = scratch(np.float32), scratch(np.float32)
    peaks, pendings = scratch(np.float32), scratch(np.int32)
    for start in range(0, cores.size, STRIP):
        core, size = tail(cores, start), lesser(STRIP, cores.size - start)
        for i in range(size):
            last_us[i], last_zs[i], peaks[i], pendings[i], core[i] = NAN, NAN, INF, -1, -1
        for level in range(first + (with_gaps is None), stop):
            us, zs, number = row(speed, level, start), row(height, level, start), np.int32(level)
            under = greater(level - 1, 0)
            unders, lows = row(speed, under, start), row(height, under, start)
            for i in range(size):
                u, z = us[i], item(zs, i)
                if with_gaps is None:
                    last_u, last_z = unders[i], item(lows, i)
                else:
                    last_u, last_z = last_us[i], last_zs[i]
                    remember(last_us, last_zs, i, u, z)
                depth, peak, pending = abs(z - last_z), peaks[i], pendings[i]
                slows = last_u - u >= above * depth - TIE
                core[i] = greater(where(slows, pending, _NONE), core[i])
                peak = where((peak == INF) & (u - last_u >= below * depth - TIE), -INF, peak)
                wins = u > peak + TIE
                pendings[i] = greater(where(wins, number, _NONE), pending)
                update(peaks, i, where(wins, u, peak))


@kernel
def by_striking_out(
    speed: np.ndarray,
    height: np.ndarray,
    first: int,
    thresholds: np.ndarray,
    to_next_minimum: bool,
    lowest_wins: bool,
    room: np.ndarray,
    kept: np.ndarray,
    cores: np.ndarray,
) -> None:
    """Find the cores by any definition. Each rule strikes levels out, and the last picks one.

    It takes only the window's levels. `kept` is room for the speeds of those still candidates.
    """
    rise, rise_share, fall, fall_share, below, above, mean_shear, min_speed = thresholds
    floor = min_speed + TIE if min_speed == min_speed else -INF
    margin = INF if lowest_wins else TIE

    for start in range(0, cores.size, STRIP):
        core = cores[start : start + STRIP]
        size = core.size
        for level in range(speed.shape[0]):
            us, candidates = speed[level, start:], kept[level]
            for i in range(size):
                candidates[i] = us[i]
        if to_next_minimum:
            _strike_shallow_peaks(speed, start, size, kept, room, fall, fall_share)
        for upwards in range(2):
            least, share = (rise, rise_share) if upwards else (fall, fall_share)
            if least == least and (upwards or not to_next_minimum):
                _strike_small_drops(speed, start, size, kept, room, upwards, least, share)
            least = below if upwards else above
            if least == least:
                _strike_weak_shear(speed, height, start, size, kept, room, upwards, least)
        if mean_shear == mean_shear:
            _strike_weak_mean_shear(speed, height, start, size, kept, room, mean_shear)

        to_beat = room[0]
        for i in range(size):
            to_beat[i], core[i] = floor, -1
        for level in range(1, speed.shape[0] - 1):
            us, number = kept[level], np.int32(first + level)
            for i in range(size):
                wins = us[i] > to_beat[i]
                update(to_beat, i, where(wins, us[i] + margin, to_beat[i]))
                core[i] = greater(where(wins, number, _NONE), core[i])


@helper
def _keep(candidates: np.ndarray, i: int, passes: bool) -> None:
    candidates[i] += where(passes, np.float32(0), NAN)


@helper
def _strike_small_drops(
    speed: np.ndarray,
    start: int,
    size: int,
    kept: np.ndarray,
    room: np.ndarray,
    upwards: int,
    least: float,
    share: float,
) -> None:
    """Keep levels that are faster than the slowest one before them by `least` and `share`."""
    levels, slowest = speed.shape[0], room[0]
    fill(slowest, INF)
    for n in range(levels):
        level = n if upwards else levels - 1 - n
        us, candidates = speed[level, start:], kept[level]
        for i in range(size):
            u = us[i]
            _keep(candidates, i, u - slowest[i] >= _least_drop(u, least, share))
            update(slowest, i, lesser(u, slowest[i]))


@helper
def _strike_weak_shear(
    speed: np.ndarray,
    height: np.ndarray,
    start: int,
    size: int,
    kept: np.ndarray,
    room: np.ndarray,
    upwards: int,
    least: float,
) -> None:
    """Keep levels once a layer on the way to them has gained speed at `least` per metre."""
    levels, last_us, last_zs, spares = speed.shape[0], room[0], room[1], room[2]
    for i in range(size):
        last_us[i], last_zs[i], spares[i] = NAN, NAN, -INF
    for n in range(levels):
        level = n if upwards else levels - 1 - n
        us, candidates = speed[level, start:], kept[level]
        for i in range(size):
            u, z = us[i], height_of(height, level, start + i)
            last_u, last_z = last_us[i], last_zs[i]
            spares[i] = spare = greater((u - last_u) - (least * abs(z - last_z) - TIE), spares[i])
            _keep(candidates, i, spare >= 0)
            remember(last_us, last_zs, i, u, z)


@helper
def _strike_weak_mean_shear(
    speed: np.ndarray,
    height: np.ndarray,
    start: int,
    size: int,
    kept: np.ndarray,
    room: np.ndarray,
    least: float,
) -> None:
    base_us, base_zs = room[0], room[1]
    fill(base_us, NAN)
    for level in range(speed.shape[0]):
        us, candidates = speed[level, start:], kept[level]
        for i in range(size):
            u, z = us[i], height_of(height, level, start + i)
            base_u, base_z = base_us[i], base_zs[i]
            _keep(candidates, i, u - base_u > least * (z - base_z) + TIE)
            has_base = base_u == base_u
            update(base_us, i, where(has_base, base_u, u))
            update(base_zs, i, where(has_base, base_z, z))


@helper
def _strike_shallow_peaks(
    speed: np.ndarray,
    start: int,
    size: int,
    kept: np.ndarray,
    room: np.ndarray,
    least: float,
    share: float,
) -> None:
    """Keep local maxima that exceed the next minimum above by `least`, and by `share` of it."""
    aboves, valleys, belows = room[0], room[1], room[2]
    for i in range(size):
        aboves[i] = valleys[i] = belows[i] = NAN
    for level in range(speed.shape[0] - 1, -1, -1):
        us, candidates = speed[level, start:], kept[level]
        for i in range(size):
            u, above, valley = us[i], aboves[i], valleys[i]
            sinks, drop = u >= above - TIE, u - valley
            is_deep = (drop > TIE) & (drop >= least) & (not drop < share * valley - TIE)
            _keep(candidates, i, sinks & is_deep)
            update(valleys, i, where(sinks | (u != u), valley, u))
            update(aboves, i, where(u == u, u, above))
    for level in range(speed.shape[0]):
        us, candidates = speed[level, start:], kept[level]
        for i in range(size):
            u, below = us[i], belows[i]
            _keep(candidates, i, u > below + TIE)
            update(belows, i, where(u == u, u, below))
