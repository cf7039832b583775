"""Sorts a caregiver's stops into shifts and working days."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from domain.agency import Caregiver
from domain.travel import Roads
from domain.violations import Stop
from domain.wall_time import DAY


class Route(NamedTuple):
    """One shift's stops in order. Every route leaves from `start` and returns to `end`."""

    opens: int
    closes: int
    stops: list[Stop]


class Workday(NamedTuple):
    """The routes of the shifts that begin on `day`. Work runs from `begins` to `ends`."""

    day: int
    routes: list[Route]
    stops: list[Stop]
    begins: int
    ends: int

    @property
    def minutes(self) -> int:
        return self.ends - self.begins


def workdays(caregiver: Caregiver, stops: Iterable[Stop], roads: Roads) -> list[Workday]:
    by_shift: dict[tuple[int, int], list[Stop]] = defaultdict(list)
    shift = (0, 0)
    for stop in sorted(stops):
        if not shift[0] <= stop.start < shift[1]:
            shift = _shift_of(caregiver, stop.start)
        by_shift[shift].append(stop)
    by_day: dict[int, list[Route]] = defaultdict(list)
    for (opens, closes), route in sorted(by_shift.items()):
        by_day[opens // DAY].append(Route(opens, closes, route))
    return [_workday(caregiver, day, routes, roads) for day, routes in by_day.items()]


def travel_minutes(caregiver: Caregiver, days: Iterable[Workday], roads: Roads) -> int:
    """All driving, from `start` and back to `end` included. Unknown legs count for nothing."""
    return sum(
        roads.minutes(origin, goal) or 0
        for day in days
        for route in day.routes
        for origin, goal in pairwise(
            [caregiver.start, *(stop.place for stop in route.stops), caregiver.end_place]
        )
    )


def _shift_of(caregiver: Caregiver, minute: int) -> tuple[int, int]:
    """The shift that is running; else the nearest one that day; else an empty one."""
    today = minute // DAY
    nearby = []
    for day in (today, today - 1):
        for opens, closes in caregiver.shifts_on(day):
            if opens <= minute < closes:
                return opens, closes
            if day == today:
                nearby.append((max(opens - minute, minute - closes), opens, closes))
    return min(nearby)[1:] if nearby else (today * DAY, today * DAY)


def _workday(caregiver: Caregiver, day: int, routes: list[Route], roads: Roads) -> Workday:
    stops = routes[0].stops if len(routes) == 1 else [s for route in routes for s in route.stops]
    begins, ends = stops[0].start, max([stop.end for stop in stops])
    if caregiver.door_to_door:
        for route in routes:
            first, last = route.stops[0], route.stops[-1]
            begins = min(begins, first.start - (roads.minutes(caregiver.start, first.place) or 0))
            ends = max(ends, last.end + (roads.minutes(last.place, caregiver.end_place) or 0))
    return Workday(day, routes, stops, begins, ends)
