"""The jobs that were submitted for a folder, so that a later run picks them up."""

import json
import time
from pathlib import Path
from typing import Any

from atlas._support.errors import InputError
from atlas._support.writing import replacing, write_json

JOURNAL_VERSION = 1


class Journal:
    """The stored CDS jobs of a folder. `jobs` has each one's `id` and `submitted`, by file name.

    The id is None while it is unknown whether the CDS took the request.
    """

    def __init__(self, folder: Path) -> None:
        self._path = folder / ".cds-jobs.json"
        self.jobs: dict[str, dict[str, Any]] = {}
        try:
            stored = json.loads(self._path.read_text("utf-8"))
            version, self.jobs = stored["version"], dict(stored["jobs"])
        except FileNotFoundError:
            return
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{self._path}, the list of submitted jobs, is damaged. Remove it to submit anew."
            ) from None
        if version > JOURNAL_VERSION:
            raise InputError(f"{self._path} is from a newer llj-atlas. Upgrade.")

    def record(self, name: str, job_id: str | None) -> None:
        self.jobs[name] = {"id": job_id, "submitted": round(time.time())}
        self._save()

    def forget(self, name: str) -> None:
        if self.jobs.pop(name, None):
            self._save()

    def _save(self) -> None:
        if not self.jobs:
            self._path.unlink(missing_ok=True)
            return
        with replacing(self._path) as temporary:
            write_json(temporary, {"version": JOURNAL_VERSION, "jobs": self.jobs})
