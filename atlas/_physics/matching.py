"""The heights and the times that two records share."""

import numpy as np

_SAME_HEIGHT = 0.02  # Heights that differ by less than this share are one level.


def shared_heights(first: tuple[float, ...], second: tuple[float, ...]) -> tuple[float, ...]:
    """Heights (m) in the range that both sets of levels cover, following the coarser one at each
    height, with the range's two ends. Empty if they have no height in common."""
    low, high = max(first[0], second[0]), min(first[-1], second[-1])
    if low >= high:
        return (low,) if low == high else ()
    coarser = [
        z
        for own, other in ((first, second), (second, first))
        for z in own
        if low <= z <= high and _spacing(own, z) >= _spacing(other, z)
    ]
    kept: list[float] = []
    for z in [*sorted(coarser), low, high]:
        if not np.isclose(kept, z, rtol=_SAME_HEIGHT).any():
            kept.append(z)
    return tuple(sorted(kept))


def _spacing(levels: tuple[float, ...], z: float) -> float:
    """The gap (m) between the levels around a height; on a level, the mean of its two gaps."""
    gaps, nearest = np.diff(levels), int(np.abs(np.subtract(levels, z)).argmin())
    if abs(levels[nearest] - z) <= _SAME_HEIGHT * z / 10:
        return float(gaps[max(nearest - 1, 0) : nearest + 1].mean())
    return float(gaps[np.searchsorted(levels, z) - 1])


def paired_times(
    first: np.ndarray, second: np.ndarray, steps: tuple[int, int]
) -> tuple[np.ndarray, np.ndarray]:
    """Indices into both records that give each time (s) of the coarser one the nearest of the
    finer one, within half the finer step (s), the earlier on a tie."""
    second_leads = steps[1] >= steps[0] if all(steps) else not steps[1]
    coarse, fine = (second, first) if second_leads else (first, second)
    after = np.searchsorted(fine, coarse).clip(max=len(fine) - 1)
    before = (after - 1).clip(min=0)
    nearest = np.where(np.abs(fine[before] - coarse) <= np.abs(fine[after] - coarse), before, after)
    close = 2 * np.abs(fine[nearest] - coarse) <= steps[0 if second_leads else 1]
    indices = nearest[close], np.flatnonzero(close)
    return indices if second_leads else indices[::-1]
