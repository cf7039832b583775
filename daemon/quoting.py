"""Answers "could we take this patient?" and changes nothing."""

from datetime import datetime
from typing import Any

from daemon.admissions import applicant
from daemon.batch import assignment_document
from daemon.placing import assignment_faults, book, intake_for, openings
from daemon.policy import Policy
from daemon.references import learn_patient
from daemon.turn import BrokenRule, Refusal, Turn, refusal
from domain.agency import Patient
from domain.clock import shifted
from domain.documents import dump
from domain.events import Referral
from domain.standing import bookings
from domain.state import State
from solvers import quotes
from solvers.admission import Intake
from solvers.explain import explain_refusals

OPTIONS = 5
SUGGESTIONS = 3


def quote(state: State, referral: Referral, now: datetime, policy: Policy) -> dict[str, Any]:
    now = max(now, state.progress.now)
    with state.draft():
        try:
            return _quote(Turn(state, policy, now, now), referral)
        except Refusal as refused:
            return {"options": [], "reasons": [dump(r) for r in refused.reasons], "suggestions": []}


def _quote(turn: Turn, referral: Referral) -> dict[str, Any]:
    known = turn.state.patients.get(referral.patient.id)
    if known and any(need.assignments for need in known.needs):
        raise refusal("already_admitted", f'patient.id: "{known.id}" has a place already')
    learn_patient(turn, referral.patient, referral.travel)
    patient = applicant(turn, referral.patient, referral.first_day)
    turn.put_patient(patient)
    first_day = patient.first_day or turn.tomorrow
    days = openings(turn, [first_day])
    while days:
        intake = intake_for(turn, [patient], day := days.pop(0))
        found = quotes.options(intake, OPTIONS, turn.deadline())
        if options := list(filter(None, (_tried_out(turn, intake, option) for option in found))):
            return {"options": options, "reasons": [], "suggestions": []}
        if found:
            days = sorted({*days, shifted(day, 1)})
    intake = intake_for(turn, [patient], first_day)
    return {
        "options": [],
        "reasons": [dump(reason) for reason in explain_refusals(intake)[patient.id]],
        "suggestions": [
            _suggestion(turn, s) for s in quotes.suggestions(intake, SUGGESTIONS, turn.deadline())
        ],
    }


def _tried_out(turn: Turn, intake: Intake, option: quotes.Option) -> dict[str, Any] | None:
    patient = option.patient
    if faults := assignment_faults(turn, intake, [patient]):
        raise BrokenRule(faults)
    with turn.state.draft():
        if book(turn, intake, [patient]) is not None:
            return None
        clashes = sum(visit.patient == patient.id for visit in turn.state.uncovered.values())
    return _offer(patient) | {
        "added_travel_minutes": option.added_travel,
        "visits_needing_cover": clashes,
    }


def _suggestion(turn: Turn, suggestion: quotes.Suggestion) -> dict[str, Any]:
    with turn.state.draft():
        for name in suggestion.placed.assigned_caregivers:
            turn.state.put("caregiver", name, suggestion.intake.caregivers[name])
        if faults := assignment_faults(turn, suggestion.intake, [suggestion.placed]):
            raise BrokenRule(faults)
    return {"code": suggestion.code, "text": suggestion.text, "option": _offer(suggestion.placed)}


def _offer(patient: Patient) -> dict[str, Any]:
    """The first need's assignment, with every need's under `assignments`."""
    assignments = [assignment_document(booking) for booking in bookings([patient])]
    return {**assignments[0], "assignments": assignments}
