"""What retiming may change: the time of day, within its limit, and nothing else."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from domain.agency import Need, Patient, Retiming
from domain.state import State
from domain.violations import Violation, when
from domain.visits import Visit
from domain.wall_time import DAY


def assignment_retimed(
    patient: Patient,
    was: Need,
    need: Need,
    rule: Retiming | None,
    slot_minutes: int,
    since: date | None = None,
) -> Iterator[Violation]:
    """`was` had its place. A new time holds from `since`, or where that is None, throughout."""
    if need == was:
        return
    if rule and need.assignments and not patient.pinned:
        old, start = was.assignments[-1], need.assignments[-1].start
        allowed = was.reassigned(replace(old, start=start, first_day=since or old.first_day))
        if need == allowed and start % slot_minutes == 0 and _within(rule, start - old.start):
            return
    text = f"{patient.id} ({need.id}): an existing assignment changed"
    yield Violation(code="moved", text=text, patient=patient.id, need=need.id)


def visit_retimed(
    state: State, was: Visit, visit: Visit, rule: Retiming, now: int
) -> Iterator[Violation]:
    if (
        visit != replace(was, start=visit.start)
        or visit.day != was.day
        or state.patients[visit.patient].pinned
        or min(was.start, visit.start) <= now + rule.cover_notice_minutes
        or not _within(rule, visit.start % DAY - visit.usual_start % DAY)
    ):
        text = f"{visit.patient}, {when(was.start)}: may not be moved to {when(visit.start)}"
        yield Violation(code="moved", text=text, patient=visit.patient, visits=(visit.id,))


def _within(rule: Retiming, minutes: int) -> bool:
    return rule.limit_minutes is None or abs(minutes) <= rule.limit_minutes
