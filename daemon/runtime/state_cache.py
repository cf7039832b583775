"""Copies of agencies' states in memory, which follow the store by reading only what changed."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field

from daemon.ports import Snapshot, Store
from domain.state import State

UNUSED_SECONDS = 900.0
"""A reader's copy that nobody has asked for in this long is given up."""


class StateCopy:
    """One agency's state, as of `version`. It is for one thread at a time."""

    def __init__(self, store: Store, agency: str) -> None:
        self._store = store
        self._agency = agency
        self.state: State | None = None
        self.version = 0

    def latest(self) -> State:
        """Catch up with the store."""
        if self.state is not None:
            changes = self._store.read_since(self._agency, self.version)
            if changes is not None:
                return self._follow(self.state, changes)
        self.forget()  # frees its memory before the next is read
        snapshot = self._store.read(self._agency)
        self.state = State(snapshot.records)
        self.version = snapshot.version
        return self.state

    def forget(self) -> None:
        self.state = None

    def _follow(self, state: State, changes: Snapshot) -> State:
        day_before = state.progress.advanced
        state.apply(changes.records)
        self.version = changes.version
        if state.progress.advanced != day_before:
            state.forget_old_visits()
        return state


@dataclass
class _Shared:
    copy: StateCopy
    asked_at: float
    lock: threading.Lock = field(default_factory=threading.Lock)


class StateCache:
    """Gives readers an agency's latest state without loading it each time."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._copies: dict[str, _Shared] = {}

    @contextmanager
    def of(self, agency: str) -> Iterator[tuple[State, int]]:
        """The state and its version. Change it only inside a draft that is not kept."""
        shared = self._copies.get(agency) or self._add(agency)
        shared.asked_at = time.monotonic()
        with shared.lock:
            state = shared.copy.latest()
            yield state, shared.copy.version

    def forget_unused(self) -> None:
        for agency, shared in list(self._copies.items()):
            if time.monotonic() - shared.asked_at > UNUSED_SECONDS:
                self._copies.pop(agency, None)

    def _add(self, agency: str) -> _Shared:
        self._store.version(agency)  # fails for an unknown agency
        shared = _Shared(StateCopy(self._store, agency), asked_at=time.monotonic())
        return self._copies.setdefault(agency, shared)
