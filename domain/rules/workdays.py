"""Sorts a caregiver's stops into shifts and working days."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from domain.caregivers import Caregiver
from domain.travel import Roads
from domain.violations import Stop
from domain.wall_time import DAY, Day, Minute, Span


class Route(NamedTuple):
    """One shift's stops in order. It leaves from the caregiver's `start` and goes to `end`."""

    opens: Minute
    closes: Minute
    stops: list[Stop]


class Workday(NamedTuple):
    """The routes of the shifts that begin on `day`. Work runs from `begins` to `ends`."""

    day: Day
    routes: list[Route]
    stops: list[Stop]
    begins: Minute
    ends: Minute

    @property
    def minutes(self) -> int:
        return self.ends - self.begins


def workdays(caregiver: Caregiver, stops: Iterable[Stop], roads: Roads) -> list[Workday]:
    """The days on which the caregiver has any of these stops, in order."""
    stops_by_shift: dict[Span, list[Stop]] = defaultdict(list)
    opens = closes = 0
    for stop in sorted(stops):
        if not opens <= stop.start < closes:
            opens, closes = _shift_of(caregiver, stop.start)
        stops_by_shift[opens, closes].append(stop)
    routes_by_day: dict[Day, list[Route]] = defaultdict(list)
    for (opens, closes), own_stops in sorted(stops_by_shift.items()):
        routes_by_day[opens // DAY].append(Route(opens, closes, own_stops))
    return [_workday(caregiver, day, routes, roads) for day, routes in routes_by_day.items()]


def travel_minutes(caregiver: Caregiver, days: Iterable[Workday], roads: Roads) -> int:
    """All driving, from `start` and back to `end` included. Unknown legs count for nothing."""
    total = 0
    for day in days:
        for route in day.routes:
            places = [caregiver.start, *(stop.place for stop in route.stops), caregiver.end_place]
            total += sum(roads.minutes(origin, goal) or 0 for origin, goal in pairwise(places))
    return total


def _shift_of(caregiver: Caregiver, minute: Minute) -> Span:
    """The shift that is running; else the nearest one that day; else an empty one."""
    today = minute // DAY
    for day in (today, today - 1):
        for opens, closes in caregiver.shifts_on(day):
            if opens <= minute < closes:
                return opens, closes

    def minutes_away(shift: Span) -> int:
        opens, closes = shift
        return max(opens - minute, minute - closes)

    midnight = today * DAY
    return min(sorted(caregiver.shifts_on(today)), key=minutes_away, default=(midnight, midnight))


def _workday(caregiver: Caregiver, day: Day, routes: list[Route], roads: Roads) -> Workday:
    stops = [stop for route in routes for stop in route.stops]
    begins = stops[0].start
    ends = max([stop.end for stop in stops])
    if caregiver.door_to_door:
        for route in routes:
            first = route.stops[0]
            last = route.stops[-1]
            begins = min(begins, first.start - (roads.minutes(caregiver.start, first.place) or 0))
            ends = max(ends, last.end + (roads.minutes(last.place, caregiver.end_place) or 0))
    return Workday(day, routes, stops, begins, ends)
