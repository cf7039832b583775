"""A step of an intake: books what its search found, as far as that still holds."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date
from itertools import groupby

from daemon.errors import BrokenRule
from daemon.scheduling.admission_request import admission_request
from daemon.scheduling.admitting import verify_admission
from daemon.scheduling.booking import book
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_all, cover_new
from daemon.scheduling.openings import retiming_days
from daemon.scheduling.placement import fill_what_is_left, note_room_made, place, tell_why
from domain.events import IntakeFinding, IntakeStep
from domain.patients import Patient
from domain.state import ONLY, State, Untried
from solvers.admission.result import Admitted

MOST_PLACES_LOST = 2
"""After so many, a patient is tried in the step itself, where no event can come in between."""


def step_event(state: State, findings: Sequence[IntakeFinding], offers: int) -> IntakeStep:
    """The next step of the intake in progress."""
    intake = state.intake
    began = intake.since if intake else state.progress.now
    number = intake.steps + 1 if intake else 1
    event_id = f"intake:{began:%Y-%m-%dT%H:%M:%S.%fZ}:{number}"
    return IntakeStep(id=event_id, findings=tuple(findings), offers=offers)


def take_step(context: DecisionContext, event: IntakeStep) -> None:
    """Events may have been decided since the search. Whom they affect, the next one tries again."""
    state = context.state
    intake = state.intake
    if intake is None:
        return
    context.is_thorough = True
    _forget_those_who_left(context)
    current = [finding for finding in event.findings if _is_current(context, finding)]
    places = [finding for finding in current if finding.placed]
    booked = _book_all(context, places)
    if len(booked) < sum(bool(finding.placed) for finding in event.findings):
        intake = replace(intake, offers=intake.offers + 1, freed=None)  # those places are free
    refusals = [finding for finding in current if not finding.placed and finding.reasons]
    for finding in refusals:
        _refuse(context, finding, is_final=event.offers == intake.offers)
    tried = {patient.id for finding in (*booked, *refusals) for patient in finding.applicants}
    _complete(context, [patient for patient in _applicants(current) if patient.id in tried])
    for finding in event.findings:
        for patient in finding.applicants:
            if patient.id not in tried and patient.id in state.untried:
                _try_again(context, patient.id, at_once=not (finding.placed or finding.reasons))

    if any(patient.displaced for patient in _applicants(booked)):
        cover_all(context)  # whoever was covering for them has room
    cover_new(context)
    placed = intake.placed + len(set(context.admitted))
    progress = replace(intake, steps=intake.steps + 1, placed=placed)
    state.put("intake", ONLY, progress if state.untried else None)


def _applicants(findings: Sequence[IntakeFinding]) -> list[Patient]:
    return [patient for finding in findings for patient in finding.applicants]


def _forget_those_who_left(context: DecisionContext) -> None:
    """Somebody who goes into hospital leaves the waiting list without an event at that time."""
    state = context.state
    for patient_id in list(state.untried):
        patient = state.unplaced.get(patient_id)
        if patient is None or patient.is_away(context.now):
            state.put("untried", patient_id, None)


def _is_current(context: DecisionContext, finding: IntakeFinding) -> bool:
    """Its applicants have not changed, and its first day has not come too near."""
    state = context.state
    if not all(patient.id in state.untried for patient in finding.applicants):
        return False
    if any(state.patients[patient.id] != patient for patient in finding.applicants):
        return False
    day = finding.first_day
    if day and finding.moved:
        return day in retiming_days(context, [day])
    return day is None or day >= context.tomorrow


def _book_all(context: DecisionContext, findings: Sequence[IntakeFinding]) -> list[IntakeFinding]:
    """Those that begin on one day are checked together, and one by one only if that fails."""
    booked = []
    for day, together in _by_first_day(findings):
        if _book(context, together, day):
            booked += together
        elif len(together) > 1:
            booked += [finding for finding in together if _book(context, [finding], day)]
    return booked


def _by_first_day(findings: Sequence[IntakeFinding]) -> Iterator[tuple[date, list[IntakeFinding]]]:
    """One in which others move stands by itself."""

    def kind(finding: IntakeFinding) -> tuple[date | None, str | None]:
        return finding.first_day, finding.placed[0].id if finding.moved else None

    for (day, _), alike in groupby(findings, key=kind):
        if day:
            yield day, list(alike)


def _book(context: DecisionContext, findings: Sequence[IntakeFinding], day: date) -> bool:
    """Book them all, if the checker passes that in the schedule as it is now."""
    state = context.state
    placed = [patient for finding in findings for patient in finding.placed]
    moved = [patient for finding in findings for patient in finding.moved]
    if any(state.patients.get(one.id) != one for finding in findings for one in finding.to_move):
        return False
    request = admission_request(context, _applicants(findings), day)
    new_faces = (
        one.assigned_caregivers - state.patients[one.id].assigned_caregivers for one in placed
    )
    if any(not faces.isdisjoint(request.agency.away) for faces in new_faces):
        return False
    try:
        verify_admission(state, request, Admitted(placed, moved=moved))
    except BrokenRule:
        return False
    if book(context, [*placed, *moved], day) is not None:
        return False
    context.admitted += [patient.id for patient in placed]
    for finding in findings:
        if finding.moved:
            note_room_made(context, finding)
    for patient in placed:
        state.put("untried", patient.id, None)
    return True


def _refuse(context: DecisionContext, finding: IntakeFinding, is_final: bool) -> None:
    """Where room has appeared since the search, they are due another try."""
    for patient in finding.applicants:
        if context.state.refusals.get(patient.id) != finding.reasons:
            context.state.put("refusal", patient.id, finding.reasons)
        context.state.put("untried", patient.id, None if is_final else Untried(since=context.now))


def _complete(context: DecisionContext, tried: Sequence[Patient]) -> None:
    state = context.state
    for patient in tried:
        fill_what_is_left(context, patient.id, context.tomorrow)
    waiting = filter(state.is_waiting, (state.patients[patient.id] for patient in tried))
    untold = [patient for patient in waiting if patient.id not in state.refusals]
    tell_why(context, untold, context.tomorrow, ruled_out=True)


def _try_again(context: DecisionContext, patient_id: str, at_once: bool) -> None:
    state = context.state
    untried = state.untried[patient_id]
    if at_once or untried.places_lost + 1 >= MOST_PLACES_LOST:
        place(context, [state.patients[patient_id]])
    else:
        state.put("untried", patient_id, replace(untried, places_lost=untried.places_lost + 1))
