"""Write single files: whole or not at all, and as strict JSON."""

import json
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from atlas._support.redaction import clean_json


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """A temporary name, renamed to `path` once all has gone well."""
    # Not the process's number, which is unique only on its own node.
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:12]}.part")
    try:
        yield temporary
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    text = json.dumps(clean_json(content), indent=1, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", "utf-8")


def json_ready(value: Any) -> Any:
    """With NumPy's types as Python's, and null for NaN."""
    import numpy as np  # not before a recipe is checked

    if isinstance(value, dict):
        return {key: json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [json_ready(item) for item in value]
    if isinstance(value, float | np.floating):
        return float(str(value)) if np.isfinite(value) else None
    return value.item() if isinstance(value, np.generic) else value
