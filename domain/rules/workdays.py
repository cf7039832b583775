"""Sorts a caregiver's stops into shifts and working days."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise

from domain.agency import Caregiver
from domain.clock import DAY
from domain.rules.violation import Stop
from domain.travel import Roads


@dataclass(frozen=True, slots=True)
class Route:
    """One shift's stops in order. Every route leaves from `start` and returns to `end`."""

    opens: int
    closes: int
    stops: list[Stop]


@dataclass(frozen=True, slots=True)
class Workday:
    """The routes of the shifts that begin on `day`. Work runs from `begins` to `ends`."""

    day: int
    routes: list[Route]
    begins: int
    ends: int

    @property
    def minutes(self) -> int:
        return self.ends - self.begins

    @property
    def stops(self) -> list[Stop]:
        return [stop for route in self.routes for stop in route.stops]


def workdays(caregiver: Caregiver, stops: Iterable[Stop], roads: Roads) -> list[Workday]:
    by_shift: dict[tuple[int, int], list[Stop]] = defaultdict(list)
    for stop in sorted(stops):
        by_shift[_shift_of(caregiver, stop.start)].append(stop)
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
        for shift in caregiver.shifts:
            if day % 7 in shift.days:
                opens = day * DAY + shift.start
                closes = opens + shift.length
                if opens <= minute < closes:
                    return opens, closes
                if day == today:
                    nearby.append((max(opens - minute, minute - closes), opens, closes))
    return min(nearby)[1:] if nearby else (today * DAY, today * DAY)


def _workday(caregiver: Caregiver, day: int, routes: list[Route], roads: Roads) -> Workday:
    begins = min(route.stops[0].start for route in routes)
    ends = max(stop.end for route in routes for stop in route.stops)
    if caregiver.door_to_door:
        for route in routes:
            first, last = route.stops[0], route.stops[-1]
            begins = min(begins, first.start - (roads.minutes(caregiver.start, first.place) or 0))
            ends = max(ends, last.end + (roads.minutes(last.place, caregiver.end_place) or 0))
    return Workday(day, routes, begins, ends)
