"""Tell profiles that were extrapolated from one or two levels, by a law, from real weather.

Such profiles miss the law by their rounding and by nothing else, and never have a peak.
"""

from collections.abc import Iterator, Sequence
from itertools import permutations

import numpy as np

FEWEST_LEVELS = 3
_FINEST_STEP = 0.012  # m/s. Finer rounding is taken as this, which covers packing to 12 bits.
_FEWEST_PROFILES, _MOST_PROFILES = 12, 4096  # that differ, to fit
_BEND = 0.0036  # m/s for each (ln z)²: the sample must resolve a mean bend as slight as this
_CALM = 0.5  # m/s: slower winds may have been clipped
_SPREAD = 1 / np.sqrt(12)  # of the errors of rounding, in steps


def rounding_step(values: np.ndarray) -> np.ndarray:
    """The step that each of some float32 values was rounded to, or 0 where none shows."""
    step, known = np.zeros(values.shape), np.isfinite(values)
    for part in (known, np.abs(values) >= 10):  # Three significant digits are coarser from 10 up.
        step[part] = np.maximum(step[part], _common_step(np.unique(values[part])))
    bits = int(np.bitwise_or.reduce(values[known].view(np.uint32), initial=1 << 23))
    kept_bits = np.spacing(np.abs(values[known])) * (bits & -bits)
    if len(np.unique(values[known])) >= _FEWEST_PROFILES:
        step[known] = np.maximum(step[known], kept_bits)
    return step


def _common_step(distinct: np.ndarray) -> float:
    gaps = np.diff(distinct.astype(float))
    gaps = gaps[gaps > 1e-4]
    if len(gaps) >= 5:
        for step in gaps.min() / np.arange(1, 13):
            if step > _FINEST_STEP and np.abs(gaps / step - np.rint(gaps / step)).max() < 0.02:
                return float(step)
    return 0.0


