"""Splits a need whose order has several calls a day into one need for each call."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

from domain.needs import AfterNeed, CallOfDay, Need
from domain.orders import read_order
from domain.periods import Period
from domain.wall_time import DAY, Span

SPREAD_OVER_MINUTES = 8 * 60
"""Calls that share a window are never made to spread over more than this."""
GAP_STEP_MINUTES = 5

_WindowsByDay = dict[tuple[int, int], list[Period]]
"""In order of opening, by week of the cycle and weekday."""


def calls_to_split(need: Need) -> int:
    """1 for a need that has one visit a day, or that is one of the calls already."""
    return read_order(need.order).calls_a_day if need.order and not need.call else 1


def call_id(need_id: str, number: int) -> str:
    return need_id if number == 1 else f"{need_id}-{number}"


def with_calls(needs: Sequence[Need]) -> tuple[Need, ...]:
    """The later calls come last, so that each need that was written keeps its position."""
    calls = [calls_of(need) for need in needs]
    return (*(own[0] for own in calls), *(later for own in calls for later in own[1:]))


def windows_hold_calls(need: Need) -> bool:
    """Whether each day that has a window has time for all of the need's calls."""
    return _fit(need, _windows_by_day(need), calls_to_split(need), gap=0)


def calls_of(need: Need) -> list[Need]:
    """Each has a window of its own if every day has enough. If not, links keep them apart."""
    count = calls_to_split(need)
    if count == 1:
        return [need]
    by_day = _windows_by_day(need)
    has_own_windows = all(len(windows) >= count for windows in by_day.values())
    calls = []
    for number in range(1, count + 1):
        call = replace(
            need,
            id=call_id(need.id, number),
            call=CallOfDay(need=need.id, number=number, out_of=count),
            per_week=None,
            after=need.after if number == 1 else None,
        )
        if has_own_windows:
            call = _in_own_windows(call, by_day, number, count)
        elif number > 1:
            link = AfterNeed(
                need=call_id(need.id, number - 1), min_minutes=_gap(need, by_day, count)
            )
            call = replace(call, after=link, preferred_start=None)
        calls.append(call)
    return calls


def _windows_by_day(need: Need) -> _WindowsByDay:
    """The cycle is taken to end with the last week that a window names."""
    last_week = max((week for window in need.windows for week in window.weeks or ()), default=1)
    by_day = defaultdict(list)
    for window in sorted(need.windows, key=lambda window: window.span_on(0)):
        for day in product(window.weeks or range(1, last_week + 1), window.days):
            by_day[day].append(window)
    return by_day


def _in_own_windows(call: Need, by_day: _WindowsByDay, number: int, count: int) -> Need:
    """The last call also gets any windows that are left over."""
    days_of = defaultdict(list)
    for day, windows in sorted(by_day.items()):
        for window in windows[number - 1 : None if number == count else number]:
            days_of[window].append(day)
    own = tuple(part for window, days in days_of.items() for part in _only_on(window, days, by_day))
    preferred = call.preferred_start
    if preferred is not None and all((preferred - w.start) % DAY >= w.length for w in own):
        preferred = None
    return replace(call, windows=own, preferred_start=preferred)


def _only_on(window: Period, days: list[tuple[int, int]], by_day: _WindowsByDay) -> list[Period]:
    """The window on just these weekdays of these weeks."""
    weeks_of = defaultdict(list)
    for week, weekday in dict.fromkeys(days):
        weeks_of[weekday].append(week)
    weekdays_of = defaultdict(list)
    for weekday, weeks in sorted(weeks_of.items()):
        in_all_its_weeks = len(weeks) == len(window.weeks or {week for week, _ in by_day})
        weekdays_of[window.weeks if in_all_its_weeks else tuple(weeks)].append(weekday)
    return [replace(window, days=tuple(own), weeks=weeks) for weeks, own in weekdays_of.items()]


def _gap(need: Need, by_day: _WindowsByDay, count: int) -> int:
    """The least time between two calls. It is short of the most that fits, to leave a choice."""
    gaps = range(DAY, -1, -GAP_STEP_MINUTES)
    widest = next((gap for gap in gaps if _fit(need, by_day, count, gap)), 0)
    gap = min(widest * (count - 1), SPREAD_OVER_MINUTES) // count
    return gap - gap % GAP_STEP_MINUTES


def _fit(need: Need, by_day: _WindowsByDay, count: int, gap: int) -> bool:
    days = {tuple(window.span_on(0) for window in windows) for windows in by_day.values()}
    return all(_calls_held(spans, need.minutes, gap) >= count for spans in days)


def _calls_held(spans: Sequence[Span], minutes: int, gap: int) -> int:
    held = 0
    earliest = 0
    for opens, closes in spans:
        earliest = max(earliest, opens)
        while earliest + minutes <= closes:
            held += 1
            earliest += minutes + gap
    return held
