"""What retiming may change: the time of day, within its limit, and nothing else."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

from domain.agency import Retiming
from domain.needs import Need
from domain.patients import Patient
from domain.violations import Violation, when
from domain.visits import Visit
from domain.wall_time import DAY, Minute


def only_retimed(
    before: Patient,
    after: Patient,
    rule: Retiming | None,
    slot_minutes: int,
    since: date | None = None,
) -> Iterator[Violation]:
    """Each need that had a place keeps it, but for a new time of day that `rule` allows.

    A new time holds from `since`, or where that is None, throughout.
    """
    for was, need in zip(before.needs, after.needs, strict=True):
        if was.unplaced or need == was:
            continue
        if before.pinned or rule is None or not _is_retimed(was, need, rule, slot_minutes, since):
            text = f"{before.id} ({need.id}): an existing assignment changed"
            yield Violation(code="moved", text=text, patient=before.id, need=need.id)


def _is_retimed(
    was: Need, need: Need, rule: Retiming, slot_minutes: int, since: date | None
) -> bool:
    if not need.assignments:
        return False
    old = was.last_stint
    start = need.assignments[-1].start
    first_day = since or old[0].first_day
    expected = was.reassigned(tuple(replace(own, start=start, first_day=first_day) for own in old))
    near_enough = all(_within_limit(rule, start - own.start) for own in old)
    return need == expected and start % slot_minutes == 0 and near_enough


def visit_only_retimed(
    patient: Patient, was: Visit, visit: Visit, rule: Retiming, now: Minute
) -> Iterator[Violation]:
    """A visit that moves to make room for cover stays on its day, and has notice enough."""
    only_the_time = visit == replace(was, start=visit.start) and visit.day == was.day
    notice_enough = min(was.start, visit.start) > now + rule.cover_notice_minutes
    near_enough = _within_limit(rule, visit.start % DAY - visit.usual_start % DAY)
    arranged = was.arranged_start is not None or was.has_arranged_team
    if patient.pinned or arranged or not (only_the_time and notice_enough and near_enough):
        text = f"{visit.patient}, {when(was.start)}: may not be moved to {when(visit.start)}"
        yield Violation(code="moved", text=text, patient=visit.patient, visits=(visit.id,))


def _within_limit(rule: Retiming, minutes: int) -> bool:
    return rule.limit_minutes is None or abs(minutes) <= rule.limit_minutes
