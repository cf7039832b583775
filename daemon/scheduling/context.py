"""One decision in the making."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from datetime import date, datetime
from functools import cached_property

from daemon.errors import rejection
from daemon.policy import Policy
from domain.agency import Caregiver, Patient
from domain.decisions import Outcome, Solve
from domain.reasons import Reason
from domain.state import State
from domain.visits import Visit
from domain.wall_time import shifted, wall_minute
from solvers.deadline import Deadline
from solvers.model.problem import Forecast
from solvers.search.budget import Budget

ROUNDS = 3


@dataclass
class DecisionContext:
    """`now` is when the event is decided, and `at` when it happened.

    `moment` is the later of the two, from which an event's defaults count.
    """

    state: State
    policy: Policy
    now: datetime
    at: datetime
    outcome: Outcome = "applied"
    admitted: list[str] = field(default_factory=list)
    reasons: list[Reason] = field(default_factory=list)
    solves: list[Solve] = field(default_factory=list)
    known_roads_changed: bool = False

    def __post_init__(self) -> None:
        self.minute = self.wall(self.now)
        self.today = self.date_at(self.now)
        self.moment = max(self.now, self.at)
        self._deadline = Deadline(self.policy.time_limit)

    @property
    def tomorrow(self) -> date:
        return shifted(self.today, 1)

    @cached_property
    def forecast(self) -> Forecast | None:
        return self.policy.forecast(self.state, self.today)

    def budget(self) -> Budget:
        """Time for one solve: half of what is left, and always enough for an easy one."""
        return Budget(
            Deadline(max(self._deadline.left / 2, min(self.policy.time_limit, 0.1))), ROUNDS
        )

    def wall(self, instant: datetime) -> int:
        return wall_minute(instant, self.state.zone)

    def date_at(self, instant: datetime) -> date:
        return instant.astimezone(self.state.zone).date()

    def put_patient(self, patient: Patient) -> None:
        self.state.put("patient", patient.id, patient)

    def put_visit(self, visit: Visit) -> None:
        self.state.put("visit", visit.id, visit)

    def ahead(self, visits: Iterable[Visit]) -> list[Visit]:
        return [visit for visit in visits if visit.start > self.minute]

    def patient(self, name: str) -> Patient:
        if name not in self.state.patients:
            raise rejection("unknown_patient", f'patient: the agency has no patient "{name}"')
        return self.state.patients[name]

    def caregiver(self, name: str) -> Caregiver:
        if name not in self.state.caregivers:
            raise rejection("unknown_caregiver", f'caregiver: the agency has no caregiver "{name}"')
        return self.state.caregivers[name]
