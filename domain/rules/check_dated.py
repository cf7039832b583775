"""Applies the rules to dated visits. What has begun counts towards limits, but is not judged."""

from collections.abc import Iterable, Iterator

from domain.agency import Caregiver, Patient
from domain.rules import caregivers, patients
from domain.rules.workdays import workdays
from domain.standing_week import caregivers_seen
from domain.state import State
from domain.violations import Stop, Violation
from domain.visits import Visit
from domain.wall_time import DAY, WEEK, date_of, day_of, week_start

Days = tuple[int, int]
"""A first and a last day."""


def days_of(visits: Iterable[Visit]) -> Days | None:
    days = [minute // DAY for visit in visits for minute in (visit.start, visit.usual_start)]
    return (min(days), max(days)) if days else None


def caregiver_violations(
    state: State, name: str, now: int, as_promised: bool = False, around: Days | None = None
) -> list[Violation]:
    """With `as_promised`, judge the days as they would be with no absence, cover or move.

    With `around`, weeks that changes on those days cannot affect may be left out.
    """
    caregiver, first_weekday = state.caregivers[name], state.settings.week_starts
    if around and _weeks_stand_alone(caregiver):
        first, last = (week_start(max(day, now // DAY), first_weekday) for day in around)
        diary = state.diary(name, (first - 1) * DAY, (last + 8) * DAY)
    else:
        # A night shift's visits belong to yesterday, whose week may be six days older again.
        reach = (caregiver.max_days_in_row or 0) + 2
        first = min(week_start(now // DAY - 1, first_weekday), now // DAY - reach)
        diary = state.diary(name, first * DAY)
    if as_promised:
        stops = [_stop(visit, visit.usual_start) for visit in diary if name in visit.usual_team]
    else:
        stops = [_stop(visit, visit.start) for visit in diary if name in visit.team]
    days = workdays(caregiver, stops, state.roads)
    line = caregivers.Timeline(caregiver, days, state.roads, first_weekday)
    findings = [finding for rule in caregivers.RULES for finding in rule(line)]
    if not as_promised:
        findings += _at_work(state, line, stops)
    return [violation for minute, violation in findings if minute > now]


def patient_violations(
    state: State, name: str, now: int, around: Days | None = None
) -> list[Violation]:
    if (patient := state.patients.get(name)) is None:
        return []
    first, last = around or (0, day_of(state.progress.horizon))
    reach = max(need.min_rest_days for need in patient.needs) + 2
    visits = state.visits_of(name, (max(first, now // DAY) - reach) * DAY, (last + 1 + reach) * DAY)
    visits = [visit for visit in visits if not visit.cancelled and any(visit.team)]
    found = [*_over_the_cap(state, patient), *_patient_violations(state, patient, visits, now)]
    return [v for v in found if any(state.visits[key].start > now for key in v.visits)]


def check_state(state: State, now: int) -> list[Violation]:
    """Every rule that the dated visits break."""
    return [
        *(v for name in state.caregivers for v in caregiver_violations(state, name, now)),
        *(v for name in state.patients for v in patient_violations(state, name, now)),
    ]


def _over_the_cap(state: State, patient: Patient) -> Iterator[Violation]:
    if patient.max_caregivers:
        covered = [v for v in state.visits_of(patient.id) if v.stand_ins and not v.cancelled]
        seen = caregivers_seen(patient, state.caregivers, covered)
        yield from patients.few_caregivers(
            patient, seen, *(_stop(v, v.start) for v in covered[::-1])
        )


def _patient_violations(
    state: State, patient: Patient, visits: list[Visit], now: int
) -> Iterator[Violation]:
    stops = [_stop(visit, visit.start) for visit in visits]
    for need in patient.needs:
        own = [pair for pair in zip(visits, stops, strict=True) if pair[0].need == need.id]
        sound = set()  # a week on, the same time and team get the same verdict
        for visit, stop in own:
            alike = (visit.start % WEEK, visit.minutes, visit.team, visit.window)
            if visit.start > now and alike not in sound:
                found = [
                    *patients.right_team(patient, need, visit.team, state.caregivers, stop),
                    *patients.inside_a_window(patient, need, stop, visit.window),
                ]
                sound.update([] if found else [alike])
                yield from found
        yield from patients.rest_days(patient, need, [stop for v, stop in own if not v.urgent])
    yield from patients.visits_apart(patient, stops)


def _weeks_stand_alone(caregiver: Caregiver) -> bool:
    return not (caregiver.works_nights or caregiver.min_rest_minutes or caregiver.max_days_in_row)


def _at_work(state: State, line: caregivers.Timeline, stops: list[Stop]) -> caregivers.Findings:
    caregiver = line.caregiver
    for absence in state.absences.get(caregiver.id, ()):
        for stop in stops:
            if absence.start < stop.end and stop.start < absence.end:
                yield line.at_stop("absent", "the caregiver is absent", stop)
    for stop in stops if caregiver.first_day or caregiver.last_day else ():
        if not caregiver.employed_on(date_of(stop.start // DAY)):
            yield line.at_stop("not_employed", "the caregiver is not employed that day", stop)


def _stop(visit: Visit, start: int) -> Stop:
    return Stop(start, start + visit.minutes, visit.place, visit.patient, visit.need, visit.id)
