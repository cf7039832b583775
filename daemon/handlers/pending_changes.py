"""A change that was dated ahead is withdrawn."""

from dataclasses import replace
from datetime import date

from daemon.errors import rejection
from daemon.handlers.caregivers import change_terms
from daemon.scheduling.booking import amend
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.lengthening import carried_on
from daemon.scheduling.waiting_list import offer_room
from domain.caregivers import Caregiver
from domain.events import WithdrawChange
from domain.patients import Patient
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
    amend(context, carried_on(context, without, cut_on), keep_promises=False, reclaim=True)
    offer_room(context)
    context.report_why_waiting(patient.id)


def _withdraw_terms(context: DecisionContext, caregiver: Caregiver, from_day: date) -> None:
    others = [change for change in caregiver.pending_changes or () if change.from_day != from_day]
    without = replace(caregiver, pending_changes=tuple(others) or None)
    change_terms(context, caregiver, without, from_day, withdrawn=True)
