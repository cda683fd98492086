"""How long a classic NetCDF file must be, by the offsets in its header."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import IO

# By the format's type codes: byte, char, short, int, float, double, and CDF-5's five more.
_TYPE_BYTES = dict(enumerate((1, 1, 2, 4, 4, 8, 1, 2, 4, 8, 8), start=1))


def size_in_header(path: str) -> int:
    """The bytes up to the end of the last value."""
    with Path(path).open("rb") as file:
        return _Header(file).end_of_data()


def _padded(size: int) -> int:
    return -(-size // 4) * 4


class _Header:
    def __init__(self, file: IO[bytes]) -> None:
        self._file, version = file, file.read(4)[-1]
        self._count_bytes, self._offset_bytes = 8 if version == 5 else 4, 4 if version == 1 else 8

    def end_of_data(self) -> int:
        records = self._number()
        lengths = [self._number() for _ in self._named_items()]
        self._skip_attributes()
        fixed_ends, by_record = [0], []
        for _ in self._named_items():
            shape = [lengths[self._number()] for _ in range(self._number())]
            self._skip_attributes()
            size = _TYPE_BYTES[self._number(4)] * math.prod(filter(None, shape))
            self._number()  # The stated size overflows for large variables.
            begin = self._number(self._offset_bytes)
            if shape[:1] == [0]:
                by_record.append((begin, size))
            else:
                fixed_ends.append(begin + size)
        sizes = [size for _, size in by_record]
        stride = sum(map(_padded, sizes)) if len(sizes) > 1 else sum(sizes)
        ends = [begin + size + (records - 1) * stride for begin, size in by_record if records]
        return max(fixed_ends + ends)

    def _number(self, size: int = 0) -> int:
        size = size or self._count_bytes
        if len(data := self._file.read(size)) < size:
            raise OSError("truncated file: it ends within its header")
        return int.from_bytes(data, "big")

    def _named_items(self) -> Iterator[None]:
        """Stops after the name of each item of a list."""
        self._number(4)
        for _ in range(self._number()):
            self._file.seek(_padded(self._number()), 1)
            yield

    def _skip_attributes(self) -> None:
        for _ in self._named_items():
            size = _TYPE_BYTES[self._number(4)]
            self._file.seek(_padded(size * self._number()), 1)
