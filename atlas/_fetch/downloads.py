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
    """The failure of one attempt at a download. `wait` is the rest (s) that the server asks for."""

    def __init__(self, cause: Cause, words: str, wait: float = 0) -> None:
        super().__init__(clean(words))
        self.cause, self.wait = cause, wait

    @property
    def is_lasting(self) -> bool:
        """Whether the failure would come again if the same command were run again."""
        return self.cause not in (Cause.OUTAGE, Cause.BUSY, Cause.JOB)


class Lack(NamedTuple):
    """A file that could not be had."""

    name: str
    reason: str
    lasting: bool  # whether the same command would fail again


class Cost(NamedTuple):
    """The estimated transfer, disk space and number of requests of one or many pieces."""

    bytes_to_fetch: int = 0
    bytes_on_disk: int = 0
    requests: int = 0


class Piece(Protocol):
    """A part of a source's downloads that becomes one local file."""

    @property
    def name(self) -> str: ...

    @property
    def cost(self) -> Cost: ...


class Watcher(Protocol):
    """A display of progress, told of each piece's state and of the bytes that arrive."""

    def show(self, piece: Any, state: str, since: float | None = None) -> None: ...

    def advance(self, piece: Any, size: int) -> None: ...


P = TypeVar("P", bound=Piece)


class Downloads(ABC, Generic[P]):
    """The downloads that one source lacks. Each method tries once; the loop waits and retries."""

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
        """Take a piece's download one step on. Returns whether its file is whole."""

    def start(self) -> None:
        """Prepare for the first piece. The data folder is locked by now."""

    def finish(self) -> None:
        """Tidy up after the last piece, if none is lacking. The data folder is still locked."""

    def halves(self, piece: P) -> Sequence[P]:
        """Two smaller pieces to replace a piece, or none if it can't be split."""
        return ()

    def dooms(self, failure: Failure, piece: P) -> Callable[[P], bool]:
        """A function that tells which other pieces are lost when this piece is given up."""
        return lambda other: False

    def pauses(self, cause: Cause) -> Sequence[float]:
        """The seconds to wait before each retry of a piece that fails for this cause."""
        return RETRY_PAUSES


def total(costs: Sequence[Cost]) -> Cost:
    return Cost(*map(sum, zip(*costs, strict=True)))
