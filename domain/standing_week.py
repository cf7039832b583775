"""The standing week over time: which assignments hold on which dates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from typing import NamedTuple

from domain.caregivers import Caregiver
from domain.fields import record
from domain.needs import Assignment, Need, regulars_in
from domain.patients import Patient
from domain.timetables import timetable_of
from domain.visits import Visit
from domain.wall_time import clock_text, date_of, day_of, earliest_of, shifted


class Booking(NamedTuple):
    """An assignment, with the patient and the need that it serves."""

    patient: Patient
    need: Need
    assignment: Assignment


@record
class Move:
    """A need whose time of day changes from `was` to `start`."""

    patient: str
    need: str
    was: int
    start: int
    first_day: date | None = None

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
            yield Move(
                patient=after.id,
                need=need.id,
                was=old.start,
                start=new.start,
                first_day=new.first_day,
            )


def bookings(patients: Iterable[Patient]) -> Iterator[Booking]:
    """Every assignment of these patients, each with the plan that it belongs to."""
    for patient in patients:
        for plan in patient.plans:
            for need in plan.needs:
                for assignment in need.assignments:
                    yield Booking(plan, need, assignment)


def bookings_with(caregiver_id: str, patients: Iterable[Patient]) -> list[Booking]:
    """Those of the patients' bookings in which this caregiver has a seat."""
    return [
        Booking(plan, need, assignment)
        for patient in patients
        for plan in patient.plans
        for need in plan.needs
        for assignment in need.assignments
        if caregiver_id in assignment.caregivers
    ]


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
        seen |= regulars_in(need.last_stint)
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
    """The last day of care for a need that begins on `first_day`, where one is known.

    That is the eve of the next plan at the latest.
    """
    return earliest_of(
        patient.last_day, patient.plan_ends, need_ends(need, first_day, first_weekday)
    )


def need_ends(need: Need, first_day: date | None, first_weekday: int) -> date | None:
    """The last day that the need's own dates and order allow."""
    order_ends = None
    timetable = timetable_of(need, first_day, first_weekday) if need.order else None
    if timetable and (last_day := timetable.last_day):
        # The last night's visit may begin after midnight.
        order_ends = date_of(last_day + 1 if need.overnight else last_day)
    return earliest_of(need.last_day, order_ends, need.owed.last_day if need.owed else None)


def busiest_week_left(need: Need, today: date, first_weekday: int) -> int | None:
    """The days a week that the rest of its order needs. None unless an order has a start."""
    timetable = timetable_of(need, None, first_weekday)
    if timetable is None:
        return None
    last_night = day_of(today) - 1  # its visit may still be to come
    return timetable.days_to_reserve(last_night if need.overnight else day_of(today))
