"""What the download loop asks of a service: the pieces that are lacking, and how to get one."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from enum import Enum, auto
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from atlas._support.redaction import clean

RETRY_PAUSES = (1, 3, 10, 30, 60, 300)  # s, while a piece keeps failing in a way that may pass


class Cause(Enum):
    OUTAGE = auto()  # of the network or the service
    BUSY = auto()  # the service turns us away for longer than we wait
    JOB = auto()  # it failed, or is gone, and another may succeed
    TOO_LARGE = auto()
    REQUEST = auto()  # it can never succeed
    DATASET = auto()  # nor can any other on this data set or remote file
    KEY = auto()  # nor can any other at all


class Failure(Exception):
    """One attempt failed. `wait` is how long (s) the server asks to be left alone."""

    def __init__(self, cause: Cause, words: str, wait: float = 0) -> None:
        super().__init__(clean(words))
        self.cause, self.wait = cause, wait

    @property
    def is_lasting(self) -> bool:
        """Whether the same command would fail again."""
        return self.cause not in (Cause.OUTAGE, Cause.BUSY, Cause.JOB)


class Lack(NamedTuple):
    """A file that could not be had."""

    name: str
    reason: str
    lasting: bool  # whether the same command would fail again


class Cost(NamedTuple):
    """An estimate for one piece, or for many."""

    bytes_to_fetch: int = 0
    bytes_on_disk: int = 0
    requests: int = 0


class Piece(Protocol):
    """What becomes one local file."""

    @property
    def name(self) -> str: ...

    @property
    def cost(self) -> Cost: ...


class Watcher(Protocol):
    """Whatever shows progress."""

    def show(self, piece: Any, state: str, since: float | None = None) -> None: ...

    def advance(self, piece: Any, size: int) -> None: ...


P = TypeVar("P", bound=Piece)


class Downloads(ABC, Generic[P]):
    """What one source lacks. Its methods make one attempt, and leave the waiting to the loop."""

    has_queue = False  # whether pieces wait at the service, so that several are under way
    answers = 0  # how often the service has answered
    requests_to_plan = 0
    unplanned: Sequence[Lack] = ()  # what was found to be lacking before any piece was asked for

    @property
    def has_work(self) -> bool:
        """Whether the loop has something to store or to report, even if no piece is lacking."""
        return bool(self.unplanned)

    @abstractmethod
    def survey(self) -> tuple[list[P], int]:
        """The pieces that are not on disk now, and the number of useful files that are."""

    @abstractmethod
    def attend(self, piece: P, watcher: Watcher) -> bool:
        """Take a piece one step on. True once its file is whole; a Failure if it goes wrong."""

    def start(self) -> None:
        """Called with the folder locked, before the first piece."""

    def finish(self) -> None:
        """Called with the folder locked, if nothing is lacking."""

    def halves(self, piece: P) -> Sequence[P]:
        """Two smaller pieces in its place, or none if it can't be split."""
        return ()

    def dooms(self, failure: Failure, piece: P) -> Callable[[P], bool]:
        """A test for the other pieces that are lost, when this one is given up."""
        return lambda other: False

    def pauses(self, cause: Cause) -> Sequence[float]:
        """The seconds before each further attempt."""
        return RETRY_PAUSES


def total(costs: Sequence[Cost]) -> Cost:
    return Cost(*map(sum, zip(*costs, strict=True)))
