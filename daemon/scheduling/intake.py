"""Who is tried in the decision at hand, and who is left to the steps of an intake."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from daemon.scheduling.context import DecisionContext
from domain.patients import Patient
from domain.state import ONLY, IntakeProgress, State, Untried


def unplaced_needs(patient: Patient) -> int:
    return sum(need.unplaced for plan in patient.plans for need in plan.needs)


def standing(patient: Patient) -> tuple[bool, int]:
    """The lower goes first: those who lost their place, and then the highest priority."""
    return not patient.displaced, -patient.priority


def must_wait_for_steps(context: DecisionContext, applicants: Sequence[Patient]) -> bool:
    """They are too many for one decision, or one of them would pass somebody who is untried."""
    most = context.policy.needs_at_once
    if most is None or not applicants:
        return False
    if len(applicants) > 1 and sum(map(unplaced_needs, applicants)) > most:
        return True
    state = context.state
    last = max(map(standing, applicants))
    untried = (state.patients[patient_id] for patient_id in state.untried)
    return any(standing(other) <= last and state.is_waiting(other) for other in untried)


def leave_to_steps(context: DecisionContext, patients: Iterable[Patient]) -> None:
    """Have the intake try these patients. It begins one where none is in progress."""
    state = context.state
    for patient in patients:
        if state.intake is None:
            state.put("intake", ONLY, IntakeProgress(since=context.now, freed=()))
        if patient.id not in state.untried:
            state.put("untried", patient.id, Untried(since=context.now))


def leave_unreached(context: DecisionContext, patients: Sequence[Patient]) -> None:
    """For those whom this decision's search did not come to, where any step can follow it."""
    if patients and context.policy.needs_at_once is not None and not context.is_thorough:
        leave_to_steps(context, patients)
        note_room(context.state, freed=None)


def note_room(state: State, freed: Collection[str] | None) -> None:
    """Tell an intake in progress that these caregivers have gained room. None is everyone."""
    intake = state.intake
    if intake is None:
        return
    all_freed = None
    if freed is not None and intake.freed is not None:
        all_freed = tuple(sorted({*intake.freed, *freed}))
    state.put("intake", ONLY, replace(intake, offers=intake.offers + 1, freed=all_freed))
