"""Dated visits: what the standing week and its exceptions come to on the calendar."""

from collections.abc import Container
from dataclasses import replace
from datetime import date
from functools import lru_cache
from hashlib import sha256
from typing import Literal, Self
from urllib.parse import quote

from domain.agency import Team
from domain.fields import record
from domain.reasons import Reason
from domain.wall_time import DAY, Day, Minute, Span, date_of

Status = Literal["planned", "covered", "uncovered", "cancelled"]
Cancellation = Literal["discharge", "hold", "plan", "coordinator"]


@record
class Visit:
    """One visit on the calendar.

    `usual_team` and `usual_start` are what the assignment promised; `team` and `start` are what
    will happen. An urgent visit has no assignment, and a `window` of its own. One that a
    coordinator moved or staffed is `by_hand`. `reasons` say why it is uncovered.
    """

    id: str
    patient: str
    need: str
    place: str
    minutes: int
    start: Minute
    team: Team
    usual_start: Minute
    usual_team: Team
    window: Span | None = None
    cancelled: Cancellation | None = None
    by_hand: bool = False
    reasons: tuple[Reason, ...] = ()

    @property
    def end(self) -> Minute:
        return self.start + self.minutes

    @property
    def day(self) -> Day:
        return self.start // DAY

    @property
    def date(self) -> date:
        return date_of(self.day)

    @property
    def caregivers(self) -> tuple[str, ...]:
        return tuple(filter(None, self.team))

    @property
    def as_promised(self) -> bool:
        return self.start == self.usual_start and self.team == self.usual_team

    @property
    def stand_ins(self) -> tuple[str, ...]:
        if self.team == self.usual_team:
            return ()
        return tuple(member for member in self.team if member and member not in self.usual_team)

    @property
    def open_seats(self) -> tuple[int, ...]:
        return tuple(seat for seat, member in enumerate(self.team) if member is None)

    @property
    def urgent(self) -> bool:
        return self.window is not None

    @property
    def status(self) -> Status:
        if self.cancelled:
            return "cancelled"
        if None in self.team:
            return "uncovered"
        return "covered" if self.stand_ins and not self.urgent else "planned"

    def without(self, caregivers: Container[str | None], now: Minute) -> Self:
        """With these caregivers off it. If nobody is left, it returns to its usual time."""
        team = tuple(None if member in caregivers else member for member in self.team)
        keeps_its_time = any(team) or self.by_hand or self.usual_start <= now
        start = self.start if keeps_its_time else self.usual_start
        return replace(self, team=team, start=start, reasons=())


def visit_id(patient_id: str, need_id: str, suffix: date | str) -> str:
    """A visit's id. It holds the date on which the visit was due, so it outlasts moves."""
    return f"{_escaped(patient_id)}:{_escaped(need_id)}:{_escaped(suffix)}"


@lru_cache(maxsize=8192)
def _escaped(part: date | str) -> str:
    """A part of an id, free of colons and short enough for any database's index."""
    escaped = quote(str(part), safe="")
    return escaped if len(escaped) <= 200 else "+" + sha256(escaped.encode()).hexdigest()


@record
class Absence:
    """A stretch in which a caregiver cannot work. `end` is the first minute after it."""

    start: Minute
    end: Minute
    kind: Literal["sick_call", "leave"] = "sick_call"

    def overlaps(self, visit: Visit) -> bool:
        return self.start < visit.end and visit.start < self.end
