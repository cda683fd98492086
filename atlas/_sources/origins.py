"""From a recipe's source to files: through a catalog, the `files` shortcut or the sample."""

import glob
import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from atlas._geo.grid import Bounds
from atlas._recipe.loading import Recipe
from atlas._recipe.source_keys import SourceSpec, Variables
from atlas._sources.gridded import open_gridded
from atlas._sources.open.by_content import members
from atlas._sources.open.refs import MissingFiles, find_files
from atlas._sources.points.netcdf_point import is_point_record
from atlas._sources.points.record import open_point
from atlas._sources.source import Period, Source
from atlas._support.bundle import shipped
from atlas._support.errors import InputError, suggestion

CATALOG_VERSION = 1
_CHECK_THE_PATH = "Check the path. A relative one starts at the recipe's folder."


@dataclass
class Origin:
    patterns: list[str]
    spec: SourceSpec
    metadata: dict[str, Any] = field(default_factory=dict)  # a catalog entry's
    has_sample: bool = False  # a local entry of a shipped catalog

    def open(self, region: Bounds | None, period: Period) -> Source:
        try:
            refs = members(find_files(self.patterns, self.spec.storage_options))
        except MissingFiles as error:
            remedy = self.metadata.get("obtain", _CHECK_THE_PATH)
            raise MissingFiles(f"{error} {remedy}") from None
        if refs and is_point_record(refs[0], self.spec):
            source = open_point(refs, self.spec, period)
        else:
            source = open_gridded(refs, self.spec, region, period)
        source.credit = self.spec.credit or self.metadata.get("credit") or source.credit
        return source


def data_folder(given: str | os.PathLike[str] | None) -> Path | None:
    """The folder named by the user or by ATLAS_DATA, if any."""
    named = given if given is not None else os.environ.get("ATLAS_DATA") or None
    return None if named is None else Path(named).expanduser().absolute()


def anchored(pattern: str, folder: Path) -> str:
    """A path or glob that starts at a folder, whose own name is never taken as a pattern."""
    if "://" in pattern:
        return pattern
    path = Path(pattern).expanduser()
    literal = folder / path
    return str(literal if literal.exists() else Path(glob.escape(str(folder))) / path)


def find_origin(recipe: Recipe, spec: SourceSpec, data: Path | None) -> Origin:
    if spec.files is not None:
        return Origin([anchored(pattern, recipe.folder) for pattern in spec.files], spec)
    import intake

    assert spec.catalog
    catalogs = shipped("catalogs")
    path = catalogs.get(spec.catalog.lower()) or recipe.folder / Path(spec.catalog).expanduser()
    if not path.is_file():
        raise InputError(
            f"there is no catalog {path}, and no shipped one named '{spec.catalog}'. "
            + suggestion(spec.catalog, catalogs)
        )
    try:
        catalog = intake.from_yaml_file(str(path))
        names = list(catalog.aliases) or list(catalog.entries)
        if catalog.metadata.get("llj_atlas_version", 1) > CATALOG_VERSION:
            raise InputError(f"{path} is for a newer llj-atlas. Upgrade it.")
        wanted = spec.entry or (names[0] if len(names) == 1 else "")
        entry = next((name for name in names if name.lower() == wanted.lower()), None)
        if entry is None:
            raise InputError(f"{path.name} has no entry '{wanted}'. {suggestion(wanted, names)}")
        # The parameter must go to the catalog: given to the entry, Intake ignores it.
        rooted = data is not None and "root" in catalog.user_parameters
        reader = (catalog(root=glob.escape(str(data))) if rooted else catalog)[entry]
        arguments = dict(reader.kwargs)
        if "files" not in arguments:  # one of Intake's own readers
            arguments = {"files": reader.data.url, "storage_options": reader.data.storage_options}
        variables = Variables.model_validate(arguments.get("variables") or {})
    except InputError:
        raise
    except Exception as error:  # Intake checks nothing, so a mistake can surface as anything.
        raise InputError(
            f"{path} is not a usable Intake 2 catalog ({type(error).__name__}: {error}). "
            "`atlas init` gives catalogs to start from."
        ) from None
    files = [arguments["files"]] if isinstance(arguments["files"], str) else arguments["files"]
    patterns = [
        anchored(pattern.removeprefix("file://"), path.absolute().parent) for pattern in files
    ]
    merged = {
        "storage_options": (arguments.get("storage_options") or {}) | spec.storage_options,
        "variables": variables if spec.variables == Variables() else spec.variables,
    }
    has_sample = spec.catalog.lower() in catalogs and "sample" in reader.metadata
    return Origin(patterns, spec.model_copy(update=merged), dict(reader.metadata), has_sample)
