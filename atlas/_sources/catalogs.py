"""Open an Intake entry as plain files where that is the same, or else as the Dataset it reads."""

import datetime as dt
import glob
import json
from collections.abc import Callable
from contextlib import chdir, nullcontext, suppress
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

from atlas._recipe.values import is_dataset
from atlas._sources.open.refs import FileRef, find_files
from atlas._support.errors import InputError, suggestion
from atlas._support.yaml_limits import read_yaml_text

CATALOG_VERSION = 1
_OUR_READER = "atlas.catalog:ProfileReader"
# Arguments of xarray that change how the values are fetched, and never the values.
_HARMLESS = {"args", "data", "chunks", "cache", "consolidated", "parallel", "open_local", "root"}
_PLAIN_ENGINES = (None, "netcdf4", "h5netcdf", "scipy", "zarr", "cfgrib")
_PURE_STEPS = ("Method", "GetItem")


@dataclass
class Entry:
    """A catalog's entry: a source's `keys`, with `files` and perhaps `region` and `period`, or else
    a function to `read` its Dataset."""

    metadata: dict[str, Any]
    keys: dict[str, Any] = field(default_factory=dict)
    read: Callable[[], FileRef] | None = None


def anchored(pattern: str, folder: Path) -> str:
    """A path or glob that starts at a folder, whose own name is never taken as a pattern."""
    if "://" in pattern:
        return pattern
    path = Path(pattern).expanduser()
    literal = folder / path
    return str(literal if literal.exists() else Path(glob.escape(str(folder))) / path)


def open_entry(path: Path, wanted: str | None, data: Path | None) -> Entry:
    read_yaml_text(path, "catalog")
    import intake

    try:
        catalog = intake.from_yaml_file(str(path))
        names = list(catalog.aliases) or list(catalog.entries)
        if catalog.metadata.get("llj_atlas_version", 1) > CATALOG_VERSION:
            raise InputError(f"{path} is for a newer llj-atlas. Upgrade it.")
        wanted = wanted or (names[0] if len(names) == 1 else "")
        name = next((name for name in names if name.lower() == wanted.lower()), None)
        if name is None:
            raise InputError(f"{path.name} has no entry '{wanted}'. {suggestion(wanted, names)}")
        # The parameter must go to the catalog: given to the entry, Intake ignores it.
        rooted = data is not None and "root" in catalog.user_parameters
        reader = (catalog(root=glob.escape(str(data))) if rooted else catalog)[name]
        first = _steps(reader)[0][0]
        keys = _keys_of(first)
        home = _home(keys.get("files", []), path.absolute().parent)
        keys["files"] = [
            anchored(one.removeprefix("file://"), home) for one in keys.get("files", [])
        ]
        if reader is first and keys["files"] and _reads_plainly(reader):
            return Entry(dict(reader.metadata), keys)
        label = f"entry {name} of {path.name}"
        return Entry(dict(reader.metadata), read=partial(_read, reader, label, home, keys))
    except InputError:
        raise
    except Exception as error:  # Intake checks nothing, so a mistake can surface as anything.
        raise InputError(
            f"{path} is not a usable Intake 2 catalog ({type(error).__name__}: {error}). "
            "`atlas init` gives catalogs to start from."
        ) from None


def _steps(reader: Any) -> list[tuple[Any, tuple, dict]]:
    """A reader's pipeline, from its kwargs: Intake turns an unknown attribute into a step."""
    return reader.kwargs.get("steps") or [(reader, (), {})]


def _keys_of(reader: Any) -> dict[str, Any]:
    """A source's keys from a reader: its files, and for our own reader its other arguments."""
    keys: dict[str, Any] = {}
    if reader.qname() == _OUR_READER:
        keys = {key: value for key, value in reader.kwargs.items() if key != "root"}
        keys |= dict(zip(("files", "region", "period"), keys.pop("args", ()), strict=False))
    else:
        with suppress(ValueError, AttributeError):  # It starts from no file.
            keys = {"files": reader.data.url, "storage_options": reader.data.storage_options}
    if isinstance(keys.get("files"), str):
        keys["files"] = [keys["files"]]
    return keys


def _home(patterns: list[str], folder: Path) -> Path:
    """The folder that relative paths start at: the catalog's, unless only the current has them."""

    def matches(home: Path) -> bool:
        return any(glob.glob(anchored(pattern, home)) for pattern in patterns)  # noqa: PTH207

    return Path.cwd() if not matches(folder) and matches(Path.cwd()) else folder


def _reads_plainly(reader: Any) -> bool:
    if reader.qname() == _OUR_READER:
        return True
    inside = getattr(reader.data, "path", None) or getattr(reader.data, "root", None)
    return (
        type(reader).__module__.startswith("intake.")
        and "Pattern" not in type(reader).__name__
        and set(reader.kwargs) <= {*_HARMLESS, "engine"}
        and reader.kwargs.get("engine") in _PLAIN_ENGINES
        and not inside
        and type(reader.data).__name__ not in ("OpenDAP", "IcechunkRepo", "TileDB")
    )


def _read(reader: Any, label: str, home: Path, keys: dict[str, Any]) -> FileRef:
    from atlas._sources.open.dataset import refer_to

    stamp = _stamp(reader, keys)
    try:
        with chdir(home) if home != Path.cwd() else nullcontext():
            data = reader.read()
    except InputError:
        raise
    except Exception as error:  # An entry may run any library.
        raise InputError(
            f"Intake can't read the {label} ({type(error).__name__}: {error}). Check its "
            "arguments and steps."
        ) from None
    if not is_dataset(data):
        raise InputError(
            f"the {label} gives a {type(data).__name__}, not an xarray Dataset. Add a step that "
            "makes one, or name its file under `files`."
        )
    return refer_to(data, label, stamp)


def _stamp(reader: Any, keys: dict[str, Any]) -> str | None:
    """Text that identifies a reader's files, arguments and steps; None if other code has a say."""
    from intake.readers.datatypes import BaseData

    first, *steps = _steps(reader)
    is_known = first[0].qname() == _OUR_READER or first[0].qname().startswith("intake.")
    if not is_known or any(getattr(step[0], "__name__", "") not in _PURE_STEPS for step in steps):
        return None

    def plain(value: Any) -> Any:
        if isinstance(value, BaseData):
            return {key: item for key, item in vars(value).items() if not key.startswith("_")}
        if isinstance(value, slice | dt.date):
            return repr(value)
        raise TypeError

    try:
        described = json.dumps(
            [first[0].kwargs, first[1:], [one[1:] for one in steps]], default=plain
        )
        refs = find_files(keys["files"], keys.get("storage_options") or {})
    except (TypeError, InputError):
        return None
    return described + repr([(ref.url, ref.stamp) for ref in refs]) if refs else None
