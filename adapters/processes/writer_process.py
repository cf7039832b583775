"""The daemon's side of one worker process that holds writers. It replaces a worker that ends."""

import itertools
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from queue import SimpleQueue

from adapters.monitoring.logs import log
from adapters.monitoring.metrics import Metrics
from adapters.monitoring.reports import Report
from adapters.processes.children import Child, Line, Nursery, WorkerLost
from adapters.processes.writer_service import (
    Committed,
    Done,
    Equip,
    Order,
    Troubled,
    Wake,
    serve_writers,
)
from daemon.ports import Unavailable
from daemon.runtime.clocks import Clock
from daemon.runtime.noticeboard import Noticeboard
from daemon.runtime.writers import LocalWriters

FIRST_RESTART_SECONDS = 0.05
LONGEST_RESTART_SECONDS = 5.0
MOST_CHECKS_UNANSWERED = 12
"""A worker that has been silent through so many checks is killed."""


@dataclass(frozen=True, slots=True)
class Household:
    """What all of a daemon's workers are started with, and report to."""

    nursery: Nursery
    equip: Equip
    clock: Clock
    metrics: Metrics
    notices: Noticeboard


class _Life:
    """One worker, from its start to its end. A thread does the sending, so no caller waits."""

    def __init__(self) -> None:
        self.child: Child | None = None
        self.outgoing: SimpleQueue[Wake | Order | None] = SimpleQueue()
        self.orders: dict[int, threading.Event] = {}
        """By number, those that are not done yet."""
        self.checks_unanswered = 0

    def send_all(self, line: Line) -> None:
        with suppress(WorkerLost):
            while message := self.outgoing.get():
                line.send(message)


class WriterProcess:
    def __init__(self, household: Household) -> None:
        self._household = household
        self._life = _Life()
        self._changing = threading.Lock()
        """Held to give an order, and to pass from one life to the next."""
        self._order_numbers = itertools.count()
        self._stopping = threading.Event()
        self.agencies: set[str] = set()
        self.is_down = False
        """Whether its worker has ended, and no other has been heard from since."""
        self._keeper = threading.Thread(target=self._keep_running, name="worker", daemon=True)
        self._keeper.start()

    @property
    def pid(self) -> int | None:
        child = self._life.child
        return child.pid if child else None

    def wake(self, agency: str) -> None:
        with self._changing:
            self.agencies.add(agency)
            self._life.outgoing.put(Wake(agency, self._household.clock.setting))

    def order(self, carry_out: Callable[[LocalWriters], None]) -> threading.Event:
        """The event is set when the order is carried out, or the worker has ended."""
        done = threading.Event()
        with self._changing:
            if self._stopping.is_set():
                done.set()
            else:
                order = Order(next(self._order_numbers), carry_out)
                self._life.orders[order.number] = done
                self._life.outgoing.put(order)
        return done

    def check_pulse(self) -> None:
        """A timed job. Even a worker in a long solve answers, so one that does not is stuck."""
        life = self._life
        child = life.child
        if child is None:
            return
        life.checks_unanswered += 1
        if life.checks_unanswered > MOST_CHECKS_UNANSWERED:
            child.kill()
        self.order(LocalWriters.measure)

    def end(self) -> None:
        self._stopping.set()
        if child := self._life.child:
            child.kill()
        self._keeper.join()

    def _keep_running(self) -> None:
        pause = FIRST_RESTART_SECONDS
        while not self._stopping.is_set():
            began = time.monotonic()
            try:
                self._run_one(self._life)
            except WorkerLost as error:
                if not self._stopping.is_set():
                    self.is_down = True
                    self._household.metrics.monitor.failed("", "worker", error)
            self._begin_next_life()
            lived_long = time.monotonic() - began > LONGEST_RESTART_SECONDS
            pause = FIRST_RESTART_SECONDS if lived_long else min(2 * pause, LONGEST_RESTART_SECONDS)
            self._stopping.wait(pause)
        self._begin_next_life()

    def _run_one(self, life: _Life) -> None:
        household = self._household
        child = life.child = household.nursery.start(partial(serve_writers, household.equip))
        log.info("worker started", pid=child.pid)
        threading.Thread(target=life.send_all, args=(child.line,), name="send", daemon=True).start()
        try:
            while not self._stopping.is_set():
                self._take(life, child.line.receive())
        finally:
            life.child = None
            child.end()

    def _take(self, life: _Life, message: Committed | Done | Troubled | Report) -> None:
        self.is_down = False
        life.checks_unanswered = 0
        metrics = self._household.metrics
        match message:
            case Committed():
                for report in message.reports:
                    metrics.count(report)
                self._household.notices.committed(message.agency, message.decisions)
            case Done():
                life.orders.pop(message.number).set()
            case Troubled():
                self._household.notices.troubled(message.agency, message.trouble)
            case _:
                metrics.count(message)

    def _begin_next_life(self) -> None:
        """What the last worker left undecided is in the store, and so is what it never told us."""
        with self._changing:
            ended = self._life
            self._life = _Life()
        ended.outgoing.put(None)
        for done in ended.orders.values():
            done.set()
        for agency in list(self.agencies):
            self.wake(agency)
        with suppress(Unavailable):  # the next tick looks again
            self._household.notices.look_up_awaited()
