"""The event loop for any number of agencies. Reads go to storage, so no solve can block them."""

import threading
from collections import defaultdict
from collections.abc import Collection, Sequence
from concurrent.futures import Future
from dataclasses import replace
from datetime import datetime
from typing import Any

from daemon.decide import decide
from daemon.handlers.open_agency import open_agency
from daemon.ports import Arrival, Declined, Receipt
from daemon.queries.quote import quote
from daemon.rostering.proposals import StaffingRequest, propose
from daemon.runtime.state_cache import StateCache
from daemon.runtime.worker import Dependencies, Worker
from domain.agency import Agency
from domain.documents.json import dump
from domain.documents.responses.decisions import describe_decision
from domain.documents.responses.rosters import StaffingProposal
from domain.events import Event, Referral
from domain.state import Kind, State


class Engine:
    """Accepts events from the start, and decides them once `start` has been called."""

    def __init__(self, world: Dependencies) -> None:
        self.store, self.states = world.store, StateCache(world.store)
        self._world = replace(world, on_decided=self._announce, on_committed=self.states.committed)
        self._workers: dict[str, Worker] = {}
        self._waiters: dict[tuple[str, str], list[Future[str]]] = {}
        self._lock = threading.Lock()
        self._started, self._stopping = threading.Event(), threading.Event()
        self.ready = threading.Event()
        self.decided = threading.Event()
        """Set after each commit, for whoever publishes decisions."""

    @property
    def failing(self) -> bool:
        return any(worker.failing for worker in list(self._workers.values()))

    def start(self) -> None:
        """Bring every agency up to date, with whatever was stored but not yet decided."""
        self._started.set()
        self.tick()
        for worker in list(self._workers.values()):
            while not (worker.idle.wait(0.1) or worker.failing):
                continue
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

    def renew_leases(self) -> None:
        """Keep hold of agencies whose decisions take long."""
        for agency, worker in list(self._workers.items()):
            if worker.deciding:
                self.store.claim(agency)

    def look_around(self) -> None:
        """Pick up what other replicas have stored, and pass on what they have decided."""
        for agency in self.store.backlog():
            self._wake(agency)
        awaited = defaultdict(list)
        for agency, event_id in list(self._waiters):
            awaited[agency].append(event_id)
        for agency, event_ids in awaited.items():
            for event_id, decision in self.store.decisions(agency, event_ids).items():
                if decision:
                    self._announce(agency, event_id, decision)

    def settle(self, agency: str, timeout: float | None = None) -> None:
        """Wait until this replica has nothing left to decide for the agency."""
        if worker := self._workers.get(agency):
            worker.idle.wait(timeout)

    def create(self, agency: Agency) -> None:
        now = self.now()
        self.store.create(agency, now, open_agency(agency, now).records())
        self._wake(agency.id)

    def accept(self, arrivals: Sequence[Arrival]) -> list[Receipt | Declined]:
        """Store events durably, in one transaction, and have them decided."""
        receipts = self.store.accept(arrivals, self.now())
        for (agency, event, _), receipt in zip(arrivals, receipts, strict=True):
            if isinstance(receipt, Receipt) and not receipt.is_new:
                self._world.monitor.repeated(agency, event)
            if isinstance(receipt, Receipt) and receipt.decision:
                self._announce(agency, event.id, receipt.decision)
            elif isinstance(receipt, Receipt):
                self._wake(agency)
        return receipts

    def submit(self, agency: str, event: Event, sender: str = "local") -> Future[str]:
        """Store one event. The future gives its decision as JSON text, and can be cancelled."""
        future = self.awaiting(agency, event.id)
        try:
            (receipt,) = self.accept([Arrival(agency, event, sender)])
            if isinstance(receipt, Exception):
                raise receipt
        except BaseException:
            future.cancel()
            raise
        return future

    def awaiting(self, agency: str, event_id: str) -> Future[str]:
        """Ask before storing the event, since the worker may be quicker than the caller."""
        future: Future[str] = Future()
        key = (agency, event_id)

        def forget(_: object) -> None:
            with self._lock:
                others = [other for other in self._waiters.pop(key, []) if other is not future]
                self._waiters.update({key: others} if others else {})

        with self._lock:
            self._waiters.setdefault(key, []).append(future)
        future.add_done_callback(forget)
        return future

    def now(self) -> datetime:
        return self._world.clock.now()

    def view(self, agency: str, kinds: Collection[Kind] | None = None) -> State:
        """A private copy of these kinds of record, as of the latest decision."""
        wanted: Collection[Kind] | None = kinds and {"settings", "progress", *kinds}
        return State(self.store.read(agency, wanted).records)

    def quote(self, agency: str, referral: Referral) -> dict[str, Any]:
        with self.states.of(agency, "trying") as (state, _):
            answer: dict[str, Any] = dump(quote(state, referral, self.now(), self._world.policy))
            return answer

    def preview(self, agency: str, event: Event) -> dict[str, Any]:
        with self.states.of(agency, "trying") as (state, version):
            decision = decide(state, event, self.now(), self._world.policy)
            return {"as_of_version": version, **dump(describe_decision(decision, state.zone))}

    def propose(self, agency: str, request: StaffingRequest) -> StaffingProposal:
        """On a private copy: it takes too long to hold the one that quotes use."""
        records, version = self.store.read(agency)
        proposal = propose(State(records), request, self.now(), self._world.policy)
        return replace(proposal, as_of_version=version)

    def _wake(self, agency: str) -> None:
        if not self._started.is_set():
            return
        with self._lock:
            if agency not in self._workers:
                self._workers[agency] = Worker(agency, self._world, self._stopping)
        self._workers[agency].wake()

    def _announce(self, agency: str, event_id: str, decision: str) -> None:
        self.decided.set()
        with self._lock:
            futures = self._waiters.pop((agency, event_id), [])
        for future in futures:
            if future.set_running_or_notify_cancel():
                future.set_result(decision)
