"""Applies the rules to the standing week, as it stands on every date."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date

from domain.agency import Agency, Retiming
from domain.caregivers import Caregiver
from domain.patients import Patient
from domain.rules import caregivers, patients
from domain.rules.reach import days_affected
from domain.rules.retiming import only_retimed
from domain.rules.sound_weeks import Outline, is_sound, weeks_are_alike
from domain.rules.timeline import Timeline
from domain.rules.workdays import Workday, travel_minutes, workdays
from domain.standing_week import Booking, caregivers_seen, caseloads, turning_points
from domain.travel import Roads
from domain.violations import Stop, Violation, worse
from domain.wall_time import DAY, WEEK

# The week repeats, so a rule that looks across its end needs several copies of it laid out.
_ONE_WEEK = range(1)
_WITH_THE_NEXT = range(2)
_WITH_NEIGHBOURS = range(-1, 2)
_WITH_LONGEST_RUN = range(-3, 2)


def check_agency(agency: Agency) -> list[Violation]:
    """Every rule that the agency's assignments break."""
    return first_reports(_agency_violations(agency, dated_as=agency), date.min)


def check_addition(
    before: Agency, after: Agency, retiming: Retiming | None = None
) -> list[Violation]:
    """What is wrong with `after` as `before` plus new assignments. Old conflicts may remain."""
    found = list(_agency_violations(after, dated_as=after))
    if found:
        found = worse(_agency_violations(before, dated_as=after), found)
    staff = {caregiver.id: caregiver for caregiver in after.caregivers}
    for old, new in zip(before.patients, after.patients, strict=True):
        found += only_retimed(old, new, retiming, after.slot_minutes)
        for was, need in zip(old.needs, new.needs, strict=True):
            if was.unplaced and not need.unplaced:
                booking = Booking(new, need, need.assignments[-1])
                found += patients.on_the_grid(booking, after.slot_minutes)
                found += patients.accepting_new_patients(booking, staff, old.assigned_caregivers)
    return found


def weekly_travel(agency: Agency) -> int:
    """Minutes of driving in one standing week, once every assignment has begun."""
    roads = Roads(agency.travel)
    loads = caseloads(agency.patients)
    total = 0
    for caregiver in agency.caregivers:
        load = loads[caregiver.id]
        starts = (booking.assignment.first_day or date.min for booking in load)
        total += standing_travel(caregiver, load, roads, max(starts, default=date.min))
    return total


def standing_travel(caregiver: Caregiver, load: Iterable[Booking], roads: Roads, on: date) -> int:
    """Minutes that the caregiver drives in the standing week that holds on a date."""
    return travel_minutes(caregiver.on(on), standing_days(caregiver, load, roads, on), roads)


def standing_days(
    caregiver: Caregiver, load: Iterable[Booking], roads: Roads, on: date
) -> list[Workday]:
    """The caregiver's working days in the standing week that holds on a date."""
    days = workdays(caregiver.on(on), _stops(load, on, _WITH_THE_NEXT), roads)
    return [day for day in days if 0 <= day.day < 7]


def caregiver_violations(
    caregiver: Caregiver, load: Sequence[Booking], roads: Roads, dates: Iterable[date]
) -> Iterator[Violation]:
    """Violations in the standing week of each of `dates`, which they carry as `first_day`.

    So are those on any later day on which the caregiver's terms change.
    """
    weeks = _weeks_to_lay_out(caregiver, load)
    alike = weeks_are_alike(caregiver)
    for on in _with_change_days(caregiver, dates):
        if alike and is_sound(_outline(load, on), caregiver, roads, first_weekday=0):
            continue
        terms = caregiver.on(on)
        days = workdays(terms, _stops(load, on, weeks), roads)
        line = Timeline(terms, days, roads, first_weekday=0)
        for rule in caregivers.RULES:
            for finding in rule(line):
                if 0 <= finding.minute < WEEK:
                    yield replace(finding.violation, first_day=on)


