"""What a source lacks, whichever service has it."""

from abc import ABC, abstractmethod
from typing import NamedTuple


class Lack(NamedTuple):
    """A file that could not be had."""

    name: str
    reason: str
    lasting: bool  # whether the same command would fail again


class Downloads(ABC):
    """The sizes are estimates, in bytes, for the files still to fetch."""

    files_there: int
    files_to_fetch: int
    bytes_to_fetch: int
    bytes_on_disk: int

    @abstractmethod
    def run(self, label: str, shown: bool) -> list[Lack]:
        """Fetch all that can be had, showing progress on standard error if `shown`."""
