"""Applies the rules to dated visits. What has begun counts towards limits, but is not judged."""

from collections.abc import Iterable, Iterator
from datetime import date
from typing import NamedTuple

from domain.agendas import END_OF_TIME
from domain.needs import Need
from domain.patients import Patient
from domain.rules import patients
from domain.rules.diaries import Diary, diary_violations, stop_of
from domain.rules.reach import days_affected, weeks_stand_alone
from domain.standing_week import caregivers_seen
from domain.state import State
from domain.violations import Violation
from domain.visits import Visit
from domain.wall_time import DAY, WEEK, Day, Minute, day_of, week_start

NIGHT_MARGIN_DAYS = 2
"""Added to a rule's reach: a visit after midnight belongs to the day before."""


class Days(NamedTuple):
    """A stretch of days, both ends included."""

    first: Day
    last: Day


def days_of(visits: Iterable[Visit]) -> Days | None:
    """The stretch in which these visits take place, or usually would."""
    starts = [start for visit in visits for start in (visit.start, visit.usual_start)]
    return Days(min(starts) // DAY, max(starts) // DAY) if starts else None


def check_state(state: State, now: Minute) -> list[Violation]:
    """Every rule that the dated visits break."""
    found = []
    for caregiver_id in state.caregivers:
        found += caregiver_violations(state, caregiver_id, now)
    for patient_id in state.patients:
        found += patient_violations(state, patient_id, now)
    return found


def caregiver_violations(
    state: State, caregiver_id: str, now: Minute, around: Days | None = None
) -> list[Violation]:
    """The rules that one caregiver's visits after `now` break. `around` is as for `diary_of`."""
    return diary_violations(diary_of(state, caregiver_id, now, around), now)


def diary_of(state: State, caregiver_id: str, now: Minute, around: Days | None = None) -> Diary:
    """The caregiver's diary as it stands, as far back as any rule looks from `now`.

    With `around`, weeks that changes on those days cannot affect may be left out.
    """
    caregiver = state.caregivers[caregiver_id]
    first_weekday = state.settings.week_starts
    today = now // DAY
    if around and weeks_stand_alone(caregiver):
        first_week = week_start(max(around.first, today), first_weekday)
        last_week = week_start(max(around.last, today), first_weekday)
        visits = state.diary(caregiver_id, (first_week - 1) * DAY, (last_week + 8) * DAY)
    else:
        # A night shift's visits belong to yesterday, whose week may be six days older again.
        yesterdays_week = week_start(today - 1, first_weekday)
        first_day = min(yesterdays_week, today - days_affected(caregiver) - NIGHT_MARGIN_DAYS)
        visits = state.diary(caregiver_id, first_day * DAY)
    absences = state.absences.get(caregiver_id, ())
    return Diary(caregiver, visits, absences, state.roads, first_weekday, state.rota)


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
    stops = {visit.id: stop_of(visit) for visit in visits}
    holidays = state.settings.holiday_days
    for need in plan.needs:
        own = [visit for visit in visits if visit.need == need.id]
        regular = [stops[visit.id] for visit in own if not visit.urgent]
        coming = [visit for visit in own if visit.start > now]
        yield from _each_as_needed(state, plan, need, coming)
        for visit in coming if holidays else ():
            if not visit.urgent and visit.arranged_start is None:
                yield from patients.holidays_kept(need, stops[visit.id], holidays)
        yield from patients.rest_days(need, regular, state.rota, by_night=need.overnight)
    yield from patients.visits_apart(plan, list(stops.values()), state.rota)
    if any(need.after for need in plan.needs):
        regular = [stops[visit.id] for visit in visits if not visit.urgent]
        yield from patients.links_kept(plan, regular, state.rota)


def _within_the_cap(state: State, patient: Patient, now: Minute) -> Iterator[Violation]:
    """Only a stand-in whom the patient has yet to meet is to blame for too many faces."""
    if not patient.max_caregivers:
        return
    visits = state.visits_of(patient.id)
    covered = [visit for visit in visits if visit.stand_ins and not visit.cancelled]
    seen = caregivers_seen(patient, state.caregivers, covered)
    met = caregivers_seen(patient, state.caregivers, (v for v in covered if v.start <= now))
    by_strangers = [visit for visit in covered if (seen - met).intersection(visit.stand_ins)]
    latest_first = [stop_of(visit) for visit in reversed(by_strangers)]
    yield from patients.few_caregivers(patient, seen, *latest_first)


def _each_as_needed(
    state: State, patient: Patient, need: Need, visits: list[Visit]
) -> Iterator[Violation]:
    """Each visit has the right team and lies in a window. What has passed once would pass again."""
    right_teams = set()
    right_times = set()
    cycle = state.rota
    for visit in visits:
        if visit.team not in right_teams:
            team = [state.caregivers[member] for member in visit.caregivers]
            terms = {member.id: [member.on(visit.date)] for member in team}
            found = list(patients.right_team(patient, need, visit.team, terms, stop_of(visit)))
            if not found and not any(member.pending_changes for member in team):
                right_teams.add(visit.team)
            yield from found
        time_in_cycle = (visit.start % (cycle.weeks * WEEK), visit.minutes)
        if visit.urgent or time_in_cycle not in right_times:
            found = list(patients.inside_a_window(need, stop_of(visit), cycle, visit.window))
            if not found and not visit.urgent:
                right_times.add(time_in_cycle)
            yield from found
