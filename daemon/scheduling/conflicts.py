"""Keeps the list of rules that the schedule is known to break. Every decision ends here."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, NamedTuple, cast

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import standing_conflicts
from domain.rules import check_standing
from domain.rules.check_dated import Days, days_of
from domain.rules.clock_changes import squeezed_visits
from domain.state import Difference, State
from domain.violations import Violation, worse
from domain.visits import Visit

Role = Literal["caregiver", "patient"]
Timescale = Literal["week", "dates"]


class Subject(NamedTuple):
    """One person's standing week or dated visits. Conflicts are checked and stored by subject."""

    role: Role
    timescale: Timescale
    person_id: str

    @property
    def key(self) -> str:
        return "/".join(self)

    @classmethod
    def of_key(cls, key: str) -> "Subject":
        role, timescale, person_id = key.split("/", 2)
        return cls(cast(Role, role), cast(Timescale, timescale), person_id)


def review_conflicts(context: DecisionContext, differences: list[Difference]) -> list[Violation]:
    """Check everyone whom these changes touch, store what is broken, and return what is new."""
    state = context.state
    visits = _versions(each for each in differences if each.kind == "visit")
    changed_days = None if _any_day_may_differ(context, differences) else days_of(visits)
    subjects = set(_taking_part_in(visits))
    for difference in differences:
        if difference.kind != "visit":
            subjects.update(_touched_by(context, difference))
    found = []
    for subject in sorted(subjects):
        known = state.conflicts.get(subject.key, ())
        patient_changed = Subject("patient", "week", subject.person_id) in subjects
        around = None if known or patient_changed else changed_days
        broken = _check(context, subject, around)
        found += worse(known, broken)
        state.put("conflicts", subject.key, tuple(broken) or None)
    return found


def _versions(differences: Iterable[Difference]) -> list[Any]:
    """The records as they were and as they are."""
    return [version for each in differences for version in (each.old, each.new) if version]


def _any_day_may_differ(context: DecisionContext, differences: list[Difference]) -> bool:
    return context.known_roads_changed or any(each.kind == "caregiver" for each in differences)


def _taking_part_in(visits: list[Visit]) -> Iterator[Subject]:
    for patient_id in {visit.patient for visit in visits}:
        yield Subject("patient", "dates", patient_id)
    for caregiver_id in {member for visit in visits for member in visit.team if member}:
        yield Subject("caregiver", "dates", caregiver_id)


def _touched_by(context: DecisionContext, difference: Difference) -> Iterator[Subject]:
    """For a change to any record but a visit."""
    state = context.state
    kind, key, old, new = difference
    if kind == "patient":
        yield from _wholly("patient", [key])
        for patient in _versions([difference]):
            team = patient.assigned_caregivers
            yield from (Subject("caregiver", "week", member) for member in team)
    elif kind == "absences":
        yield Subject("caregiver", "dates", key)
    elif kind == "caregiver":
        yield from _wholly("caregiver", [key])
        yield from _wholly("patient", {visit.patient for visit in state.diary(key)})
        yield from _wholly("patient", {booking.patient.id for booking in state.caseload(key)})
        yield from _with_conflicts(state)
    elif kind == "travel":
        if context.known_roads_changed:
            yield from _wholly("caregiver", state.caregivers)
        yield from _with_conflicts(state)
    elif kind == "progress" and old and old.advanced != new.advanced:
        yield from _with_conflicts(state)


def _wholly(role: Role, person_ids: Iterable[str]) -> Iterator[Subject]:
    for person_id in person_ids:
        yield Subject(role, "week", person_id)
        yield Subject(role, "dates", person_id)


def _with_conflicts(state: State) -> Iterator[Subject]:
    return map(Subject.of_key, state.conflicts)


def _check(context: DecisionContext, subject: Subject, around: Days | None) -> list[Violation]:
    state = context.state
    role, timescale, person_id = subject
    if role == "caregiver" and timescale == "week":
        return standing_conflicts(context, person_id)
    if role == "caregiver":
        found = context.verdicts.of_caregiver(person_id, around)
        return [*found, *squeezed_visits(state, person_id, context.minute)]
    patient = state.patients.get(person_id)
    if patient is None:
        return []
    if timescale == "dates":
        return context.verdicts.of_patient(person_id, around)
    weekly = check_standing.patient_violations(patient, state.caregivers, state.rota, context.today)
    return check_standing.first_reports(weekly, context.today)
