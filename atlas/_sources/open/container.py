"""What every kind of file offers: named arrays, read by slices, as they are stored."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from atlas._sources.open.refs import FileRef
from atlas._support import limits
from atlas._support.errors import InputError, suggestion
from atlas._support.limits import check_limit

Index = tuple[slice, ...]
DEFAULT_FILLS = {"i2": -32767, "u2": 65535}  # what NetCDF leaves where nothing was written
UNPROVEN = "unproven:"  # begins the stamp of data that can't be shown to be the same as any other


@dataclass(frozen=True)
class Variable:
    name: str
    dims: tuple[str, ...]
    shape: tuple[int, ...]
    dtype: np.dtype
    attrs: Mapping[str, Any]
    chunks: tuple[int, ...] | None = None  # None where any slice can be read by itself

    def text(self, attribute: str) -> str:
        return str(self.attrs.get(attribute, "")).strip()

    @property
    def stated_dtype(self) -> np.dtype:
        """The dtype as meant: classic NetCDF marks unsigned integers with `_Unsigned`."""
        stated = self.text("_Unsigned").lower() if self.dtype.kind in "iu" else ""
        kind = {"true": "u", "false": "i"}.get(stated)
        return np.dtype(self.dtype.str.replace(self.dtype.kind, kind)) if kind else self.dtype


class Container(ABC):
    ref: FileRef
    attrs: Mapping[str, Any]
    names: Collection[str]
    groups: Collection[str] = ()  # the paths of those inside it
    remarks: Collection[tuple[str, str]] = ()  # variables of which a part is not offered, and why

    @abstractmethod
    def variable(self, name: str) -> Variable: ...

    @abstractmethod
    def read(self, name: str, index: Index) -> np.ndarray:
        """A variable's stored values, at a slice with explicit bounds on every dimension."""

    def close(self) -> None:  # noqa: B027
        """Close the files that the container holds open, if any."""

    def whole(self, name: str) -> np.ndarray:
        shape = self.variable(name).shape
        check_limit(math.prod(shape), limits.CELLS, f"values in '{name}'", "Cut the file down.")
        return self.read(name, tuple(slice(0, size) for size in shape))

    def first_of(self, *names: str | None) -> str | None:
        return next((name for name in names if name and name in self.names), None)


class MemoryContainer(Container):
    """Arrays that were parsed from text, and travel in the reference's payload."""

    def __init__(self, ref: FileRef) -> None:
        self.ref, self.attrs, self.names = ref, {}, ref.payload

    def variable(self, name: str) -> Variable:
        array = self.ref.payload[name]
        return Variable(name, ("time", "height"), array.shape, array.dtype, {})

    def read(self, name: str, index: Index) -> np.ndarray:
        return self.ref.payload[name][index]


def no_such_group(wanted: str, groups: Collection[str]) -> InputError:
    remedy = suggestion(wanted, groups) if groups else "It has none: leave out `group`."
    return InputError(f"it has no group '{wanted}'. {remedy}")


def plain(value: Any) -> Any:
    """An attribute's value, with a one-item array as that item, and bytes as text."""
    if isinstance(value, np.ndarray) and value.size == 1:
        value = value.reshape(-1)[0]
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def read_by_chunks(
    variable: Variable,
    index: Index,
    decode: Callable[[tuple[int, ...], np.ndarray], None],
    any_strides: bool = False,
) -> np.ndarray:
    """A variable's values at `index`, assembled from the storage chunks that it touches.

    `decode(corner, into)` fills an array with one whole chunk. Unless it takes `any_strides`, that
    array is contiguous.
    """
    assert variable.chunks
    chunks = variable.chunks
    result = np.empty([part.stop - part.start for part in index], variable.dtype)
    spare = None
    starts = [range(p.start // n * n, p.stop, n) for p, n in zip(index, chunks, strict=True)]
    for corner in product(*starts):
        overlaps = [
            (max(at, part.start), min(at + n, part.stop), at, part.start)
            for at, n, part in zip(corner, chunks, index, strict=True)
        ]
        target = result[tuple(slice(a - start, b - start) for a, b, _, start in overlaps)]
        if target.shape == chunks and (any_strides or target.flags.c_contiguous):
            decode(corner, target)
        else:
            spare = np.empty(chunks, variable.dtype) if spare is None else spare
            decode(corner, spare)
            part = spare[tuple(slice(a - at, b - at) for a, b, at, _ in overlaps)]
            row = f"V{part.shape[-1] * part.itemsize}"  # NumPy copies short rows quicker as items.
            target.view(row)[...] = part.view(row)
    return result
