"""Keep passwords, signatures and keys out of all text: errors, logs and written files.

A secret is known by its place (a URL's user part or query), or because it was remembered when it
was first used. The second also catches it where a library or a server repeats it out of place.
"""

import logging
import re
import traceback
from collections.abc import Mapping
from contextlib import suppress
from functools import cache
from typing import Any
from urllib.parse import quote, unquote

_HIDDEN = "***"
_SHORTEST = 6  # characters: to hide anything shorter would garble ordinary words
_RANDOM_LOOKING = 16  # characters, from which a query's value is secret whatever its name
_SECRET_NAME = re.compile(
    r"(?i)key|secret|token|pass|pwd|auth|cred|cookie|sig|sas|connection_string|headers|params"
)
_URL = re.compile(r"(?i)\b(?:https?:/|[a-z][a-z\d+]*://)\S+?(?=[.,:;)\]>'\"`]*(?:\s|$))")
_LOGIN = r"[^/?#@:\[]*:(?!\d*(?:[/?#]|$))"  # A "port" that is no number is a password.
_HOST = r"(?=(?:localhost|[^/?#@]*[.:][^/?#@]*)(?:[/?#]|$))"
_USER = re.compile(rf"(?s){_LOGIN}.*?@{_HOST}|[^/?#]*@|{_LOGIN}[^@]*@")  # Passwords may hold @/?#.
_NAMED_VALUE = re.compile(
    r"(?i)((?:secret|password|token|signature)\w*(?:=|['\"]: ?['\"])|\bBearer )[^\s'\"&,;]+"
)
_replacements: dict[str, str] = {}


def split_url(url: str) -> tuple[str, str, str]:
    """A URL in three: its public part, its `user:password@`, and its query."""
    start = re.match(r"(?s).*?:/+", url)
    if not start:
        return url, "", ""
    user = match[0] if (match := _USER.match(url, start.end())) else ""
    rest = url[start.end() + len(user) :]
    is_web = "http" in start[0].lower()
    mark = re.search(r"[?#]" if is_web else r"\?(?=.*=)", rest)  # Elsewhere ? may be a wildcard.
    end = mark.end() if mark else len(rest)
    return start[0] + rest[:end], user, rest[end:]


def public_url(url: str) -> str:
    """A URL without its user, password and query. A local path is returned as it is."""
    return split_url(url)[0] if "://" in url else url


def remember(secret: str, shown: str = _HIDDEN) -> None:
    """Have all later messages and logs show `shown` in place of this secret."""
    for form in {secret, unquote(secret), quote(secret, safe=""), repr(secret)[1:-1]}:
        if len(form) >= _SHORTEST:
            _replacements[form] = shown
            _watch_all_logs()


def remember_access(url: str, options: Mapping[str, Any]) -> None:
    """Remember the secrets in a URL and in fsspec's storage options."""
    _, user, query = split_url(url)
    remember(f"//{user}", "//")
    remember(user.rstrip("@").split(":", 1)[-1])
    remember(f"?{query}", "?")
    for name, _, value in (pair.partition("=") for pair in query.split("&")):
        if _SECRET_NAME.search(name) or len(value or name) >= _RANDOM_LOOKING:
            remember(value or name)
    _remember_options(options, is_secret=False)


def _remember_options(value: Any, is_secret: bool) -> None:
    if isinstance(value, Mapping):
        for name, item in value.items():
            _remember_options(item, is_secret or bool(_SECRET_NAME.search(str(name))))
    elif isinstance(value, list | tuple):
        for item in value:
            _remember_options(item, is_secret)
    elif "://" in str(value) and not is_secret:
        remember_access(str(value), {})
    elif is_secret:
        for part in [str(value), *str(value).split()[1:]]:  # as in "Bearer …"
            remember(part)


def _without_remembered(text: str) -> str:
    found = [secret for secret in list(_replacements) if secret in text]
    for secret in sorted(found, key=len, reverse=True):
        text = text.replace(secret, _replacements[secret])
    return text


def clean(text: str) -> str:
    """A message without the secrets that it may hold: logins, queries, tokens and keys."""
    text = _URL.sub(lambda url: split_url(url[0])[0], _without_remembered(text))
    return _NAMED_VALUE.sub(rf"\1{_HIDDEN}", text)


def clean_json(value: Any) -> Any:
    """Nested data without the secrets in its URLs. Titles and other free text stay as written."""
    if isinstance(value, dict):
        return {clean_json(key): clean_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [clean_json(item) for item in value]
    if isinstance(value, str) and "://" in value:
        return _without_remembered(value) if " " in value else public_url(value)
    return value


def _clean_record(record: logging.LogRecord) -> logging.LogRecord:
    # A host program's own URLs are not ours to shorten.
    cleaned = clean if record.name == "atlas" else _without_remembered
    with suppress(Exception):  # Logging reports a faulty format itself.
        if (message := cleaned(record.getMessage())) != record.getMessage():
            record.msg, record.args = message, ()
        trace = "".join(traceback.format_exception(*record.exc_info)) if record.exc_info else ""
        if cleaned(trace) != trace:
            record.exc_info, record.exc_text = None, cleaned(trace)
    return record


@cache
def _watch_all_logs() -> None:
    """Clean the log records of all libraries: fsspec, botocore, urllib3 and Dask log secrets."""
    make = logging.getLogRecordFactory()
    logging.setLogRecordFactory(lambda *given, **named: _clean_record(make(*given, **named)))


logging.getLogger("atlas").addFilter(lambda record: bool(_clean_record(record)))
