"""A coordinator's own assignments."""

from collections.abc import Mapping
from dataclasses import replace
from datetime import date

from daemon.errors import EventRejected, reason_for, rejection
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import standing_faults
from daemon.scheduling.placement import amend, use_room
from domain.agency import Assignment, Patient
from domain.events import Assign
from domain.rules.patients import new_assignment
from domain.standing_week import care_ends
from domain.violations import Violation
from domain.wall_time import shifted


def assign(turn: DecisionContext, event: Assign) -> None:
    patient = turn.patient(event.patient)
    first_day = event.first_day or max(
        shifted(turn.date_at(turn.moment), 1), patient.first_day or date.min
    )
    assign_by_hand(turn, patient, event.assignments, max(first_day, turn.today), event.force)
    use_room(turn)


def assign_by_hand(
    turn: DecisionContext,
    patient: Patient,
    chosen: Mapping[str, Assignment],
    first_day: date,
    force: bool,
) -> None:
    """Refuses with each rule that the choice breaks. If forced, those stand as conflicts."""
    state, changed, faults = turn.state, patient, list[Violation]()
    for name, assignment in chosen.items():
        need = patient.need(name)
        if need is None:
            raise rejection("unknown_need", f'assignments.{name}: the patient has no need "{name}"')
        if len(assignment.caregivers) != need.caregivers_needed:
            raise rejection(
                "team_size", f"assignments.{name}: needs {need.caregivers_needed} caregiver(s)"
            )
        for caregiver in filter(None, assignment.caregivers):
            turn.caregiver(caregiver)
        ends = care_ends(patient, need, first_day, state.settings.week_starts)
        if (dated := assignment.between(first_day, ends)) is None:
            raise rejection("care_ended", f"assignments.{name}: the care ends on {ends}")
        begun = need.order_start or (first_day if need.order else None)
        changed = changed.with_need(replace(need.reassigned(dated), order_start=begun))
        kept_time = any(old.start == dated.start for old in need.assignments)
        grid = 1 if kept_time else state.settings.slot_minutes
        faults += new_assignment(
            patient, need, dated, state.caregivers, grid, patient.assigned_caregivers
        )
    faults += standing_faults(state, [patient], [changed], turn.today)
    if faults and not force:
        raise EventRejected(*map(reason_for, faults))
    amend(turn, changed, keep_promises=force)
    if patient.unplaced and not changed.unplaced:
        turn.admitted.append(patient.id)
