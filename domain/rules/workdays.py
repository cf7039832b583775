"""Sorts a caregiver's stops into shifts and working days."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import groupby, pairwise
from typing import NamedTuple

from domain.caregivers import NEAR_SHIFTS, Caregiver
from domain.cycles import Cycle
from domain.travel import Roads
from domain.violations import Stop
from domain.wall_time import DAY, Day, Minute, Span


class Route(NamedTuple):
    """One shift's stops in order. As a rule it leaves from the base, and goes back there."""

    opens: Minute
    closes: Minute
    stops: list[Stop]
    comes_from: Stop | None = None
    """The last visit of the shift before, where the caregiver has to get here from it."""
    runs_until: Minute | None = None
    """Where the last visit runs on into a shift that joins this one: the end of that shift."""
    goes_on: bool = False
    """The next route `carries_on` from this one."""

    @property
    def carries_on(self) -> bool:
        """It is one round with the route before, whose last visit lasts into this shift."""
        return self.comes_from is not None and self.comes_from.end > self.opens


class Workday(NamedTuple):
    """The routes of the shifts that begin on `day`. Work runs from `begins` to `ends`."""

    day: Day
    routes: list[Route]
    stops: list[Stop]
    begins: Minute
    ends: Minute
    unpaid: int = 0
    """The minutes between split shifts that are no work time."""

    @property
    def minutes(self) -> int:
        return self.ends - self.begins - self.unpaid


def workdays(
    caregiver: Caregiver, stops: Iterable[Stop], roads: Roads, cycle: Cycle
) -> list[Workday]:
    """The days on which the caregiver has any of these stops, in order."""
    stops_by_shift: dict[Span, list[Stop]] = defaultdict(list)
    opens = closes = 0
    for stop in sorted(stops):
        if not opens <= stop.start < closes:
            opens, closes = _shift_of(caregiver, stop.start, cycle)
        stops_by_shift[opens, closes].append(stop)
    routes: list[Route] = []
    for (opens, closes), own_stops in sorted(stops_by_shift.items()):
        route = Route(opens, closes, own_stops)
        if own_stops[-1].start < closes < own_stops[-1].end:
            route = route._replace(runs_until=_end_of_shift_from(caregiver, closes, cycle))
        if routes and _follows_on(caregiver, routes[-1], route):
            route = route._replace(comes_from=routes[-1].stops[-1])
            routes[-1] = routes[-1]._replace(goes_on=route.carries_on)
        routes.append(route)
    by_day = groupby(routes, key=lambda route: route.opens // DAY)
    return [_workday(caregiver, day, list(own), roads) for day, own in by_day]


def drive_out(caregiver: Caregiver, route: Route, roads: Roads) -> int | None:
    """The minutes from the base that the shift has to hold. None where they are unknown."""
    if route.carries_on or not caregiver.commutes:
        return 0
    return roads.by(caregiver.transport).minutes(caregiver.start, route.stops[0].place)


def drive_home(caregiver: Caregiver, route: Route, roads: Roads) -> int | None:
    """The same, for the way back."""
    if not caregiver.commutes:
        return 0
    return roads.by(caregiver.transport).minutes(route.stops[-1].place, caregiver.end_place)


def drives_to_stops(caregiver: Caregiver, route: Route, roads: Roads) -> list[int | None]:
    """For each stop of the route, the travel that it takes to get there."""
    minutes = roads.by(caregiver.transport).minutes
    if route.comes_from and route.carries_on:
        first = minutes(route.comes_from.place, route.stops[0].place)
    else:
        first = drive_out(caregiver, route, roads)
    return [first, *(minutes(here.place, there.place) for here, there in pairwise(route.stops))]


def travel_minutes(caregiver: Caregiver, days: Iterable[Workday], roads: Roads) -> int:
    """All travel, with the commute where it is in the shift. Unknown legs count for nothing."""
    total = 0
    for day in days:
        for route in day.routes:
            total += sum(filter(None, drives_to_stops(caregiver, route, roads)))
            if not route.goes_on:
                total += drive_home(caregiver, route, roads) or 0
    return total


def _shift_of(caregiver: Caregiver, minute: Minute, cycle: Cycle) -> Span:
    """The shift that is running; else the nearest one that day; else an empty one."""
    today = minute // DAY
    for day in (today, today - 1):
        for opens, closes in caregiver.shifts_on(day, cycle):
            if opens <= minute < closes:
                return opens, closes

    def minutes_away(shift: Span) -> int:
        opens, closes = shift
        return max(opens - minute, minute - closes)

    midnight = today * DAY
    that_day = sorted(caregiver.shifts_on(today, cycle))
    return min(that_day, key=minutes_away, default=(midnight, midnight))


def _end_of_shift_from(caregiver: Caregiver, minute: Minute, cycle: Cycle) -> Minute | None:
    """When the shift that opens at this very minute closes, if there is one."""
    shifts = caregiver.shifts_on(minute // DAY, cycle)
    return next((closes for opens, closes in shifts if opens == minute), None)


def _follows_on(caregiver: Caregiver, earlier: Route, later: Route) -> bool:
    """Whether no trip to the base stands between two routes."""
    if earlier.runs_until and later.opens == earlier.closes:
        return True
    return not caregiver.commutes and later.opens - earlier.closes < NEAR_SHIFTS


def _workday(caregiver: Caregiver, day: Day, routes: list[Route], roads: Roads) -> Workday:
    stops = [stop for route in routes for stop in route.stops]
    begins, ends = _work_in(caregiver, routes[0], roads)
    unpaid = 0
    for earlier, route in pairwise(routes):
        own_begins, own_ends = _work_in(caregiver, route, roads)
        if caregiver.splits_unpaid and route.opens > earlier.closes:
            unpaid += max(own_begins - ends, 0)
        begins = min(begins, own_begins)
        ends = max(ends, own_ends)
    return Workday(day, routes, stops, begins, ends, unpaid)


def _work_in(caregiver: Caregiver, route: Route, roads: Roads) -> Span:
    begins = route.stops[0].start
    ends = max([stop.end for stop in route.stops])
    if caregiver.door_to_door:
        begins -= drive_out(caregiver, route, roads) or 0
        ends = max(ends, route.stops[-1].end + (drive_home(caregiver, route, roads) or 0))
    return begins, ends
