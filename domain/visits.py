"""Dated visits: what the standing week and its exceptions come to on the calendar."""

from collections.abc import Collection
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from hashlib import sha256
from typing import Literal
from urllib.parse import quote
from zoneinfo import ZoneInfo

from domain.fields import record
from domain.needs import Need, Team
from domain.reasons import ChainStep, Reason
from domain.wall_time import DAY, Day, Minute, Span, date_of, instant_of

Status = Literal["planned", "covered", "uncovered", "cancelled"]
CancelledBy = Literal["discharge", "hold", "plan", "coordinator"]
Cancellation = Literal[CancelledBy, "rescheduled", "earlier_stay"]
"""Why a visit is off. Outside, `rescheduled` shows as `plan`, and `earlier_stay` as `discharge`.

A `rescheduled` visit has been replaced by one on another day of its week. One of an `earlier_stay`
was cancelled by a discharge, and the patient has been referred again since.
"""
NO_LONGER_OWED: tuple[Cancellation, ...] = ("plan", "rescheduled", "earlier_stay")
"""A visit that is off for any other cause still counts towards its week, and may come back."""


@record
class Arrangement:
    """What a coordinator has said about one visit. Whatever is None is left to Homeround.

    An arranged visit keeps its place in its week, whatever days the assignment comes to have.
    """

    start: Minute | None = None
    team: tuple[str, ...] | None = None
    """It is remembered while one of them cannot go, so that they get the visit back."""
    minutes: int | None = None
    forced: tuple[str, ...] = ()
    """The codes of the rules that the coordinator chose to break."""


@record
class BeforeChain:
    """How a visit stood before a chain changed it, so that the chain can be unwound."""

    chain: int
    """The same number for all the visits of one chain. On one day, a later chain has a higher."""
    start: Minute
    team: Team


@record
class Visit:
    """One visit on the calendar.

    `usual_team` and `usual_start` are what the assignment promised; `team` and `start` are what
    will happen. An urgent visit has no assignment, and a `window` of its own. `reasons`
    say why a visit is uncovered.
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
    after_midnight: bool = False
    """It is due for the night before `usual_start`, whatever windows a later plan has."""
    window: Span | None = None
    cancelled: Cancellation | None = None
    was_called_off: bool = False
    """A coordinator had cancelled it before the plan dropped it. That holds if it comes back."""
    arranged: Arrangement | None = None
    by_hand: bool = False
    """How the first model of care stored an arrangement. It is read, and never written."""
    reasons: tuple[Reason, ...] = ()
    before_chains: tuple[BeforeChain, ...] = ()
    """One for each chain that has changed it, the latest last."""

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
    def due_day(self) -> Day:
        """The day, or the night, for which it is owed."""
        return self.usual_start // DAY - self.after_midnight

    @property
    def caregivers(self) -> tuple[str, ...]:
        return tuple(filter(None, self.team))

    @property
    def as_promised(self) -> bool:
        return self.start == self.usual_start and self.team == self.usual_team

    @property
    def is_exception(self) -> bool:
        """The standing week alone does not say who is busy for how long."""
        return self.team != self.usual_team or self.has_own_hours

    @property
    def has_own_hours(self) -> bool:
        return self.start != self.usual_start or bool(self.arranged and self.arranged.minutes)

    @property
    def stand_ins(self) -> tuple[str, ...]:
        if self.team == self.usual_team:
            return ()
        return tuple(member for member in self.team if member and member not in self.usual_team)

    @property
    def open_seats(self) -> tuple[int, ...]:
        return tuple(seat for seat, member in enumerate(self.team) if member is None)

    @property
    def owed(self) -> bool:
        return self.cancelled not in NO_LONGER_OWED

    @property
    def arranged_start(self) -> Minute | None:
        return self.arranged.start if self.arranged else None

    @property
    def has_arranged_team(self) -> bool:
        """Those who go are the ones whom a coordinator chose."""
        return self.arranged is not None and self.arranged.team == self.team

    @property
    def takes_its_time(self) -> bool:
        """The patient's other visits keep clear of it: someone goes, or its time is arranged."""
        return not self.cancelled and (any(self.team) or self.arranged_start is not None)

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

    @property
    def offered_chain(self) -> tuple[ChainStep, ...] | None:
        return next((reason.chain for reason in self.reasons if reason.chain), None)

    def without_offer(self) -> "Visit":
        return replace(self, reasons=tuple(reason for reason in self.reasons if not reason.chain))

    def closed_days(self, need: Need, holidays: Collection[Day]) -> Collection[Day]:
        """The holidays, unless it is essential or urgent, or a coordinator chose its time."""
        is_exempt = need.essential or self.urgent or self.arranged_start is not None
        return () if is_exempt else holidays

    def is_barred_by_holiday(self, need: Need, holidays: Collection[Day]) -> bool:
        """Nobody may make it where it stands. A night counts for the day on which it begins."""
        return need.care_day(self.start) in self.closed_days(need, holidays)


@lru_cache(maxsize=4096)
def end_instant(start: Minute, minutes: int, zone: ZoneInfo) -> datetime:
    """A visit lasts its minutes of real time, also across a clock change.

    One of a whole day ends at the time of day at which it began, when the next one takes over.
    """
    if minutes == DAY:
        return instant_of(start + DAY, zone)
    begins = instant_of(start, zone).astimezone(UTC)
    return (begins + timedelta(minutes=minutes)).astimezone(zone)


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
