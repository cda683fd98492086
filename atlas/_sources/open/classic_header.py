"""The header of a classic NetCDF file: attributes, variables, and where their values lie."""

import math
import os
from collections.abc import Iterator
from typing import IO, Any, NamedTuple

import numpy as np

from atlas._sources.open.container import Variable, plain

# By the format's type codes: byte, char, short, int, float, double, and CDF-5's five more.
_TYPES = dict(enumerate(map(np.dtype, "i1 S1 i2 i4 f4 f8 u1 u2 u4 i8 u8".split()), start=1))  # noqa: SIM905


class Place(NamedTuple):
    """Where a variable's big-endian values lie, in bytes."""

    start: int
    steps: list[int]  # from one index to the next, on each dimension


def _padded(size: int) -> int:
    return -(-size // 4) * 4


class Header:
    """A file's `attrs`, and its `variables` and their `places` by name. A file that is shorter than
    its header says raises OSError."""

    def __init__(self, file: IO[bytes]) -> None:
        self._file, self._size, version = file, os.fstat(file.fileno()).st_size, file.read(4)[-1]
        self._count_bytes, offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8
        records = self._number()
        dimensions = dict(enumerate((name, self._number()) for name in self._names()))
        self.attrs, self.variables, self.places = self._attributes(), dict[str, Variable](), {}
        by_record = []
        for name in self._names():
            own = [self._one_of(dimensions, self._number()) for _ in range(self._number())]
            attrs, dtype = self._attributes(), self._one_of(_TYPES, self._number(4))
            self._number()  # The stated size overflows for large variables.
            dims, shape = tuple(dim for dim, _ in own), tuple(size or records for _, size in own)
            self.variables[name] = Variable(name, dims, shape, dtype, attrs)
            steps = [dtype.itemsize * math.prod(shape[n + 1 :]) for n in range(len(shape))]
            self.places[name] = Place(self._number(offset_bytes), steps)
            if own and not own[0][1]:
                by_record.append(steps)
        record = sum(_padded(steps[0]) for steps in by_record)
        for steps in by_record if len(by_record) > 1 else ():  # One alone is not padded.
            steps[0] = record
        if self._size < (end := max(map(self._end, self.variables.values()), default=0)):
            raise OSError(f"truncated file: {self._size:,} of {end:,} bytes")

    def _end(self, variable: Variable) -> int:
        start, steps = self.places[variable.name]
        last = sum((size - 1) * step for size, step in zip(variable.shape, steps, strict=True))
        return start + last + variable.dtype.itemsize if all(variable.shape) else 0

    def _bytes(self, count: int) -> bytes:
        """The next bytes, without the padding that follows them."""
        if count > self._size or len(data := self._file.read(_padded(count))) < count:
            raise OSError("truncated file: it ends within its header")
        return data[:count]

    def _number(self, size: int = 0) -> int:
        return int.from_bytes(self._bytes(size or self._count_bytes), "big")

    @staticmethod
    def _one_of(known: dict[int, Any], code: int) -> Any:
        if code not in known:
            raise OSError("its header is damaged")
        return known[code]

    def _names(self) -> Iterator[str]:
        """Step through a list in the header, yielding each item's name."""
        self._number(4)
        for _ in range(self._number()):
            yield self._bytes(self._number()).decode(errors="replace")

    def _attributes(self) -> dict[str, Any]:
        attrs: dict[str, Any] = {}
        for name in self._names():
            dtype = self._one_of(_TYPES, self._number(4))
            data = self._bytes(dtype.itemsize * self._number())
            if dtype.kind == "S":
                attrs[name] = plain(data.replace(b"\0", b""))
            else:
                attrs[name] = plain(np.frombuffer(data, dtype.newbyteorder(">")).astype(dtype))
        return attrs
