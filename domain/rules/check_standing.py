"""Applies the rules to the standing week, as it stands on every date."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import date

from domain.agency import Agency, Caregiver, Patient, Retiming
from domain.rules import caregivers, patients
from domain.rules.retiming import assignment_retimed
from domain.rules.workdays import Workday, travel_minutes, workdays
from domain.standing_week import Booking, bookings, caregivers_seen, caseloads, turning_points
from domain.travel import Roads
from domain.violations import Stop, Violation, worse
from domain.wall_time import DAY, WEEK


def check_agency(agency: Agency) -> list[Violation]:
    """Every rule that the agency's assignments break."""
    return first_reports(_agency_violations(agency, agency), date.min)


def check_addition(
    before: Agency, after: Agency, retiming: Retiming | None = None
) -> list[Violation]:
    """What is wrong with `after` as `before` plus new assignments. Old faults may remain."""
    if found := list(_agency_violations(after, after)):
        found = worse(_agency_violations(before, after), found)
    staff = {caregiver.id: caregiver for caregiver in after.caregivers}
    for old, new in zip(before.patients, after.patients, strict=True):
        for was, need in zip(old.needs, new.needs, strict=True):
            if not was.unplaced:
                found += assignment_retimed(old, was, need, retiming, after.slot_minutes)
            elif not need.unplaced:
                found += patients.new_assignment(
                    new,
                    need,
                    need.assignments[-1],
                    staff,
                    after.slot_minutes,
                    old.assigned_caregivers,
                )
    return found


def weekly_travel(agency: Agency) -> int:
    """Minutes of driving in one standing week, once every assignment has begun."""
    roads, loads = Roads(agency.travel), caseloads(agency.patients)
    return sum(
        travel_minutes(c, standing_days(c, loads[c.id], roads, _last_start(loads[c.id])), roads)
        for c in agency.caregivers
    )


def standing_days(
    caregiver: Caregiver, load: Iterable[Booking], roads: Roads, on: date
) -> list[Workday]:
    """The caregiver's working days in the standing week that holds on a date."""
    days = workdays(caregiver, _stops(load, on, range(2)), roads)
    return [day for day in days if 0 <= day.day < 7]


def caregiver_violations(
    caregiver: Caregiver, load: Sequence[Booking], roads: Roads, dates: Iterable[date]
) -> Iterator[Violation]:
    """Violations in the standing week of each of `dates`, which they carry as `first_day`."""
    # The week repeats: lay out enough copies for rules that look across its end, report one.
    looks_back = caregiver.min_rest_minutes or caregiver.max_days_in_row
    nights = caregiver.works_nights or any(
        booking.assignment.start + booking.need.minutes > DAY for booking in load
    )
    weeks = range(-3, 2) if looks_back else range(-1, 2) if nights else range(1)
    for on in dates:
        days = workdays(caregiver, _stops(load, on, weeks), roads)
        line = caregivers.Timeline(caregiver, days, roads, first_weekday=0)
        for rule in caregivers.RULES:
            for minute, violation in rule(line):
                if 0 <= minute < WEEK:
                    yield replace(violation, first_day=on)


def patient_violations(
    patient: Patient, staff: Mapping[str, Caregiver], since: date = date.min
) -> Iterator[Violation]:
    load = [b for b in bookings([patient]) if (b.assignment.last_day or date.max) >= since]
    yield from patients.all_needs_or_none(patient)
    yield from patients.few_caregivers(patient, caregivers_seen(patient, staff))
    for booking in load:
        _, need, assignment = booking
        stops = _stops([booking], assignment.first_day or since, range(2))
        yield from patients.right_team(patient, need, assignment.caregivers, staff)
        yield from patients.still_employed(patient, need, assignment, staff, since)
        yield from patients.right_frequency(patient, need, assignment)
        yield from patients.rest_days(patient, need, stops[: len(assignment.days) + 1])
        for stop in stops[: len(assignment.days)]:
            yield from patients.inside_a_window(patient, need, stop)
    if len(patient.needs) > 1:
        for on in turning_points(load, since):
            yield from patients.visits_apart(patient, _stops(load, on, range(2)))


def _agency_violations(agency: Agency, dated_as: Agency) -> Iterator[Violation]:
    roads, staff = Roads(agency.travel), {c.id: c for c in agency.caregivers}
    loads, dated_loads = caseloads(agency.patients), caseloads(dated_as.patients)
    for caregiver in agency.caregivers:
        dates = turning_points([*loads[caregiver.id], *dated_loads[caregiver.id]], date.min)
        yield from caregiver_violations(caregiver, loads[caregiver.id], roads, dates)
    for patient in agency.patients:
        yield from patient_violations(patient, staff)


def first_reports(violations: Iterable[Violation], since: date) -> list[Violation]:
    """Each fault once. It keeps a `first_day` only where it begins after `since`."""
    found: dict[str, Violation] = {}
    for violation in violations:
        begins_later = violation.first_day and violation.first_day > since
        found.setdefault(
            violation.text, violation if begins_later else replace(violation, first_day=None)
        )
    return list(found.values())


def _last_start(load: Iterable[Booking]) -> date:
    return max((b.assignment.first_day or date.min for b in load), default=date.min)


def _stops(load: Iterable[Booking], on: date, weeks: range) -> list[Stop]:
    return sorted(
        Stop(start, start + need.minutes, patient.place, patient.id, need.id)
        for patient, need, assignment in load
        if assignment.holds_on(on)
        for week in weeks
        for day in assignment.days
        for start in [week * WEEK + day * DAY + assignment.start]
    )
