"""Download a finished job's file, and name it only if it holds all that was asked for."""

from contextlib import closing
from pathlib import Path

from atlas._fetch.cds.service import Cause, Failure, Service
from atlas._sources.open.by_content import members, open_container
from atlas._sources.open.failures import reading
from atlas._sources.open.refs import find_files
from atlas._support.errors import InputError
from atlas._support.writing import replacing


def receive(service: Service, job_id: str, path: Path, hours: int) -> None:
    """A file with too few hours gets a name under which it builds, but does not count as there."""
    short = path.with_suffix(".incomplete.nc")
    with replacing(path) as temporary:
        service.download(job_id, temporary)
        if (held := _hours_in(temporary)) < hours:
            temporary.replace(short)
            raise Failure(
                Cause.REQUEST,
                f"the CDS gave {held} of {hours} hours, kept as {short.name}. ERA5 is published "
                "about five days late: end the period earlier, or fetch again later",
            )
    short.unlink(missing_ok=True)


def _hours_in(path: Path) -> int:
    """The fewest times in a downloaded file, or in a member of it if it is a zip."""
    counts: list[int] = []
    try:
        for member in members(find_files([str(path)], {})):
            with reading(member), closing(open_container(member)) as file:
                times = file.first_of("valid_time", "time")
                counts.append(file.whole(times).size if times else 0)
    except InputError:
        counts = []
    if not counts or 0 in counts:
        raise Failure(Cause.JOB, "what came is not a whole NetCDF file")
    return min(counts)
