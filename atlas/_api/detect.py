"""`atlas.detect_jets`: the jet kernels on a user's own arrays."""

import warnings
from collections.abc import Hashable, Mapping
from typing import Any

import numpy as np
import xarray as xr

from atlas._physics import jets
from atlas._physics.definitions import Definition
from atlas._physics.detection import detect_in_arrays
from atlas._recipe.loading import check_definition
from atlas._sources.read.time_axis import usual_step
from atlas._sources.recognise.units import length_factor, speed_factor
from atlas._support.errors import InputError

_LEVEL_NUMBERS = ("model_level", "hybrid", "bottom_top")
_VERTICAL = ("height", "level", "lev", "z", "altitude", *_LEVEL_NUMBERS)


def detect_jets(
    speed: xr.DataArray,
    height: xr.DataArray | Any,
    definition: str | Mapping[str, Any] = "shear",
    *,
    dim: Hashable | None = None,
    window: tuple[float, float] | None = (10, 500),
) -> xr.Dataset:
    """Find the low-level jet of every profile. Dask arrays stay lazy.

    Args:
        speed: horizontal wind speed, in m/s unless its `units` say otherwise. NaN is missing.
        height: m above the surface, in any order of levels: one list, or a DataArray that
            broadcasts against `speed`.
        definition: a published definition's name, or thresholds as in a recipe.
        dim: the vertical dimension, where it can't be told from `height`.
        window: a bottom and a top in m. Jets are sought between the levels nearest these; None
            takes all levels. Heights that change by profile count by their mean at the first
            time, which is the only thing computed at once.

    Returns:
        A Dataset on the dimensions of `speed`, without the vertical one. It has `jet` (bool),
        `usable` (bool: 75 % of the window's levels are present), `core_height` (m) and
        `core_speed` (m/s). The last two are NaN without a jet.

    Raises:
        InputError: the arrays or the definition can't be used, or the window has under 4 levels.

    Example:
        >>> speed = xr.DataArray([6.0, 9.0, 12.0, 9.0, 8.0], dims="level")
        >>> float(atlas.detect_jets(speed, [10, 50, 100, 200, 300], "falloff").core_height)
        100.0
    """
    rule = check_definition(definition)
    if not isinstance(speed, xr.DataArray):
        raise InputError(f"speed must be an xarray DataArray, not {type(speed).__name__}.")
    if not isinstance(height, xr.DataArray) and np.ndim(height) != 1:
        raise InputError("height must be one list of heights in m, or a DataArray.")
    if getattr(height, "name", None) in _LEVEL_NUMBERS and height.attrs.get("units") != "m":
        raise InputError(f"'{height.name}' numbers the levels. Give their heights in m.")
    dim = dim or _vertical_dimension(speed, height)
    if dim not in speed.dims:
        raise InputError(
            f"speed has no dimension '{dim}'. It has {', '.join(map(str, speed.dims))}."
        )
    if not isinstance(height, xr.DataArray):
        height = xr.DataArray(np.asarray(height, float), dims=[dim])
    if height.sizes.get(dim) != speed.sizes[dim]:
        raise InputError(
            f"speed has {speed.sizes[dim]} levels on '{dim}', and height has "
            f"{height.sizes.get(dim, 0)}."
        )
    metres = length_factor(str(height.attrs.get("units", "m")))
    if metres is None:
        raise InputError(f"height is in '{height.attrs['units']}'. Give it in m above the surface.")
    time = next((d for d in speed.dims if d in speed.coords and speed[d].dtype.kind == "M"), None)
    first = height.isel({d: 0 for d in (time, "time", "Time") if d in height.dims})
    nominal = first.mean([d for d in first.dims if d != dim]).values * metres
    if not np.isfinite(nominal).all() or len(np.unique(nominal)) < len(nominal):
        raise InputError("every level needs a height of its own. Drop those without, or repeated.")
    order = np.argsort(nominal)
    levels = order[jets.window_levels(nominal[order], window) if window else slice(None)]
    if len(levels) < jets.FEWEST_LEVELS:
        raise InputError(
            f"jets need {jets.FEWEST_LEVELS} or more levels in the window, and there are "
            f"{len(levels)}."
        )
    factor = speed_factor(str(speed.attrs.get("units", "")), "speed")
    inputs = [x.isel({dim: _as_slice(levels)}) for x in (speed, height)]
    jet, usable, core_height, core_speed = xr.apply_ufunc(
        detect_in_arrays,
        *(x.chunk({dim: -1}) if x.chunks else x for x in inputs),
        kwargs={"rule": rule, "factors": (factor, metres)},
        input_core_dims=[[dim], [dim]],
        output_core_dims=[[], [], [], []],
        dask="parallelized",
        output_dtypes=[bool, bool, np.float32, np.float32],
        keep_attrs=False,
    )
    lasting, note = _with_persistence(jet, rule, time)
    if lasting is not jet:
        jet, core_height, core_speed = (
            lasting,
            core_height.where(lasting),
            core_speed.where(lasting),
        )
    return xr.Dataset(
        {
            "jet": jet,
            "usable": usable,
            "core_height": core_height.assign_attrs(units="m"),
            "core_speed": core_speed.assign_attrs(units="m s-1"),
        },
        attrs={
            "definition": f"{rule.name}: {rule.in_words()}",
            "window": nominal[levels[[0, -1]]].tolist(),
            **note,
        },
    )


def _vertical_dimension(speed: xr.DataArray, height: Any) -> Hashable:
    dims = (
        list(height.dims)
        if isinstance(height, xr.DataArray)
        else [d for d in speed.dims if speed.sizes[d] == np.size(height)]
    )
    named = [d for d in dims or speed.dims if str(d).lower() in _VERTICAL]
    if len(dims) == 1 or len(named) == 1:
        return dims[0] if len(dims) == 1 else named[0]
    raise InputError(
        f"can't tell which of {', '.join(map(str, speed.dims))} is vertical. Name it with dim=."
    )


def _as_slice(levels: np.ndarray) -> slice | np.ndarray:
    """A slice copies nothing."""
    for step in (1, -1):
        if (np.diff(levels) == step).all():
            return slice(levels[0], None if levels[-1] + step < 0 else levels[-1] + step, step)
    return levels


def _with_persistence(
    jet: xr.DataArray, rule: Definition, time: Hashable | None
) -> tuple[xr.DataArray, dict[str, str]]:
    if not rule.persistence_minutes:
        return jet, {}
    times = (
        jet[time].values.astype("datetime64[s]").astype(np.int64) if time else np.empty(0, np.int64)
    )
    seconds = rule.persistence_seconds(usual_step(times))
    if not seconds:
        words = (
            f"The persistence test is skipped: no profiles are {rule.persistence_minutes} minutes "
            "apart."
        )
        warnings.warn(words, stacklevel=3)
        return jet, {"comment": words}
    kept = jet
    for found, exists in jets.neighbours(times, seconds):
        kept = kept & jet.variable.isel({time: found}) & xr.Variable([time], exists)
    return kept, {}
