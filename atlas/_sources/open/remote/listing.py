"""Find the files and Zarr stores that a URL names."""

import glob
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from atlas._sources.open.clutter import ZARR_MARKERS, is_clutter
from atlas._sources.open.remote.errors import RemoteError, asking
from atlas._sources.open.remote.nrel_bucket import BUCKET, Years, choose_editions
from atlas._sources.open.remote.reading import filesystem
from atlas._sources.open.remote.stamps import remote_stamp
from atlas._support.errors import InputError
from atlas._support.redaction import public_url

FETCH_FIRST = (
    "Data behind OPeNDAP are downloaded first: name the address under a recipe's `files`, and run "
    "`atlas build RECIPE --fetch --data DIR`."
)


class Found(NamedTuple):
    url: str
    size: int
    stamp: str
    is_zarr: bool


class Unreachable(InputError):
    """A service fails in a way that may pass."""


def list_remote(pattern: str, options: Mapping[str, Any], years: Years) -> list[Found]:
    """The files and stores that a URL names: none only if the server says there are none."""
    if is_thredds(pattern):
        raise InputError(f"{public_url(pattern)} is an OPeNDAP address. {FETCH_FIRST}")
    try:
        return list(_Listing(pattern, options).matches(years))
    except RemoteError as error:
        kind = Unreachable if error.may_pass else InputError
        raise kind(f"can't reach {public_url(pattern)}: {error}.") from None


class _Listing:
    def __init__(self, pattern: str, options: Mapping[str, Any]) -> None:
        self._pattern, self._options = pattern, options
        self._system, self._path = asking(lambda: filesystem(pattern, options))
        self._system.invalidate_cache()

    def matches(self, years: Years) -> Iterator[Found]:
        path = self._path
        is_web = self._pattern.startswith("http")
        if glob.has_magic(public_url(path).removesuffix("?") if is_web else path):
            paths = self._ask("glob", path) or []
            if not paths:  # fsspec's glob takes some failures for an empty folder.
                self._ask("ls", path.partition("*")[0].partition("[")[0].rpartition("/")[0])
            for one in paths:
                yield from self._entry(one, from_glob=True)
        elif self._pattern.startswith(BUCKET) and self._pattern.endswith("/"):
            listed, prefix = self._ask("find", path, detail=True) or {}, path.rstrip("/") + "/"
            names = (key.removeprefix(prefix) for key in listed)
            for name in choose_editions(self._pattern, names, years):
                yield self._found(prefix + name, listed[prefix + name])
        else:
            yield from self._entry(path.rstrip("/"), from_glob=False)

    def _ask(self, method: str, path: str, **options: Any) -> Any:
        """The result of an fsspec method on a path; None if there is no such path."""
        try:
            return asking(lambda: getattr(self._system, method)(path, **options))
        except RemoteError as error:
            if error.status not in (404, 410):
                raise
            return None

    def _found(self, path: str, details: dict, marker: str = "") -> Found:
        url = self._system.unstrip_protocol(path)
        stamp = remote_stamp(url + marker, details, self._options)
        return Found(url, 0 if marker else details.get("size") or 0, stamp, bool(marker))

    def _entry(self, path: str, from_glob: bool) -> Iterator[Found]:
        refusals = []

        def info(path: str) -> dict | None:
            try:
                return self._ask("info", path)
            except RemoteError as error:
                if error.may_pass:
                    raise
                refusals.append(error)  # A server may refuse a store's folder, and give its files.
                return None

        details, name = info(path), public_url(path).rpartition("/")[2]
        if details and details["type"] == "file" and ".zarr" not in name:
            if not (from_glob and is_clutter(name)):
                yield self._found(path, details)
            return
        for marker in ZARR_MARKERS:
            if metadata := info(f"{path}/{marker}"):
                yield self._found(path, metadata, f"/{marker}")
                return
        if details and details["type"] == "directory":
            for child in sorted(self._ask("ls", path, detail=False) or []):
                if child.rstrip("/") != path:
                    yield from self._entry(child.rstrip("/"), from_glob=True)
        elif refusals:
            raise refusals[0]


def is_thredds(url: str) -> bool:
    """Whether a URL is a THREDDS server's OPeNDAP address. Others need `opendap: true`."""
    return url.startswith(("http://", "https://")) and "/dodsC/" in public_url(url)
