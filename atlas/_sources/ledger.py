"""What a reader decided and on what evidence, and what became of everything that it met."""

from collections import defaultdict
from typing import Any, Literal, NamedTuple

from atlas._support.errors import listing

Topic = Literal["heights", "position", "time", "units", "north"]
_FILES_NAMED = 5  # for each variable, so that a manifest of 100,000 files stays readable


class _PassedOver(NamedTuple):
    why: str
    matters: bool


class Ledger:
    """A reader's evidence, and the names that it used or passed over, for the manifest.

    A `name` is a variable's, a column's or a recipe key's, or "" for a whole file.
    """

    def __init__(self) -> None:
        self._evidence: dict[Topic, dict[str, None]] = defaultdict(dict)
        self._assumed: dict[str, None] = {}
        # By name, the files in which it was met. Dicts serve as ordered sets.
        self._used: dict[tuple[str, str], dict[str, None]] = defaultdict(dict)
        self._passed: dict[_PassedOver, dict[str, dict[str, None]]] = defaultdict(dict)

    def evidence(self, topic: Topic, words: str) -> None:
        """Keep what a decision rests on, as "coordinate `z`, units m"."""
        self._evidence[topic][words] = None

    def assume(self, topic: Topic, words: str) -> None:
        """Keep a decision that rests on a convention alone. It becomes a warning."""
        self.evidence(topic, words)
        self._assumed[words] = None

    def use(self, file: object, name: str, role: str) -> None:
        self._used[name, role][str(file)] = None

    def pass_over(self, file: object, name: str, why: str, matters: bool = False) -> None:
        """Note why a name is not used. One that `matters` to a result becomes a warning."""
        self._passed[_PassedOver(why, matters)].setdefault(name, {})[str(file)] = None

    @property
    def warnings(self) -> list[str]:
        lines = [f"{words[0].upper()}{words[1:]}." for words in self._assumed]
        for (why, matters), by_name in self._passed.items():
            if matters:
                files = listing(filter(None, _files_of(by_name)), most=3)
                names = listing((f"'{name}'" for name in by_name if name), most=12)
                lines.append(f"Not used: {' in '.join(filter(None, [names, files]))}: {why}")
        return lines

    def described(self) -> dict[str, Any]:
        """The whole ledger as JSON values, for `atlas plan` and the manifest."""

        def some(files: dict[str, None], most: int | None = _FILES_NAMED) -> dict[str, Any]:
            named = [file for file in files if file]
            return {"files": named[:most], "file_count": len(named)}

        return {
            "evidence": {topic: list(words) for topic, words in self._evidence.items()},
            "used": [
                {"name": name, "as": role, **some(files)}
                for (name, role), files in self._used.items()
            ],
            "passed_over": [
                {"names": [name for name in by_name if name], "why": why, "matters": matters}
                | some(_files_of(by_name), most=None if "" in by_name else _FILES_NAMED)
                for (why, matters), by_name in self._passed.items()
            ],
        }


def _files_of(by_name: dict[str, dict[str, None]]) -> dict[str, None]:
    return {file: None for files in by_name.values() for file in files}
