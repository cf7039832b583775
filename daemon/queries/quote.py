"""Answers "could we take this patient?" and changes nothing.

A quote goes through the same steps as an admission, inside a draft that is never kept. It differs
in asking the solver for several options where an admission asks for the best.
"""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date, datetime

from daemon.errors import EventRejected, rejection
from daemon.handlers.admission import as_applicant
from daemon.handlers.references import first_day_in_full, register_patient_places
from daemon.handlers.upgrade import needs_upgrade, upgrade
from daemon.policy import Policy
from daemon.scheduling.admission_request import admission_request
from daemon.scheduling.admitting import solve_with_retiming, verify_admission
from daemon.scheduling.booking import book
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.openings import Openings, is_shifting, retiming_days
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
from domain.patients import Patient
from domain.reasons import NOT_REACHED, Reason
from domain.rules.check_standing import standing_travel
from domain.standing_week import bookings, moves
from domain.state import State
from solvers.admission.explain import explain_refusals
from solvers.admission.large_agency import shortlist
from solvers.admission.options import Option, find_options
from solvers.admission.request import AdmissionRequest
from solvers.admission.result import Admitted
from solvers.admission.sizes import is_outsized_nearby
from solvers.admission.suggestions import Suggestion, find_suggestions
from solvers.deadline import Deadline
from solvers.model.nearby import LARGE_STAFF, NEAREST

MOST_OPTIONS = 5
MOST_SUGGESTIONS = 3


def quote(state: State, referral: Referral, now: datetime, policy: Policy) -> Quote:
    """The places that a referral could have, or why there is none and what would make one."""
    now = max(now, state.progress.now)
    with state.draft():
        context = DecisionContext(state, policy, now, happened_at=now)
        if needs_upgrade(state):
            upgrade(context)
        try:
            return _quote(context, referral)
        except EventRejected as rejected:
            return Quote(options=(), reasons=rejected.reasons, suggestions=())


def _quote(context: DecisionContext, referral: Referral) -> Quote:
    deadline = Deadline(context.policy.time_limit)
    known = context.state.patients.get(referral.patient.id)
    if known and known.has_assignments:
        raise rejection("already_admitted", f'patient.id: "{known.id}" has a place already')
    register_patient_places(context, referral.patient, referral.travel)
    patient = as_applicant(context, referral.patient, referral.first_day)
    context.put_patient(patient)
    first_day = first_day_in_full(context, patient, patient.first_day or context.tomorrow)

    options = _earliest_options(context, patient, first_day, deadline)
    options = options or _options_by_retiming(context, patient, first_day, deadline)
    if options:
        return Quote(options=tuple(options), reasons=(), suggestions=())
    is_cut_short = deadline.passed
    request = admission_request(context, [patient], first_day)
    reasons = explain_refusals(request, context.time_to_explain())[patient.id]
    if is_cut_short and all(reason.code != NOT_REACHED for reason in reasons):
        text = "the time ran out before every later day and every change of times was tried"
        reasons += (Reason(code=NOT_REACHED, text=text, patient=patient.id),)
    found = find_suggestions(request, MOST_SUGGESTIONS, context.budget())
    suggestions = tuple(_describe_suggestion(context, suggestion) for suggestion in found)
    return Quote(options=(), reasons=reasons, suggestions=suggestions)


def _earliest_options(
    context: DecisionContext, patient: Patient, first_day: date, deadline: Deadline
) -> list[QuoteOption]:
    """The options of the first opening that has any."""
    openings = Openings(context, [first_day], [first_day] if is_shifting(patient) else ())
    for day in openings:
        request = admission_request(context, [patient], day)
        options = []
        found = _find_options(context, request, patient)
        for option in found:
            verify_admission(context.state, request, Admitted([option.patient]))
            if bookable := _tried_out(context, option, day):
                options.append(bookable)
        if options:
            return options
        if deadline.passed:
            break
        if found:
            openings.add_day_after(day)
    return []


def _find_options(
    context: DecisionContext, request: AdmissionRequest, patient: Patient
) -> list[Option]:
    """A large agency asks everyone only where nobody nearby has room.

    The search for an outsized referral begins with the nearest by itself.
    """
    if len(request.staff) > LARGE_STAFF and not is_outsized_nearby(request, patient):
        nearby = request.with_shortlists({patient.id: shortlist(request, patient, NEAREST)})
        if found := find_options(nearby, MOST_OPTIONS, context.budget()):
            return found
    return find_options(request, MOST_OPTIONS, context.budget())


def _options_by_retiming(
    context: DecisionContext, patient: Patient, first_day: date, deadline: Deadline
) -> list[QuoteOption]:
    """At most one: the option that moves the fewest."""
    for day in retiming_days(context, [first_day]):
        if deadline.passed:
            break
        admitted = solve_with_retiming(context, admission_request(context, [patient], day))
        if not admitted.patients:
            break
        added_travel = _added_travel(context, [*admitted.patients, *admitted.moved], day)
        option = Option(admitted.patients[0], added_travel)
        if bookable := _tried_out(context, option, day, admitted.moved):
            return [bookable]
    return []


def _tried_out(
    context: DecisionContext, option: Option, first_day: date, moved: Sequence[Patient] = ()
) -> QuoteOption | None:
    """Book the option and take it back again. None where it cannot begin as soon as this."""
    state = context.state
    patient = option.patient
    with state.draft():
        if book(context, [patient, *moved], first_day) is not None:
            return None
        needing_cover = sum(visit.patient == patient.id for visit in state.uncovered.values())
    retimed = [move for other in moved for move in moves(state.patients[other.id], other)]
    return QuoteOption(
        **fields_of(_describe_offer(patient)),
        added_travel_minutes=option.added_travel,
        visits_needing_cover=needing_cover,
        moved=tuple(map(describe_move, retimed)),
    )


def _added_travel(context: DecisionContext, changed: Sequence[Patient], day: date) -> float:
    state = context.state
    caregiver_ids = {member for patient in changed for member in patient.assigned_caregivers}

    def driving() -> int:
        return sum(
            standing_travel(
                state.caregivers[key], state.caseload(key), state.roads, state.rota, day
            )
            for key in caregiver_ids
        )

    before = driving()
    with state.draft():
        for patient in changed:
            context.put_patient(patient)
        return state.rota.a_week(driving() - before)


def _describe_suggestion(context: DecisionContext, suggestion: Suggestion) -> QuoteSuggestion:
    """It is checked against the agency as it would be with the change made."""
    state = context.state
    request = suggestion.request
    team = [request.agency.caregivers[key] for key in sorted(suggestion.placed.assigned_caregivers)]
    with state.draft():
        for caregiver in team:
            context.put_caregiver(caregiver)
        verify_admission(state, request, Admitted([suggestion.placed]))
    as_referred = replace(request.applicants[0], waiting_since=None, displaced=False, hold=None)
    return QuoteSuggestion(
        code=suggestion.code,
        text=suggestion.text,
        option=_describe_offer(suggestion.placed),
        patient=as_referred,
        caregivers=tuple(member for member in team if member != state.caregivers[member.id]),
    )


def _describe_offer(patient: Patient) -> Offer:
    assignments = tuple(map(describe_booking, bookings([patient])))
    return Offer(**fields_of(assignments[0]), assignments=assignments)
