"""Copies of agencies' states for reading and trying things out, kept up to date cheaply."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from daemon.ports import Store
from domain.state import State, Write

MOST_BEHIND = 500
"""A copy that nobody has asked for in this many commits is given up."""

Use = Literal["reading", "trying"]
"""Each use has a copy of its own, so that a slow quote does not hold up a page."""


@dataclass
class _Mirror:
    state: State | None = None
    version: int = -1
    commits: deque[tuple[int, int, Sequence[Write]]] = field(default_factory=deque)
    lock: threading.Lock = field(default_factory=threading.Lock)


class StateCache:
    """This replica's own commits are applied as differences. Any other change means a reload."""

    def __init__(self, store: Store) -> None:
        self._store, self._mirrors = store, dict[tuple[str, Use], _Mirror]()

    def committed(self, agency: str, before: int, after: int, writes: Sequence[Write]) -> None:
        for key, mirror in list(self._mirrors.items()):
            if key[0] == agency:
                mirror.commits.append((before, after, writes))
                if len(mirror.commits) > MOST_BEHIND:
                    self._mirrors.pop(key, None)

    @contextmanager
    def of(self, agency: str, use: Use) -> Iterator[tuple[State, int]]:
        """The state and its version. Change it only inside a draft that is not kept."""
        latest = self._store.version(agency)
        mirror = self._mirrors.setdefault((agency, use), _Mirror())
        with mirror.lock:
            while mirror.commits:
                before, after, writes = mirror.commits.popleft()
                if mirror.state and before == mirror.version:
                    day = mirror.state.progress.advanced
                    mirror.state.apply(writes)
                    mirror.version = after
                    if mirror.state.progress.advanced != day:
                        mirror.state.forget_old_visits()
            if mirror.state is None or mirror.version < latest:
                records, version = self._store.read(agency)
                mirror.state, mirror.version = State(records), version
            yield mirror.state, mirror.version
