"""Applies the rules to dated visits. What has begun counts towards limits, but is not judged."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from domain.agency import Need, Patient
from domain.rules import caregivers, patients
from domain.rules.reach import days_affected
from domain.rules.timeline import Findings, Timeline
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
    days = workdays(caregiver, stops, state.roads)
    line = Timeline(caregiver, days, state.roads, state.settings.week_starts)
    findings = [finding for rule in caregivers.RULES for finding in rule(line)]
    if not as_promised:
        findings += _not_absent(state, line, stops)
        findings += _employed(line, stops)
    return [finding.violation for finding in findings if finding.minute > now]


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
    days = around or Days(0, day_of(state.progress.horizon))
    reach = max(need.min_rest_days for need in patient.needs) + NIGHT_MARGIN_DAYS
    since = (max(days.first, now // DAY) - reach) * DAY
    until = (days.last + 1 + reach) * DAY
    nearby = state.visits_of(patient_id, since, until)
    visits = [visit for visit in nearby if not visit.cancelled and any(visit.team)]
    stops = {visit.id: _stop(visit, visit.start) for visit in visits}

    found = list(_within_the_cap(state, patient))
    for need in patient.needs:
        own = [visit for visit in visits if visit.need == need.id]
        found += _each_as_needed(state, patient, need, [v for v in own if v.start > now])
        found += patients.rest_days(need, [stops[visit.id] for visit in own if not visit.urgent])
    found += patients.visits_apart(patient, list(stops.values()))

    def can_be_mended(violation: Violation) -> bool:
        return any(state.visits[visit_id].start > now for visit_id in violation.visits)

    return list(filter(can_be_mended, found))


def _within_the_cap(state: State, patient: Patient) -> Iterator[Violation]:
    if not patient.max_caregivers:
        return
    visits = state.visits_of(patient.id)
    covered = [visit for visit in visits if visit.stand_ins and not visit.cancelled]
    seen = caregivers_seen(patient, state.caregivers, covered)
    latest_first = [_stop(visit, visit.start) for visit in reversed(covered)]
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
        found = [
            *patients.right_team(patient, need, visit.team, state.caregivers, stop),
            *patients.inside_a_window(need, stop, visit.window),
        ]
        if not found:
            passed.add(likeness)
        yield from found


def _stop(visit: Visit, start: Minute) -> Stop:
    return Stop(start, start + visit.minutes, visit.place, visit.patient, visit.need, visit.id)
