"""One agency's state in its writer's hands: decides the stored events in order, and commits."""

import threading
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from daemon.decide import decide_and_apply
from daemon.handlers.new_day import advance_due, advance_event, midnights
from daemon.handlers.upgrade import needs_upgrade
from daemon.ports import DAEMON_SENDER, DecidedEvent, Leap, Snapshot, StoredEvent
from daemon.runtime.dependencies import Dependencies
from daemon.runtime.intake_steps import IntakeSteps
from daemon.runtime.noticeboard import Notices
from daemon.runtime.state_cache import StateCopy
from domain.decisions import Decision
from domain.documents.json import adapter
from domain.documents.responses.decision_log import DecisionSubject, StoredDecision
from domain.documents.responses.decisions import describe_decision
from domain.events import AnyEvent, IntakeStep, Repair, subject_of
from domain.fields import fields_of
from domain.reasons import Reason
from domain.state import State

BATCH = 16
"""How many events are read from the store at once."""
LONGEST_HELD_SECONDS = 0.05
"""Under load, decisions are committed together, but none waits longer than this for the next."""
LONGEST_USUAL_STEP = timedelta(hours=26)
"""Of an agency's time: more than from one daily advance to the next, on the longest day."""
FAILED_STEP_SECONDS = 60.0
"""How long an intake pauses after a step that failed whatever was left out of it."""
MEASURE_SECONDS = 5.0
"""How often a busy agency is measured for the monitor, if no scrape asks for that."""


class _Uncommitted(NamedTuple):
    """A decision that is applied in memory but not stored yet, and how long it took."""

    decided: DecidedEvent
    seconds: float


