"""Let several cases on the same profiles share each quantity whose settings they agree on.

A quantity sees settings only as `slab.setup`. Noting which of them it looks at tells exactly which
other cases would get the same result, so no quantity has to declare that.
"""

from collections.abc import Callable
from typing import Any

from atlas._layers.setup import Setup

Known = tuple[dict[str, Any], Any]  # the settings that were looked at, and the result


class WatchedSetup:
    """A stand-in for one case's setup that notes which settings each quantity looks at. `shared`
    holds the results of all the cases, by key."""

    def __init__(self, setup: Setup, shared: dict[tuple, list[Known]]) -> None:
        self._setup, self._shared = setup, shared
        self._own: dict[tuple, Known] = {}
        self._looked_at: dict[str, Any] = {}

    def __getattr__(self, name: str) -> Any:
        self._looked_at[name] = value = getattr(self._setup, name)
        return value

    def recall(self, key: tuple, compute: Callable[[], Any]) -> Any:
        """The result of `compute`, or that of a case whose settings make no difference to it."""
        if key not in self._own:
            self._own[key] = self._borrowed(key) or self._computed(key, compute)
        looked_at, result = self._own[key]
        self._looked_at |= looked_at  # Whatever asked for it rests on those settings too.
        return result

    def _borrowed(self, key: tuple) -> Known | None:
        for known in self._shared.get(key, ()):
            if all(getattr(self._setup, name) == value for name, value in known[0].items()):
                return known
        return None

    def _computed(self, key: tuple, compute: Callable[[], Any]) -> Known:
        outer, self._looked_at = self._looked_at, {}
        result = compute()
        known, self._looked_at = (self._looked_at, result), outer
        self._shared.setdefault(key, []).append(known)
        return known
