"""Keeps an agency's intake going: searches in a thread of its own, and hands out the steps."""

import threading
from collections import deque
from collections.abc import Callable
from datetime import datetime

from daemon.handlers.intake_step import step_event
from daemon.runtime.dependencies import Dependencies
from daemon.scheduling.intake_search import (
    VISITS_A_STEP,
    Searched,
    search_intake,
    time_limits_for,
    without_search,
)
from domain.decisions import Solve
from domain.events import IntakeFinding, IntakeStep
from domain.reasons import Reason
from domain.state import State, Write

STEP_SECONDS = 0.15
"""How long a step should keep other events waiting."""


class IntakeSteps:
    """It is for one thread at a time. `on_found` is called from another, when a search has ended.

    Nothing here is stored. Whoever is untried after a restart is simply searched for again.
    """

    def __init__(
        self,
        agency: str,
        dependencies: Dependencies,
        stopping: threading.Event,
        on_found: Callable[[], None],
    ) -> None:
        self._agency = agency
        self._dependencies = dependencies
        self._stopping = stopping
        self._on_found = on_found
        self._search_ended = threading.Event()
        self._search_ended.set()
        self._steps: deque[tuple[IntakeFinding, ...]] = deque()
        self._offers = 0
        self._solves: tuple[Solve, ...] = ()
        self._is_long = False
        self._most_findings = VISITS_A_STEP

    @property
    def is_searching(self) -> bool:
        return not self._search_ended.is_set()

    @property
    def will_take_long(self) -> bool:
        """A search is running, and the intake has more patients than the time limit is for."""
        return self.is_searching and self._is_long

    @property
    def has_steps(self) -> bool:
        return not self.is_searching and bool(self._steps)

    def search(self, state: State, now: datetime) -> None:
        """Begin a search on a copy of the state, unless the last one has yet to be booked."""
        if self.is_searching or self._steps:
            return
        self._is_long = time_limits_for(state.patients[key] for key in state.untried) > 1
        arguments = (state.records(), now)
        self._search_ended.clear()
        try:
            threading.Thread(target=self._run, args=arguments, name="search", daemon=True).start()
        except RuntimeError:
            self._search_ended.set()
            raise

    def await_search(self) -> None:
        self._search_ended.wait()

    def next_step(self, state: State) -> IntakeStep:
        findings = self._steps.popleft()
        if rest := findings[self._most_findings :]:
            self._steps.appendleft(rest)
        return step_event(state, findings[: self._most_findings], self._offers)

    def keep_pace(self, step: IntakeStep, seconds: float) -> None:
        """Size the next step by how long this one took. New visits that need cover slow it down."""
        affordable = len(step.findings) * STEP_SECONDS / max(seconds, 1e-6)
        self._most_findings = max(int(min(affordable, 2 * self._most_findings, VISITS_A_STEP)), 1)

    def take_solves(self) -> tuple[Solve, ...]:
        """Those of the latest search, once."""
        solves = self._solves
        self._solves = ()
        return solves

    def go_round(self, failed: IntakeStep) -> bool:
        """After a fault of ours in a step: narrow it down, and give up only on that patient.

        False where even that has failed.
        """
        if len(failed.findings) > 1:
            self._steps.extendleft((finding,) for finding in reversed(failed.findings))
            return True
        if not failed.findings or failed.findings[0].reasons:
            self.forget()
            return False
        self._steps.appendleft(tuple(_given_up(failed.findings[0])))
        return True

    def forget(self) -> None:
        if not self.is_searching:
            self._steps.clear()

    def _run(self, records: list[Write], now: datetime) -> None:
        try:
            searched = self._search(State(records), now)
            if not self._stopping.is_set():
                self._offers = searched.offers
                self._solves = searched.solves
                self._steps = deque(searched.steps)
        finally:
            self._search_ended.set()
            self._on_found()

    def _search(self, copy: State, now: datetime) -> Searched:
        try:
            return search_intake(copy, now, self._dependencies.policy, self._stopping)
        except Exception as error:
            self._dependencies.monitor.failed(self._agency, "decide", error)
            return without_search(copy)


def _given_up(finding: IntakeFinding) -> list[IntakeFinding]:
    text = "Homeround failed when it tried this patient: see its log"
    return [
        IntakeFinding(
            applicants=(one,), reasons=(Reason(code="internal_error", text=text, patient=one.id),)
        )
        for one in finding.applicants
    ]
