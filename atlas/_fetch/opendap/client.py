"""A file behind OPeNDAP (DAP2), with the interface of a local one.

pydap parses the answers. The requests are our own: libnetcdf's client hides the status and
`Retry-After`, which a good guest needs.
"""

import copy
import io
import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any
from urllib.parse import quote, unquote

import numpy as np
from pydap.handlers.dap import unpack_dap2_data
from pydap.model import BaseType, GridType
from pydap.parsers.das import DASParser
from pydap.parsers.dds import dds_to_dataset

from atlas._fetch.downloads import Cause, Failure
from atlas._fetch.guest import Guest
from atlas._sources.open.container import Container, Index, Variable
from atlas._sources.open.refs import FileRef
from atlas._support.redaction import public_url

Ranges = tuple[range, ...]  # of indices, on each dimension of a variable
_NUMBERS = {"byte": "u1", "int16": "i2", "uint16": "u2", "int32": "i4", "uint32": "u4"}
_NUMBERS |= {"float32": "f4", "float64": "f8"}
_OF_THE_SERVER = re.compile(
    r"_(?!FillValue$|Unsigned$).*|DODS.*|CLASS|NAME|(DIMENSION|REFERENCE)_LIST"
)
_WORTH_KEEPING = 2000  # values, in a grid's coordinates


class DapFile(Container):
    def __init__(self, guest: Guest, url: str, grids: dict[tuple, np.ndarray]) -> None:
        """Request a file's header. `grids` is a store of large coordinates, shared among files."""
        self._guest, self.url, self._grids = guest, url, grids
        self.ref = FileRef(url, 0, "")
        structure, attributes = (guest.get(url, suffix=end) for end in (".dds", ".das"))
        with self._parsing():
            declared = dds_to_dataset(_text(structure))
            stated = {unquote(k): v for k, v in _Attributes(_text(attributes)).parse().items()}
        self._variables: dict[str, Variable] = {}
        self._ids: dict[str, str] = {}
        for one in declared.children():
            # A grid's maps are named only where they are not variables of their own.
            for part in list(one.children()) if isinstance(one, GridType) else [one]:
                name = unquote(part.name)
                if isinstance(part, BaseType) and (part is one or name not in self._ids):
                    self._ids[name] = part.id
                    self._variables[name] = _variable(name, part, stated.get(name, {}))
        self.names = self._variables.keys()
        self.attrs = _flat(stated)
        for name, inner in stated.items():
            if isinstance(inner, dict) and name.lower().endswith("global"):
                self.attrs |= _flat(inner)
        self.kept: dict[tuple[str, Ranges], np.ndarray] = {}  # all that `read` has given

    def at(self, url: str) -> "DapFile":
        """The file at another URL, taken to have this file's header without asking for it."""
        other = copy.copy(self)
        other.url, other.ref, other.kept = url, FileRef(url, 0, ""), {}
        return other

    def variable(self, name: str) -> Variable:
        return self._variables[name]

    def read(self, name: str, index: Index) -> np.ndarray:
        ranges = tuple(range(part.start, part.stop) for part in index)
        if (name, ranges) not in self.kept:
            self.kept[name, ranges] = self._read(name, ranges)
        return self.kept[name, ranges]

    def _read(self, name: str, ranges: Ranges) -> np.ndarray:
        shape = [len(one) for one in ranges]
        if 0 in shape:
            return np.empty(shape, self.variable(name).dtype)
        if len(shape) < 2 or math.prod(shape) < _WORTH_KEEPING:
            return self.select({name: ranges})[name]
        sparse = tuple(one[:: max(len(one) // 4, 1)] for one in ranges)
        if (known := self._grids.get((name, ranges))) is not None:
            expected = known[tuple(slice(None, None, one.step) for one in sparse)]
            if np.array_equal(self.select({name: sparse})[name], expected, equal_nan=True):
                return known
        self._grids[name, ranges] = self.select({name: ranges})[name]
        return self._grids[name, ranges]

    def select(self, wanted: Mapping[str, Ranges]) -> dict[str, np.ndarray]:
        """The stored values of several variables within their ranges, by name, in one request."""
        parts = (
            self._ids[name] + "".join(f"[{one[0]}:{one.step}:{one[-1]}]" for one in ranges)
            for name, ranges in wanted.items()
        )
        body = self._guest.get(self.url, quote(",".join(parts), safe=",:"), ".dods")
        with self._parsing():
            structure, values = re.split(rb"\r?\nData:\r?\n", body, maxsplit=1)
            answer = dds_to_dataset(_text(structure))
            arrays = dict(_leaves(answer, unpack_dap2_data(_Exact(values), answer)))
            return {
                name: _native(arrays[name]).reshape([len(one) for one in ranges])
                for name, ranges in wanted.items()
            }

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            yield
        except Exception:  # pydap raises a bare one.
            words = f"what {public_url(self.url)} sends is not a whole OPeNDAP answer"
            raise Failure(Cause.OUTAGE, words) from None


class _Attributes(DASParser):
    """A parser of attributes that keeps numbers in their stated type, as fill values need."""

    def attribute(self) -> tuple[str, Any]:
        kind = _NUMBERS.get(self.peek(r"[^\s]+").lower())
        name, values = super().attribute()
        if kind:
            return unquote(name), np.array(values).astype(kind)[()]
        text = "\n".join(map(str, values)) if isinstance(values, list) else str(values)
        return unquote(name), re.sub(r'\\(["\\])', r"\1", text)


class _Exact(io.BytesIO):
    """A stream that raises at a short read, where pydap would accept a cut-off answer."""

    def read(self, size: int | None = -1) -> bytes:
        data = super().read(size)
        if len(data) != size:
            raise EOFError
        return data


def _text(body: bytes) -> str:
    try:
        return body.decode()
    except UnicodeDecodeError:
        return body.decode("latin-1")


def _flat(attributes: Mapping[str, Any]) -> dict[str, Any]:
    return {
        name: value
        for name, value in attributes.items()
        if not (isinstance(value, dict) or _OF_THE_SERVER.fullmatch(name))
    }


def _variable(name: str, declared: BaseType, attributes: Mapping[str, Any]) -> Variable:
    shape, dtype = tuple(declared.shape), np.dtype(declared.dtype).newbyteorder("=")
    dims = tuple(unquote(dim).lstrip("/") for dim in declared.dims)
    if len(dims) != len(shape):
        dims = tuple(f"{name}_{n}" for n in range(len(shape)))
    attrs = _flat(attributes)
    if "_FillValue" in attrs and dtype.kind in "iuf":
        attrs["_FillValue"] = np.asarray(attrs["_FillValue"]).astype(dtype)[()]
    return Variable(name, dims, shape, dtype, attrs)


def _leaves(declared: Any, values: list) -> Iterator[tuple[str, Any]]:
    """Yield the name and values of each array in an answer, also of those within grids."""
    for one, value in zip(declared.children(), values, strict=True):
        if isinstance(one, BaseType):
            yield unquote(one.name), value
        else:
            yield from _leaves(one, value)


def _native(values: Any) -> np.ndarray:
    array = np.asarray(values)
    return array.astype("S" if array.dtype.kind == "U" else array.dtype.newbyteorder("="))