class Ledger:
    """It is for one thread at a time. `on_progress` hears of each decision that is made."""

    def __init__(
        self,
        agency: str,
        dependencies: Dependencies,
        notices: Notices,
        on_progress: Callable[[], None],
        steps: IntakeSteps,
    ) -> None:
        self._agency = agency
        self._dependencies = dependencies
        self._store = dependencies.store
        self._clock = dependencies.clock
        self._notices = notices
        self._on_progress = on_progress
        self._steps = steps
        self._no_steps_until = 0.0
        self._copy = StateCopy(dependencies.store, agency)
        self._uncommitted: list[_Uncommitted] = []
        """These are in the copy's state, and come on top of its version."""
        self._looked_for_lost_care = False
        self._measured_at = 0.0
        self.unmeasured = False
        """Whether decisions have been committed since the monitor last saw the agency."""
        self.has_lease = False

    def catch_up(self, stopping: threading.Event) -> bool:
        """Decide and commit the next batch of events, and then one step of an intake.

        True where more may be waiting.
        """
        try:
            has_more_events = self._decide_batch(stopping)
            return self._go_on_with_intake(stopping) or has_more_events
        except Exception:
            self._start_over()
            raise

    def measure(self) -> None:
        self.unmeasured = False
        self._measured_at = time.monotonic()
        if (state := self._copy.state) is not None:
            now = max(self._clock.now(), state.progress.now)
            seconds_ahead = self._clock.seconds_ahead(state.progress.now)
            self._dependencies.monitor.observe(state, now, seconds_ahead)

    def lead(self) -> Reason | None:
        """A warning, where the agency's stored time is ahead of the clock."""
        state = self._copy.state
        seconds = self._clock.seconds_ahead(state.progress.now) if state else 0
        if not seconds:
            return None
        text = (
            f"The agency's time is {timedelta(seconds=round(seconds))} ahead of the clock, so "
            "visits until then count as begun. The runbook says what to do, under ClockWrong"
        )
        return Reason(code="time_ahead", text=text)

    def _start_over(self) -> None:
        """Drop what is in memory. The events are stored, so they will be decided again."""
        self._copy.forget()
        self._uncommitted = []
        self._looked_for_lost_care = False
        self.has_lease = False

    def _decide_batch(self, stopping: threading.Event) -> bool:
        events = self._store.undecided(self._agency, BATCH)
        if not events:
            self._keep_time()
            return False
        state = self._copy.state if self.has_lease else None
        if state is None:
            state = self._claim()
            if state is None:
                return False
            # Another replica may have decided some of them before the lease was ours.
            events = self._store.undecided(self._agency, BATCH)
        for stored in events:
            if stopping.is_set():
                break
            self._handle(state, stored, stopping)
        self._commit()
        if time.monotonic() - self._measured_at > MEASURE_SECONDS:
            self.measure()
        return len(events) == BATCH

    def _keep_time(self) -> None:
        """With no event to decide: begin a new day if one is due, and report on the agency."""
        state = self._copy.latest()
        now = self._clock.now()
        is_due = advance_due(state, now) or self._repair_is_due(state)
        if is_due and (claimed := self._claim()):
            self._repair_if_due(claimed, now)
            self._advance_if_due(claimed, now)
            self._commit()
        if not self._steps.has_steps:  # measuring goes through every patient
            self.measure()

    def _claim(self) -> State | None:
        """Take the lease, and give the latest state. None where another replica holds it."""
        self.has_lease = self._store.claim(self._agency) is not None
        return self._copy.latest() if self.has_lease else None

    def _go_on_with_intake(self, stopping: threading.Event) -> bool:
        """Take a step, or begin to search for the next ones. True where there is more to do now."""
        state = self._copy.state
        if state is None or not self._intake_can_go_on(state, stopping):
            self._steps.forget()
            return False
        if self._steps.is_searching:
            return False
        if not self.has_lease:
            if self._claim() is None:
                self._steps.forget()
            return self.has_lease
        now = max(self._clock.now(), state.progress.now)
        if not self._steps.has_steps:
            self._steps.search(state, now)
            return False
        self._advance_if_due(state, now)
        self._take_step(state, now)
        return True

    def _intake_can_go_on(self, state: State, stopping: threading.Event) -> bool:
        is_paused = time.monotonic() < self._no_steps_until
        return state.intake is not None and not is_paused and not stopping.is_set()

    def _take_step(self, state: State, now: datetime) -> None:
        step = self._steps.next_step(state)
        began = time.perf_counter()
        if not self._decide(state, step, now, stored=None) and not self._steps.go_round(step):
            self._no_steps_until = time.monotonic() + FAILED_STEP_SECONDS
        self._steps.keep_pace(step, time.perf_counter() - began)
        self._commit()

    def _finish_intake(self, state: State, now: datetime, stopping: threading.Event) -> None:
        """Before a replay skips to another day, by which the intake would long have ended."""
        while self._intake_can_go_on(state, stopping):
            self._commit()
            self._steps.search(state, now)
            self._steps.await_search()
            if not self._steps.has_steps:
                return
            self._take_step(state, now)

    def _handle(self, state: State, stored: StoredEvent, stopping: threading.Event) -> None:
        """Bring the agency up to the event's day, then decide the event."""
        now = self._clock.time_of(stored.event, state.progress.now)
        present = max(self._clock.now(), state.progress.now)
        self._repair_if_due(state, present)
        # Each day that a replay skips has its advance. Days of downtime are past, and share one.
        for midnight in midnights(state, present, now):
            self._finish_intake(state, max(present, state.progress.now), stopping)
            self._advance_if_due(state, midnight)
        self._advance_if_due(state, now)
        self._decide(state, stored.event, now, stored)
        if sum(held.seconds for held in self._uncommitted) > LONGEST_HELD_SECONDS:
            self._commit()

    def _repair_is_due(self, state: State) -> bool:
        return needs_upgrade(state) and not self._looked_for_lost_care

    def _repair_if_due(self, state: State, now: datetime) -> None:
        """Once, before anything else is decided for an agency that an earlier release stored."""
        if self._repair_is_due(state):
            self._save_before_leap(state, now)
            self._decide(state, Repair(id="repair"), now, stored=None)
            self._looked_for_lost_care = True

    def _advance_if_due(self, state: State, now: datetime) -> None:
        if advance_due(state, now):
            self._save_before_leap(state, now)
            self._decide(state, advance_event(state, now), now, stored=None)
            state.forget_old_visits()

    def _save_before_leap(self, state: State, now: datetime) -> None:
        leap = Leap(start=state.progress.now, end=now)
        if leap.end - leap.start > LONGEST_USUAL_STEP:
            self._commit()
            self._store.save(self._agency, Snapshot(state.records(), self._copy.version), leap)

    def _decide(
        self, state: State, event: AnyEvent, now: datetime, stored: StoredEvent | None
    ) -> bool:
        """Decide, apply the decision in memory, and hold it for the next commit.

        False where an event that the daemon raised has failed, and so has no decision.
        """
        began = time.perf_counter()
        # An event that is decided again may have been received while the clock was ahead.
        received = min(stored.received, now) if stored else None
        try:
            with state.draft() as draft:
                decision = decide_and_apply(state, event, now, self._dependencies.policy, received)
                if isinstance(event, Repair) and not decision.changes:
                    return True  # nothing was lost, so the log says nothing
                draft.keep()
        except Exception as error:  # a fault of ours must not hold up the events behind this one
            self._dependencies.monitor.failed(self._agency, "decide", error)
            if stored is None:
                return False  # the advance stays due, and is tried again
            decision = _internal_error(event, now)
        if isinstance(event, IntakeStep):
            decision = replace(decision, solves=(*self._steps.take_solves(), *decision.solves))
        if lead := self.lead():
            decision = replace(decision, reasons=(*decision.reasons, lead))
        self._on_progress()
        version = self._copy.version + len(self._uncommitted) + 1
        sender = stored.sender if stored else DAEMON_SENDER
        text = stored_text(state, event, decision, version, sender)
        decided = DecidedEvent(stored.number if stored else None, decision, text)
        self._uncommitted.append(_Uncommitted(decided, time.perf_counter() - began))
        return True

    def _commit(self) -> None:
        """Store the decisions that are held. Until then, nobody else has seen them."""
        batch = self._uncommitted
        if not batch:
            return
        began = time.perf_counter()
        self._store.commit(self._agency, self._copy.version, [held.decided for held in batch])
        self._copy.version += len(batch)
        self._uncommitted = []
        self.unmeasured = True
        storing_seconds = time.perf_counter() - began

        for decided, deciding_seconds in batch:
            seconds = deciding_seconds + storing_seconds
            self._dependencies.monitor.decided(self._agency, decided.decision, seconds)
        answers = (held.decided for held in batch if held.decided.number is not None)
        texts = {answer.decision.event: answer.text for answer in answers}
        self._notices.committed(self._agency, texts)


def _internal_error(event: AnyEvent, now: datetime) -> Decision:
    text = "Homeround failed on this event and changed nothing: see its log"
    reasons = (Reason(code="internal_error", text=text),)
    return Decision(event=event.id, type=event.type, at=now, outcome="rejected", reasons=reasons)


def stored_text(
    state: State, event: AnyEvent, decision: Decision, version: int, sender: str
) -> str:
    """The `StoredDecision` as JSON. It is ASCII, so its length is its size as a Kafka record."""
    record = StoredDecision(
        agency=state.settings.id,
        version=version,
        sender=sender,
        subject=DecisionSubject(**subject_of(event)),
        **fields_of(describe_decision(decision, state.zone)),
    )
    return adapter(StoredDecision).dump_json(record, exclude_none=True, ensure_ascii=True).decode()
