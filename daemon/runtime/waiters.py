"""The callers who wait for an event's decision."""

import threading
from collections import defaultdict
from concurrent.futures import Future
from functools import partial
from typing import NamedTuple


class _EventKey(NamedTuple):
    agency: str
    event_id: str


class Waiters:
    """Hands each decision, as JSON text, to everyone who has asked for it."""

    def __init__(self) -> None:
        self._futures: dict[_EventKey, list[Future[str]]] = {}
        self._lock = threading.Lock()

    def add(self, agency: str, event_id: str) -> Future[str]:
        """A future for the event's decision. Cancel it to stop waiting."""
        future: Future[str] = Future()
        key = _EventKey(agency, event_id)
        with self._lock:
            self._futures.setdefault(key, []).append(future)
        future.add_done_callback(partial(self._forget, key))
        return future

    def awaited(self) -> dict[str, list[str]]:
        """By agency, the ids of the events that someone waits for."""
        event_ids = defaultdict(list)
        with self._lock:
            for key in self._futures:
                event_ids[key.agency].append(key.event_id)
        return event_ids

    def answer(self, agency: str, event_id: str, decision: str) -> None:
        with self._lock:
            futures = self._futures.pop(_EventKey(agency, event_id), [])
        for future in futures:
            if future.set_running_or_notify_cancel():
                future.set_result(decision)

    def _forget(self, key: _EventKey, future: Future[str]) -> None:
        with self._lock:
            others = [other for other in self._futures.pop(key, []) if other is not future]
            if others:
                self._futures[key] = others
