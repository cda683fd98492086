"""The CDS through ECMWF's client, with each failure told apart by what to do about it."""

import datetime as dt
import errno
import logging
import os
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from atlas._fetch.cds.requests import Request
from atlas._fetch.downloads import Cause, Failure
from atlas._fetch.guest import retry_after
from atlas._support.errors import InputError, import_extra
from atlas._support.redaction import remember, remember_access
from atlas._support.text import read_text

log = logging.getLogger("atlas")
LIVE = ("accepted", "running")
DOWNLOAD_RETRIES = {"maximum_tries": 5, "retry_after": 2}  # A cut download goes on where it was.
_JOBS_SEARCHED = 30
_OUR_DISK = (errno.ENOSPC, errno.EDQUOT, errno.EACCES, errno.EROFS)
_WHERE_KEY = (
    "Put the url and key from your CDS profile in ~/.cdsapirc, or CDSAPI_URL and CDSAPI_KEY"
)


# Every failed job comes as a 400, so only its words tell the cause. The first match counts.
_CAUSE_BY_WORDS = (
    (r"cost limit|too large", Cause.TOO_LARGE),
    (r"queued requests", Cause.BUSY),
    (r"licen[cs]e|terms of use", Cause.DATASET),
    (r"\btapes?\b|temporar|connection|timed? ?out", Cause.JOB),
    (r"no ?data|available yet|invalid (re|pa|va)|not valid|valid combin|ambiguous", Cause.REQUEST),
)


def _failure(error: Exception, submitting: bool) -> Failure:
    response = getattr(error, "response", None)
    status = getattr(response, "status_code", None)
    if "html" in getattr(response, "headers", {}).get("Content-Type", "") and not submitting:
        status = None  # A proxy's or a maintenance page says nothing about the job.
    text = " ".join(re.sub(r"^\d+ \w+ Error: .* for url: \S+\n", "", str(error)).split())
    # The cause is in the first and last lines; between them, MARS repeats the request.
    words = (text if len(text) < 400 else f"{text[:150]} … {text[-230:]}").rstrip(".")
    if status == 401:
        return Failure(Cause.KEY, f"the CDS refuses the key ({words}). {_WHERE_KEY}")
    job_failed = type(error).__name__ == "ProcessingFailedError"
    if not job_failed and (status is None or status >= 500 or status in (408, 429)):
        wait = retry_after(getattr(response, "headers", {}))
        return Failure(Cause.OUTAGE, f"no answer from the CDS ({words})", wait)
    cause = next((cause for sign, cause in _CAUSE_BY_WORDS if re.search(sign, text, re.I)), None)
    if cause is Cause.DATASET:
        return Failure(cause, f"{words}. Accept the data set's licence on its CDS page")
    if not submitting:
        return Failure(cause or Cause.JOB, f"the CDS says: {words}")
    if cause is None and status in (403, 404):
        return Failure(Cause.DATASET, f"the CDS refuses the data set ({words}). {_WHERE_KEY}")
    return Failure(cause or Cause.REQUEST, f"the CDS refuses the request: {words}")


@contextmanager
def _translated(submitting: bool = False) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # The client passes on the errors of several libraries.
        if isinstance(error, Failure) or getattr(error, "errno", None) in _OUR_DISK:
            raise
        raise _failure(error, submitting) from None


def _settings() -> dict[str, str]:
    """The CDS account's `url`, `key` and perhaps `verify`, from where ECMWF's clients look."""
    for prefix, file_variable, usual in (
        ("CDSAPI", "CDSAPI_RC", "~/.cdsapirc"),
        ("ECMWF_DATASTORES", "ECMWF_DATASTORES_RC_FILE", "~/.ecmwfdatastoresrc"),
    ):
        found = {name: os.environ.get(f"{prefix}_{name.upper()}", "") for name in ("url", "key")}
        path = Path(os.environ.get(file_variable, usual)).expanduser()
        if not all(found.values()) and path.is_file():
            lines = re.findall(r"(?m)^\s*(url|key|verify)\s*:(.*)", read_text(path, "CDS settings"))
            found = found | dict(lines) | {name: value for name, value in found.items() if value}
        if all(found.values()):
            return {name: value.strip().strip("'\"") for name, value in found.items()}
    raise InputError(f"fetching ERA5 needs a CDS account. {_WHERE_KEY}: see docs/data/era5.md.")


