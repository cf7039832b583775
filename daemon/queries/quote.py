"""Answers "could we take this patient?" and changes nothing."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime
from typing import Any

from daemon.errors import BrokenRule, EventRejected, rejection
from daemon.handlers.admission import applicant
from daemon.handlers.references import learn_patient
from daemon.policy import Policy
from daemon.queries.solve_document import assignment_document
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.placement import (
    assignment_faults,
    book,
    intake_for,
    openings,
    retime_intake,
    retiming_days,
)
from domain.agency import Patient
from domain.documents.json import dump
from domain.events import Referral
from domain.rules.check_standing import standing_days
from domain.rules.workdays import travel_minutes
from domain.standing_week import bookings, moves
from domain.state import State, Write
from domain.wall_time import shifted
from solvers.admission import options as quotes
from solvers.admission.explain import explain_refusals
from solvers.admission.large_agency import shortlist
from solvers.admission.pose import AdmissionRequest
from solvers.model.nearby import LARGE_STAFF, NEAREST

OPTIONS = 5
SUGGESTIONS = 3


def quote(state: State, referral: Referral, now: datetime, policy: Policy) -> dict[str, Any]:
    now = max(now, state.progress.now)
    with state.draft():
        try:
            return _quote(DecisionContext(state, policy, now, now), referral)
        except EventRejected as refused:
            return {"options": [], "reasons": [dump(r) for r in refused.reasons], "suggestions": []}


def _quote(turn: DecisionContext, referral: Referral) -> dict[str, Any]:
    known = turn.state.patients.get(referral.patient.id)
    if known and any(need.assignments for need in known.needs):
        raise rejection("already_admitted", f'patient.id: "{known.id}" has a place already')
    learn_patient(turn, referral.patient, referral.travel)
    patient = applicant(turn, referral.patient, referral.first_day)
    turn.put_patient(patient)
    first_day = patient.first_day or turn.tomorrow
    days = openings(turn, [first_day])
    while days:
        intake = intake_for(turn, [patient], day := days.pop(0))
        found = []
        if len(intake.candidates) > LARGE_STAFF:
            near = replace(intake, shortlists={patient.id: shortlist(intake, patient, NEAREST)})
            found = quotes.options(near, OPTIONS, turn.deadline())
        found = found or quotes.options(intake, OPTIONS, turn.deadline())
        if options := list(filter(None, (_tried_out(turn, intake, option) for option in found))):
            return {"options": options, "reasons": [], "suggestions": []}
        if found:
            days = sorted({*days, shifted(day, 1)})
    for day in retiming_days(turn, [first_day]):
        intake = intake_for(turn, [patient], day)
        if not (retimed := retime_intake(turn, intake)).patients:
            break
        after = [*retimed.patients, *retimed.moved]
        option = quotes.Option(after[0], _added_travel(turn.state, after, day))
        if offer := _tried_out(turn, intake, option, retimed.moved):
            return {"options": [offer], "reasons": [], "suggestions": []}
    intake = intake_for(turn, [patient], first_day)
    return {
        "options": [],
        "reasons": [dump(reason) for reason in explain_refusals(intake)[patient.id]],
        "suggestions": [
            _suggestion(turn, s) for s in quotes.suggestions(intake, SUGGESTIONS, turn.deadline())
        ],
    }


def _tried_out(
    turn: DecisionContext,
    intake: AdmissionRequest,
    option: quotes.Option,
    moved: Sequence[Patient] = (),
) -> dict[str, Any] | None:
    patient = option.patient
    if faults := assignment_faults(turn, intake, [patient], moved):
        raise BrokenRule(faults)
    with turn.state.draft():
        if book(turn, intake, [patient, *moved]) is not None:
            return None
        clashes = sum(visit.patient == patient.id for visit in turn.state.uncovered.values())
    return _offer(patient) | {
        "added_travel_minutes": option.added_travel,
        "visits_needing_cover": clashes,
        "moved": [m.document() for p in moved for m in moves(intake.patients[p.id], p)],
    }


def _added_travel(state: State, changed: Sequence[Patient], day: date) -> int:
    def driving() -> int:
        team = (state.caregivers[c] for c in {c for p in changed for c in p.assigned_caregivers})
        return sum(
            travel_minutes(c, standing_days(c, state.caseload(c.id), state.roads, day), state.roads)
            for c in team
        )

    before = driving()
    with state.draft():
        state.apply(Write("patient", patient.id, patient) for patient in changed)
        return driving() - before


def _suggestion(turn: DecisionContext, suggestion: quotes.Suggestion) -> dict[str, Any]:
    with turn.state.draft():
        for name in suggestion.placed.assigned_caregivers:
            turn.state.put("caregiver", name, suggestion.intake.caregivers[name])
        if faults := assignment_faults(turn, suggestion.intake, [suggestion.placed]):
            raise BrokenRule(faults)
    staff = (suggestion.intake.caregivers[c] for c in sorted(suggestion.placed.assigned_caregivers))
    asked = replace(suggestion.intake.applicants[0], waiting_since=None, displaced=False, hold=None)
    return {
        "code": suggestion.code,
        "text": suggestion.text,
        "option": _offer(suggestion.placed),
        "patient": dump(asked),
        "caregivers": [dump(c) for c in staff if c != turn.state.caregivers[c.id]],
    }


def _offer(patient: Patient) -> dict[str, Any]:
    """The first need's assignment, with every need's under `assignments`."""
    assignments = [assignment_document(booking) for booking in bookings([patient])]
    return {**assignments[0], "assignments": assignments}