def law_of(
    speed: np.ndarray,
    heights: Sequence[float],
    components: Sequence[np.ndarray] = (),
    packed_to: float = 0.0,
) -> str | None:
    """The law that all profiles follow, in words; "" if there is none; None if too few tell.

    Takes float32 speeds (m/s) as (level, profile), with each place's times in a row, at heights in
    m; and any components that they were made from, whose rounding they carry. `packed_to` is the
    coarsest step (m/s) that their files state.
    """
    present = np.isfinite(speed).sum(axis=1)
    kept = present > present.max() / 2
    speed, log_z = speed[kept], np.log(np.array(heights)[kept])
    if len(speed) < FEWEST_LEVELS:
        return None
    carried = max((rounding_step(one).max(initial=0) for one in components), default=0)
    step = np.maximum(
        [rounding_step(level) for level in speed], max(carried, packed_to, _FINEST_STEP)
    )
    if _has_a_peak(speed, step):
        return ""
    usable = np.flatnonzero((speed > np.maximum(_CALM, 3 * step)).all(axis=0))
    usable = usable[np.arange(len(usable)) // 32 % (len(usable) // _MOST_PROFILES + 1) == 0]
    if np.unique(speed[:, usable], axis=1).shape[1] < _FEWEST_PROFILES:
        return None
    speed, step, log_z = speed[:, usable].astype(float), step[:, usable], log_z - log_z.mean()
    # Real weather bends away from a law, but few, close or coarse values can't show that.
    resolved = _BEND * _leverage(log_z) * np.sqrt(len(usable) * min((len(speed) - 2) / 4, 1))
    # Coarse values fit well by chance. Fine ones that fit are trusted more, and exact ones fully.
    is_fine = step.max() <= _FINEST_STEP
    laws = {
        law: (misfit / 2 if is_fine else max(misfit, _SPREAD)) * step.mean() < trust * resolved
        for law, misfit, trust in _fits(speed, step, log_z)
        if misfit is not None
    }
    return next((law for law, is_sure in laws.items() if is_sure), None if laws else "")


def _leverage(log_z: np.ndarray) -> float:
    """How far (ln z)² departs from the nearest straight line, over the levels."""
    return float(np.linalg.norm(log_z**2 - np.polyval(np.polyfit(log_z, log_z**2, 1), log_z)))


def _has_a_peak(speed: np.ndarray, step: np.ndarray) -> bool:
    rise = speed - np.fmin.accumulate(speed)
    fall = speed - np.fmin.accumulate(speed[::-1])[::-1]
    return bool((np.minimum(rise, fall) > 1.5 * step.max(axis=0) + 0.05).any())


def _fits(
    speed: np.ndarray, step: np.ndarray, log_z: np.ndarray
) -> Iterator[tuple[str, float | None, float]]:
    """For each law that could have made the profiles: its name, its `_misfit`, and the trust in it,
    which is less for a freer law."""
    line, count = np.vander(log_z, 2), len(speed)
    laws = {"a power law": (np.log(speed), step / speed), "a log law": (speed, step)}
    for law, (values, error) in laws.items():
        yield law, _misfit(values, error, line), 1.0 if count > 3 else 0.3
    if count < 4:
        return
    misfit = _misfit(speed**2, 2 * speed * step, np.vander(log_z, 3))
    yield "a log law in each component", misfit, 0.02 if count > 4 else 0.001
    for k in range(2, count - 2):  # a true level, with one law under it and the other over it
        for lower, upper in permutations(laws.values()):
            halves = (lower, slice(k + 1)), (upper, slice(k, None))
            under, over = (_misfit(x[part], error[part], line[part]) for (x, error), part in halves)
            if under is not None and over is not None:
                yield "a log law and a power law", max(under, over), 0.03
    # Each level a fixed multiple of one of two true ones: those above or below it, or it alone.
    values, error = laws["a power law"]
    shape, levels = values.mean(axis=1), np.arange(count)
    groups = [*(levels > k for k in levels[:-1]), *(levels == k for k in levels[1:-1])]
    has_two = _misfit(values - shape[:, None], error, line[:, 1:]) is None
    for group in groups if has_two else ():
        if all(_is_a_law(shape[part], log_z[part]) for part in (group, ~group)):
            misfit = _misfit(values - shape[:, None], error, np.stack([group, ~group], 1) * 1.0)
            yield "a power law or log law of fixed shape", misfit, 0.5
    # Where a product bounds the law's slope, one true level leaves it in the extreme profiles.
    for law, (values, error) in laws.items():
        for others in (levels != k for k in levels):
            if _misfit(values[others], error[others], line[others]) is not None:
                order = np.argsort(values[others][-1] - values[others][0])
                for first in np.array([1, 2, 3]) * len(order) // 8:
                    usual = np.sort(order[first : first + len(order) // 2])
                    misfit = _misfit(values[:, usual], error[:, usual], line)
                    yield f"{law} of bounded slope", misfit, 0.2 if count > 4 else 0.01


def _is_a_law(log_speed: np.ndarray, log_z: np.ndarray) -> bool:
    """Whether a mean profile is a power law or a log law, to 0.2 %."""
    if len(log_z) < 3:
        return True
    forms = log_speed, np.exp(log_speed - log_speed.mean())
    return any(np.ptp(x - np.polyval(np.polyfit(log_z, x, 1), log_z)) < 0.002 for x in forms)


def _misfit(values: np.ndarray, step: np.ndarray, shapes: np.ndarray) -> float | None:
    """How far profiles lie from sums of `shapes` (level, shape), as a root mean square in steps.

    None if rounding to `step` does not explain it. `values` and `step` are (level, profile).
    """
    if values.shape[1] < _FEWEST_PROFILES:
        return None
    basis, scaled = np.linalg.qr(shapes / step.T[:, :, None]).Q, (values / step).T
    fitted = np.einsum("pls,ps->pl", basis, np.einsum("pls,pl->ps", basis, scaled))
    misfit = scaled - fitted  # in steps, as (profile, level)
    misfit = misfit[np.abs(misfit).max(axis=1) < 1.1]
    if len(misfit) < 0.98 * len(scaled):
        return None
    freedom = len(misfit) * (shapes.shape[0] - shapes.shape[1])
    variance = (misfit**2).sum() / freedom / _SPREAD**2
    bias = np.abs(misfit.mean(axis=0)).max() / _SPREAD
    # Unlike weather, an error of rounding owes nothing to the one before.
    memory = (misfit[1:] * misfit[:-1]).sum() / (misfit**2).sum() if variance > 0.003 else 0
    chance = 1 / np.sqrt(freedom)
    is_rounding = (
        variance < 1.1 + 3.5 * chance
        and memory < 0.2 + 1.5 * chance
        and bias < 0.3 + 1.5 / np.sqrt(len(misfit))  # True levels may have been rounded first.
    )
    return float(_SPREAD * np.sqrt(variance)) if is_rounding else None
