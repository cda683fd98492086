"""The largest sizes that an input may declare. Each lies above anything real."""

from atlas._support.errors import InputError

YAML_BYTES = 8 * 2**20
YAML_VALUES = 200_000  # with every alias written out
YAML_DEPTH = 32
CELLS = 20_000_000  # in a region; and points of a coordinate, which is read whole
LEVELS = 5_000
TIMES = 20_000_000  # in one file
CHUNK_BYTES = 2**30
ZIP_BYTES = 100 * 2**30  # unpacked
ZIP_RATIO = 100  # unpacked to packed, for a zip that unpacks to more than ZIP_SMALL_BYTES
ZIP_SMALL_BYTES = 256 * 2**20


def check_limit(count: int, most: int, what: str, remedy: str) -> None:
    if count > most:
        raise InputError(f"it has {count:,} {what}, and the limit is {most:,}. {remedy}")
