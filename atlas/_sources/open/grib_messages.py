"""The fields of a GRIB file, each as a message of its own."""

from collections.abc import Iterator
from typing import IO, Any

_REUSED_BITMAP = 254


def fields_in(codes: Any, file: IO[bytes]) -> Iterator[tuple[tuple[int, int, int], bytes]]:
    """Each field with its address: its message's offset and length, and its number in that."""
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
    """NCEP packs u and v into one message. ecCodes splits them only by a switch for the whole
    process, which would change what the caller's own reads give."""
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
