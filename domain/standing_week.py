"""The standing week over time: which assignments hold on which dates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from domain.agency import Assignment, Caregiver, Need, Patient
from domain.orders import spread, weekly_visits
from domain.visits import Visit
from domain.wall_time import Day, clock_text, date_of, day_of, earliest_of, shifted, week_start


class Booking(NamedTuple):
    """An assignment, with the patient and the need that it serves."""

    patient: Patient
    need: Need
    assignment: Assignment


class Move(NamedTuple):
    """A need whose time of day changes from `was` to `start`."""

    patient: str
    need: str
    was: int
    start: int
    first_day: date | None

    @property
    def text(self) -> str:
        text = f"{self.patient} moves from {clock_text(self.was)} to {clock_text(self.start)}"
        return f"{text}, on {self.first_day}" if self.first_day else text


def moves(before: Patient, after: Patient) -> Iterator[Move]:
    """The needs of a patient that retiming has given another time."""
    for was, need in zip(before.needs, after.needs, strict=True):
        old = was.assignments[-1]
        new = need.assignments[-1]
        if old.start != new.start:
            yield Move(after.id, need.id, old.start, new.start, new.first_day)


def bookings(patients: Iterable[Patient]) -> Iterator[Booking]:
    """Every assignment of these patients, past and future ones too."""
    for patient in patients:
        for need in patient.needs:
            for assignment in need.assignments:
                yield Booking(patient, need, assignment)


def caseloads(patients: Iterable[Patient]) -> dict[str, list[Booking]]:
    """Each caregiver's bookings, by id. It gives an empty list for a caregiver who has none."""
    loads: dict[str, list[Booking]] = defaultdict(list)
    for booking in bookings(patients):
        for caregiver_id in filter(None, booking.assignment.caregivers):
            loads[caregiver_id].append(booking)
    return loads


def stand_ins(visits: Iterable[Visit], staff: Mapping[str, Caregiver]) -> list[str]:
    """Who stands in on these visits. Someone who left and came back starts afresh."""
    return [
        caregiver_id
        for visit in visits
        if not visit.cancelled
        for caregiver_id in visit.stand_ins
        if staff[caregiver_id].employed_on(visit.date)
    ]


def caregivers_seen(
    patient: Patient, staff: Mapping[str, Caregiver], visits: Iterable[Visit] = ()
) -> set[str]:
    """Who counts against the patient's cap: the regular team, and every stand-in so far.

    Someone who is leaving the agency no longer counts, which makes room for a successor.
    """
    seen = {*patient.stand_ins, *stand_ins(visits, staff)}
    for need in patient.needs:
        if need.assignments:
            seen.update(filter(None, need.assignments[-1].caregivers))
    return {
        caregiver_id
        for caregiver_id in seen
        if caregiver_id in staff and staff[caregiver_id].last_day is None
    }


def turning_points(load: Iterable[Booking], since: date) -> list[date]:
    """`since`, and each later date on which one of these bookings begins or has ended."""
    dates = {since}
    for _, _, assignment in load:
        if assignment.first_day:
            dates.add(assignment.first_day)
        if assignment.last_day:
            dates.add(shifted(assignment.last_day, 1))
    return sorted(on for on in dates if on >= since)


def care_ends(
    patient: Patient, need: Need, first_day: date | None, first_weekday: int
) -> date | None:
    """The last day of care for a need that begins on `first_day`, where one is known."""
    order_ends = None
    order_start = need.order_start or first_day
    if need.order and order_start:
        first_week = week_start(day_of(order_start), first_weekday)
        order_ends = date_of(first_week + 7 * len(weekly_visits(need.order)) - 1)
    return earliest_of(patient.last_day, need.last_day, order_ends)


def due_on(need: Need, day: Day, first_weekday: int) -> Assignment | None:
    """The assignment that calls for a visit on `day`, if there is one."""
    on = date_of(day)
    assignment = next((own for own in need.assignments if own.holds_on(on)), None)
    if assignment is None or day % 7 not in assignment.days:
        return None
    if not (need.order and need.order_start):
        return assignment
    began = day_of(need.order_start)
    week = week_start(day, first_weekday)
    visits_by_week = weekly_visits(need.order)
    week_number = (week - week_start(began, first_weekday)) // 7
    if not 0 <= week_number < len(visits_by_week):
        return None
    # An order that begins in mid-week takes its first visits from the days that are left.
    days_left = tuple(
        weekday for weekday in assignment.days if week + (weekday - first_weekday) % 7 >= began
    )
    return assignment if day % 7 in spread(days_left, visits_by_week[week_number]) else None
