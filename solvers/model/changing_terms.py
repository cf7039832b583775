"""How solvers see a caregiver whose terms are about to change: by the strictest of them.

A problem has one set of limits for each caregiver. What fits the strictest fits them all.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import partial, reduce
from typing import Any

from domain.caregivers import LIMITS, Caregiver
from domain.cycles import Cycle
from domain.periods import Period
from domain.travel import CAR
from domain.wall_time import DAY, WEEK, Span


def has_one_routine(caregiver: Caregiver, first: date, last: date) -> bool:
    """False where the base, the transport or the meal break changes: none has a strictest."""
    if not caregiver.pending_changes:
        return True
    terms = caregiver.terms_between(first, last)
    routines = {
        (own.start, own.end_place, own.transport or CAR, own.commutes, own.meal_break)
        for own in terms
    }
    return len(routines) == 1


def with_strictest_limits(caregiver: Caregiver, first: date, last: date) -> Caregiver:
    """For dated days. Shifts and skills still follow the caregiver's pending changes."""
    if not caregiver.pending_changes:
        return caregiver
    terms = caregiver.terms_between(first, last)
    return replace(
        caregiver,
        start=terms[0].start,
        end=terms[0].end,
        transport=terms[0].transport,
        commute_in_shift=terms[0].commute_in_shift,
        contracted_minutes=terms[-1].contracted_minutes,
        paid_between_shifts=not all(own.splits_unpaid for own in terms),
        door_to_door=any(own.door_to_door for own in terms),
        **{field: _strictest(field, terms) for field in LIMITS},
    )


def with_strictest_terms(caregiver: Caregiver, first: date, last: date, cycle: Cycle) -> Caregiver:
    """For the standing week. Its shifts are the hours that all of the terms have in common."""
    if not caregiver.pending_changes:
        return caregiver
    weeks = [_spans(own.shifts, cycle) for own in caregiver.terms_between(first, last)]
    common = reduce(partial(_in_common, cycle.weeks * WEEK), weeks)
    shifts = tuple(_as_period(span, cycle) for span in common)
    strictest = with_strictest_limits(caregiver, first, last)
    if any(sorted(week) != sorted(common) for week in weeks):
        # A gap between the hours in common may lie inside a shift, and be paid there.
        strictest = replace(strictest, paid_between_shifts=True)
    return replace(strictest, shifts=shifts, pending_changes=None)


def _strictest(field: str, terms: Sequence[Caregiver]) -> Any:
    """The greatest of a limit named `min_...`, and the least of any other that is a number."""
    values = [value for own in terms if (value := getattr(own, field)) is not None]
    if not values or not isinstance(values[0], int):
        return getattr(terms[0], field)
    return max(values) if field.startswith("min_") else min(values)


def _spans(shifts: Iterable[Period], cycle: Cycle) -> list[Span]:
    return [shift.span_on(day) for shift in shifts for day in cycle.days_of(shift)]


def _in_common(turn: int, ours: list[Span], theirs: list[Span]) -> list[Span]:
    """The last night's shift runs into the next turn, so theirs are also laid a turn off."""
    common = []
    for opens, closes in ours:
        for lap in (-turn, 0, turn):
            for other_opens, other_closes in theirs:
                first = max(opens, other_opens + lap)
                past = min(closes, other_closes + lap)
                if first < past:
                    common.append((first, past))
    return common


def _as_period(span: Span, cycle: Cycle) -> Period:
    opens, closes = span
    day, start = divmod(opens, DAY)
    end = closes - day * DAY
    weeks = (cycle.week_of(day),) if cycle.weeks > 1 else None
    return Period(days=(day % 7,), weeks=weeks, start=start, end=end - DAY if end > DAY else end)
