"""One agency's single writer: decides its stored events in order, on a thread of its own."""

import json
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import datetime

from daemon.decide import decide
from daemon.horizon import advance_due
from daemon.ports import Clock, Entry, Monitor, Store, Superseded
from daemon.turn import Policy
from domain.decisions import Decision, decision_document
from domain.events import Advance, Event
from domain.state import State
from domain.visits import Reason

BATCH = 50
FIRST_RETRY_SECONDS, LAST_RETRY_SECONDS = 0.1, 10.0


@dataclass(frozen=True, slots=True)
class Surroundings:
    store: Store
    monitor: Monitor
    clock: Clock
    policy: Policy


class Worker:
    """The thread exists only while there is work. `announce` gets agency, event id and decision."""

    def __init__(
        self,
        agency: str,
        world: Surroundings,
        stopping: threading.Event,
        announce: Callable[[str, str, str], None],
    ) -> None:
        self._agency, self._world, self._stopping, self._announce = (
            agency,
            world,
            stopping,
            announce,
        )
        self._state: State | None = None
        self._version = 0
        self._lock = threading.Lock()
        self._wanted = False
        self.idle = threading.Event()
        self.idle.set()

    def wake(self) -> None:
        with self._lock:
            self._wanted = True
            if self.idle.is_set() and not self._stopping.is_set():
                self.idle.clear()
                threading.Thread(target=self._run, name="agency", daemon=True).start()

    def _run(self) -> None:
        pause = FIRST_RETRY_SECONDS
        while True:
            with self._lock:
                if not self._wanted or self._stopping.is_set():
                    self.idle.set()
                    return
                self._wanted = False
            try:
                self._catch_up()
                pause = FIRST_RETRY_SECONDS
            except Exception as error:  # the event is stored, so it is never lost: read all again
                self._state, self._wanted = None, True
                if not isinstance(error, Superseded):
                    self._world.monitor.failed(self._agency, "storage", error)
                    self._stopping.wait(pause)
                    pause = min(2 * pause, LAST_RETRY_SECONDS)

    def _catch_up(self) -> None:
        world = self._world
        if self._state is None:
            records, self._version = world.store.read(self._agency)
            self._state = State(records)
        state, entries = self._state, world.store.undecided(self._agency, BATCH)
        for entry in entries:
            if self._stopping.is_set():
                return
            now = world.clock.time_of(entry.event, state.progress.now)
            self._advance(state, now)
            self._decide_entry(state, entry, now)
        if len(entries) == BATCH:
            self._wanted = True
        elif not entries:
            self._advance(state, world.clock.now())
            world.monitor.observe(state, max(world.clock.now(), state.progress.now))

    def _advance(self, state: State, now: datetime) -> None:
        if advance_due(state, now):
            began = time.perf_counter()
            decision = self._decide(state, Advance(), now)
            if decision.outcome != "rejected":
                self._commit(state, None, decision, began)
                state.forget_old_visits()

    def _decide_entry(self, state: State, entry: Entry, now: datetime) -> None:
        began = time.perf_counter()
        event = (
            entry.event
            if entry.event.at
            else replace(entry.event, at=max(entry.received, state.progress.now))
        )
        self._commit(state, entry.number, self._decide(state, event, now), began)

    def _decide(self, state: State, event: Event | Advance, now: datetime) -> Decision:
        try:
            return decide(state, event, now, self._world.policy)
        except Exception as error:  # a fault of ours must not hold up the events behind this one
            self._world.monitor.failed(self._agency, "decide", error)
            text = "Homeround failed on this event and changed nothing: see its log"
            reasons = (Reason(code="internal_error", text=text),)
            return Decision(event.id, event.type, now, "rejected", reasons=reasons)

    def _commit(self, state: State, number: int | None, decision: Decision, began: float) -> None:
        text = json.dumps(decision_document(decision, state.zone), separators=(",", ":"))
        self._world.store.commit(self._agency, self._version, number, decision, text)
        self._version += 1
        state.apply(decision.writes)
        self._world.monitor.decided(self._agency, decision, time.perf_counter() - began)
        if number is not None:
            self._world.monitor.observe(state, decision.at)
            self._announce(self._agency, decision.event, text)
