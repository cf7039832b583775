"""The event loop for any number of agencies. Reads go to storage, so no solve can block them."""

import threading
from collections.abc import Collection, Sequence
from concurrent.futures import Future
from contextlib import suppress
from datetime import date, datetime
from functools import partial

from daemon.ports import Arrival, Declined, Receipt, Unavailable
from daemon.queries.expected_visits import ExpectedVisits, WhoseVisits
from daemon.queries.waiting_reasons import Explain, ReasonMemory, stored_reasons
from daemon.runtime.dependencies import Dependencies
from daemon.runtime.errands import Errands, Stored, Workbench
from daemon.runtime.intake import Intake
from daemon.runtime.noticeboard import Noticeboard
from daemon.runtime.state_cache import StateCache
from daemon.runtime.writers import Writers
from domain.state import Kind, State


class Engine:
    """What HTTP, Kafka and the timed jobs call: it stores events and has `Writers` decide them.

    It accepts events from the start, and decides them once `start` has been called.
    """

    def __init__(
        self, dependencies: Dependencies, notices: Noticeboard, writers: Writers, errands: Errands
    ) -> None:
        self.store = dependencies.store
        self.states = StateCache(dependencies.store)
        self.notices = notices
        self.writers = writers
        self.errands = errands
        self.intake = Intake(self.accept, most_threads=dependencies.store.writes_at_once)
        self._clock = dependencies.clock
        self._monitor = dependencies.monitor
        self._reasons = ReasonMemory(self._explaining_failed)
        self._started = threading.Event()
        self.ready = threading.Event()
        """Set once every agency has caught up, until the engine stops."""

    def now(self) -> datetime:
        return self._clock.now()

    def start(self) -> None:
        """Bring every agency up to date, with whatever was stored but not yet decided."""
        self._started.set()
        agencies = self.store.agencies()
        for agency in agencies:
            self.wake(agency)
        self.writers.settle(agencies, timeout=None)
        self.ready.set()

    def stop(self) -> None:
        """Finish the events in hand. The rest stay stored for the next start."""
        self.ready.clear()
        self.writers.stop()

    def tick(self) -> None:
        """A timed job: begin the new day of each agency whose midnight has passed."""
        self.states.forget_unused()
        for agency in self.store.agencies():
            self.wake(agency)
        self.notices.look_up_awaited()

    def look_around(self) -> None:
        """A timed job: pick up what other replicas have stored, and pass on what they decided."""
        for agency in self.store.backlog():
            self.wake(agency)
        self.notices.look_up_awaited()

    def wake(self, agency: str) -> None:
        """Have whatever is stored for the agency decided."""
        if self._started.is_set():
            self.writers.wake(agency)

    def settle(self, agency: str, timeout: float | None = None) -> None:
        """Wait until this replica has nothing left to decide for the agency."""
        self.writers.settle([agency], timeout)

    def accept(self, arrivals: Sequence[Arrival]) -> list[Receipt | Declined]:
        """Store events durably, in one transaction, and have them decided."""
        receipts = self.store.accept(arrivals, self.now())
        undecided = set()
        for arrival, receipt in zip(arrivals, receipts, strict=True):
            if not isinstance(receipt, Receipt):
                continue
            if not receipt.is_new:
                self._monitor.repeated(arrival.agency, arrival.event.type)
            if receipt.decision:
                self.notices.committed(arrival.agency, {arrival.event.id: receipt.decision})
            else:
                undecided.add(arrival.agency)
        for agency in undecided:
            self.wake(agency)
        return receipts

    def decision_of(self, agency: str, event_id: str) -> Future[str]:
        """The decision to come, as JSON text. Cancel the future to stop waiting.

        Ask before handing the event in, since the writer may be quicker than the caller.
        """
        return self.notices.waiters.add(agency, event_id)

    def take_up(self, agency: str, stored: Stored) -> None:
        """Have an event decided that an errand has stored."""
        if not stored.receipt.is_new:
            self._monitor.repeated(agency, stored.event_type)
        self.wake(agency)
        with suppress(Unavailable):  # the next tick looks again
            self.notices.look_up_awaited()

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
        errand = partial(
            Workbench.expected_visits, agency=agency, first=first, last=last, whose=whose
        )
        return self.errands.run(agency, errand)

    def _explaining_failed(self, agency: str, error: Exception) -> None:
        self._monitor.failed(agency, "explain", error)
