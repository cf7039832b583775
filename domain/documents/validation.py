"""Faults that lie between fields: repeated ids, unknown places, periods that make no sense.

These make a document unusable. A schedule that breaks a rule is not one of them: it is kept,
and reported by `domain.rules`.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import pairwise
from typing import NamedTuple

from domain import events
from domain.agency import Agency, Assignment, Caregiver, Hours, Need, Patient, Period
from domain.orders import weekly_visits
from domain.travel import Roads, Travel
from domain.wall_time import DAY, WEEK, WEEKDAYS, day_of

LONGEST_ABSENCE = timedelta(days=731)
LONGEST_URGENT_WINDOW = timedelta(days=7)


class Fault(NamedTuple):
    field: str
    cause: str

    def __str__(self) -> str:
        return f"{self.field}: {self.cause}" if self.field else self.cause


def agency_faults(agency: Agency) -> Iterator[Fault]:
    if "/" in agency.id or agency.id in (".", ".."):
        yield Fault("id", "is part of an address, so it cannot hold a slash or be only dots")
    yield from travel_faults(agency.travel, "travel")
    if agency.travel.coordinates and not agency.travel.speed_kmh:
        yield Fault("travel.speed_kmh", "is required with coordinates")
    places = Roads(agency.travel).places
    staff = {caregiver.id for caregiver in agency.caregivers}
    yield from repeats([c.id for c in agency.caregivers], "caregivers[{}].id")
    yield from repeats([p.id for p in agency.patients], "patients[{}].id")
    for index, caregiver in enumerate(agency.caregivers):
        yield from caregiver_faults(caregiver, f"caregivers[{index}]")
        yield from caregiver_references(caregiver, places, f"caregivers[{index}]")
    for index, patient in enumerate(agency.patients):
        yield from patient_faults(patient, f"patients[{index}]")
        yield from patient_references(patient, places, staff, f"patients[{index}]")


def event_faults(event: events.Event) -> Iterator[Fault]:
    match event:
        case events.Admission():
            referral = events.Referral(
                patient=event.patient, first_day=event.first_day, travel=event.travel
            )
            yield from referral_faults(referral)
            yield from _chosen(event.assignments or {})
        case events.PlanChange():
            yield from referral_faults(events.Referral(patient=event.patient, travel=event.travel))
        case events.Hire() | events.CaregiverChange():
            yield from caregiver_faults(event.caregiver, "caregiver")
            yield from travel_faults(event.travel or Travel(), "travel")
        case events.TravelChange():
            yield from travel_faults(event.travel, "travel")
        case events.SickCall() | events.UrgentVisit() if event.start:
            urgent = isinstance(event, events.UrgentVisit)
            longest = LONGEST_URGENT_WINDOW if urgent else LONGEST_ABSENCE
            if not timedelta(0) < event.until - event.start <= longest:
                yield Fault("until", f"must be after `from`, by {longest.days} days at most")
        case events.MoveVisit() | events.CoverVisit():
            yield from repeats(event.caregivers or (), "caregivers[{}]")
        case events.AddShifts():
            for index, shift in enumerate(event.shifts):
                yield from hours_faults(shift, f"shifts[{index}]")
                if bool(shift.day) == bool(shift.days):
                    yield Fault(f"shifts[{index}]", "needs `day`, or for every week `days`")
        case events.Assign():
            yield from _chosen(event.assignments)


def _chosen(assignments: Mapping[str, Assignment]) -> Iterator[Fault]:
    for need, assignment in assignments.items():
        yield from _assignment(assignment, f"assignments.{need}", staffed=True)
        if assignment.first_day or assignment.last_day:
            yield Fault(f"assignments.{need}", "takes its dates from the event and the need")


def referral_faults(referral: events.Referral) -> Iterator[Fault]:
    patient = referral.patient
    yield from patient_faults(patient, "patient")
    yield from travel_faults(referral.travel or Travel(), "travel")
    for index, need in enumerate(patient.needs):
        if need.assignments:
            yield Fault(f"patient.needs[{index}].assignment", "is for Homeround to choose here")
    for name in ("waiting_since", "displaced", "hold"):
        if getattr(patient, name):
            yield Fault(f"patient.{name}", "is for Homeround to set")


def caregiver_references(caregiver: Caregiver, places: Collection[str], at: str) -> Iterator[Fault]:
    yield from place_faults(caregiver.start, places, f"{at}.start")
    if caregiver.end:
        yield from place_faults(caregiver.end, places, f"{at}.end")


def patient_references(
    patient: Patient, places: Collection[str], staff: Collection[str], at: str
) -> Iterator[Fault]:
    yield from place_faults(patient.place, places, f"{at}.place")
    # A misspelt exclusion would send the very person whom it was meant to keep away.
    named = [
        (f"{at}.excluded_caregivers", patient.excluded_caregivers),
        (f"{at}.preferred_caregivers", patient.preferred_caregivers),
        (f"{at}.matching_costs", tuple(patient.matching_costs or ())),
        *(
            (f"{at}.needs[{index}].assignment.caregivers", tuple(filter(None, a.caregivers)))
            for index, need in enumerate(patient.needs)
            for a in need.assignments
        ),
    ]
    for field, caregivers in named:
        for caregiver in caregivers:
            if caregiver not in staff:
                yield Fault(field, f'unknown caregiver "{caregiver}"')


def place_faults(place: str, places: Collection[str], at: str) -> Iterator[Fault]:
    if place not in places:
        yield Fault(at, f'unknown place "{place}": `travel` has no times or coordinates for it')


def repeats(ids: Iterable[str | None], at: str) -> Iterator[Fault]:
    seen = set()
    for index, name in enumerate(ids):
        if name and name in seen:
            yield Fault(at.format(index), f'duplicate id "{name}"')
        seen.add(name)


def _dates(first: date | None, last: date | None, at: str) -> Iterator[Fault]:
    if first and last and last < first:
        yield Fault(f"{at}.last_day", f"is before the first day, {first}")


def travel_faults(travel: Travel, at: str) -> Iterator[Fault]:
    places, rows = travel.places or (), travel.minutes or ()
    yield from repeats(places, at + ".places[{}]")
    square = f"the matrix must be square, with one for each of the {len(places)} places"
    if len(rows) != len(places):
        yield Fault(f"{at}.minutes", f"has {len(rows)} rows: {square}")
        return
    for index, row in enumerate(rows):
        if len(row) != len(places):
            yield Fault(f"{at}.minutes[{index}]", f"has {len(row)} entries: {square}")


def hours_faults(hours: Hours, at: str) -> Iterator[Fault]:
    if hours.length == 0:
        yield Fault(f"{at}.to", 'equals `from`: a whole day is "00:00" to "24:00"')


def _periods(periods: Sequence[Period], at: str) -> Iterator[Fault]:
    for index, period in enumerate(periods):
        yield from hours_faults(period, f"{at}[{index}]")


def caregiver_faults(caregiver: Caregiver, at: str) -> Iterator[Fault]:
    yield from _periods(caregiver.shifts, f"{at}.shifts")
    yield from _dates(caregiver.first_day, caregiver.last_day, at)
    spans = sorted((d * DAY + s.start, s.length) for s in caregiver.shifts for d in s.days)
    around = [*spans, *((start + WEEK, length) for start, length in spans[:1])]
    for (start, length), (following, _) in pairwise(around):
        if start + length > following:
            day = WEEKDAYS[following // DAY % 7]
            yield Fault(f"{at}.shifts", f"two shifts overlap on {day}: write them as one")
            break
    for index, dated in enumerate(caregiver.dated_shifts or ()):
        yield from hours_faults(dated, f"{at}.dated_shifts[{index}]")
        near = sorted(s for n in (-1, 0, 1) for s in caregiver.shifts_on(day_of(dated.day) + n))
        if any(
            later[0] < earlier[1] and dated.span in (earlier, later)
            for earlier, later in pairwise(near)
        ):
            yield Fault(f"{at}.dated_shifts[{index}]", f"overlaps another shift on {dated.day}")
    if meal := caregiver.meal_break:
        yield from hours_faults(meal, f"{at}.meal_break")
        if 0 < meal.length < meal.minutes:
            yield Fault(f"{at}.meal_break.minutes", "is longer than `from` to `to`")


def patient_faults(patient: Patient, at: str) -> Iterator[Fault]:
    yield from repeats([need.id for need in patient.needs], at + ".needs[{}].id")
    for index, need in enumerate(patient.needs):
        yield from _need(need, f"{at}.needs[{index}]")


def _need(need: Need, at: str) -> Iterator[Fault]:
    yield from _periods(need.windows, f"{at}.windows")
    if not need.per_week and not need.order:
        yield Fault(f"{at}.per_week", "is required, unless there is an `order`")
    busiest = max(weekly_visits(need.order)) if need.order else need.per_week or 0
    if (
        need.per_week
        and need.per_week != busiest
        and not (need.order_start and need.per_week < busiest)
    ):
        yield Fault(f"{at}.per_week", "differs from the busiest week of `order`: leave it out")
    if need.team_skills is not None and len(need.team_skills) != need.caregivers_needed:
        yield Fault(f"{at}.team_skills", "must have one list for each of `caregivers_needed`")
    if need.assignment:
        yield from _assignment(need.assignment, f"{at}.assignment", staffed=True)
    for index, assignment in enumerate(need.later_assignments or ()):
        yield from _assignment(assignment, f"{at}.later_assignments[{index}]", staffed=False)
    for earlier, later in pairwise(need.assignments):
        if not (earlier.last_day and later.first_day and earlier.last_day < later.first_day):
            yield Fault(f"{at}.later_assignments", "each must begin after the one before it ends")


def _assignment(assignment: Assignment, at: str, staffed: bool) -> Iterator[Fault]:
    yield from repeats(assignment.caregivers, at + ".caregivers[{}]")
    yield from _dates(assignment.first_day, assignment.last_day, at)
    if staffed and not assignment.staffed:
        yield Fault(f"{at}.caregivers", "must name a caregiver in each place, not null")
