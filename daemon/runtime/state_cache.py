"""Copies of agencies' states for reading and trying things out, kept up to date cheaply."""

import threading
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, get_args

from daemon.ports import Store
from domain.state import State, Write

MOST_BEHIND = 500
"""A copy that nobody has asked for in this many commits is given up."""

Use = Literal["reading", "trying"]
"""Each use has a copy of its own, so that a slow quote does not hold up a page."""


class Commit(NamedTuple):
    """The writes that took an agency from one version to another."""

    agency: str
    version_before: int
    version_after: int
    writes: Sequence[Write]


@dataclass
class _Copy:
    """One copy of a state, and the commits that it has yet to apply."""

    state: State | None = None
    version: int = -1
    commits: deque[Commit] = field(default_factory=deque)
    lock: threading.Lock = field(default_factory=threading.Lock)

    def apply_commits(self) -> None:
        while self.commits:
            commit = self.commits.popleft()
            if self.state is None or commit.version_before != self.version:
                continue
            day_before = self.state.progress.advanced
            self.state.apply(commit.writes)
            self.version = commit.version_after
            if self.state.progress.advanced != day_before:
                self.state.forget_old_visits()


class StateCache:
    """Gives readers an agency's latest state without loading it each time.

    This replica's own commits are applied as differences. Any other change means a reload.
    """

    def __init__(self, store: Store) -> None:
        self._store = store
        self._copies: dict[tuple[str, Use], _Copy] = {}

    def committed(self, commit: Commit) -> None:
        """Note a commit. Its next reader applies it, so the writer never waits for a lock."""
        for use in get_args(Use):
            key = (commit.agency, use)
            if copy := self._copies.get(key):
                copy.commits.append(commit)
                if len(copy.commits) > MOST_BEHIND:
                    self._copies.pop(key, None)

    @contextmanager
    def of(self, agency: str, use: Use) -> Iterator[tuple[State, int]]:
        """The state and its version. Change it only inside a draft that is not kept."""
        latest_version = self._store.version(agency)
        copy = self._copies.setdefault((agency, use), _Copy())
        with copy.lock:
            copy.apply_commits()
            if copy.state is None or copy.version < latest_version:
                snapshot = self._store.read(agency)
                copy.state = State(snapshot.records)
                copy.version = snapshot.version
            yield copy.state, copy.version
