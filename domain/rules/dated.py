"""Applies the rules to dated visits. What has begun counts towards limits, but is not judged."""

from collections.abc import Iterator

from domain.clock import DAY, date_of
from domain.rules import caregivers, patients
from domain.rules.violation import Stop, Violation
from domain.rules.workdays import workdays
from domain.standing import caregivers_seen
from domain.state import State
from domain.visits import Visit


def caregiver_violations(
    state: State, name: str, now: int, as_promised: bool = False
) -> list[Violation]:
    """With `as_promised`, judge the days as they would be with no absence, cover or move."""
    caregiver, diary = state.caregivers[name], state.diary(name)
    if as_promised:
        stops = [_stop(visit, visit.usual_start) for visit in diary if name in visit.usual_team]
    else:
        stops = [_stop(visit, visit.start) for visit in diary if name in visit.team]
    days = workdays(caregiver, stops, state.roads)
    line = caregivers.Timeline(caregiver, days, state.roads, state.settings.week_starts)
    findings = [finding for rule in caregivers.RULES for finding in rule(line)]
    if not as_promised:
        findings += _at_work(state, line, stops)
    return [violation for minute, violation in findings if minute > now]


def patient_violations(state: State, name: str, now: int) -> list[Violation]:
    visits = [visit for visit in state.visits_of(name) if visit.caregivers and not visit.cancelled]
    ahead = {visit.id for visit in visits if visit.start > now}
    found = (
        _patient_violations(state, name, visits, now) if ahead and name in state.patients else ()
    )
    return [violation for violation in found if ahead.intersection(violation.visits)]


def check_state(state: State, now: int) -> list[Violation]:
    """Every rule that the dated visits break."""
    return [
        *(v for name in state.caregivers for v in caregiver_violations(state, name, now)),
        *(v for name in state.patients for v in patient_violations(state, name, now)),
    ]


def _patient_violations(
    state: State, name: str, visits: list[Visit], now: int
) -> Iterator[Violation]:
    patient, stops = state.patients[name], [_stop(visit, visit.start) for visit in visits]
    for need in patient.needs:
        own = [pair for pair in zip(visits, stops, strict=True) if pair[0].need == need.id]
        for visit, stop in own:
            if visit.start > now:
                yield from patients.right_team(patient, need, visit.team, state.caregivers, stop)
                yield from patients.inside_a_window(patient, need, stop, visit.window)
        yield from patients.rest_days(patient, need, [stop for v, stop in own if not v.urgent])
    yield from patients.visits_apart(patient, stops)
    if patient.max_caregivers:
        covered = [stop for v, stop in zip(visits, stops, strict=True) if v.stand_ins]
        seen = caregivers_seen(patient, state.caregivers, visits)
        yield from patients.few_caregivers(patient, seen, *reversed(covered))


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
