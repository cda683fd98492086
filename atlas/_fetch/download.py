"""One file to fetch: retried, and never left half-written under its final name."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

from atlas._support.errors import InputError
from atlas._support.writing import replacing

log = logging.getLogger("atlas")
RETRY_PAUSES = (2.0, 10.0, 60.0)  # s


@dataclass(frozen=True)
class Download:
    path: Path
    size: int  # bytes to transfer, estimated
    write: Callable[[Path], None]

    def run(self) -> None:
        self.path.parent.mkdir(parents=True, exist_ok=True)
        for stale in self.path.parent.glob(f".{self.path.name}.*.part"):
            if time.time() - stale.stat().st_mtime > 3600:  # left by a kill
                stale.unlink(missing_ok=True)
        for pause in (*RETRY_PAUSES, None):
            try:
                with replacing(self.path) as temporary:
                    self.write(temporary)
                return
            except InputError:
                raise
            except Exception as error:  # Each service's client has errors of its own.
                if pause is None:
                    raise ConnectionError(f"can't fetch {self.path.name}: {error}") from None
                log.warning("%s: %s. Trying again in %g s.", self.path.name, error, pause)
                time.sleep(pause)
