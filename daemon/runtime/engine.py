"""The event loop for any number of agencies. Reads go to storage, so no solve can block them."""

import threading
from collections.abc import Collection, Sequence
from concurrent.futures import Future
from dataclasses import replace
from datetime import date, datetime
from functools import partial

from daemon.handlers.open_agency import open_agency
from daemon.ports import Arrival, Declined, Receipt
from daemon.queries.expected_visits import ExpectedVisits, WhoseVisits, expected_visits
from daemon.queries.preview import preview
from daemon.queries.quote import quote
from daemon.queries.waiting_reasons import Explain, ReasonMemory, stored_reasons
from daemon.rostering.proposals import StaffingRequest, propose
from daemon.runtime.state_cache import StateCache
from daemon.runtime.waiters import Waiters
from daemon.runtime.worker import Dependencies, Worker
from domain.agency import Agency
from domain.documents.responses.decision_log import DecisionPreview
from domain.documents.responses.decisions import describe_decision
from domain.documents.responses.placements import Quote
from domain.documents.responses.rosters import StaffingProposal
from domain.events import Event, Referral
from domain.fields import fields_of
from domain.state import Kind, State

CHECK_FAILURE_SECONDS = 0.1
"""While starting, how often to look whether a worker has failed instead of finishing."""


class Engine:
    """What HTTP, Kafka and the timed jobs call: it stores events and has a `Worker` decide them.

    It accepts events from the start, and decides them once `start` has been called.
    """

    def __init__(self, dependencies: Dependencies) -> None:
        self.store = dependencies.store
        self.states = StateCache(dependencies.store)
        self._dependencies = replace(
            dependencies, on_decided=self._announce, on_committed=self.states.committed
        )
        self._waiters = Waiters()
        self._reasons = ReasonMemory(self._explaining_failed)
        self._workers: dict[str, Worker] = {}
        self._workers_lock = threading.Lock()
        self._started = threading.Event()
        self._stopping = threading.Event()
        self.ready = threading.Event()
        """Set once every agency has caught up, until the engine stops."""
        self.decided = threading.Event()
        """Set after each commit, for whoever publishes decisions."""

    @property
    def failing(self) -> bool:
        return any(worker.failing for worker in self._all_workers())

    def now(self) -> datetime:
        return self._dependencies.clock.now()

    def start(self) -> None:
        """Bring every agency up to date, with whatever was stored but not yet decided."""
        self._started.set()
        self.tick()
        for worker in self._all_workers():
            while not worker.idle.wait(CHECK_FAILURE_SECONDS):
                if worker.failing:
                    break
        self.ready.set()

    def stop(self) -> None:
        """Finish the events in hand. The rest stay stored for the next start."""
        self.ready.clear()
        self._stopping.set()
        for worker in self._all_workers():
            worker.idle.wait()

    def tick(self) -> None:
        """A timed job: begin the new day of each agency whose midnight has passed."""
        for agency in self.store.agencies():
            self._wake(agency)

    def renew_leases(self) -> None:
        """A timed job: keep hold of agencies whose decisions take long."""
        for agency, worker in list(self._workers.items()):
            if worker.deciding:
                self.store.claim(agency)

    def look_around(self) -> None:
        """A timed job: pick up what other replicas have stored, and pass on what they decided."""
        for agency in self.store.backlog():
            self._wake(agency)
        for agency, event_ids in self._waiters.awaited().items():
            for event_id, decision in self.store.decisions(agency, event_ids).items():
                if decision:
                    self._announce(agency, event_id, decision)

    def create(self, agency: Agency) -> None:
        """Store a new agency. Its worker then places the patients who wait."""
        now = self.now()
        self.store.create(agency, now, open_agency(agency, now).records())
        self._wake(agency.id)

    def settle(self, agency: str, timeout: float | None = None) -> None:
        """Wait until this replica has nothing left to decide for the agency."""
        if worker := self._workers.get(agency):
            worker.idle.wait(timeout)

    def accept(self, arrivals: Sequence[Arrival]) -> list[Receipt | Declined]:
        """Store events durably, in one transaction, and have them decided."""
        receipts = self.store.accept(arrivals, self.now())
        for arrival, receipt in zip(arrivals, receipts, strict=True):
            if not isinstance(receipt, Receipt):
                continue
            if not receipt.is_new:
                self._dependencies.monitor.repeated(arrival.agency, arrival.event)
            if receipt.decision:
                self._announce(arrival.agency, arrival.event.id, receipt.decision)
            else:
                self._wake(arrival.agency)
        return receipts

    def submit(self, agency: str, event: Event, sender: str = "local") -> Future[str]:
        """Store one event. The future gives its decision as JSON text, and can be cancelled."""
        # Ask before storing the event, since the worker may be quicker than we are.
        decision = self._waiters.add(agency, event.id)
        try:
            (receipt,) = self.accept([Arrival(agency, event, sender)])
            if isinstance(receipt, Exception):
                raise receipt
        except BaseException:
            decision.cancel()
            raise
        return decision

    def view(self, agency: str, kinds: Collection[Kind] | None = None) -> State:
        """A private copy of these kinds of record, or of all, as of the latest decision."""
        wanted: set[Kind] | None = {"settings", "progress", *kinds} if kinds else None
        return State(self.store.read(agency, wanted).records)

    def explainer(self, state: State, version: int) -> Explain:
        """Says why patients wait. Use it only while holding the agency's copy for reading.

        Until `start`, the solver may still be compiling, so the stored reasons stand in.
        """
        if not self._started.is_set():
            return partial(stored_reasons, state)
        return partial(self._reasons.reasons, state, version, self.now())

    def expected_visits(
        self, agency: str, first: date, last: date, whose: WhoseVisits
    ) -> ExpectedVisits:
        """The visits that these days will have, as far as they lie beyond the horizon."""
        with self.states.of(agency, "trying") as (state, _):
            return expected_visits(state, self.now(), first, last, whose)

    def quote(self, agency: str, referral: Referral) -> Quote:
        """Where a referral would fit now. Nothing changes."""
        with self.states.of(agency, "trying") as (state, _):
            return quote(state, referral, self.now(), self._dependencies.policy)

    def preview(self, agency: str, event: Event) -> DecisionPreview:
        """The decision that an event would get now. Nothing changes."""
        with self.states.of(agency, "trying") as (state, version):
            decision = preview(state, event, self.now(), self._dependencies.policy)
            described = describe_decision(decision, state.zone)
        return DecisionPreview(as_of_version=version, **fields_of(described))

    def propose(self, agency: str, request: StaffingRequest) -> StaffingProposal:
        """Extra shifts that would clear the waiting list and uncovered visits. Nothing changes."""
        # On a private copy: it takes too long to hold the one that quotes use.
        snapshot = self.store.read(agency)
        proposal = propose(State(snapshot.records), request, self.now(), self._dependencies.policy)
        return replace(proposal, as_of_version=snapshot.version)

    def _explaining_failed(self, agency: str, error: Exception) -> None:
        self._dependencies.monitor.failed(agency, "explain", error)

    def _all_workers(self) -> list[Worker]:
        """A copy, since another thread may add one."""
        return list(self._workers.values())

    def _wake(self, agency: str) -> None:
        if not self._started.is_set():
            return
        with self._workers_lock:
            if agency not in self._workers:
                self._workers[agency] = Worker(agency, self._dependencies, self._stopping)
        self._workers[agency].wake()

    def _announce(self, agency: str, event_id: str, decision: str) -> None:
        self.decided.set()
        self._waiters.answer(agency, event_id, decision)
