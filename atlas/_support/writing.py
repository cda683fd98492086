"""Write single files: whole or not at all, and as strict JSON."""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from atlas._support.errors import InputError
from atlas._support.redaction import clean_json


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary path to write to, and rename it to `path` if the block succeeds."""
    # Not the process's number, which is unique only on its own node.
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}.part")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def writing_to(folder: Path | str, option: str) -> Iterator[None]:
    """Turn a folder's refusal to be written into an InputError that asks for another `option`."""
    try:
        yield
    except (PermissionError, FileExistsError, NotADirectoryError) as error:
        raise InputError(
            f"can't write to {folder}: {error.strerror}. Choose another {option}."
        ) from None


def write_json(path: Path, content: Any) -> None:
    text = json.dumps(clean_json(content), indent=1, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", "utf-8")


def json_ready(value: Any) -> Any:
    """Nested data with NumPy's types turned into Python's, and None for NaN and infinity."""
    import numpy as np  # not before a recipe is checked

    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [json_ready(item) for item in value]
    if isinstance(value, float | np.floating):
        return float(str(value)) if np.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