def _outline(load: Sequence[Booking], on: date) -> Outline:
    visits = [
        (day * DAY + assignment.start, need.minutes, patient.place)
        for patient, need, assignment in load
        if assignment.holds_on(on)
        for day in assignment.days
    ]
    return tuple(sorted(visits))


def _with_change_days(caregiver: Caregiver, dates: Iterable[date]) -> Iterable[date]:
    if not caregiver.pending_changes:
        return dates
    given = set(dates)
    return sorted(given.union(day for day in caregiver.change_days if day > min(given)))


def _weeks_to_lay_out(caregiver: Caregiver, load: Sequence[Booking]) -> range:
    if days_affected(caregiver):
        return _WITH_LONGEST_RUN
    ends = (booking.assignment.start + booking.need.minutes for booking in load)
    if caregiver.works_nights or any(end > DAY for end in ends):
        return _WITH_NEIGHBOURS
    return _ONE_WEEK


def patient_violations(
    patient: Patient, staff: patients.Staff, since: date = date.min
) -> Iterator[Violation]:
    """Violations in those of the patient's assignments that last until `since` or longer."""
    for plan in patient.plans:
        yield from _plan_violations(plan, staff, since)


def _plan_violations(patient: Patient, staff: patients.Staff, since: date) -> Iterator[Violation]:
    load = [
        Booking(patient, need, assignment)
        for need in patient.needs
        for assignment in need.assignments
        if assignment.lasts_until(since)
    ]
    yield from patients.all_needs_or_none(patient)
    yield from patients.few_caregivers(patient, caregivers_seen(patient, staff))
    for booking in load:
        need = booking.need
        assignment = booking.assignment
        stops = _stops([booking], assignment.first_day or since, _WITH_THE_NEXT)
        visits_a_week = len(assignment.days)
        first_day = max(assignment.first_day or since, since)
        skills = {
            member: staff[member].skills_throughout(first_day, assignment.last_day or date.max)
            for member in filter(None, assignment.caregivers)
        }
        yield from patients.right_team(patient, need, assignment.caregivers, skills)
        yield from patients.still_employed(booking, staff, since)
        yield from patients.right_frequency(booking)
        yield from patients.rest_days(need, stops[: visits_a_week + 1])
        for stop in stops[:visits_a_week]:
            yield from patients.inside_a_window(need, stop)
    if len(patient.needs) > 1:
        for on in turning_points(load, since):
            yield from patients.visits_apart(patient, _stops(load, on, _WITH_THE_NEXT))


def first_reports(violations: Iterable[Violation], since: date) -> list[Violation]:
    """Each violation once. It keeps a `first_day` only where it begins after `since`."""
    by_text: dict[str, Violation] = {}
    for violation in violations:
        begins_later = violation.first_day is not None and violation.first_day > since
        report = violation if begins_later else replace(violation, first_day=None)
        by_text.setdefault(violation.text, report)
    return list(by_text.values())


def _agency_violations(agency: Agency, dated_as: Agency) -> Iterator[Violation]:
    """Judged also on the dates on which `dated_as` changes, so that the two can be compared."""
    roads = Roads(agency.travel)
    loads = caseloads(agency.patients)
    other_loads = caseloads(dated_as.patients)
    for caregiver in agency.caregivers:
        load = loads[caregiver.id]
        dates = turning_points([*load, *other_loads[caregiver.id]], date.min)
        yield from caregiver_violations(caregiver, load, roads, dates)
    staff = {caregiver.id: caregiver for caregiver in agency.caregivers}
    for patient in agency.patients:
        yield from patient_violations(patient, staff)


def _stops(load: Iterable[Booking], on: date, weeks: range) -> list[Stop]:
    """The visits of the bookings that hold on a date, repeated in each of `weeks`, in order."""
    stops = []
    for patient, need, assignment in load:
        if not assignment.holds_on(on):
            continue
        for week in weeks:
            for day in assignment.days:
                start = week * WEEK + day * DAY + assignment.start
                stops.append(Stop(start, start + need.minutes, patient.place, patient.id, need.id))
    return sorted(stops)
