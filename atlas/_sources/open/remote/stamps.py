"""A remote file's stamp: text that differs whenever its content may, and holds no secret."""

import hashlib
import re
from collections.abc import Mapping
from typing import Any

from atlas._sources.open.remote.reading import RECENT_READS, SMALL_FILE, RemoteFile, open_remote
from atlas._support.redaction import split_url

_TAGS, _DATES = ("ETag", "etag", "generation"), ("LastModified", "Last-Modified", "mtime")
_CHECKSUMS = ("Content-MD5", "Digest")
_TAG_LENGTH = 40
_HASH = re.compile(r'"?[0-9a-fA-F]{32,}(-\d+)?"?')
# The parameters with which S3, Google, Azure, CloudFront and home-made links grant access.
_SIGNING = re.compile(
    r"(?i)x-(amz|goog)-.*|.*(sig|signature|token|auth|expires|expiry|accessid|keyid|api_?key)"
    r"|policy|key-pair-id|hmac|jwt|exp|s[etpvr]|spr|sip|sk(oid|tid|[tesv])"
)
_SAMPLES, _SAMPLE_BYTES = 8, 4096


def remote_stamp(url: str, details: Mapping[str, Any], options: Mapping[str, Any]) -> str:
    """A remote file's stamp, from fsspec's `info` of it and the query that selects it."""
    tags = [str(details[key]) for key in _TAGS if details.get(key)]
    stamp = str([str(part)[:_TAG_LENGTH] for part in (details.get("size"), *tags) if part])
    if any(_HASH.fullmatch(tag) for tag in tags):
        return stamp
    query = [pair for pair in split_url(url)[2].split("&") if pair]
    more: list[object] = [tag for tag in tags if len(tag) > _TAG_LENGTH]
    if tags:
        # Such a tag may be only a date and a size, which `run=a` and `run=b` can share.
        more += [pair for pair in query if not _SIGNING.fullmatch(pair.partition("=")[0])]
    else:
        RECENT_READS.clear()  # Without a tag, what was read before may be of other content.
        dates = [details.get(key) for key in _DATES]
        stamp += str(dates)
        checksums = [details[key] for key in _CHECKSUMS if details.get(key)]
        more += checksums or query + [options[k] for k in ("params", "headers") if k in options]
        if not (checksums or any(dates)):
            more.append(_sample(url, details.get("size") or 0, options))
    return stamp + (hashlib.blake2b(repr(more).encode(), digest_size=16).hexdigest() * bool(more))


def _sample(url: str, size: int, options: Mapping[str, Any]) -> bytes:
    """Bytes from across a remote file, to tell a change where the server gives no sign of it."""
    if not size:
        return open_remote(url, options, 0, "").read()
    file = RemoteFile(url, options, size, "")
    if size <= SMALL_FILE:
        return file.request(0, size)
    starts = [(size - _SAMPLE_BYTES) * n // (_SAMPLES - 1) for n in range(_SAMPLES)]
    return b"".join(file.request(start, start + _SAMPLE_BYTES) for start in starts)