class CdsClient:
    """A client of the CDS. Each method tries once, and raises a Failure if that goes wrong."""

    def __init__(self, timeout: float = 60) -> None:
        datastores = import_extra("ecmwf.datastores", "remote", "Fetching ERA5")
        settings = _settings()
        remember(settings["key"])
        remember_access(settings["url"], {})
        self._jobs: dict[str, Any] = {}
        self._notices: set[str] = set()
        with warnings.catch_warnings(action="ignore"):  # If the CDS is down, a request will say so.
            self._client = datastores.Client(
                url=settings["url"].rstrip("/"),
                key=settings["key"],
                verify=settings.get("verify") != "0",
                progress=False,
                timeout=timeout,
                maximum_tries=1,  # It would send a submission again whose answer was lost.
                log_callback=self._pass_on,
            )

    def _pass_on(self, level: int, notice: str) -> None:
        if level >= logging.WARNING and notice not in self._notices:
            self._notices.add(notice)
            log.info("The CDS notes: %s", notice)

    def accepted_licences(self) -> set[tuple[str, int]]:
        """The id and revision of each licence that the account has accepted. Tests the key too."""
        with _translated(submitting=True):
            self._client.check_authentication()
            return {(one["id"], one["revision"]) for one in self._client.get_accepted_licences()}

    def terms_of(
        self, dataset: str
    ) -> tuple[dict[tuple[str, int], str], dt.date | None, dt.date | None]:
        """The titles of a data set's licences by id and revision, and its first and last day."""
        with _translated(submitting=True):
            about = self._client.get_collection(dataset)
            links = [link for link in about.json["links"] if link["rel"] == "license"]
            first, last = (x and x.date() for x in (about.begin_datetime, about.end_datetime))
            return {(x["id"], x["rev"]): x.get("title", x["id"]) for x in links}, first, last

    def submit(self, request: Request) -> str:
        """Submit a request to the CDS, and return its job's id."""
        with _translated(submitting=True):
            job = self._client.submit(request.product.dataset, request.inputs)
        self._jobs[job.request_id] = job
        return job.request_id

    def find(self, request: Request) -> str | None:
        """The id of the account's recent job for this very request, if there is one."""
        with _translated():
            jobs = self._client.get_jobs(_JOBS_SEARCHED, "-created", [*LIVE, "successful"])
            for job_id in jobs.request_ids:
                with suppress(KeyError):  # a job that does not show its request
                    if _comparable(self._job(job_id).request) == _comparable(request.inputs):
                        return job_id
        return None

    def _job(self, job_id: str) -> Any:
        if job_id not in self._jobs:
            self._jobs[job_id] = self._client.get_remote(job_id)
        return self._jobs[job_id]

    def state(self, job_id: str) -> str:
        with _translated():
            return self._job(job_id).json["status"]

    def download(self, job_id: str, path: Path) -> None:
        """Download the file of a job that has ended, or raise the reason why the job failed."""
        with _translated():
            results = self._job(job_id).get_results()
            remember_access(results.location, {})
            results.retry_options = DOWNLOAD_RETRIES
            try:
                results.download(str(path))
            except (FileNotFoundError, RuntimeError):  # how the client reports a refused link
                raise Failure(Cause.JOB, "the job's file can't be downloaded whole") from None


def _comparable(inputs: dict[str, Any]) -> dict[str, list[str]]:
    """A request's inputs as sorted lists of text, alike however the CDS echoes them."""
    lists = {key: value if isinstance(value, list) else [value] for key, value in inputs.items()}
    return {key: sorted(str(x).removesuffix(".0") for x in items) for key, items in lists.items()}
