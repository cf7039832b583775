"""The event loop for any number of agencies. Reads go to storage, so no solve can block them."""

import threading
from collections.abc import Collection
from concurrent.futures import Future
from datetime import datetime
from typing import Any

from daemon.horizon import open_agency
from daemon.quoting import quote
from daemon.worker import Surroundings, Worker
from domain.agency import Agency
from domain.events import Event, Referral
from domain.state import Kind, State


class Engine:
    """Accepts events from the start, and decides them once `start` has been called."""

    def __init__(self, world: Surroundings) -> None:
        self._world, self.store = world, world.store
        self._workers: dict[str, Worker] = {}
        self._waiters: dict[tuple[str, str], list[Future[str]]] = {}
        self._lock = threading.Lock()
        self._started, self._stopping = threading.Event(), threading.Event()
        self.ready = threading.Event()

    def start(self) -> None:
        """Bring every agency up to date, with whatever was stored but not yet decided."""
        self._started.set()
        self.tick()
        for agency in self.store.agencies():
            self.settle(agency)
        self.ready.set()

    def stop(self) -> None:
        """Finish the events in hand. The rest stay stored for the next start."""
        self.ready.clear()
        self._stopping.set()
        for worker in list(self._workers.values()):
            worker.idle.wait()

    def tick(self) -> None:
        """The timed job. It changes nothing unless an agency's day has turned."""
        for agency in self.store.agencies():
            self._wake(agency)

    def settle(self, agency: str, timeout: float | None = None) -> None:
        """Wait until the agency has nothing left to decide."""
        if worker := self._workers.get(agency):
            worker.idle.wait(timeout)

    def create(self, agency: Agency) -> None:
        self.store.create(agency.id, open_agency(agency, self.now()).records())
        self._wake(agency.id)

    def submit(self, agency: str, event: Event) -> Future[str]:
        """Store an event durably. The future gives its decision as JSON text."""
        future: Future[str] = Future()
        key = (agency, event.id)
        with self._lock:  # before it is stored, since the worker may be quicker than we are
            self._waiters.setdefault(key, []).append(future)
        try:
            entry, is_new = self.store.accept(agency, event, self.now())
        except BaseException:
            with self._lock:
                others = [other for other in self._waiters.pop(key, []) if other is not future]
                self._waiters.update({key: others} if others else {})
            raise
        if not is_new:
            self._world.monitor.repeated(agency, event)
        if entry.decision:
            self._announce(*key, entry.decision)
        else:
            self._wake(agency)
        return future

    def now(self) -> datetime:
        return self._world.clock.now()

    def view(self, agency: str, kinds: Collection[Kind] | None = None) -> State:
        """A private copy of these kinds of record, as of the latest decision."""
        wanted: Collection[Kind] | None = kinds and {"settings", "progress", *kinds}
        return State(self.store.read(agency, wanted).records)

    def quote(self, agency: str, referral: Referral) -> dict[str, Any]:
        return quote(self.view(agency), referral, self.now(), self._world.policy)

    def _wake(self, agency: str) -> None:
        if not self._started.is_set():
            return
        with self._lock:
            if agency not in self._workers:
                self._workers[agency] = Worker(agency, self._world, self._stopping, self._announce)
        self._workers[agency].wake()

    def _announce(self, agency: str, event_id: str, decision: str) -> None:
        with self._lock:
            futures = self._waiters.pop((agency, event_id), [])
        for future in futures:
            if future.set_running_or_notify_cancel():
                future.set_result(decision)
