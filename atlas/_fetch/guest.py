"""Web requests as a good guest makes them: one at a time, under our name, and when welcome."""

import email.utils
import html
import re
import time
from collections.abc import Mapping
from contextlib import suppress
from typing import Any
from urllib.parse import urlsplit

import requests
from filelock import FileLock, Timeout

from atlas._fetch.downloads import Cause, Failure
from atlas._support.cache import cache_folder
from atlas._support.errors import InputError, listing
from atlas._support.progress import duration
from atlas._support.redaction import clean, public_url, remember, remember_access
from atlas._support.version import __version__

USER_AGENT = f"llj-atlas/{__version__} (maps of low-level jets; one request at a time)"
_TO_CONNECT, _TO_ANSWER = 15, 600  # s. A server may unpack a whole grid for each time and level.
_LONGEST_WAIT = 3600  # s that a server may ask for, before we leave it for a later run
# THREDDS says "Request too big" with 403, and Hyrax "too large" with 400.
_TOO_LARGE = re.compile(r"(?i)too (big|large|much|many (?!req))|size limit|exceeds? .*(size|limit)")
_welcome_again: dict[str, float] = {}  # by server, on the monotonic clock


class TimedOut(Failure):
    """A failure in which the server took too long, which a smaller request may mend."""


class Guest:
    def __init__(self, options: Mapping[str, Any], seconds_in_all: float | None = None) -> None:
        """Open a session with a source's storage options, and at most `seconds_in_all` to wait."""
        if others := set(options) - {"headers"}:
            raise InputError(
                f"of storage_options, this service takes only `headers`. Remove {listing(others)}. "
                "A login goes in the address, or in ~/.netrc."
            )
        self._options, self._session = options, requests.Session()
        self._session.headers.update({"User-Agent": USER_AGENT, **options.get("headers", {})})
        self._deadline = seconds_in_all and time.monotonic() + seconds_in_all
        self._locks, self.answers = cache_folder(), 0
        self.moved_to = ""  # where the server last sent us for good

    def get(self, url: str, query: str = "", suffix: str = "") -> bytes:
        """The body of the answer to a GET, or a raised Failure. The URL's own query is kept."""
        remember_access(url, self._options)
        base, _, own = url.partition("?")
        whole = f"{base}{suffix}?{'&'.join(filter(None, [query, own]))}".removesuffix("?")
        try:
            server = urlsplit(public_url(url)).netloc
            response = self._alone(server, whole)
        except ValueError as error:  # which requests' errors for a bad address or header are
            words = f"{public_url(url)} can't be asked ({type(error).__name__}). Check the address"
            raise Failure(Cause.KEY, words) from None
        except Timeout:
            raise Failure(Cause.OUTAGE, f"another fetch is using {server}") from None
        except requests.RequestException as error:
            kind = TimedOut if isinstance(error, requests.ReadTimeout) else Failure
            is_cut = isinstance(error, requests.exceptions.ChunkedEncodingError)
            self.answers += is_cut
            what = "the answer was cut off" if is_cut else f"no answer ({type(error).__name__})"
            raise kind(Cause.OUTAGE, f"{server}: {what}") from None
        self.answers += 1
        remember(str(response.request.headers.get("Authorization", "")).rpartition(" ")[2])
        if any(step.status_code in (301, 308) for step in response.history):
            self.moved_to = public_url(response.url).rstrip("?").removesuffix(suffix)
        if failure := _failure(response, public_url(url), server):
            raise failure
        return response.content

    def _alone(self, server: str, url: str) -> requests.Response:
        """Make a request under the server's lock, which all of this user's processes share."""
        left = max(self._deadline - time.monotonic(), 1) if self._deadline else _TO_ANSWER
        lock = self._locks / f"{re.sub(r'[^a-zA-Z0-9.-]', '_', server)}.lock"
        with FileLock(lock, timeout=left if self._deadline else -1):
            wait = _welcome_again.get(server, 0) - time.monotonic()
            if wait > (left if self._deadline else _LONGEST_WAIT):
                raise Failure(Cause.BUSY, f"{server} asks us to stay away for {duration(wait)}")
            time.sleep(max(wait, 0))
            return self._session.get(url, timeout=(min(_TO_CONNECT, left), left))


def retry_after(headers: Mapping[str, str]) -> float:
    """The seconds that `Retry-After` asks for, as a number or as a date; 0 without one."""
    text = headers.get("Retry-After", "").strip()
    with suppress(ValueError):
        if text.replace(".", "", 1).isdigit():
            return float(text)
        return max(email.utils.parsedate_to_datetime(text).timestamp() - time.time(), 0)
    return 0


def _failure(response: requests.Response, url: str, server: str) -> Failure | None:
    status, head = response.status_code, response.content[:4000].decode(errors="replace")
    is_page = re.match(r"(?i)\s*<(!doctype|html|head|body|\?xml)", head.removeprefix("\ufeff"))
    if own := re.match(r'(?s)\s*Error\s*\{(?:.*?code\s*=\s*(-?\d+))?.*?message\s*=\s*"(.*)', head):
        head = own[2].rpartition('"')[0] or own[2]
        status = status if status != 200 else int(own[1]) if int(own[1] or 0) >= 400 else 400
    elif status == 200 and not is_page:
        return None
    title = re.search(r"(?is)<title>(.*?)</title>", head)
    words = _in_short((title[1] if title else "") if is_page else head)
    said = f"{status} {response.reason or ''}".strip() + f" ({words})" * bool(words)
    if wait := retry_after(response.headers):
        _welcome_again[server] = time.monotonic() + wait
    if wait > _LONGEST_WAIT:
        return Failure(
            Cause.BUSY, f"{server} answers {said}, and asks for {duration(wait)} of rest"
        )
    if status == 413 or (status in (400, 403, 422, 500) and _TOO_LARGE.search(head)):
        return Failure(Cause.TOO_LARGE, f"{server} finds the request too large: {said}")
    if status == 200:
        return Failure(Cause.OUTAGE, f"{server} sends a web page in place of data: {said}", wait)
    if status in (404, 410) or (own and re.search(r"(?i)no such file|file ?not ?found", head)):
        return Failure(Cause.DATASET, f"there is no {url.rstrip('?')}: the server answers {status}")
    if status >= 500 or status in (408, 429):
        kind = TimedOut if status in (408, 502, 504) else Failure
        return kind(Cause.OUTAGE, f"{server} answers {said}", wait)
    if status in (401, 403):
        remedy = "Check the login, if it needs one; or it may have blocked this machine"
        return Failure(Cause.KEY, f"{server} answers {said}. {remedy}")
    return Failure(Cause.REQUEST, f"{server} refuses the request: {said}")


def _in_short(text: str) -> str:
    text = " ".join(clean(html.unescape(text)).split())  # before a cut could halve a secret
    return "".join(filter(str.isprintable, text if len(text) < 240 else f"{text[:240]}…"))
