"""How solvers see a caregiver whose terms are about to change: by the strictest of them.

A problem has one set of limits for each caregiver. What fits the strictest fits them all.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from functools import reduce
from typing import Any

from domain.caregivers import LIMITS, Caregiver
from domain.periods import Period
from domain.wall_time import DAY, WEEK, Span


def has_one_routine(caregiver: Caregiver, first: date, last: date) -> bool:
    """False where the base or the meal break changes in these dates: neither has a strictest."""
    if not caregiver.pending_changes:
        return True
    terms = caregiver.terms_between(first, last)
    return len({(own.start, own.end_place, own.meal_break) for own in terms}) == 1


def with_strictest_limits(caregiver: Caregiver, first: date, last: date) -> Caregiver:
    """For dated days. Shifts and skills still follow the caregiver's pending changes."""
    if not caregiver.pending_changes:
        return caregiver
    terms = caregiver.terms_between(first, last)
    return replace(
        caregiver,
        start=terms[0].start,
        end=terms[0].end,
        door_to_door=any(own.door_to_door for own in terms),
        **{field: _strictest(field, terms) for field in LIMITS},
    )


def with_strictest_terms(caregiver: Caregiver, first: date, last: date) -> Caregiver:
    """For the standing week. Its shifts are the hours that all of the terms have in common."""
    if not caregiver.pending_changes:
        return caregiver
    weeks = [_spans(own.shifts) for own in caregiver.terms_between(first, last)]
    shifts = tuple(map(_as_period, reduce(_in_common, weeks)))
    strictest = with_strictest_limits(caregiver, first, last)
    return replace(strictest, shifts=shifts, pending_changes=None)


def _strictest(field: str, terms: Sequence[Caregiver]) -> Any:
    """The greatest of a limit named `min_...`, and the least of any other that is a number."""
    values = [value for own in terms if (value := getattr(own, field)) is not None]
    if not values or not isinstance(values[0], int):
        return getattr(terms[0], field)
    return max(values) if field.startswith("min_") else min(values)


def _spans(shifts: Iterable[Period]) -> list[Span]:
    return [shift.span_on(day) for shift in shifts for day in shift.days]


def _in_common(ours: list[Span], theirs: list[Span]) -> list[Span]:
    """Sunday night's shift runs into the next week, so theirs are also laid a week off."""
    common = []
    for opens, closes in ours:
        for lap in (-WEEK, 0, WEEK):
            for other_opens, other_closes in theirs:
                first = max(opens, other_opens + lap)
                past = min(closes, other_closes + lap)
                if first < past:
                    common.append((first % WEEK, first % WEEK + past - first))
    return common


def _as_period(span: Span) -> Period:
    opens, closes = span
    day, start = divmod(opens, DAY)
    end = closes - day * DAY
    return Period(days=(day,), start=start, end=end - DAY if end > DAY else end)
