"""A change that was dated ahead is withdrawn."""

from dataclasses import replace
from datetime import date

from daemon.errors import rejection
from daemon.handlers.caregivers import change_terms
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.lengthening import carried_on, is_as_sound, put_back
from daemon.scheduling.waiting_list import offer_room
from domain.caregivers import Caregiver
from domain.events import WithdrawChange
from domain.needs import Stint, ending_on, stint_between
from domain.patients import Patient
from domain.reasons import Reason
from domain.wall_time import shifted


def withdraw_change(context: DecisionContext, event: WithdrawChange) -> None:
    """What held before the change goes on, as if it had not been entered."""
    state = context.state
    for patient in state.patients.values():
        changes = patient.pending_changes or ()
        if days := [change.from_day for change in changes if change.id == event.change]:
            _withdraw_plans(context, patient, days)
            return
    for caregiver in state.caregivers.values():
        for change in caregiver.pending_changes or ():
            if change.id == event.change:
                _withdraw_terms(context, caregiver, change.from_day)
                return
    raise rejection(
        "nothing_to_undo", f'change: no change of the event "{event.change}" is pending'
    )


def _withdraw_plans(context: DecisionContext, patient: Patient, days: list[date]) -> None:
    """One event makes several changes where its needs' orders start on different days."""
    others = [change for change in patient.pending_changes or () if change.from_day not in days]
    without = replace(patient, pending_changes=tuple(others) or None)
    cut_on = [shifted(day, -1) for day in days]
    restored = carried_on(context, without, cut_on)
    withdrawn_plans = [replace(patient.on(day), pending_changes=None) for day in days]
    for need in (need for plan in withdrawn_plans for need in plan.needs):
        for stint in need.stints:
            if stint[0].by_hand:
                restored = _with_own_choice(context, restored, need.id, stint)
    put_back(context, restored)
    offer_room(context)
    context.report_why_waiting(patient.id)


def _with_own_choice(
    context: DecisionContext, patient: Patient, need_id: str, chosen: Stint
) -> Patient:
    """What a coordinator assigned outlasts the plan that it was under, or a reason says not."""
    first_day = chosen[0].first_day or context.today
    plan = patient.on(first_day)
    need = plan.need(need_id)
    ends = context.care_ends(plan, need, first_day) if need else None
    dated = stint_between(ending_on(chosen, None), first_day, ends)
    if need and dated and need.between(first_day, None).assignments == dated:
        return patient
    if need and dated:
        changed = patient.with_plan_on(first_day, plan.with_need(need.reassigned(dated)))
        if is_as_sound(context, patient, changed):
            return changed
    text = f"the assignment from {first_day} does not suit the plan that goes on"
    ended = Reason(code="arrangement_ended", text=text, patient=patient.id, need=need_id)
    context.reasons.append(ended)
    return patient


def _withdraw_terms(context: DecisionContext, caregiver: Caregiver, from_day: date) -> None:
    others = [change for change in caregiver.pending_changes or () if change.from_day != from_day]
    without = replace(caregiver, pending_changes=tuple(others) or None)
    change_terms(context, caregiver, without, from_day, withdrawn=True)
