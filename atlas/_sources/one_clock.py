"""Bring the times of a source's fields to UTC, and onto one axis with one step."""

import numpy as np

from atlas._recipe.source_keys import SourceSpec
from atlas._sources.ledger import Ledger
from atlas._sources.read.fields import NO_TIME, WINDS, Field
from atlas._sources.read.inventory import in_period, stamp
from atlas._sources.read.time_axis import on_axis, on_step, stretches_of_two_steps, usual_step
from atlas._sources.source import Period
from atlas._support.errors import InputError

STEPS_TO_THE_END: dict[str | None, float] = {"start": 1.0, "middle": 0.5}  # by `stamps`
_LONGEST_AVERAGE = 6 * 3600  # s


def period_to_scan(period: Period, spec: SourceSpec) -> Period:
    """A UTC period (s) on the files' own clock, widened for stamps that will be moved."""
    (start, stop), ahead = period, round(3600 * (spec.utc_offset or 0))
    early = 60 + _LONGEST_AVERAGE * (spec.stamps in STEPS_TO_THE_END)
    return (
        None if start is None else start + ahead - early,
        None if stop is None else stop + ahead + 60,
    )


def set_clock(
    fields: list[Field], spec: SourceSpec, period: Period, final_until: int | None, ledger: Ledger
) -> None:
    """Change the fields' times in place to UTC on one axis, with NO_TIME for those not wanted.

    From `final_until` (s since 1970) on, the data are preliminary, and count only if asked for.
    """
    axes = {id(one.times): one.times for one in fields if one.times is not None}
    of_winds = {id(one.times) for one in fields if one.quantity in WINDS}
    given = np.concatenate(list(axes.values()))
    stamps = np.unique(np.concatenate([axes[key] for key in of_winds]))
    stamps = stamps[stamps != NO_TIME]
    axis = np.unique(on_axis(stamps))
    step = usual_step(axis)
    if not np.array_equal(axis, stamps):
        ledger.evidence("time", f"stamps some seconds off are put on an axis of {step / 60:g} min")
    times = _nearest(given, axis, min(60, step / 10))
    shift = round(step * STEPS_TO_THE_END.get(spec.stamps, 0) - 3600 * (spec.utc_offset or 0))
    if shift:
        ledger.evidence("time", f"moved by {shift / 60:+g} min, for `utc_offset` and `stamps`")
    times, axis = times + shift, axis + shift
    unwanted = given == NO_TIME
    if final_until is not None and axis[-1] >= final_until:
        if max(period[0] or 0, (period[1] or 0) - 1) >= final_until:
            ledger.assume(
                "time", f"from {stamp(final_until)[:10]} on, the data are preliminary (ERA5T)"
            )
        else:
            unwanted |= times >= final_until
    if spec.step_minutes and (inside := axis[in_period(axis, period)]).size:
        unwanted |= ~np.isin(times, on_asked_step(inside, spec.step_minutes, ledger))
    times[unwanted] = NO_TIME
    if not np.array_equal(times, given):
        ends = np.cumsum([len(one) for one in axes.values()])[:-1]
        moved = dict(zip(axes, np.split(times, ends), strict=True))
        for one in fields:
            one.times = moved.get(id(one.times))


def on_asked_step(times: np.ndarray, minutes: float, ledger: Ledger) -> np.ndarray:
    """The `times` (s) that the key `step_minutes` keeps."""
    kept = times[on_step(times, round(60 * minutes))]
    ledger.evidence("time", f"{len(kept):,} of {len(times):,} times are kept, for `step_minutes`")
    return kept


def _nearest(times: np.ndarray, axis: np.ndarray, tolerance: float) -> np.ndarray:
    """`times` (s), each moved to the nearest time of `axis` if within `tolerance` (s)."""
    nearest = axis[np.searchsorted(axis[:-1] + np.diff(axis) // 2, times)]
    return np.where((times >= nearest - tolerance) & (times <= nearest + tolerance), nearest, times)


def check_one_step(times: np.ndarray, ledger: Ledger) -> None:
    """Refuse times (s) with two steps, as the finer stretch would outweigh the coarser."""
    stretches, common = stretches_of_two_steps(times)
    if stretches:
        raise InputError(
            f"it has more than one time step: {stretches}. Keep one time in every {common / 60:g} "
            f"min with the source's `step_minutes: {common / 60:g}`, or narrow the period."
        )
    step = usual_step(times)
    if step and (strays := times[~on_step(times, step)]).size:
        ledger.assume(
            "time",
            f"{strays.size:,} of {times.size:,} times, from {stamp(strays[0])}, lie off the axis "
            f"of {step / 60:g} min, and count like the others: `step_minutes` leaves them out",
        )
