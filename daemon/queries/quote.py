"""Answers "could we take this patient?" and changes nothing."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime

from daemon.errors import BrokenRule, EventRejected, rejection
from daemon.handlers.admission import applicant
from daemon.handlers.references import learn_patient
from daemon.policy import Policy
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
from domain.documents.responses.placements import (
    Offer,
    Quote,
    QuoteOption,
    QuoteSuggestion,
    describe_booking,
    describe_move,
)
from domain.events import Referral
from domain.fields import fields_of
from domain.rules.check_standing import standing_days
from domain.rules.workdays import travel_minutes
from domain.standing_week import bookings, moves
from domain.state import State, Write
from domain.wall_time import shifted
from solvers.admission.explain import explain_refusals
from solvers.admission.large_agency import shortlist
from solvers.admission.options import Option, find_options
from solvers.admission.request import AdmissionRequest
from solvers.admission.suggestions import Suggestion, find_suggestions
from solvers.model.nearby import LARGE_STAFF, NEAREST

OPTIONS = 5
SUGGESTIONS = 3


def quote(state: State, referral: Referral, now: datetime, policy: Policy) -> Quote:
    now = max(now, state.progress.now)
    with state.draft():
        try:
            return _quote(DecisionContext(state, policy, now, now), referral)
        except EventRejected as refused:
            return Quote(options=(), reasons=refused.reasons, suggestions=())


def _quote(turn: DecisionContext, referral: Referral) -> Quote:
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
        if len(intake.staff) > LARGE_STAFF:
            near = intake.with_shortlists({patient.id: shortlist(intake, patient, NEAREST)})
            found = find_options(near, OPTIONS, turn.budget())
        found = found or find_options(intake, OPTIONS, turn.budget())
        if options := list(filter(None, (_tried_out(turn, intake, option) for option in found))):
            return Quote(options=tuple(options), reasons=(), suggestions=())
        if found:
            days = sorted({*days, shifted(day, 1)})
    for day in retiming_days(turn, [first_day]):
        intake = intake_for(turn, [patient], day)
        if not (retimed := retime_intake(turn, intake)).patients:
            break
        after = [*retimed.patients, *retimed.moved]
        option = Option(after[0], _added_travel(turn.state, after, day))
        if offer := _tried_out(turn, intake, option, retimed.moved):
            return Quote(options=(offer,), reasons=(), suggestions=())
    intake = intake_for(turn, [patient], first_day)
    suggestions = find_suggestions(intake, SUGGESTIONS, turn.budget())
    return Quote(
        options=(),
        reasons=explain_refusals(intake)[patient.id],
        suggestions=tuple(_suggestion(turn, s) for s in suggestions),
    )


def _tried_out(
    turn: DecisionContext,
    intake: AdmissionRequest,
    option: Option,
    moved: Sequence[Patient] = (),
) -> QuoteOption | None:
    patient = option.patient
    if faults := assignment_faults(turn, intake, [patient], moved):
        raise BrokenRule(faults)
    with turn.state.draft():
        if book(turn, intake, [patient, *moved]) is not None:
            return None
        clashes = sum(visit.patient == patient.id for visit in turn.state.uncovered.values())
    return QuoteOption(
        **fields_of(_offer(patient)),
        added_travel_minutes=option.added_travel,
        visits_needing_cover=clashes,
        moved=tuple(
            describe_move(m) for p in moved for m in moves(intake.agency.patients[p.id], p)
        ),
    )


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


def _suggestion(turn: DecisionContext, suggestion: Suggestion) -> QuoteSuggestion:
    with turn.state.draft():
        for name in suggestion.placed.assigned_caregivers:
            turn.state.put("caregiver", name, suggestion.request.agency.caregivers[name])
        if faults := assignment_faults(turn, suggestion.request, [suggestion.placed]):
            raise BrokenRule(faults)
    staff = (
        suggestion.request.agency.caregivers[c]
        for c in sorted(suggestion.placed.assigned_caregivers)
    )
    asked = replace(
        suggestion.request.applicants[0], waiting_since=None, displaced=False, hold=None
    )
    return QuoteSuggestion(
        code=suggestion.code,
        text=suggestion.text,
        option=_offer(suggestion.placed),
        patient=asked,
        caregivers=tuple(c for c in staff if c != turn.state.caregivers[c.id]),
    )


def _offer(patient: Patient) -> Offer:
    """The first need's assignment, with every need's under `assignments`."""
    assignments = tuple(map(describe_booking, bookings([patient])))
    return Offer(**fields_of(assignments[0]), assignments=assignments)
