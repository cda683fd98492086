"""Find a record's time step, and put stamps that are a little off onto its axis."""

import numpy as np

from atlas._sources.read.fields import NO_TIME
from atlas._sources.read.inventory import stamp
from atlas._support.errors import listing

_USUAL_MINUTES = (1, 2, 3, 5, 6, 10, 12, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440)
_SHORTEST_RUN = 4  # equal spacings in a row that make a step of their own


def usual_step(times: np.ndarray) -> int:
    """The commonest spacing of `times`, in s; 0 for a single time."""
    steps, counts = np.unique(np.diff(np.unique(times[times != NO_TIME])), return_counts=True)
    return int(steps[counts.argmax()]) if steps.size else 0


def on_axis(times: np.ndarray) -> np.ndarray:
    """Sorted, distinct times (s), each moved onto a regular axis if within a minute of it, and
    within a tenth of a step. They stay as they are if no axis fits most of them."""
    gaps, usual = np.diff(times), usual_step(times)
    if not usual or (not (gaps % usual).any() and (len(gaps) > 1 or usual % 60 == 0)):
        return times
    best, fitting = times, 0.9 * len(times)
    for step in _likely_steps(gaps):
        own = int(times[0] + np.median(_off_axis(times, step, times[0])))
        for phase in (0, round(own / 60) * 60, own):  # the roundest first
            off = _off_axis(times, step, phase)
            near = np.abs(off) <= min(60, step / 10)
            if near.sum() > fitting:
                best, fitting = times - off * near, near.sum()
    return best


def _off_axis(times: np.ndarray, step: int, phase: int) -> np.ndarray:
    return (times - phase + step // 2) % step - step // 2


def _likely_steps(gaps: np.ndarray) -> list[int]:
    # A frame that a restart wrote again, seconds apart, is no step.
    wide = gaps[gaps > 60] if (gaps > 60).mean() > 0.3 else gaps
    typical = np.percentile(wide, [50, 5], method="lower").tolist()
    usual = [60 * m for gap in typical for m in _USUAL_MINUTES if abs(60 * m / gap - 1) <= 0.25]
    return list(filter(None, dict.fromkeys([*usual, round(typical[0] / 60) * 60, typical[0]])))


def stretches_of_two_steps(times: np.ndarray) -> tuple[str, int]:
    """The stretches of sorted times (s) that have different steps, in words, and a step (s) that
    all of them hold; "" and 0 if there is only one step."""
    gaps, usual = np.diff(times), usual_step(times)
    starts = np.flatnonzero(np.diff(gaps, prepend=0))
    lengths, spacings = np.diff(starts, append=len(gaps)), gaps[starts]
    runs = set[int]()
    for spacing in np.unique(spacings[(lengths >= _SHORTEST_RUN) & (spacings != usual)]):
        # Where times are missing at random, a few equal gaps in a row are chance.
        chance = lengths[(spacings == spacing) & (lengths < _SHORTEST_RUN)].sum() / len(gaps)
        own = np.flatnonzero((spacings == spacing) & (lengths >= _SHORTEST_RUN))
        runs.update(own[len(gaps) * chance ** lengths[own].astype(float) < 1e-3].tolist())
    if not runs:
        return "", 0
    longest_usual = int(np.argmax(lengths * (spacings == usual)))
    words = [
        f"every {spacings[n] / 60:g} min from {stamp(times[starts[n]])} to "
        f"{stamp(times[starts[n] + lengths[n]])}"
        for n in sorted([*sorted(runs)[:3], longest_usual])
    ]
    return listing(words), int(np.lcm.reduce(np.unique(spacings[[*runs, longest_usual]])))


def on_step(times: np.ndarray, step: int) -> np.ndarray:
    """Which times lie on the axis of this step (s) that holds the most of them."""
    phases, counts = np.unique(times % step, return_counts=True)
    return times % step == phases[counts.argmax()]
