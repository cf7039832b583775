"""What retiming may change: the time of day within its limit, and with `reassign` who goes."""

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


def changed_as_cover_may(
    patient: Patient, was: Visit, visit: Visit, rule: Retiming, now: Minute
) -> Iterator[Violation]:
    """What is wrong with one visit's part in retimed cover or a chain.

    Its open seats may always be filled. Anything else is a change to what somebody expects.
    """
    if fault := _fault_in_change(patient, was, visit, rule, now):
        text = f"{visit.patient}, {when(was.start)}: {fault}"
        yield Violation(code="moved", text=text, patient=visit.patient, visits=(visit.id,))


def _fault_in_change(
    patient: Patient, was: Visit, visit: Visit, rule: Retiming, now: Minute
) -> str | None:
    if visit != replace(was, start=visit.start, team=visit.team, reasons=visit.reasons):
        return "only its time and its caregivers may change"
    seats = [(old, new) for old, new in zip(was.team, visit.team, strict=True) if old]
    changes_hands = any(old != new for old, new in seats)
    moves = visit.start != was.start
    if not seats:
        return _fault_in_new_time(patient, was, visit) if moves else None
    if not (moves or changes_hands):
        return None
    if any(new is None for _, new in seats):
        return "may not lose a caregiver"
    if patient.pinned or was.arranged or was.urgent:
        return "is pinned, arranged or urgent, and may not change"
    if min(was.start, visit.start) <= now + rule.cover_notice_minutes:
        return f"may not change with {rule.cover_notice_minutes} min of notice or less"
    if changes_hands and not rule.reassign:
        return "may not change hands"
    off_by = abs(visit.start % DAY - visit.usual_start % DAY)
    too_far = rule.cover_limit is not None and off_by > rule.cover_limit
    if moves and (too_far or visit.day != was.day):
        return f"may not be moved to {when(visit.start)}"
    return None


def _fault_in_new_time(patient: Patient, was: Visit, visit: Visit) -> str | None:
    """For a visit to which nobody was going. A pinned one keeps its time of day."""
    is_pinned = patient.pinned and not was.urgent and visit.start % DAY != was.start % DAY
    if is_pinned or was.arranged_start is not None:
        return f"may not be moved to {when(visit.start)}"
    return None


def _within_limit(rule: Retiming, minutes: int) -> bool:
    return rule.limit_minutes is None or abs(minutes) <= rule.limit_minutes
