"""Stores the events of callers who must not block, and those that come together in one go."""

import threading
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import NamedTuple

from daemon.ports import Arrival, Declined, Receipt

MOST_AT_ONCE = 200
LINGER_SECONDS = 2.0
"""How long a thread waits for more before it ends."""

Accept = Callable[[Sequence[Arrival]], list[Receipt | Declined]]


class _Handed(NamedTuple):
    arrival: Arrival
    stored: Future[None]


class Intake:
    """Whatever arrives while every thread is busy shares the next transaction.

    A database that takes one write at a time is best served by one thread. Otherwise there should
    be many, so that a write that waits for one agency's rows holds up no other.
    """

    def __init__(self, accept: Accept, most_threads: int) -> None:
        self._accept = accept
        self._most_threads = most_threads
        self._handed: list[_Handed] = []
        self._changed = threading.Condition()
        self._threads = 0
        self._idle_threads = 0

    def hand_in(self, arrival: Arrival) -> Future[None]:
        """The future is done once the event is durable, or else raises why it was not stored.

        If it can still be cancelled, that takes the event back.
        """
        stored: Future[None] = Future()
        with self._changed:
            self._handed.append(_Handed(arrival, stored))
            self._changed.notify()
            if len(self._handed) > self._idle_threads and self._threads < self._most_threads:
                threading.Thread(target=self._run, name="intake", daemon=True).start()
                self._threads += 1
        return stored

    def _run(self) -> None:
        while batch := self._next_batch():
            if wanted := [own for own in batch if own.stored.set_running_or_notify_cancel()]:
                self._store(wanted)

    def _next_batch(self) -> list[_Handed]:
        """Empty where the thread is to end."""
        with self._changed:
            self._idle_threads += 1
            self._changed.wait_for(lambda: self._handed, LINGER_SECONDS)
            self._idle_threads -= 1
            others_may_help = self._idle_threads > 0 or self._threads < self._most_threads
            size = 1 if others_may_help else MOST_AT_ONCE
            batch = self._handed[:size]
            del self._handed[:size]
            if not batch:
                self._threads -= 1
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
