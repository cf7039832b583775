"""One agency's writer: decides its stored events in order, on a thread of its own."""

import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import datetime
from typing import NamedTuple

from daemon.decide import decide
from daemon.handlers.new_day import advance_due, advance_event, midnights
from daemon.handlers.upgrade import needs_upgrade
from daemon.policy import Policy
from daemon.ports import (
    DAEMON_SENDER,
    Clock,
    DecidedEvent,
    Monitor,
    Store,
    StoredEvent,
    Superseded,
)
from daemon.runtime.fair_scheduling import FairScheduler
from daemon.runtime.state_cache import Commit
from domain.decisions import Decision
from domain.documents.json import adapter
from domain.documents.responses.decision_log import DecisionSubject, StoredDecision
from domain.documents.responses.decisions import describe_decision
from domain.events import AnyEvent, Repair, subject_of
from domain.fields import fields_of
from domain.reasons import Reason
from domain.state import State

BATCH = 8
"""How many events are read from the store at once."""
LONGEST_HELD_SECONDS = 0.05
"""Under load, decisions are committed together, but none waits longer than this for the next."""
LINGER_SECONDS = 2.0
"""How long a thread with nothing to do waits for more before it ends."""
FIRST_RETRY_SECONDS = 0.1
LONGEST_RETRY_SECONDS = 5.0


@dataclass(frozen=True, slots=True)
class Dependencies:
    """What the engine and all of its workers use. The engine fills in the two listeners."""

    store: Store
    monitor: Monitor
    clock: Clock
    policy: Policy
    on_decided: Callable[[str, str, str], None] = lambda *_: None
    """Hears of each committed decision: the agency, the event's id and the JSON text."""
    on_committed: Callable[[Commit], None] = lambda _: None
    scheduler: FairScheduler = field(default_factory=FairScheduler)


class _Uncommitted(NamedTuple):
    """A decision that is applied in memory but not stored yet, and how long it took."""

    decided: DecidedEvent
    seconds: float


