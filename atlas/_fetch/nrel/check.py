"""Compare the listing of NREL's bucket, and one year's headers, with what is assumed."""

import re
from collections.abc import Sequence

from atlas._fetch.downloads import Cause, Failure
from atlas._fetch.findings import CHANGE_PERIOD, Finding, Findings, heights_found, judged
from atlas._fetch.nrel.batched_reads import read_headers
from atlas._recipe.loading import Recipe
from atlas._sources.open.failures import reading
from atlas._sources.open.refs import MissingFiles, find_files
from atlas._sources.open.remote.listing import Unreachable
from atlas._sources.open.remote.nrel_bucket import YEAR
from atlas._sources.origins import Origin
from atlas._sources.recognise.units import known_speed_factor
from atlas._support.errors import listing
from atlas._support.redaction import public_url

_TABLES = ("meta", "time_index")
_TRY_A_DAY = "Fetch and build one day first"


def check_nrel(recipe: Recipe, remote: Origin, heights: Sequence[float]) -> Findings:
    period = recipe.keys.period
    try:
        refs = find_files(remote.patterns, remote.spec.storage_options, period.seconds)
    except Unreachable as error:
        raise Failure(Cause.OUTAGE, str(error).rstrip(".")) from None
    except MissingFiles as error:
        remedy = "If the files have moved, mend the `_s3` entry in a copy of the catalog"
        yield Finding("address", False, f"{error} {remedy} (`atlas init`)")
        return
    yield Finding("address", True, f"{public_url(remote.patterns[0])} has {len(refs)} file(s)")
    years = {ref: int((YEAR.findall(str(ref).rpartition("/")[2]) or [0])[0]) for ref in refs}
    first = min(years.values())
    found: dict[str, tuple[tuple[int, ...], dict]] = {}
    for ref in (ref for ref in refs if years[ref] == first):
        with reading(ref):
            found |= read_headers(ref)
    speeds = {name: one for name, one in found.items() if re.fullmatch(r"windspeed_\d+m", name)}
    gone = [name for name in _TABLES if name not in found] + ["windspeed_<h>m"] * (not speeds)
    faults = [f"it lacks {listing(gone)}, and has {listing(found, most=8)}"] * bool(gone)
    yield judged("names", faults, "Use another edition", "meta, time_index, windspeed_<h>m")
    if not gone:
        shape = found["time_index"][0][0], found["meta"][0][0]
        odd = [
            f"'{name}' is {own}, not {shape}" for name, (own, _) in speeds.items() if own != shape
        ]
        yield judged("dimensions", odd[:2], _TRY_A_DAY, "{:,} times by {:,} sites".format(*shape))
        stated = list(dict.fromkeys(filter(None, (_units(attrs) for _, attrs in speeds.values()))))
        odd = [f"speeds are in '{units}'" for units in stated if known_speed_factor(units) != 1]
        yield judged("units", odd, _TRY_A_DAY, ", ".join(stated) or "not stated; NREL's are m/s")
        levels = [float(name[10:-1]) for name in speeds]
        yield heights_found(levels, heights, " m", f"Jet counts depend on them. {_TRY_A_DAY}")
    there = sorted(set(years.values()))
    start = period.start.year if period.start else there[0]
    end = period.end.year if period.end else there[-1]
    lost = [year for year in range(start, end + 1) if year not in there and first]
    faults = [f"it has no file for {listing(lost)}"] * bool(lost)
    yield judged("period", faults, CHANGE_PERIOD, f"it has {listing(there, most=3)}")


def _units(attributes: dict) -> str:
    units = attributes.get("units", "")
    return units.decode() if isinstance(units, bytes) else str(units)
