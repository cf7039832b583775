"""Derives dated visits from the standing week, and keeps the two in step."""

from collections.abc import Iterator
from dataclasses import replace

from daemon.scheduling.context import DecisionContext
from domain.agency import Assignment, Need, Patient
from domain.standing_week import due_on
from domain.visits import Cancellation, Visit, visit_id
from domain.wall_time import DAY, date_of, day_of, week_start


def lay_out(context: DecisionContext, patient: Patient, days: range) -> list[str]:
    """Make the patient's visits on days that are new to the horizon. Returns their ids."""
    made = []
    for visit in _promised(context, patient, days):
        context.put_visit(visit)
        made.append(visit.id)
    return made


def follow_plan(context: DecisionContext, patient_id: str, same_stay: bool = False) -> list[str]:
    """Bring the patient's visits that have not begun in line with their assignments.

    Cover and moves are kept while the promise behind them is unchanged. Within the `same_stay`,
    urgent and postponed visits also come back once nothing cancels them any more. Returns the ids
    of the visits that were made or reset, which may yet clash with cover or absence.
    """
    state, patient = context.state, context.state.patients.get(patient_id)
    days = range(day_of(context.today), day_of(state.progress.horizon) + 1)
    due = {visit.id: visit for visit in _promised(context, patient, days)} if patient else {}
    for visit in context.not_begun(state.visits_of(patient_id)):
        cause = _cancellation(context, patient, visit, due, days)
        if cause and not visit.cancelled:
            context.put_visit(replace(visit, cancelled=cause, reasons=()))
        elif patient and not cause and (visit.urgent or visit.usual_start <= context.minute):
            returns = same_stay and visit.cancelled in ("hold", "discharge")
            if returns or not (visit.cancelled or _suits(visit, patient)):
                context.put_visit(_vacant(visit, patient))
    touched = []
    for key, promise in due.items():
        old = state.visits.get(key)
        if promise.cancelled or (
            old and (old.start <= context.minute or old.cancelled == "coordinator")
        ):
            if old is None and promise.start > context.minute:
                context.put_visit(promise)
            continue
        if promise.start <= context.minute:
            # Today's new time has passed: the visit is still owed, if it was owed before.
            if old is None or old.cancelled:
                continue
            promise = replace(promise, start=old.start, team=(None,) * len(promise.team))
        if old is None or old.cancelled or _promise(old) != _promise(promise):
            context.put_visit(promise)
            touched.append(key)
    return touched


def _promise(visit: Visit) -> tuple[object, ...]:
    return visit.usual_team, visit.usual_start, visit.minutes, visit.place


def _suits(visit: Visit, patient: Patient) -> bool:
    return (visit.place, len(visit.team)) == (patient.place, _seats(visit, patient))


def _vacant(visit: Visit, patient: Patient) -> Visit:
    """An urgent or postponed visit that is owed afresh, at the patient's place as it now is."""
    nobody = (None,) * _seats(visit, patient)
    usual = visit.usual_team if len(visit.usual_team) == len(nobody) else nobody
    return replace(
        visit, place=patient.place, team=nobody, usual_team=usual, cancelled=None, reasons=()
    )


def _seats(visit: Visit, patient: Patient) -> int:
    return next(need.caregivers_needed for need in patient.needs if need.id == visit.need)


def _cancellation(
    context: DecisionContext,
    patient: Patient | None,
    visit: Visit,
    due: dict[str, Visit],
    days: range,
) -> Cancellation | None:
    if patient is None:
        return "discharge"
    last_day = max(visit.day, 0 if visit.urgent else visit.usual_start // DAY)
    if patient.last_day and last_day > day_of(patient.last_day):
        return "discharge"
    if on_hold(context, patient, visit.start):
        return "hold"
    if patient.need(visit.need) is None:
        return "plan"
    if visit.id in due:
        return due[visit.id].cancelled
    return "plan" if not visit.urgent and visit.usual_start // DAY in days else None


def on_hold(context: DecisionContext, patient: Patient, minute: int) -> bool:
    return any(
        context.minute_at(since) <= minute
        and (resumes is None or minute < context.minute_at(resumes))
        for since, resumes in (patient.hold.stays if patient.hold else ())
    )


def _promised(context: DecisionContext, patient: Patient, days: range) -> Iterator[Visit]:
    first_weekday = context.state.settings.week_starts
    for need in patient.needs:
        made = [
            visit.usual_start // DAY if visit.start > context.minute else visit.day
            for visit in (context.state.visits_of(patient.id) if _begins_near(need, days) else ())
            if visit.need == need.id and not visit.cancelled and not visit.urgent
            if visit.start <= context.minute or visit.usual_start // DAY < days.start
        ]
        for day in days:
            if assignment := due_on(need, day, first_weekday):
                start, team = day * DAY + assignment.start, assignment.caregivers
                cancelled: Cancellation | None = None
                if on_hold(context, patient, start):
                    cancelled = "hold"
                elif _one_too_many(need, assignment, day, made, first_weekday):
                    cancelled = "plan"
                elif day not in made:
                    made.append(day)
                yield Visit(
                    id=visit_id(patient.id, need.id, date_of(day)),
                    patient=patient.id,
                    need=need.id,
                    place=patient.place,
                    minutes=need.minutes,
                    start=start,
                    team=team,
                    usual_start=start,
                    usual_team=team,
                    cancelled=cancelled,
                )


def _begins_near(need: Need, days: range) -> bool:
    return any(a.first_day and day_of(a.first_day) > days.start - 7 for a in need.assignments)


def _one_too_many(
    need: Need, assignment: Assignment, day: int, made: list[int], first_weekday: int
) -> bool:
    """Whether a change of days makes this visit come too soon, or once too often in its week."""
    if assignment.first_day is None or day >= (began := day_of(assignment.first_day)) + 7:
        return False
    made = [other for other in made if other < day]
    earlier = [other for other in made if other <= began]
    that_week = [other for other in made if other >= week_start(day, first_weekday)]
    too_soon = any(day - other <= need.min_rest_days for other in earlier)
    return too_soon or (len(that_week) >= need.days_a_week and that_week[0] <= began)
