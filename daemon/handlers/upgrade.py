"""Brings the records of the first model of care up to date, and mends what that model lost.

It stored no record of when care is owed from, and marked an arranged visit only as `by_hand`.
"""

from dataclasses import replace

from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.owed_visits import is_owed_on, visits_asked
from daemon.scheduling.review import owed_care_violations
from daemon.scheduling.vacancies import with_lapsed_days
from daemon.scheduling.waiting_list import AWAITS_BATCH, offer_room
from domain.events import Repair
from domain.needs import Need, OwedSpan
from domain.patients import Patient
from domain.reasons import Reason
from domain.state import MODEL, ONLY, State
from domain.visits import Arrangement, Visit
from domain.wall_time import DAY, date_of, day_of, week_start


def needs_upgrade(state: State) -> bool:
    return state.progress.model < MODEL


def upgrade(context: DecisionContext) -> None:
    """Changes nothing that can be seen from outside."""
    state = context.state
    for visit in context.not_begun(list(state.visits.values())):
        if visit.by_hand:
            context.put_visit(replace(visit, by_hand=False, arranged=_arrangement_of(state, visit)))
    for patient in list(state.patients.values()):
        _note_nights(context, patient)
        context.put_patient(_with_owed_care(context, patient))
    for patient_id, departure in list(state.departures.items()):
        if departure.patient:
            _note_nights(context, state.patients.get(patient_id, departure.patient))
            with_owed_care = _with_owed_care(context, departure.patient)
            state.put("departure", patient_id, replace(departure, patient=with_owed_care))
    for patient_id, reasons in state.refusals.items():
        if any(reason.code == AWAITS_BATCH for reason in reasons):
            state.put("gathered", patient_id, context.now)
    state.put("progress", ONLY, replace(state.progress, model=MODEL))


def _note_nights(context: DecisionContext, patient: Patient) -> None:
    for need in patient.needs:
        for visit in _visits_of(context, patient, need) if need.overnight else ():
            if need.care_day(visit.usual_start) < visit.usual_start // DAY:
                context.state.put("visit", visit.id, replace(visit, after_midnight=True))


def _arrangement_of(state: State, visit: Visit) -> Arrangement:
    """Whatever differs from the promise was chosen. Where nothing does, all of it was."""
    own_team = visit.team != visit.usual_team or visit.start == visit.usual_start
    own_time = visit.start != visit.usual_start or visit.team == visit.usual_team
    conflicts = (conflict for known in state.conflicts.values() for conflict in known)
    forced = sorted({conflict.code for conflict in conflicts if visit.id in conflict.visits})
    return Arrangement(
        start=visit.start if own_time or forced else None,
        team=visit.caregivers if own_team and not visit.open_seats else None,
        forced=tuple(forced),
    )


def _with_owed_care(context: DecisionContext, patient: Patient) -> Patient:
    return patient.with_needs(
        replace(need, owed=_owed_span(context, patient, need)) if need.assignments else need
        for need in patient.needs
    )


def _owed_span(context: DecisionContext, patient: Patient, need: Need) -> OwedSpan:
    """Past assignments were not kept, so the visits of this stay show when the care began."""
    first_day = need.assignments[0].first_day or date_of(_this_week(context) - 7)
    for visit in reversed(_visits_of(context, patient, need)):
        if visit.cancelled == "discharge" and visit.date < first_day:
            break
        if visit.start <= context.minute and visit.owed:
            first_day = min(first_day, date_of(visit.usual_start // DAY))
    last_day = need.assignments[-1].last_day
    ends_by_itself = last_day != context.care_ends(patient, need)
    return OwedSpan(first_day=first_day, last_day=last_day if ends_by_itself else None)


def _visits_of(context: DecisionContext, patient: Patient, need: Need) -> list[Visit]:
    visits = context.state.visits_of(patient.id)
    return [visit for visit in visits if visit.need == need.id and not visit.urgent]


def _this_week(context: DecisionContext) -> int:
    return week_start(day_of(context.today), context.state.settings.week_starts)


def repair(context: DecisionContext, _: Repair) -> None:
    """Make the care due again that was cancelled without cause, and still lies ahead."""
    state = context.state
    for patient_id in sorted(state.patients):
        before = _visits_ahead(context, patient_id)
        miscounted = any(owed_care_violations(context, patient_id, before=()))
        with state.draft() as draft:
            patient = with_lapsed_days(context, state.patients[patient_id])
            patient = patient.with_needs(
                _owed_since_hold(context, patient, need) for need in patient.needs
            )
            for need in patient.needs:
                _reopen_dropped_visits(context, patient, need)
            amend(context, patient)
            regained = _visits_ahead(context, patient_id) - before
            if regained > 0:
                text = f"{regained} visit(s) had been cancelled without cause, and are due again"
                context.reasons.append(Reason(code="care_restored", text=text, patient=patient_id))
            if regained > 0 or miscounted:
                draft.keep()
    if context.reasons or context.needing_cover:
        offer_room(context)


def _visits_ahead(context: DecisionContext, patient_id: str) -> int:
    visits = context.not_begun(context.state.visits_of(patient_id))
    return sum(not visit.cancelled for visit in visits)


def _owed_since_hold(context: DecisionContext, patient: Patient, need: Need) -> Need:
    """A patient who was placed again after a lapse was owed nothing until the new place began."""
    held = [visit for visit in _visits_of(context, patient, need) if visit.cancelled == "hold"]
    if not (held and need.owed and need.owed.first_day > context.today):
        return need
    first_day = min(need.owed.first_day, date_of(held[0].usual_start // DAY))
    return replace(need, owed=replace(need.owed, first_day=first_day))


def _reopen_dropped_visits(context: DecisionContext, patient: Patient, need: Need) -> None:
    """Let visits that a change of days cancelled count again, as far as their week is short."""
    first_weekday = context.state.settings.week_starts
    visits = _visits_of(context, patient, need)

    def week_of(visit: Visit) -> int:
        return week_start(visit.due_day, first_weekday)

    for visit in context.not_begun(visits):
        if visit.cancelled != "plan" or not is_owed_on(need, visit.day, first_weekday):
            continue
        week = week_of(visit)
        owed = sum(own.owed for own in _visits_of(context, patient, need) if week_of(own) == week)
        asked = visits_asked(need, week, context.state.rota)
        if not is_owed_on(need, week, first_weekday):  # the first week had only some of them
            asked = min(asked, sum(not own.owed for own in visits if week_of(own) == week))
        if owed < asked:
            # As if from a hold that is over, so that it is restored and checked like any other.
            context.put_visit(replace(visit, cancelled="hold"))
