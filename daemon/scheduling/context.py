"""One decision in the making: the state, the time, and what there is to report so far."""

import threading
import time
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property
from typing import Generic, NamedTuple, TypeVar

from daemon.errors import rejection
from daemon.policy import Policy
from daemon.scheduling.untried import known_reasons
from domain.caregivers import Caregiver
from domain.decisions import Degradation, Outcome, Purpose, Solve
from domain.needs import Need
from domain.patients import Patient
from domain.reasons import Reason
from domain.rules.verdicts import Verdicts
from domain.standing_week import care_ends
from domain.state import State
from domain.visits import Visit
from domain.wall_time import Minute, shifted, wall_minute
from solvers.deadline import Deadline
from solvers.model.problem import Forecast
from solvers.search.budget import Budget

T = TypeVar("T")

SEARCH_ROUNDS = 3
"""Each solve ends after this many rounds, proved or not."""
LEAST_SOLVE_SECONDS = 0.1
"""Enough for an easy solve, however much of the event's time has gone."""
LEAST_EXPLAINING_SECONDS = 0.5


class Solved(NamedTuple, Generic[T]):
    """A solver's result that the checker has passed. `gap` is its bound less its value."""

    result: T
    gap: int


Attempt = Callable[[bool, Budget], Solved[T]]
"""Runs a solver within a budget. The flag asks for the greedy answer and no search."""


@dataclass
class DecisionContext:
    """What handlers and scheduling steps share while they work on one event."""

    state: State
    policy: Policy
    now: datetime
    """When the event is decided."""
    happened_at: datetime
    outcome: Outcome = "applied"
    admitted: list[str] = field(default_factory=list)
    reasons: list[Reason] = field(default_factory=list)
    solves: list[Solve] = field(default_factory=list)
    needing_cover: set[str] = field(default_factory=set)
    """The ids of visits that have lost a caregiver, and for which no cover has been sought yet."""
    arranged_now: set[str] = field(default_factory=set)
    """The ids of the visits that this event itself arranges."""
    known_roads_changed: bool = False
    """Travel times were overwritten, so any route may have stopped working."""
    called_off: threading.Event | None = None
    """Once another thread sets it, no time is left."""
    is_thorough: bool = False
    """Nothing can be left to an intake, since this is one. The time limit only shortens solves."""

    def __post_init__(self) -> None:
        self.minute = self.minute_at(self.now)
        self.today = self.date_at(self.now)
        self.effective_at = max(self.now, self.happened_at)
        """The instant from which an event's defaults count."""
        self.verdicts = Verdicts(self.state, self.minute)
        self._deadline = Deadline(self.policy.time_limit, self.called_off)

    @property
    def tomorrow(self) -> date:
        return shifted(self.today, 1)

    @property
    def day_after_event(self) -> date:
        """Tomorrow, or later for an event that is dated ahead."""
        return shifted(self.date_at(self.effective_at), 1)

    @property
    def is_out_of_time(self) -> bool:
        """Whether to begin no further admission solve. There is always time for a first."""
        if self.is_thorough:
            return self.called_off is not None and self.called_off.is_set()
        return self._deadline.passed and any(own.purpose == "admission" for own in self.solves)

    def minute_at(self, instant: datetime) -> Minute:
        return wall_minute(instant, self.state.zone)

    def date_at(self, instant: datetime) -> date:
        return instant.astimezone(self.state.zone).date()

    def not_begun(self, visits: Iterable[Visit]) -> list[Visit]:
        """Those of the visits that may still change."""
        return [visit for visit in visits if visit.start > self.minute]

    def care_ends(self, patient: Patient, need: Need, first_day: date | None = None) -> date | None:
        """The last day of a need's care, where one is known."""
        return care_ends(patient, need, first_day, self.state.settings.week_starts)

    def patient(self, patient_id: str) -> Patient:
        """The patient whom an event names. Rejects the event where there is none."""
        if patient_id not in self.state.patients:
            text = f'patient: the agency has no patient "{patient_id}"'
            raise rejection("unknown_patient", text)
        return self.state.patients[patient_id]

    def caregiver(self, caregiver_id: str) -> Caregiver:
        """The caregiver whom an event names. Rejects the event where there is none."""
        if caregiver_id not in self.state.caregivers:
            text = f'caregiver: the agency has no caregiver "{caregiver_id}"'
            raise rejection("unknown_caregiver", text)
        return self.state.caregivers[caregiver_id]

    def put_patient(self, patient: Patient) -> None:
        self.state.put("patient", patient.id, patient)

    def put_caregiver(self, caregiver: Caregiver) -> None:
        self.state.put("caregiver", caregiver.id, caregiver)

    def put_visit(self, visit: Visit) -> None:
        self.state.put("visit", visit.id, visit)
        if None in visit.team and not visit.cancelled:
            self.needing_cover.add(visit.id)

    def report_why_waiting(self, patient_id: str) -> None:
        """Add the patient's reasons to the decision, if they are on the waiting list."""
        self.reasons += known_reasons(self.state, patient_id)

    @cached_property
    def forecast(self) -> Forecast | None:
        return self.policy.forecast(self.state, self.today)

    def budget(self) -> Budget:
        """What one solve may spend: half of the time that is left for the event."""
        least = min(self.policy.time_limit, LEAST_SOLVE_SECONDS)
        return Budget(self._deadline.share(1 / 2, least), SEARCH_ROUNDS)

    def time_to_explain(self) -> Deadline:
        """All the time that is left for the event, and enough for a few reasons where none is."""
        return self._deadline.share(1, LEAST_EXPLAINING_SECONDS)

    def solve(self, purpose: Purpose, attempt: Attempt[T]) -> T:
        """Run a solver, and note how it went. If it fails, the greedy answer stands in.

        A search that runs out of time needs no such help: it is never worse than its greedy start.
        """
        began = time.perf_counter()
        budget = self.budget()
        degraded: Degradation | None = None
        failure = None
        try:
            solved = attempt(False, budget)
            if solved.gap and budget.out_of_time:
                degraded = "overran"
        except Exception as error:
            solved = attempt(True, self.budget())
            degraded = "failed"
            failure = error
        seconds = time.perf_counter() - began
        self.solves.append(Solve(purpose, seconds, solved.gap, degraded, failure))
        return solved.result
