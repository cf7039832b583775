"""Patients lose their place when a caregiver leaves or can no longer make their visits."""

from collections.abc import Iterable, Sequence
from datetime import date
from itertools import takewhile

from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import Guard, new_standing_violations
from daemon.scheduling.losses import Loss
from daemon.scheduling.mending import mend
from daemon.scheduling.seats import joined, with_share_back, without_caregiver, without_caregiver_on
from daemon.scheduling.vacant_shares import hand_over
from daemon.scheduling.waiting_list import offer_room, queued
from domain.agency import AgencySettings
from domain.needs import Need, ending_on, regulars_in
from domain.patients import Patient
from domain.stints import most_regulars
from domain.wall_time import shifted


def displace(
    context: DecisionContext, caregiver_id: str, lost: Iterable[Loss], since: date
) -> list[str]:
    """Take the caregiver off these needs from a day on. Returns the patients who are affected."""
    affected = []
    for booking, days in lost:
        patient = context.state.patients[booking.patient.id]
        day = booking.assignment.first_day or date.min
        plan = patient.on(day)
        need = plan.need(booking.need.id) or booking.need
        if days is None:
            need = without_caregiver(need, caregiver_id, since)
        else:
            need = without_caregiver_on(need, caregiver_id, since, days, context.state.rota)
        changed = patient.with_plan_on(day, plan.with_need(need))
        if changed == patient:
            continue
        if changed.unplaced:
            changed = queued(context, changed, displaced=True)
        context.put_patient(changed)
        if patient.id not in affected:
            affected.append(patient.id)
    return affected


def take_back(context: DecisionContext, caregiver_id: str, lost_on: date) -> None:
    """Give a caregiver the patients whom they were to lose on a day that has not come yet.

    A place that a coordinator has chosen still takes over on its day.
    """
    state = context.state
    eve = shifted(lost_on, -1)
    last_day = state.caregivers[caregiver_id].last_day
    ended = (own for own in state.caseload(caregiver_id) if own.assignment.last_day == eve)

    def going_on(_: Patient, need: Need) -> Need:
        return _going_on(state.settings, need, caregiver_id, eve, last_day)

    for patient_id in dict.fromkeys(booking.patient.id for booking in ended):
        patient = state.patients[patient_id]
        changed = patient.with_each_need(going_on)
        if changed == patient or new_standing_violations(
            state, [patient], [changed], context.today
        ):
            continue
        if changed.unplaced:
            changed = queued(context, changed, displaced=True)
        amend(context, changed, keep_promises=False, reclaim=True)


def _going_on(
    settings: AgencySettings, need: Need, caregiver_id: str, eve: date, last_day: date | None
) -> Need:
    """The need with the caregiver's assignment running on past `eve`, until they do leave.

    One who still leaves takes nothing from a successor who has been found.
    """
    before = need.between(None, eve).stints
    later = need.between(shifted(eve, 1), None).stints
    after = list(takewhile(lambda stint: not stint[0].by_hand, later))
    if not (before and after):
        return need
    *earlier, cut_short = before
    if caregiver_id not in regulars_in(cut_short) or cut_short not in need.stints:
        return need
    still_leaves = last_day is not None
    if any(len(stint) > 1 for stint in (cut_short, *after)):
        cycle = settings.rota
        back = [
            with_share_back(need, stint, cut_short, caregiver_id, cycle, only_vacant=still_leaves)
            for stint in after
        ]
        most = most_regulars(settings, need.assigned(()), cut_short)
        if any(len(regulars_in(stint)) > most for stint in back):
            return need
        running_on = joined([cut_short, *back], cycle)
    elif still_leaves and not need.unplaced:
        return need
    else:
        running_on = [ending_on(cut_short, after[-1][0].last_day)]
    longer = need.with_stints([*earlier, *running_on, *later[len(after) :]])
    return without_caregiver(longer, caregiver_id, shifted(last_day, 1)) if last_day else longer


def place_again(guard: Guard, caregiver_id: str, patient_ids: Sequence[str]) -> None:
    """Find the displaced new places, and cover for what the caregiver can no longer do.

    `guard` has watched the caregiver since before the change.
    """
    context = guard.context
    for patient_id in patient_ids:
        amend(context, context.state.patients[patient_id])
    mend(guard, suspects={visit.id for visit in context.state.diary(caregiver_id)})
    offer_room(context)
    handed_over = [hand_over(context, patient_id, caregiver_id) for patient_id in patient_ids]
    if any(handed_over):
        offer_room(context)
    for patient_id in patient_ids:
        context.report_why_waiting(patient_id)
