"""Choose among the files under a prefix of NREL's bucket, which holds each year several times.

An *edition* of a year is one file, or a file for each height. Editions differ in their version
folder and in their time step.
"""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable

from atlas._support.errors import InputError, listing

log = logging.getLogger("atlas")
BUCKET = "s3://nrel-pds-wtk/"
Years = tuple[int | None, int | None]  # the first and the last

YEAR = re.compile(r"(?<!\d)(?:19|20)\d\d(?![\dm])")
_HEIGHT = re.compile(r"_\d+m(?=\.h5$)")
_VERSION = re.compile(r"(?i)/v(\d+(?:[._]\d+)*)/")
_SUMMARY = re.compile(r"(?i)mean|average|avg|summary|stats|monthly")
_HOURLY, _FINER = re.compile(r"(?i)60_?min|hourly|_1?hr?\b"), re.compile(r"(?i)\d_?min")


def choose_editions(prefix: str, names: Iterable[str], years: Years) -> list[str]:
    """The file names of each year's newest version, hourly where there is a choice."""
    names, editions = sorted(names), defaultdict[int, dict[str, list[str]]](dict)
    for name in names:
        in_name = set(YEAR.findall(name.rpartition("/")[2]))
        if name.endswith(".h5") and len(in_name) == 1 and not _SUMMARY.search(name):
            edition = _HEIGHT.sub("_<height>", name)
            editions[int(in_name.pop())].setdefault(edition, []).append(name)
    if names and not editions:
        raise InputError(
            f"{prefix} holds no .h5 file that is named for a year, but {listing(names)}. "
            "Name the files that you want with a pattern."
        )
    first, last = years
    wanted = [year for year in sorted(editions) if (first or year) <= year <= (last or year)]
    if editions and not wanted:
        raise InputError(
            f"the period is outside the data: {prefix} holds the years {min(editions)} to "
            f"{max(editions)}. Change the recipe's period."
        )
    best = {year: max(editions[year], key=_merit) for year in wanted}
    if others := [one for year in wanted for one in editions[year] if one != best[year]]:
        used = listing(best.values(), most=2)
        log.info("Under %s, using %s, and not the same years in %s.", prefix, used, listing(others))
    if len(by_version := {_version(one): one for one in best.values()}) > 1:
        log.warning(
            "The years under %s come from different versions, as in %s. To keep to one, name its "
            "folder in a copy of the catalog.",
            prefix,
            listing(by_version.values()),
        )
    return [name for year in wanted for name in editions[year][best[year]]]


def _version(edition: str) -> tuple[int, ...]:
    match = _VERSION.search(f"/{edition}")
    return tuple(map(int, re.split(r"[._]", match[1]))) if match else ()


def _merit(edition: str) -> tuple:
    hourly = 1 if _HOURLY.search(edition) else -1 if _FINER.search(edition) else 0
    # Where no name gives the step, files by height are the finer ones: that is why they are split.
    return _version(edition), hourly, "<height>" not in edition, -len(edition)