class Worker:
    """Decides one agency's events, for as long as this replica holds the agency's lease.

    Its thread exists only while there is work.
    """

    def __init__(self, agency: str, dependencies: Dependencies, stopping: threading.Event) -> None:
        self._agency = agency
        self._dependencies = dependencies
        self._store = dependencies.store
        self._stopping = stopping

        self._state: State | None = None
        self._version = 0
        """The stored version that `_state` starts from. The uncommitted decisions come on top."""
        self._uncommitted: list[_Uncommitted] = []
        self._has_lease = False
        self._looked_for_lost_care = False

        self._woken = threading.Condition()
        self._has_work = False
        self._has_thread = False
        self.idle = threading.Event()
        self.idle.set()
        self.failing = False
        """Whether storage failed on the latest attempt."""

    @property
    def deciding(self) -> bool:
        return self._has_lease and not self.idle.is_set()

    def wake(self) -> None:
        """Have the worker look for undecided events, and for a day that has begun."""
        with self._woken:
            if self._stopping.is_set():
                return
            self._has_work = True
            self.idle.clear()
            self._woken.notify()
            if not self._has_thread:
                self._has_thread = True
                threading.Thread(target=self._run, name="agency", daemon=True).start()

    def _run(self) -> None:
        pause = FIRST_RETRY_SECONDS
        while self._await_work():
            try:
                with self._dependencies.scheduler.time_slice():
                    self._catch_up()
            except Superseded:
                self._start_over()
            except Exception as error:
                self._start_over()
                self.failing = True
                self._dependencies.monitor.failed(self._agency, "storage", error)
                self._stopping.wait(pause)
                pause = min(2 * pause, LONGEST_RETRY_SECONDS)
            else:
                self.failing = False
                pause = FIRST_RETRY_SECONDS

    def _await_work(self) -> bool:
        """False where the thread is to end."""
        with self._woken:
            if not self._has_work or self._stopping.is_set():
                self.idle.set()
                self._woken.wait(0 if self._stopping.is_set() else LINGER_SECONDS)
            self._has_thread = self._has_work and not self._stopping.is_set()
            self._has_work = False
            if not self._has_thread:
                self._has_lease = False
                self.idle.set()
            return self._has_thread

    def _start_over(self) -> None:
        """Drop what is in memory. The events are stored, so they will be decided again."""
        self._state = None
        self._uncommitted = []
        self._has_lease = False
        self._looked_for_lost_care = False
        self._has_work = True

    def _catch_up(self) -> None:
        """Decide and commit the next batch of events."""
        events = self._store.undecided(self._agency, BATCH)
        if not events:
            self._keep_time()
            return
        state = self._state if self._has_lease else None
        if state is None:
            state = self._claim()
            if state is None:
                return
            # Another replica may have decided some of them before the lease was ours.
            events = self._store.undecided(self._agency, BATCH)
        for stored in events:
            if self._stopping.is_set():
                break
            self._handle(state, stored)
        self._commit(state)
        if len(events) == BATCH:
            self._has_work = True

    def _keep_time(self) -> None:
        """With no event to decide: begin a new day if one is due, and report on the agency."""
        state = self._state_at(self._store.version(self._agency))
        now = self._dependencies.clock.now()
        is_due = advance_due(state, now) or self._repair_is_due(state)
        if is_due and (claimed := self._claim()):
            self._repair_if_due(claimed, now)
            self._advance_if_due(claimed, now)
            self._commit(claimed)
        self._dependencies.monitor.observe(state, max(now, state.progress.now))

    def _claim(self) -> State | None:
        """Take the lease, and give the latest state. None where another replica holds it."""
        version = self._store.claim(self._agency)
        self._has_lease = version is not None
        return None if version is None else self._state_at(version)

    def _state_at(self, version: int) -> State:
        if self._state is None or version != self._version:
            self._state = None  # frees its memory before the next is read
            snapshot = self._store.read(self._agency)
            self._version = snapshot.version
            self._state = State(snapshot.records)
        return self._state

    def _handle(self, state: State, stored: StoredEvent) -> None:
        """Bring the agency up to the event's day, then decide the event."""
        clock = self._dependencies.clock
        now = clock.time_of(stored.event, state.progress.now)
        present = max(clock.now(), state.progress.now)
        self._repair_if_due(state, present)
        # Each day that a replay skips has its advance. Days of downtime are past, and share one.
        for moment in [*midnights(state, present, now), now]:
            self._advance_if_due(state, moment)
        self._decide(state, stored.event, now, stored)
        if sum(held.seconds for held in self._uncommitted) > LONGEST_HELD_SECONDS:
            self._commit(state)

    def _repair_is_due(self, state: State) -> bool:
        return needs_upgrade(state) and not self._looked_for_lost_care

    def _repair_if_due(self, state: State, now: datetime) -> None:
        """Once, before anything else is decided for an agency that an earlier release stored."""
        if self._repair_is_due(state):
            self._decide(state, Repair(id="repair"), now, stored=None)
            self._looked_for_lost_care = True

    def _advance_if_due(self, state: State, now: datetime) -> None:
        if advance_due(state, now):
            self._decide(state, advance_event(state, now), now, stored=None)
            state.forget_old_visits()

    def _decide(
        self, state: State, event: AnyEvent, now: datetime, stored: StoredEvent | None
    ) -> None:
        """Decide, apply the decision in memory, and hold it for the next commit."""
        began = time.perf_counter()
        received = stored.received if stored else None
        try:
            decision = decide(state, event, now, self._dependencies.policy, received)
        except Exception as error:  # a fault of ours must not hold up the events behind this one
            self._dependencies.monitor.failed(self._agency, "decide", error)
            if stored is None:
                return  # the advance stays due, and is tried again
            decision = _internal_error(event, now)
        if isinstance(event, Repair) and not decision.changes:
            return  # nothing was lost, so the log says nothing
        state.apply(decision.writes)
        self._dependencies.scheduler.made_progress()
        record = StoredDecision(
            agency=self._agency,
            version=self._version + len(self._uncommitted) + 1,
            sender=stored.sender if stored else DAEMON_SENDER,
            subject=DecisionSubject(**subject_of(event)),
            **fields_of(describe_decision(decision, state.zone)),
        )
        number = stored.number if stored else None
        decided = DecidedEvent(number, decision, _stored_text(record))
        self._uncommitted.append(_Uncommitted(decided, time.perf_counter() - began))

    def _commit(self, state: State) -> None:
        """Store the decisions that are held. Until then, nobody else has seen them."""
        batch = self._uncommitted
        if not batch:
            return
        began = time.perf_counter()
        self._store.commit(self._agency, self._version, [held.decided for held in batch])
        commit = Commit(
            agency=self._agency,
            version_before=self._version,
            version_after=self._version + len(batch),
            writes=[write for held in batch for write in held.decided.decision.writes],
        )
        self._dependencies.on_committed(commit)
        self._version = commit.version_after
        self._uncommitted = []
        storing_seconds = time.perf_counter() - began

        monitor = self._dependencies.monitor
        monitor.observe(state, state.progress.now)
        for decided, deciding_seconds in batch:
            monitor.decided(self._agency, decided.decision, deciding_seconds + storing_seconds)
            self._dependencies.on_decided(self._agency, decided.decision.event, decided.text)


def _internal_error(event: AnyEvent, now: datetime) -> Decision:
    text = "Homeround failed on this event and changed nothing: see its log"
    reasons = (Reason(code="internal_error", text=text),)
    return Decision(event=event.id, type=event.type, at=now, outcome="rejected", reasons=reasons)


def _stored_text(record: StoredDecision) -> str:
    """In ASCII, so that its length is also its size as a Kafka record."""
    return adapter(StoredDecision).dump_json(record, exclude_none=True, ensure_ascii=True).decode()
