"""The user's cache folder, for the synthetic sample and for locks."""

import os
import tempfile
from pathlib import Path

import platformdirs

from atlas._support.errors import InputError


def cache_folder() -> Path:
    named = os.environ.get("ATLAS_CACHE")
    usual = [
        platformdirs.user_cache_path("llj-atlas"),
        Path(tempfile.gettempdir(), "llj-atlas-cache"),
    ]
    for folder in [Path(named).absolute()] if named else usual:
        try:
            folder.mkdir(parents=True, exist_ok=True)
        except OSError:
            continue
        if os.access(folder, os.W_OK):
            return folder
    raise InputError(f"can't write to {folder}. Set ATLAS_CACHE to a writable folder.")
