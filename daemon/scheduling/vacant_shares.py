"""Fills a patient's vacancies one at a time, where they have shares and several vacancies.

Regulars leave on different days, and from different needs. One share that nobody can take is no
reason to leave the others to cover.
"""

from dataclasses import replace
from datetime import date

from daemon.scheduling.admission_request import admission_request
from daemon.scheduling.admitting import solve_admission
from daemon.scheduling.booking import book
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import new_standing_violations
from daemon.scheduling.seats import has_shares, joined, without_caregiver
from domain.needs import Need, Stint, is_staffed, regulars_in
from domain.patients import Patient
from domain.wall_time import shifted


def fill_vacancies(context: DecisionContext, patient_id: str, earliest: date) -> None:
    """For a patient whose last stints have been tried together. A need's latest goes first."""
    patient = context.state.patients[patient_id]
    if not has_shares(patient):
        return
    earliest = max(earliest, patient.first_day or earliest)
    vacancies = [
        (need, stint)
        for need in patient.needs
        for stint in reversed(need.stints)
        if not is_staffed(stint) and stint[0].lasts_until(earliest)
    ]
    if len(vacancies) == 1 and vacancies[0][0].unplaced:
        return  # it has just been tried
    for need, stint in vacancies:
        first_day = max(stint[0].first_day or earliest, earliest)
        _fill(context, context.state.patients[patient_id], need.id, first_day, stint[0].last_day)
    _note_if_placed(context, patient)


def hand_over(context: DecisionContext, patient_id: str, caregiver_id: str) -> bool:
    """Find a successor for all of a regular's days, where the need can take no further regular.

    That is for one who has given up only some days, which nobody has taken. Without a successor
    they keep the rest. Returns whether anything changed.
    """
    state = context.state
    before = state.patients[patient_id]
    for need in before.needs if state.is_waiting(before) else ():
        regulars = regulars_in(need.last_stint)
        is_full = len(regulars) >= need.caregivers_needed * state.settings.regulars_for(need)
        if need.unplaced and is_full and caregiver_id in regulars:
            vacancy = need.last_stint[0]
            first_day = max(filter(None, [vacancy.first_day, before.first_day, context.tomorrow]))
            vacant = without_caregiver(need, caregiver_id, first_day)
            if vacant != need:
                loosened = state.patients[patient_id].with_need(vacant)
                _fill(context, loosened, need.id, first_day, vacancy.last_day)
    _note_if_placed(context, before)
    return state.patients[patient_id] != before


def _note_if_placed(context: DecisionContext, before: Patient) -> None:
    if before.unplaced and not context.state.patients[before.id].unplaced:
        context.admitted.append(before.id)


def _fill(
    context: DecisionContext, patient: Patient, need_id: str, first_day: date, last_day: date | None
) -> None:
    """Place one need for these dates, as near as can be to the place that it has after them."""
    need = next(own for own in patient.needs if own.id == need_id)
    following: tuple[Stint, ...] = ()
    if last_day:
        following = need.between(shifted(last_day, 1), None).stints
    has_successor = following and is_staffed(following[0])
    former = {(patient.id, need_id): following[0]} if has_successor else {}
    request = admission_request(context, [_asking_for(patient, need, last_day)], first_day, former)
    for placed in solve_admission(context, request).patients:
        *earlier, new = (placed.need(need_id) or need).stints
        later = joined([new, *following[:1]], context.state.rota)
        changed = patient.with_need(need.with_stints([*earlier, *later, *following[1:]]))
        if not new_standing_violations(context.state, [patient], [changed], first_day):
            book(context, [changed], first_day)


def _asking_for(patient: Patient, need: Need, last_day: date | None) -> Patient:
    """The patient as if the care ended on `last_day`, and no other need had a vacancy."""
    needs = []
    for own in patient.needs:
        until_then = own.between(None, last_day)
        if own is not need:
            until_then = own.assigned(share for share in until_then.assignments if share.staffed)
        if until_then.assignments:
            needs.append(until_then)
    return replace(patient, needs=tuple(needs), last_day=last_day, pending_changes=None)
