"""Where a classic NetCDF file's values lie, by the offsets in its header."""

import math
from collections.abc import Iterator
from typing import IO, NamedTuple

# By the format's type codes: byte, char, short, int, float, double, and CDF-5's five more.
_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


class Layout(NamedTuple):
    """Where a file's variables lie, in bytes, in the header's order."""

    starts: list[int]
    record_steps: list[int]  # from one record to the next; 0 for a variable without records
    size: int  # up to the end of the last value


def _padded(size: int) -> int:
    return -(-size // 4) * 4


class Header:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, version = file, file.read(4)[-1]
        self._count_bytes, self._offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def layout(self) -> Layout:
        records = self._number()
        lengths = [self._number() for _ in self._named_items()]
        self._skip_attributes()
        variables = []
        for _ in self._named_items():
            shape = [lengths[self._number()] for _ in range(self._number())]
            self._skip_attributes()
            size = _TYPE_BYTES[self._number(4)] * math.prod(filter(None, shape))
            self._number()  # The stated size overflows for large variables.
            begin = self._number(self._offset_bytes)
            variables.append((begin, size, shape[:1] == [0]))
        sizes = [size for _, size, by_record in variables if by_record]
        stride = sum(map(_padded, sizes)) if len(sizes) > 1 else sum(sizes)
        ends = [
            begin + size + by_record * (records - 1) * stride
            for begin, size, by_record in variables
            if records or not by_record
        ]
        steps = [stride * by_record for *_, by_record in variables]
        return Layout([begin for begin, *_ in variables], steps, max(ends, default=0))

    def _number(self, size: int = 0) -> int:
        size = size or self._count_bytes
        if len(data := self._file.read(size)) < size:
            raise OSError("truncated file: it ends within its header")
        return int.from_bytes(data, "big")

    def _named_items(self) -> Iterator[None]:
        """Step through a list in the header, yielding just after each item's name."""
        self._number(4)
        for _ in range(self._number()):
            self._file.seek(_padded(self._number()), 1)
            yield

    def _skip_attributes(self) -> None:
        for _ in self._named_items():
            size = _TYPE_BYTES[self._number(4)]
            self._file.seek(_padded(size * self._number()), 1)
