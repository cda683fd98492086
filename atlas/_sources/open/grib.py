"""Offer GRIB, through ecCodes, as the arrays that a NetCDF file would hold."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import IO, Any

import numpy as np

from atlas._sources.open.container import Container, Index, Variable
from atlas._sources.open.grib_index import DEGREES, GribIndex, Keys, Parameter
from atlas._sources.open.refs import FileRef
from atlas._support.errors import InputError, import_extra

_LOCK = threading.RLock()
_REUSED_BITMAP = 254


class GribContainer(Container):
    def __init__(self, ref: FileRef, path: str) -> None:
        self._codes = import_extra("eccodes", "grib", f"{ref} is GRIB, which")
        self._file = Path(path).open("rb", buffering=0)  # noqa: SIM115
        self._index: GribIndex = ref.payload or self._scan()
        self.ref = replace(ref, payload=self._index)
        self.attrs, self.names, self.remarks = {}, self._index.variables, self._index.remarks

    def variable(self, name: str) -> Variable:
        return self._index.variables[name]

    def read(self, name: str, index: Index) -> np.ndarray:
        if name in self._index.coordinates:
            return self._index.coordinates[name][index]
        variable, axis = self.variable(name), name.partition("#")[0]
        addresses = self._index.addresses[name][index[:-2]]
        values = np.empty([part.stop - part.start for part in index], variable.dtype)
        for place in np.ndindex(addresses.shape[:-1]):
            if addresses[place][0] < 0:
                raise InputError(
                    f"{self.ref} lacks '{axis}' on some levels at some times. Download the same "
                    "levels for every time."
                )
            with self._message(field_at(self._file, *addresses[place])) as message:
                self._codes.codes_set(message, "missingValue", 1e30)
                key = f"{axis}s" if axis in DEGREES else "values"
                plane = self._codes.codes_get_array(message, key).reshape(variable.shape[-2:])
            values[place] = np.where(plane[index[-2:]] == 1e30, np.nan, plane[index[-2:]])
        return values

    def close(self) -> None:
        self._file.close()

    @contextmanager
    def _message(self, data: bytes) -> Iterator[Any]:
        with _LOCK:
            message = self._codes.codes_new_from_message(data)
            try:
                yield message
            finally:
                self._codes.codes_release(message)

    def _scan(self) -> GribIndex:
        index, parameters = GribIndex(), dict[tuple, Parameter]()
        with _LOCK:
            for address, data in fields_in(self._codes, self._file):
                with self._message(data) as message:
                    keys = Keys(self._codes, message)
                    if keys["number"]:
                        raise InputError(
                            "it holds ensemble members. Download the reanalysis itself."
                        )
                    kind = ("cfVarName", "paramId", "typeOfLevel", "stepType", "md5GridSection")
                    if (key := tuple(keys[name] for name in kind)) not in parameters:
                        parameters[key] = Parameter(keys)
                    parameters[key].take(keys, address, index)
        for number, parameter in enumerate(parameters.values()):
            parameter.add_to(index, number)
        return index


def fields_in(codes: Any, file: IO[bytes]) -> Iterator[tuple[tuple[int, int, int], bytes]]:
    """Each field of a GRIB file as its address (offset, length, number in message) and bytes."""
    while (message := codes.codes_grib_new_from_file(file)) is not None:
        try:
            offset, data = int(codes.codes_get(message, "offset")), codes.codes_get_message(message)
        finally:
            codes.codes_release(message)
        for number, field in enumerate(_split(data)):
            yield (offset, len(data), number), field


def field_at(file: IO[bytes], offset: int, length: int, number: int) -> bytes:
    file.seek(offset)
    return list(_split(file.read(length)))[number]


def _split(message: bytes) -> Iterator[bytes]:
    """Each field of a GRIB message as a message of its own. NCEP packs u and v into one.

    ecCodes splits them only by a switch for the whole process, which would change the caller's
    reads.
    """
    if message[7] != 2:
        yield message
        return
    sections, at = dict[int, bytes](), 16
    while at < len(message) - 4:
        length, number = int.from_bytes(message[at : at + 4], "big"), message[at + 4]
        if length < 5:
            raise OSError("a GRIB message is damaged")
        if not (number == 6 and message[at + 5] == _REUSED_BITMAP):
            sections[number] = message[at : at + length]
        at += length
        if number == 7:
            body = b"".join(sections[n] for n in sorted(sections))
            yield message[:8] + (len(body) + 20).to_bytes(8, "big") + body + b"7777"
