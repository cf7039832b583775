"""Keeps the list of rules that the schedule is known to break."""

from daemon.guards import standing_conflicts
from daemon.turn import Turn
from domain.rules import dated, standing
from domain.rules.violation import Violation, worse
from domain.state import Draft


def review_conflicts(turn: Turn, draft: Draft) -> list[Violation]:
    """Check everyone whom the draft has touched, store what is broken, and return what is new."""
    state, found = turn.state, []
    for subject in sorted(_touched(turn, draft)):
        kind, _, name = subject.partition("/")
        broken = _of_caregiver(turn, name) if kind == "caregiver" else _of_patient(turn, name)
        found += worse(state.conflicts.get(subject, ()), broken)
        state.put("conflicts", subject, tuple(broken) or None)
    return found


def _touched(turn: Turn, draft: Draft) -> set[str]:
    state, caregivers, patients = turn.state, set[str](), set[str]()
    subjects: set[str] = set()
    for old, (kind, key, new) in draft.differences():
        versions = [version for version in (old, new) if version is not None]
        if kind == "visit":
            patients.add(versions[0].patient)
            caregivers.update(name for visit in versions for name in visit.caregivers)
        elif kind == "patient":
            patients.add(key)
            caregivers.update(name for patient in versions for name in patient.assigned_caregivers)
        elif kind in ("caregiver", "absences"):
            caregivers.add(key)
            if kind == "caregiver":
                patients.update(visit.patient for visit in state.diary(key))
                patients.update(booking.patient.id for booking in state.caseload(key))
                subjects.update(state.conflicts)
        elif kind == "travel":
            caregivers.update(state.caregivers)
        elif kind == "progress" and old and old.advanced != new.advanced:
            subjects.update(state.conflicts)
    return subjects | {f"caregiver/{c}" for c in caregivers} | {f"patient/{p}" for p in patients}


def _of_caregiver(turn: Turn, name: str) -> list[Violation]:
    return standing_conflicts(turn, name) + dated.caregiver_violations(
        turn.state, name, turn.minute
    )


def _of_patient(turn: Turn, name: str) -> list[Violation]:
    state = turn.state
    if name not in state.patients:
        return []
    weekly = standing.patient_violations(state.patients[name], state.caregivers, turn.today)
    return [
        *standing.first_reports(weekly, turn.today),
        *dated.patient_violations(state, name, turn.minute),
    ]
