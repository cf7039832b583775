"""Stores the events of callers who must not block, and those that come together in one go."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import NamedTuple

from daemon.ports import Arrival, Declined, Receipt

MOST_AT_ONCE = 200
LINGER_SECONDS = 2.0
"""How long the thread waits for more before it ends."""

Accept = Callable[[Sequence[Arrival]], list[Receipt | Declined]]


class _Handed(NamedTuple):
    arrival: Arrival
    stored: Future[None]


class Intake:
    """Whatever arrives while one transaction goes to disk shares the next. Nothing is delayed."""

    def __init__(self, accept: Accept) -> None:
        self._accept = accept
        self._handed: list[_Handed] = []
        self._changed = threading.Condition()
        self._has_thread = False

    def hand_in(self, arrival: Arrival) -> Future[None]:
        """The future is done once the event is durable, or else raises why it was not stored."""
        stored: Future[None] = Future()
        stored.set_running_or_notify_cancel()  # a caller who leaves does not take the event back
        with self._changed:
            self._handed.append(_Handed(arrival, stored))
            self._changed.notify()
            if not self._has_thread:
                threading.Thread(target=self._run, name="intake", daemon=True).start()
                self._has_thread = True
        return stored

    def _run(self) -> None:
        while batch := self._next_batch():
            self._store(batch)

    def _next_batch(self) -> list[_Handed]:
        """Empty where the thread is to end."""
        with self._changed:
            self._changed.wait_for(lambda: self._handed, LINGER_SECONDS)
            batch = self._handed[:MOST_AT_ONCE]
            del self._handed[:MOST_AT_ONCE]
            self._has_thread = bool(batch)
            return batch

    def _store(self, batch: list[_Handed]) -> None:
        receipts: Sequence[Receipt | Exception]
        try:
            receipts = self._accept([handed.arrival for handed in batch])
        except Exception as error:
            receipts = [error] * len(batch)
        for handed, receipt in zip(batch, receipts, strict=True):
            if isinstance(receipt, Exception):
                handed.stored.set_exception(receipt)
            else:
                handed.stored.set_result(None)
