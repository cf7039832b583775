"""Applies the rules to dated visits. What has begun counts towards limits, but is not judged."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from datetime import date
from itertools import pairwise
from typing import NamedTuple

from domain.agendas import END_OF_TIME
from domain.caregivers import Caregiver
from domain.needs import Need
from domain.patients import Patient
from domain.rules import caregivers, patients
from domain.rules.reach import days_affected
from domain.rules.timeline import Finding, Findings, Timeline
from domain.rules.workdays import workdays
from domain.standing_week import caregivers_seen
from domain.state import State
from domain.violations import Stop, Violation
from domain.visits import Visit
from domain.wall_time import DAY, WEEK, Day, Minute, date_of, day_of, week_start

NIGHT_MARGIN_DAYS = 2
"""Added to a rule's reach: a visit after midnight belongs to the day before."""


class Days(NamedTuple):
    """A stretch of days, both ends included."""

    first: Day
    last: Day


def days_of(visits: Iterable[Visit]) -> Days | None:
    """The stretch in which these visits take place, or usually would."""
    days = [minute // DAY for visit in visits for minute in (visit.start, visit.usual_start)]
    return Days(min(days), max(days)) if days else None


def check_state(state: State, now: Minute) -> list[Violation]:
    """Every rule that the dated visits break."""
    found = []
    for caregiver_id in state.caregivers:
        found += caregiver_violations(state, caregiver_id, now)
    for patient_id in state.patients:
        found += patient_violations(state, patient_id, now)
    return found


def caregiver_violations(
    state: State,
    caregiver_id: str,
    now: Minute,
    as_promised: bool = False,
    around: Days | None = None,
) -> list[Violation]:
    """The rules that one caregiver's visits after `now` break.

    With `as_promised`, the days are judged as they would be with no absence, cover or move.
    With `around`, weeks that changes on those days cannot affect may be left out.
    """
    caregiver = state.caregivers[caregiver_id]
    diary = _diary_to_judge(state, caregiver_id, now // DAY, around)
    if as_promised:
        promised = (visit for visit in diary if caregiver_id in visit.usual_team)
        stops = [_stop(visit, visit.usual_start) for visit in promised]
    else:
        stops = [_stop(visit, visit.start) for visit in diary if caregiver_id in visit.team]
    findings: list[Finding] = []
    for terms, since, until in _terms_over_time(caregiver):
        days = workdays(terms, stops, state.roads)
        line = Timeline(terms, days, state.roads, state.settings.week_starts)
        for rule in caregivers.RULES:
            findings += (found for found in rule(line) if since <= found.minute < until)
    if not as_promised:
        findings += _not_absent(state, line, stops)
        findings += _employed(line, stops)
    return [finding.violation for finding in findings if finding.minute > now]


def _terms_over_time(caregiver: Caregiver) -> Iterator[tuple[Caregiver, Minute, Minute]]:
    """Each of the caregiver's terms, and the stretch of time that it judges.

    All of them see every day with the shifts that it really has.
    """
    if not caregiver.pending_changes:
        yield caregiver, 0, END_OF_TIME
        return
    days = [date.min, *caregiver.change_days]
    edges = [*(day_of(day) * DAY for day in days), END_OF_TIME]
    for day, (since, until) in zip(days, pairwise(edges), strict=True):
        terms = caregiver.on(day)
        with_all_shifts = replace(
            terms, shifts=caregiver.shifts, pending_changes=caregiver.pending_changes
        )
        yield with_all_shifts, since, until


def _diary_to_judge(
    state: State, caregiver_id: str, today: Day, around: Days | None
) -> list[Visit]:
    caregiver = state.caregivers[caregiver_id]
    first_weekday = state.settings.week_starts
    reach = days_affected(caregiver)
    weeks_stand_alone = not (reach or caregiver.works_nights)
    if around and weeks_stand_alone:
        first_week = week_start(max(around.first, today), first_weekday)
        last_week = week_start(max(around.last, today), first_weekday)
        return state.diary(caregiver_id, (first_week - 1) * DAY, (last_week + 8) * DAY)
    # A night shift's visits belong to yesterday, whose week may be six days older again.
    yesterdays_week = week_start(today - 1, first_weekday)
    first_day = min(yesterdays_week, today - reach - NIGHT_MARGIN_DAYS)
    return state.diary(caregiver_id, first_day * DAY)


def _not_absent(state: State, line: Timeline, stops: list[Stop]) -> Findings:
    for absence in state.absences.get(line.caregiver.id, ()):
        for stop in stops:
            if absence.start < stop.end and stop.start < absence.end:
                yield line.at_stop("absent", "the caregiver is absent", stop)


def _employed(line: Timeline, stops: list[Stop]) -> Findings:
    caregiver = line.caregiver
    if caregiver.first_day is None and caregiver.last_day is None:
        return
    for stop in stops:
        if not caregiver.employed_on(date_of(stop.start // DAY)):
            yield line.at_stop("not_employed", "the caregiver is not employed that day", stop)


def patient_violations(
    state: State, patient_id: str, now: Minute, around: Days | None = None
) -> list[Violation]:
    """The rules that one patient's visits after `now` break; with `around`, near those days."""
    patient = state.patients.get(patient_id)
    if patient is None:
        return []
    plans = patient.plans
    rest_days = max(need.min_rest_days for plan in plans for need in plan.needs)
    reach = rest_days + NIGHT_MARGIN_DAYS
    first_day, last_day = around or Days(0, day_of(date.max))
    since = (max(first_day, now // DAY) - reach) * DAY
    nearby = state.visits_of(patient_id, since, (last_day + 1 + reach) * DAY)
    visits = [visit for visit in nearby if visit.takes_its_time]

    found = list(_within_the_cap(state, patient, now))
    plan_begins = 0
    for plan in plans:
        plan_ends = (day_of(plan.plan_ends) + 1) * DAY if plan.plan_ends else END_OF_TIME
        so_far = [visit for visit in visits if visit.start < plan_ends]
        for violation in _under_one_plan(state, plan, so_far, max(now, plan_begins - 1)):
            if state.visits[violation.visits[0]].start >= plan_begins:
                found.append(violation)
        plan_begins = plan_ends

    def can_be_mended(violation: Violation) -> bool:
        return any(state.visits[visit_id].start > now for visit_id in violation.visits)

    return list(filter(can_be_mended, found))


def _under_one_plan(
    state: State, plan: Patient, visits: list[Visit], now: Minute
) -> Iterator[Violation]:
    stops = {visit.id: _stop(visit, visit.start) for visit in visits}
    for need in plan.needs:
        own = [visit for visit in visits if visit.need == need.id]
        regular = [stops[visit.id] for visit in own if not visit.urgent]
        yield from _each_as_needed(state, plan, need, [v for v in own if v.start > now])
        yield from patients.rest_days(need, regular, by_night=need.overnight)
    yield from patients.visits_apart(plan, list(stops.values()))


def _within_the_cap(state: State, patient: Patient, now: Minute) -> Iterator[Violation]:
    """Only a stand-in whom the patient has yet to meet is to blame for too many faces."""
    if not patient.max_caregivers:
        return
    visits = state.visits_of(patient.id)
    covered = [visit for visit in visits if visit.stand_ins and not visit.cancelled]
    seen = caregivers_seen(patient, state.caregivers, covered)
    met = caregivers_seen(patient, state.caregivers, (v for v in covered if v.start <= now))
    by_strangers = [visit for visit in covered if (seen - met).intersection(visit.stand_ins)]
    latest_first = [_stop(visit, visit.start) for visit in reversed(by_strangers)]
    yield from patients.few_caregivers(patient, seen, *latest_first)


def _each_as_needed(
    state: State, patient: Patient, need: Need, visits: list[Visit]
) -> Iterator[Violation]:
    """Each visit has the right team and lies in a window."""
    passed = set()  # a week on, the same time and team would pass again
    for visit in visits:
        likeness = (visit.start % WEEK, visit.minutes, visit.team, visit.window)
        if likeness in passed:
            continue
        stop = _stop(visit, visit.start)
        team = [state.caregivers[member] for member in visit.caregivers]
        skills = {member.id: member.on(visit.date).skills for member in team}
        found = [
            *patients.right_team(patient, need, visit.team, skills, stop),
            *patients.inside_a_window(need, stop, visit.window),
        ]
        if not found and not any(member.pending_changes for member in team):
            passed.add(likeness)
        yield from found


def _stop(visit: Visit, start: Minute) -> Stop:
    return Stop(start, start + visit.minutes, visit.place, visit.patient, visit.need, visit.id)
