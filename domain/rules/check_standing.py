"""Applies the rules to the standing week, as it stands on every date."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from datetime import date

from domain.agency import Agency, Retiming
from domain.caregivers import Caregiver
from domain.cycles import Cycle
from domain.needs import Need, Stint
from domain.patients import Patient
from domain.rules import caregivers, patients
from domain.rules.daily_orders import on_the_ordered_days
from domain.rules.new_places import NewPlace
from domain.rules.reach import days_affected
from domain.rules.retiming import only_retimed
from domain.rules.sound_weeks import Outline, is_plainly_sound
from domain.rules.timeline import Timeline
from domain.rules.workdays import Workday, travel_minutes, workdays
from domain.standing_week import Booking, caregivers_seen, caseloads, turning_points
from domain.travel import Roads
from domain.violations import Stop, Violation, worse
from domain.wall_time import DAY, WEEK

# The cycle repeats, so a rule that looks across its end needs several turns of it laid out.
_ONE_TURN = range(1)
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
                found += NewPlace(old, was, need.last_stint).by_a_solver(after, staff)
    return found


def weekly_travel(agency: Agency) -> float:
    """Minutes of travel in the mean week of the cycle, once every assignment has begun."""
    roads = Roads(agency.travel)
    loads = caseloads(agency.patients)
    total = 0
    for caregiver in agency.caregivers:
        load = loads[caregiver.id]
        all_begun = max((own.assignment.first_day or date.min for own in load), default=date.min)
        total += standing_travel(caregiver, load, roads, agency.rota, all_begun)
    return agency.rota.a_week(total)


def standing_travel(
    caregiver: Caregiver, load: Iterable[Booking], roads: Roads, cycle: Cycle, on: date
) -> int:
    """Minutes that the caregiver travels in one turn of the cycle, as it stands on a date."""
    days = standing_days(caregiver, load, roads, cycle, on)
    return travel_minutes(caregiver.on(on), days, roads)


def standing_days(
    caregiver: Caregiver, load: Iterable[Booking], roads: Roads, cycle: Cycle, on: date
) -> list[Workday]:
    """The caregiver's working days in one turn of the cycle, as it stands on a date."""
    turns = _WITH_NEIGHBOURS if caregiver.works_nights else _ONE_TURN
    days = workdays(caregiver.on(on), _stops(load, on, cycle, turns), roads, cycle)
    return [day for day in days if day.day in cycle.days]


def caregiver_violations(
    caregiver: Caregiver, load: Sequence[Booking], roads: Roads, cycle: Cycle, dates: Iterable[date]
) -> Iterator[Violation]:
    """Violations in the standing week of each of `dates`, which they carry as `first_day`.

    So are those on any later day on which the caregiver's terms change.
    """
    turns = _turns_to_lay_out(caregiver, load)
    judged = cycle.days
    first_weekday = judged.start % 7
    for on in _with_change_days(caregiver, dates):
        if is_plainly_sound(_outlines(load, on, cycle), caregiver, roads, first_weekday, cycle):
            continue
        terms = caregiver.on(on)
        days = workdays(terms, _stops(load, on, cycle, turns), roads, cycle)
        line = Timeline(terms, days, roads, first_weekday, cycle)
        for rule in caregivers.RULES:
            for finding in rule(line):
                if finding.minute // DAY in judged:
                    yield replace(finding.violation, first_day=on)


def _outlines(load: Sequence[Booking], on: date, cycle: Cycle) -> list[Outline]:
    visits = [
        (day * DAY + assignment.start, need.minutes, patient.place)
        for patient, need, assignment in load
        if assignment.holds_on(on)
        for day in cycle.days_of(assignment)
    ]
    return sorted(visits)


def _with_change_days(caregiver: Caregiver, dates: Iterable[date]) -> Iterable[date]:
    if not caregiver.pending_changes:
        return dates
    given = set(dates)
    return sorted(given.union(day for day in caregiver.change_days if day > min(given)))


def _turns_to_lay_out(caregiver: Caregiver, load: Sequence[Booking]) -> range:
    if days_affected(caregiver):
        return _WITH_LONGEST_RUN
    ends = (booking.assignment.start + booking.need.minutes for booking in load)
    if caregiver.works_nights or any(end > DAY for end in ends):
        return _WITH_NEIGHBOURS
    return _ONE_TURN


def patient_violations(
    patient: Patient, staff: patients.Staff, cycle: Cycle, since: date = date.min
) -> Iterator[Violation]:
    """Violations in those of the patient's assignments that last until `since` or longer."""
    for plan in patient.plans:
        yield from _plan_violations(plan, staff, cycle, since)


def _plan_violations(
    patient: Patient, staff: patients.Staff, cycle: Cycle, since: date
) -> Iterator[Violation]:
    yield from patients.all_needs_or_none(patient)
    yield from patients.few_caregivers(patient, caregivers_seen(patient, staff))
    load = []
    for need in patient.needs:
        for stint in need.stints:
            if stint[0].lasts_until(since):
                load += [Booking(patient, need, share) for share in stint]
                yield from _stint_violations(patient, need, stint, staff, cycle, since)
    if len(patient.needs) > 1:
        for on in turning_points(load, since):
            stops = _stops(load, on, cycle, _WITH_THE_NEXT)
            yield from patients.visits_apart(patient, stops, cycle)
            yield from patients.links_kept(patient, stops, cycle)


def _stint_violations(
    patient: Patient, need: Need, stint: Stint, staff: patients.Staff, cycle: Cycle, since: date
) -> Iterator[Violation]:
    first_day = max(stint[0].first_day or since, since)
    last_day = stint[0].last_day or date.max
    load = [Booking(patient, need, share) for share in stint]
    for booking in {own.assignment.caregivers: own for own in load}.values():
        team = booking.assignment.caregivers
        terms = {key: staff[key].terms_between(first_day, last_day) for key in filter(None, team)}
        yield from patients.right_team(patient, need, team, terms)
        yield from patients.still_employed(booking, staff, since)
    yield from patients.right_frequency(patient, need, stint, cycle)
    yield from on_the_ordered_days(patient, need, stint, cycle, since)
    stops = _stops(load, first_day, cycle, _WITH_THE_NEXT)
    visits_a_turn = len(stops) // len(_WITH_THE_NEXT)
    by_night = need.overnight and len({share.start for share in stint}) > 1
    yield from patients.rest_days(need, stops[: visits_a_turn + 1], cycle, by_night)
    for stop in stops[:visits_a_turn]:
        yield from patients.inside_a_window(need, stop, cycle)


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
        yield from caregiver_violations(caregiver, load, roads, agency.rota, dates)
    staff = {caregiver.id: caregiver for caregiver in agency.caregivers}
    for patient in agency.patients:
        yield from patient_violations(patient, staff, agency.rota)


def _stops(load: Iterable[Booking], on: date, cycle: Cycle, turns: range) -> list[Stop]:
    """The visits of the bookings that hold on a date, in each of these turns of the cycle."""
    stops = []
    for patient, need, assignment in load:
        if not assignment.holds_on(on):
            continue
        days = cycle.days_of(assignment)
        for turn in turns:
            first_start = turn * cycle.weeks * WEEK + assignment.start
            for day in days:
                start = first_start + day * DAY
                stops.append(Stop(start, start + need.minutes, patient.place, patient.id, need.id))
    return sorted(stops)
