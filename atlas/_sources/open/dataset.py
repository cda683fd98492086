"""An xarray Dataset, lazy or loaded, offered like a file."""

import hashlib
import pickle
import uuid
from collections.abc import Sequence
from typing import Any

import cloudpickle
import dask
import numpy as np
import xarray as xr

from atlas._sources.open.container import DEFAULT_FILLS, UNPROVEN, Container, Index, Variable, plain
from atlas._sources.open.refs import FileRef
from atlas._support.errors import InputError


def refer_to(data: xr.Dataset | xr.DataArray, name: str, stamp: str | None = None) -> FileRef:
    """A FileRef that carries a Dataset, known by `stamp`, or else by its loaded values."""
    if isinstance(data, xr.DataArray):
        data = data.to_dataset(name=data.name or "unnamed")
    stamp = stamp or _digest(data) or f"{UNPROVEN}{uuid.uuid4()}"
    return FileRef(name, 0, stamp, payload=data.copy(), in_memory=True)


def _digest(data: xr.Dataset) -> str:
    """A hash of a Dataset's content, or "" if it is lazy: Dask's names miss a rewritten chunk."""
    if not all(one._in_memory for one in data.data_vars.variables.values()):
        return ""
    digest = hashlib.sha256(_as_text(data.attrs))
    for name, one in sorted(data.variables.items(), key=lambda item: str(item[0])):
        digest.update(_as_text((name, one.dims, one.shape, one.dtype, _attributes(data, name))))
        values, fill = np.atleast_1d(one.values), _default_fill(one)
        digest.update(b"with gaps" if fill and (values == fill["_FillValue"]).any() else b"")
        for part in np.array_split(values, values.nbytes // 2**24 + 1):
            digest.update(_as_text(part.tolist()) if part.dtype.kind in "OT" else part.tobytes())
    return digest.hexdigest()


def _as_text(value: Any) -> bytes:
    with np.printoptions(floatmode="unique", threshold=2**31):
        return repr(value).encode()


def _attributes(data: xr.Dataset, name: Any) -> dict[str, Any]:
    """A variable's attributes, with those put back that xarray takes out on opening a file."""
    one = data.variables[name]
    attrs = {str(key): plain(value) for key, value in one.attrs.items()}
    scale, offset = one.encoding.get("scale_factor", 1), one.encoding.get("add_offset", 0)
    for key in {"valid_range", "valid_min", "valid_max"} & set(attrs):
        if np.asarray(attrs[key]).dtype.kind in "iu":  # still as the values were stored
            attrs[key] = (
                attrs[key] if (scale, offset) == (1, 0) else np.multiply(attrs[key], scale) + offset
            )
    for key in ("grid_mapping", "formula_terms"):
        if key in one.encoding:
            attrs.setdefault(key, one.encoding[key])
    if name in data.data_vars:
        others = [
            str(c) for c in data.coords if c not in one.dims and {*data[c].dims} <= {*one.dims}
        ]
        attrs["coordinates"] = " ".join([attrs.get("coordinates", ""), *others]).strip()
    return attrs


def _default_fill(one: xr.Variable) -> dict[str, float]:
    """A `_FillValue` attribute for NetCDF's default fill, which xarray unpacks unmasked."""
    how, stored = one.encoding, np.dtype(one.encoding.get("dtype", float))
    stated = [(one.attrs | how).get(key) for key in ("_FillValue", "missing_value", "_Unsigned")]
    fill = DEFAULT_FILLS.get(stored.str[1:])
    if fill is None or one.dtype.kind != "f" or any(x is not None for x in stated):
        return {}
    value = np.array([fill], one.dtype)  # In xarray's own steps, so that it rounds alike.
    value *= how.get("scale_factor", 1)
    value += how.get("add_offset", 0)
    return {"_FillValue": value.item()}


class DatasetContainer(Container):
    def __init__(self, ref: FileRef) -> None:
        self.ref, self._data = ref, ref.payload
        self.attrs = {key: plain(value) for key, value in self._data.attrs.items()}
        self.names = [name for name in self._data.variables if isinstance(name, str)]
        self._variables: dict[str, Variable] = {}

    def variable(self, name: str) -> Variable:
        if name not in self._variables:
            one, attrs = self._data.variables[name], _attributes(self._data, name)
            dims, attrs = tuple(map(str, one.dims)), attrs | _default_fill(one)
            self._variables[name] = Variable(name, dims, one.shape, one.dtype, attrs, _chunks(one))
        return self._variables[name]

    def read(self, name: str, index: Index) -> np.ndarray:
        return np.asarray(self._data.variables[name][index].values)


def _chunks(one: xr.Variable) -> tuple[int, ...] | None:
    if one.chunks:
        return tuple(max(*sizes, 1) for sizes in one.chunks)
    stored = {} if one._in_memory else one.encoding.get("preferred_chunks", {})
    return tuple(stored.get(dim, 1) for dim in one.dims) if stored else None


class Selections:
    """Parts of Datasets, still lazy, that travel to a worker without the rest of their graphs."""

    def __init__(self, wanted: Sequence[tuple[FileRef, str, Sequence[np.ndarray]]]) -> None:
        self._parts = [
            ref.payload.variables[name][tuple(map(_as_slice, indices))]
            for ref, name, indices in wanted
        ]
        if any(part.chunks for part in self._parts):
            from distributed import futures_of

            # What is persisted on a cluster can be had only through its client.
            persisted = futures_of([part.data for part in self._parts if part.chunks])
            self._parts = list((dask.compute if persisted else dask.optimize)(*self._parts))

    def __getstate__(self) -> bytes:
        try:
            return cloudpickle.dumps(self._parts)  # A notebook's graph may hold lambdas.
        except (TypeError, pickle.PicklingError) as error:
            raise InputError(
                f"the Dataset can't be sent to workers ({error}). Open it by its path, or give "
                "workers=1."
            ) from None

    def __setstate__(self, state: bytes) -> None:
        self._parts = pickle.loads(state)

    def load(self) -> list[np.ndarray]:
        parts = dask.compute(*self._parts, scheduler="synchronous", optimize_graph=False)
        return [np.asarray(part[...].values) for part in parts]


def _as_slice(index: np.ndarray) -> slice | np.ndarray:
    """Evenly spaced indices as a slice, which reads less of a file; any others unchanged."""
    step = int(index[1] - index[0]) if len(index) > 1 else 1
    if not step or not np.array_equal(index, np.arange(index[0], index[-1] + step, step)):
        return index
    stop = int(index[-1]) + step
    return slice(int(index[0]), stop if stop >= 0 else None, step)
