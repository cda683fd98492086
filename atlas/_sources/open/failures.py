"""Say why a file can't be read, in words that name the cause and a remedy."""

from collections.abc import Iterator
from contextlib import contextmanager

from atlas._sources.open.refs import FileRef
from atlas._sources.open.remote.errors import comes_from_service, explained
from atlas._support.errors import InputError


@contextmanager
def reading(ref: FileRef) -> Iterator[None]:
    """Turn whatever a library raises on a bad file into a message that names it."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        # A client's own error would show the whole URL in a traceback.
        raise unreadable(ref, error) from (None if ref.is_remote else error)


@contextmanager
def naming(ref: FileRef) -> Iterator[None]:
    """Put a file's name before the message of any InputError that is raised inside."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{ref}: {error}") from None


def unreadable(ref: FileRef, error: BaseException) -> InputError:
    if ref.is_remote and comes_from_service(error):
        return InputError(f"can't read {ref}: {explained(error)}.")
    cause = getattr(error, "strerror", None) or str(error) or type(error).__name__
    remedy = "It may be truncated or damaged: download or copy it again."
    if isinstance(error, PermissionError | FileNotFoundError):
        remedy = "Check that it is there, and that you may read it."
    return InputError(f"can't read {ref}: {cause.rstrip('.')}. {remedy}")
