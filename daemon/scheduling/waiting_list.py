"""The waiting list: joining it, and who is offered room first when some appears."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from datetime import date, timedelta

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover import cover_all, cover_new
from daemon.scheduling.intake import leave_to_steps, must_wait_for_steps, note_room
from daemon.scheduling.placement import place
from domain.patients import Patient
from domain.reasons import Reason

AWAITS_BATCH = "awaits_batch"


def queued(context: DecisionContext, patient: Patient, displaced: bool = False) -> Patient:
    """The patient with a position on the waiting list, behind everyone who came no later."""
    others = (other for other in context.state.unplaced.values() if other.id != patient.id)
    taken = {other.waiting_since for other in others}
    since = patient.waiting_since or context.happened_at
    while since in taken:
        since += timedelta(microseconds=1)
    return replace(patient, waiting_since=since, displaced=displaced or patient.displaced)


def offer_room(context: DecisionContext, freed: Collection[str] | None = None) -> None:
    """Offer whatever room there is: to those who lost a place, to uncovered visits, to the rest.

    `freed` says that only these caregivers have gained any since the last offer.
    """
    state = context.state
    displaced = [patient for patient in state.waiting_list() if patient.displaced]
    if must_wait_for_steps(context, displaced):
        leave_to_steps(context, displaced)
        freed = None  # whoever covers for them may come to have room
    else:
        for group in displaced_in_turn(displaced):
            place(context, group)
    if context.admitted:
        freed = None  # whoever was covering for them has room too
    cover_all(context, freed)
    others = [
        patient
        for patient in state.waiting_list()
        if not patient.displaced and patient.id not in state.gathered
    ]
    place_in_turn(context, others, freed=freed)
    note_room(state, freed)
    cover_new(context)


def place_in_turn(
    context: DecisionContext,
    applicants: Sequence[Patient],
    earliest: date | None = None,
    freed: Collection[str] | None = None,
) -> None:
    """As `place`, unless they have to wait for the steps of an intake."""
    if must_wait_for_steps(context, applicants):
        leave_to_steps(context, applicants)
    else:
        place(context, applicants, earliest, freed)


def displaced_in_turn(displaced: Sequence[Patient]) -> list[list[Patient]]:
    """Those whose old time a colleague still holds go first, one at a time.

    The solver lets go of that time during the attempt, and must not give it to anyone else.
    """
    alone = [[patient] for patient in displaced if _has_part_of_a_team(patient)]
    return [*alone, [patient for patient in displaced if not _has_part_of_a_team(patient)]]


def _has_part_of_a_team(patient: Patient) -> bool:
    shares = (share for need in patient.needs for share in need.last_stint)
    return any(any(share.caregivers) and not share.staffed for share in shares)


def gather_for_batch(context: DecisionContext, patient_id: str) -> None:
    """Leave a referral untried until the next batch."""
    days = context.policy.batch_days
    text = f"referrals are gathered, and placed together every {days} day(s)"
    reason = Reason(code=AWAITS_BATCH, text=text, patient=patient_id)
    context.state.put("refusal", patient_id, (reason,))
    context.state.put("gathered", patient_id, context.now)


def place_batch(context: DecisionContext) -> None:
    """Try the referrals that have been gathered, all together."""
    waiting = context.state.waiting_list()
    batch = [patient for patient in waiting if patient.id in context.state.gathered]
    if not batch:
        return
    for patient in batch:
        context.state.put("refusal", patient.id, None)
        context.state.put("gathered", patient.id, None)
    place_in_turn(context, batch, earliest=context.today)
    cover_new(context)
