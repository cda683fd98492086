"""Download a finished job's file, and name it only if it holds all that was asked for."""

from contextlib import closing
from pathlib import Path

from atlas._fetch.cds.service import CdsClient
from atlas._fetch.downloads import Cause, Failure
from atlas._sources.open.by_content import members, open_container
from atlas._sources.open.failures import reading
from atlas._sources.open.refs import find_files
from atlas._support.errors import InputError
from atlas._support.writing import replacing


def receive(service: CdsClient, job_id: str, path: Path, hours: int) -> None:
    """Download a job's file to `path`, or raise a Failure if it has fewer than `hours`.

    A short file is kept under a name with which it builds, but does not count as fetched.
    """
    short = path.with_suffix(f".incomplete{path.suffix}")
    with replacing(path) as temporary:
        service.download(job_id, temporary)
        if (held := _hours_in(temporary)) < hours:
            temporary.replace(short)
            raise Failure(
                Cause.REQUEST,
                f"the CDS gave {held} of {hours} hours, kept as {short.name}. ERA5 is published "
                "about five days late: end the period earlier, or fetch again later",
            )
    for earlier in path.parent.glob(f"{path.stem}.incomplete.*"):
        earlier.unlink()


def _hours_in(path: Path) -> int:
    """The fewest times of any variable in a downloaded file, which may be a zip."""
    counts: list[int] = []
    try:
        for member in members(find_files([str(path)], {})):
            with reading(member), closing(open_container(member)) as file:
                # In GRIB, each parameter has times of its own.
                own = [name for name in file.names if name.startswith("time#")]
                names = own or [file.first_of("valid_time", "time") or ""]
                counts += [file.whole(name).size if name else 0 for name in names]
    except InputError:
        counts = []
    if not counts or 0 in counts:
        raise Failure(Cause.JOB, "what came is not a whole NetCDF or GRIB file")
    return min(counts)
