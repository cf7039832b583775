"""Lets assignments go on that were cut short, by a discharge or a change that is taken back."""

from collections.abc import Collection
from dataclasses import replace
from datetime import date

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import new_standing_violations
from daemon.scheduling.waiting_list import queued
from domain.needs import Need
from domain.patients import Patient
from domain.reasons import Reason
from domain.wall_time import shifted


def carried_on(
    context: DecisionContext, patient: Patient, cut_on: Collection[date | None]
) -> Patient:
    """The patient with each assignment that ends on one of these days running to the care's end.

    Where that place has been taken, the visits are due with nobody, and the patient is displaced.
    """
    current = context.state.patients.get(patient.id)

    def in_old_place(plan: Patient, need: Need) -> Need:
        if need.assignments and need.assignments[-1].last_day in cut_on:
            *earlier, final = need.assignments
            need = need.assigned([*earlier, replace(final, last_day=None)])
        need = need.between(None, context.care_ends(plan, need))
        return need if current else need.between(context.today, None)

    restored = patient.with_each_need(in_old_place)
    if not new_standing_violations(
        context.state, [current] if current else [], [restored], context.today
    ):
        return queued(context, restored) if restored.unplaced else restored

    last_days = [day for day in cut_on if day]
    lost_on = shifted(min(last_days), 1) if current and last_days else context.today

    def vacant(_: Patient, need: Need) -> Need:
        kept = need.between(None, shifted(lost_on, -1)).assignments
        lost = need.between(lost_on, None).assignments
        return need.assigned([*kept, *(assignment.vacated() for assignment in lost)])

    text = "the old place has been taken, so a new one is needed"
    context.reasons.append(Reason(code="place_taken", text=text, patient=patient.id))
    return queued(context, restored.with_each_need(vacant), displaced=True)
