"""Dated visits: what the standing week and its exceptions come to on the calendar."""

from dataclasses import replace
from datetime import date
from typing import Literal, Self
from urllib.parse import quote

from domain.agency import Team
from domain.clock import DAY, date_of
from domain.fields import record

Status = Literal["planned", "covered", "uncovered", "cancelled"]
Cancellation = Literal["discharge", "hold", "plan", "coordinator"]


@record
class Reason:
    """Why something is so: a stable code for programs and a sentence for people."""

    code: str
    text: str
    caregivers: tuple[str, ...] | None = None
    patient: str | None = None
    need: str | None = None
    visit: str | None = None


@record
class Visit:
    """Times are wall-clock minutes (see `domain.clock`).

    `usual_team` and `usual_start` are what the assignment promised; `team` and `start` are what
    will happen. An urgent visit has no assignment, and a `window` of its own.
    """

    id: str
    patient: str
    need: str
    place: str
    minutes: int
    start: int
    team: Team
    usual_start: int
    usual_team: Team
    window: tuple[int, int] | None = None
    cancelled: Cancellation | None = None
    by_hand: bool = False
    reasons: tuple[Reason, ...] = ()

    @property
    def end(self) -> int:
        return self.start + self.minutes

    @property
    def day(self) -> int:
        return self.start // DAY

    @property
    def date(self) -> date:
        return date_of(self.day)

    @property
    def caregivers(self) -> tuple[str, ...]:
        return tuple(caregiver for caregiver in self.team if caregiver)

    @property
    def urgent(self) -> bool:
        return self.window is not None

    @property
    def status(self) -> Status:
        if self.cancelled:
            return "cancelled"
        if None in self.team:
            return "uncovered"
        return "planned" if self.urgent or set(self.team) == set(self.usual_team) else "covered"

    def without(self, caregiver: str) -> Self:
        """This visit with `caregiver` taken off it."""
        team = tuple(None if member == caregiver else member for member in self.team)
        return replace(self, team=team)


def visit_id(patient: str, need: str, suffix: date | str) -> str:
    """Made of the date on which the visit was due, so it outlasts moves and cover."""
    return ":".join(quote(str(part), safe="") for part in (patient, need, suffix))


@record
class Absence:
    """Wall-clock minutes; `end` is exclusive."""

    start: int
    end: int
    kind: Literal["sick_call", "leave"] = "sick_call"
