"""The remote files of an open archive or an OPeNDAP source, and the folders that they go to."""

import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple
from urllib.parse import urlsplit

from pydantic import BaseModel, Field, ValidationError

from atlas._sources.open.remote.listing import is_thredds
from atlas._sources.origins import Origin
from atlas._support.errors import InputError
from atlas._support.redaction import public_url, remember_access


class ArchiveEntry(BaseModel, extra="forbid"):
    """The keys under `fetch` in an archive's catalog. docs/data/archives.md describes them."""

    archive: str
    address: str
    files: dict[str, str] = Field(min_length=1)
    first_year: int = Field(1900, ge=1900, le=2200)
    last_year: int | None = Field(None, ge=1900, le=2200)
    heights: list[float] = []
    model_levels: int = 0
    variables: list[str] = []


def archive_entry(origin: Origin) -> ArchiveEntry | None:
    how = origin.metadata.get("fetch") or {}
    try:
        return ArchiveEntry.model_validate(how) if "archive" in how else None
    except ValidationError as error:
        first = error.errors()[0]
        key = ".".join(map(str, first["loc"]))
        raise InputError(f"in its catalog, mend `fetch.{key}`: {first['msg']}.") from None


class Series(NamedTuple):
    """One remote file, or those that differ only in their dates."""

    name: str
    url: str
    folder: Path

    def __repr__(self) -> str:
        return public_url(self.url)


def series_of(origin: Origin, data: Path) -> list[Series]:
    """The series of an open archive's entry or of OPeNDAP addresses; none for other sources."""
    if entry := archive_entry(origin):
        address = os.environ.get(address_variable(entry.archive)) or entry.address
        remember_access(address, origin.spec.storage_options)
        base, mark, query = address.partition("?")
        folder = data / origin.metadata["folder"]
        return [
            Series(name, f"{base.rstrip('/')}/{path}{mark}{query}", folder / name)
            for name, path in entry.files.items()
        ]
    is_web = [url.startswith(("http://", "https://")) for url in origin.patterns]
    says = origin.spec.opendap
    is_served = [is_thredds(url) if says is None else says for url in origin.patterns]
    if not any(is_served):
        return []
    if not all(is_served + is_web):
        raise InputError(
            "OPeNDAP addresses start with http:// or https://, and can't be mixed with other "
            "files. Make those a source of their own."
        )
    found = {}
    for given in origin.patterns:
        remember_access(given, origin.spec.storage_options)
        url = re.sub(r"\.(html|dds|das|dods|info)(?=\?|$)", "", given)  # as a browser shows it
        parts = urlsplit(public_url(url))
        digest = hashlib.blake2b((parts.netloc + parts.path).encode(), digest_size=4).hexdigest()
        host, stem = (re.sub(r"[^\w.-]", "_", x) for x in (parts.netloc, Path(parts.path).stem))
        folder = data / "opendap" / host / f"{stem.lstrip('.')[:80]}_{digest}"
        found[folder] = Series(Path(parts.path).stem, url, folder)
    return list(found.values())


def address_variable(archive: str) -> str:
    """The environment variable that replaces an archive's address."""
    return f"ATLAS_{archive.upper()}_URL"
