"""Explain what went wrong with a remote service, whichever client reports it, and retry."""

import re
import time
from collections.abc import Callable, Iterator
from http.client import responses
from typing import TypeVar

from atlas._support.errors import InputError
from atlas._support.redaction import clean

Result = TypeVar("Result")
RETRY_PAUSES = (0.2, 1.0)  # s
_CLIENTS = ("aiohttp", "botocore", "aiobotocore", "s3fs", "gcsfs", "google", "fsspec")
_PASSING = re.compile(r"Connect|Timeout|Payload|Incomplete")  # in the names of their errors


class RemoteError(OSError):
    """A request failed. The message gives the cause and a remedy, and holds no secret."""

    status: int | None = None  # HTTP's
    may_pass = False


def _chain(error: BaseException | None) -> Iterator[BaseException]:
    for _ in range(10):
        if error is not None:
            yield error
            error = error.__cause__ or error.__context__


def _status(error: BaseException) -> int | None:
    """The innermost HTTP status of an error, as fsspec calls any failure a missing file."""
    found = None
    for one in _chain(error):
        response = getattr(one, "response", None)
        from_s3 = response.get("ResponseMetadata", {}) if isinstance(response, dict) else {}
        code = getattr(one, "status" if hasattr(one, "status") else "code", None)
        code = code or from_s3.get("HTTPStatusCode")
        found = code if isinstance(code, int) and code >= 400 else found
    if found is None and isinstance(error, FileNotFoundError) and not error.__cause__:
        return 404
    is_refusal = isinstance(error, PermissionError) or str(error).startswith("Forbidden")
    return found or (403 if is_refusal else None)


def comes_from_service(error: BaseException) -> bool:
    """Whether a failure to read lies with the network or the server, and not with the content."""
    return _status(error) is not None or any(
        isinstance(one, RemoteError | ConnectionError | TimeoutError)
        or type(one).__module__.startswith(_CLIENTS)
        for one in _chain(error)
    )


def explained(error: BaseException) -> RemoteError:
    if ours := next((one for one in _chain(error) if isinstance(one, RemoteError)), None):
        return ours
    status = _status(error)
    answer = f"the server answers {status} {responses.get(status or 0, '')}".strip()
    may_pass = status is not None and (status >= 500 or status in (408, 429))
    if status in (401, 403):
        words = f"{answer}. Check the credentials in storage_options; a signed URL may have expired"
    elif may_pass:
        words = f"{answer}. The fault is the server's: try again later"
    elif status:
        words = f"{answer}. Check the address and the source's storage_options"
    elif "range requests" in str(error):
        words = "the server does not send parts of files. Download the file, and name the copy"
    else:
        cause = error.__cause__ or error if isinstance(error, FileNotFoundError) else error
        may_pass = any(
            _PASSING.search(kind.__name__) for one in _chain(error) for kind in type(one).__mro__
        )
        words = (
            f"{type(cause).__name__}: {str(cause).rstrip('.') or 'no answer'}. "
            "Check the address, the network and the source's storage_options"
        )
    failure = RemoteError(clean(words))
    failure.status, failure.may_pass = status, may_pass
    return failure


def asking(request: Callable[[], Result]) -> Result:
    """The result of `request()`, retried if it may pass. Any failure becomes a RemoteError."""
    for pause in (*RETRY_PAUSES, None):
        try:
            return request()
        except (InputError, MemoryError):
            raise
        except Exception as error:  # Each service's client has errors of its own.
            failure = explained(error)
        if pause is None or not failure.may_pass:
            break
        time.sleep(pause)
    raise failure  # Out here, so that the client's error, with its secrets, is not chained to it.
