"""One agency's writer: decides its stored events in order, on a thread of its own."""

import json
import threading
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import datetime

from daemon.decide import decide
from daemon.handlers.new_day import advance_due, advance_event, midnights
from daemon.policy import Policy
from daemon.ports import Clock, DecidedEvent, Monitor, Store, StoredEvent, Superseded
from daemon.runtime.fair_scheduling import FairScheduler
from domain.decisions import Decision
from domain.documents.json import dump
from domain.documents.responses.decisions import describe_decision
from domain.events import Advance, Event, subject_of
from domain.reasons import Reason
from domain.state import State, Write

BATCH = 8
LONGEST_HELD_SECONDS = 0.05
"""Under load, decisions are committed together, but none waits longer than this for the next."""
LINGER_SECONDS = 2.0
FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 0.1, 5.0


@dataclass(frozen=True, slots=True)
class Dependencies:
    """`on_decided` hears of each committed decision: agency, event id and JSON text."""

    store: Store
    monitor: Monitor
    clock: Clock
    policy: Policy
    on_decided: Callable[[str, str, str], None] = lambda *_: None
    on_committed: Callable[[str, int, int, Sequence[Write]], None] = lambda *_: None
    """Agency, version before and after, and what was written."""
    turnstile: FairScheduler = field(default_factory=FairScheduler)


class Worker:
    """Its thread exists only while there is work. Replicas take turns by the store's lease."""

    def __init__(self, agency: str, world: Dependencies, stopping: threading.Event) -> None:
        self._agency, self._world, self._stopping = agency, world, stopping
        self._state: State | None = None
        self._version, self._claimed = 0, False
        self._uncommitted: list[tuple[DecidedEvent, float]] = []
        self._signal = threading.Condition()
        self._wanted = self._running = False
        self.idle = threading.Event()
        self.idle.set()
        self.failing = False

    @property
    def deciding(self) -> bool:
        return self._claimed and not self.idle.is_set()

    def wake(self) -> None:
        with self._signal:
            if self._stopping.is_set():
                return
            self._wanted = True
            self.idle.clear()
            self._signal.notify()
            if not self._running:
                self._running = True
                threading.Thread(target=self._run, name="agency", daemon=True).start()

    def _run(self) -> None:
        pause = FIRST_RETRY_SECONDS
        while self._await_work():
            try:
                with self._world.turnstile.turn():
                    self._catch_up()
                pause, self.failing = FIRST_RETRY_SECONDS, False
            except Exception as error:  # the events are stored, so none is lost: read all again
                self._state, self._uncommitted, self._claimed, self._wanted = None, [], False, True
                if not isinstance(error, Superseded):
                    self.failing = True
                    self._world.monitor.failed(self._agency, "storage", error)
                    self._stopping.wait(pause)
                    pause = min(2 * pause, LAST_RETRY_SECONDS)

    def _await_work(self) -> bool:
        with self._signal:
            if not self._wanted or self._stopping.is_set():
                self.idle.set()
                self._signal.wait(0 if self._stopping.is_set() else LINGER_SECONDS)
            self._running = self._wanted and not self._stopping.is_set()
            self._wanted = False
            if not self._running:
                self._claimed = False
                self.idle.set()
            return self._running

    def _catch_up(self) -> None:
        world = self._world
        entries = world.store.undecided(self._agency, BATCH)
        if not entries:
            state, now = self._state_at(world.store.version(self._agency)), world.clock.now()
            if advance_due(state, now) and (claimed := self._claim()):
                self._advance(claimed, now)
                self._commit(claimed)
            world.monitor.observe(state, max(now, state.progress.now))
            return
        if not (self._claimed and self._state):
            if self._claim() is None:
                return
            entries = world.store.undecided(self._agency, BATCH)  # as of the version claimed
        for entry in entries:
            if self._state and not self._stopping.is_set():
                self._decide_entry(self._state, entry)
        if self._state:
            self._commit(self._state)
        self._wanted = self._wanted or len(entries) == BATCH

    def _claim(self) -> State | None:
        version = self._world.store.claim(self._agency)
        self._claimed = version is not None
        return None if version is None else self._state_at(version)

    def _state_at(self, version: int) -> State:
        if self._state is None or version != self._version:
            self._state = None
            records, self._version = self._world.store.read(self._agency)
            self._state = State(records)
        return self._state

    def _decide_entry(self, state: State, entry: StoredEvent) -> None:
        now = self._world.clock.time_of(entry.event, state.progress.now)
        # Days that a replay skips have their advance. Days of downtime are past, and share one.
        for midnight in [
            *midnights(state, max(self._world.clock.now(), state.progress.now), now),
            now,
        ]:
            self._advance(state, midnight)
        self._decide(state, entry.event, now, entry)
        if sum(seconds for _, seconds in self._uncommitted) > LONGEST_HELD_SECONDS:
            self._commit(state)

    def _advance(self, state: State, now: datetime) -> None:
        if advance_due(state, now):
            self._decide(state, advance_event(state, now), now, None)
            state.forget_old_visits()

    def _decide(
        self, state: State, event: Event | Advance, now: datetime, entry: StoredEvent | None
    ) -> None:
        began = time.perf_counter()
        try:
            decision = decide(
                state, event, now, self._world.policy, entry.received if entry else None
            )
        except Exception as error:  # a fault of ours must not hold up the events behind this one
            self._world.monitor.failed(self._agency, "decide", error)
            if entry is None:
                return
            text = "Homeround failed on this event and changed nothing: see its log"
            reasons = (Reason(code="internal_error", text=text),)
            decision = Decision(event.id, event.type, now, "rejected", reasons=reasons)
        state.apply(decision.writes)
        self._world.turnstile.made_progress()
        document = {
            "agency": self._agency,
            "version": self._version + len(self._uncommitted) + 1,
            "sender": entry.sender if entry else "homeround",
            **dump(describe_decision(decision, state.zone)),
            "subject": subject_of(event),
        }
        verdict = DecidedEvent(
            entry.number if entry else None, decision, json.dumps(document, separators=(",", ":"))
        )
        self._uncommitted.append((verdict, time.perf_counter() - began))

    def _commit(self, state: State) -> None:
        """Until this succeeds, nobody but this worker has seen the decisions."""
        world, began, batch = self._world, time.perf_counter(), self._uncommitted
        if not batch:
            return
        world.store.commit(self._agency, self._version, [verdict for verdict, _ in batch])
        writes = [write for verdict, _ in batch for write in verdict.decision.writes]
        world.on_committed(self._agency, self._version, self._version + len(batch), writes)
        self._version, self._uncommitted = self._version + len(batch), []
        storing = time.perf_counter() - began
        world.monitor.observe(state, state.progress.now)
        for (_, decision, text), seconds in batch:
            world.monitor.decided(self._agency, decision, seconds + storing)
            world.on_decided(self._agency, decision.event, text)
