"""Keeps the list of rules that the schedule is known to break."""

from collections.abc import Iterable, Iterator
from typing import Any, Literal, cast

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import standing_conflicts
from domain.rules import check_dated, check_standing
from domain.rules.clock_changes import squeezed_visits
from domain.state import Write
from domain.violations import Violation, worse

Subject = tuple[Literal["caregiver", "patient"], Literal["week", "dates"], str]


def review_conflicts(
    turn: DecisionContext, differences: list[tuple[Any, Write]]
) -> list[Violation]:
    """Check everyone whom these changes touch, store what is broken, and return what is new."""
    state, found = turn.state, []
    changed = [(old, write.value) for old, write in differences if write.kind == "visit"]
    around = check_dated.days_of(visit for pair in changed for visit in pair if visit)
    if turn.known_roads_changed or any(write.kind == "caregiver" for _, write in differences):
        around = None
    subjects = set(_touched(turn, differences))
    for subject in sorted(subjects):
        key, new_plan = "/".join(subject), ("patient", "week", subject[2]) in subjects
        broken = _check(turn, subject, None if new_plan or key in state.conflicts else around)
        found += worse(state.conflicts.get(key, ()), broken)
        state.put("conflicts", key, tuple(broken) or None)
    return found


def _touched(turn: DecisionContext, differences: list[tuple[Any, Write]]) -> Iterator[Subject]:
    state = turn.state
    for old, (kind, key, new) in differences:
        if kind == "visit":
            yield "patient", "dates", new.patient
            for name in filter(None, new.team + old.team if old else new.team):
                yield "caregiver", "dates", name
        elif kind == "patient":
            yield from _wholly("patient", [key])
            yield from (
                ("caregiver", "week", c) for p in (old, new) if p for c in p.assigned_caregivers
            )
        elif kind == "absences":
            yield "caregiver", "dates", key
        elif kind == "caregiver":
            yield from _wholly("caregiver", [key])
            yield from _wholly("patient", {visit.patient for visit in state.diary(key)})
            yield from _wholly("patient", {booking.patient.id for booking in state.caseload(key)})
        elif kind == "travel" and turn.known_roads_changed:
            yield from _wholly("caregiver", state.caregivers)
        if kind in ("caregiver", "travel") or (
            kind == "progress" and old and old.advanced != new.advanced
        ):
            yield from (cast(Subject, tuple(known.split("/", 2))) for known in state.conflicts)


def _wholly(who: Literal["caregiver", "patient"], names: Iterable[str]) -> Iterator[Subject]:
    for name in names:
        yield who, "week", name
        yield who, "dates", name


def _check(
    turn: DecisionContext, subject: Subject, around: check_dated.Days | None
) -> list[Violation]:
    state, (who, scope, name) = turn.state, subject
    if who == "caregiver":
        if scope == "week":
            return standing_conflicts(turn, name)
        found = check_dated.caregiver_violations(state, name, turn.minute, around=around)
        return [*found, *squeezed_visits(state, name, turn.minute)]
    if scope == "dates" or name not in state.patients:
        return check_dated.patient_violations(state, name, turn.minute, around)
    weekly = check_standing.patient_violations(state.patients[name], state.caregivers, turn.today)
    return check_standing.first_reports(weekly, turn.today)
