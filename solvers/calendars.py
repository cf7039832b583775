"""Lays caregivers' calendars out as the kernels' tables."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

import numpy as np

from domain.agency import Caregiver, Period
from domain.clock import DAY, WEEK
from solvers.kernels.patterns import FORBIDDEN
from solvers.kernels.tables import HUGE, NO_ROAD, Array, Model
from solvers.problem import Calendar, Problem, View

Row = tuple[int, ...]
Shift = tuple[int, int]


class CalendarTables:
    """Rows for `CARER`, `VIEW`, `WORKDAY`, `LANE`, `STOP` and `BLOCK`, added by caregiver."""

    def __init__(self, problem: Problem, jobs: int) -> None:
        self._problem, self._jobs = problem, jobs
        self.carers: list[Row] = []
        self.views: list[Row] = []
        self.workdays: list[Row] = []
        self.lanes: list[Row] = []
        self.stops: list[Row] = []
        self.blocks: list[Row] = []
        self.places: list[list[str]] = []
        """For each caregiver, the places of the nodes that follow the jobs."""
        self.stays: list[list[int]] = []
        """For each of those nodes, the least time spent there on the way between two jobs."""
        for calendar in problem.calendars:
            self._add(calendar)

    def _add(self, calendar: Calendar) -> None:
        caregiver, meal = calendar.caregiver, calendar.caregiver.meal_break
        first_view, first_block = len(self.views), len(self.blocks)
        stays: dict[str, int] = {}
        for view in calendar.views:
            for start, end, place in view.stops:
                stays[place] = min(end - start, stays.get(place, NO_ROAD))
        for obstacle in calendar.obstacles:
            if obstacle.place:
                stays.setdefault(obstacle.place, NO_ROAD)
        self._node = {place: self._jobs + 2 + at for at, place in enumerate(stays)}
        chained = all([self._add_view(caregiver, view) for view in calendar.views])  # noqa: C419
        for start, end, at, penalty in calendar.obstacles:
            price = FORBIDDEN if penalty is None else penalty
            self.blocks.append((price, start, end, self._node[at] if at else -1, -HUGE))

        nights = any(shift.start + shift.length > DAY for shift in caregiver.shifts)
        weekdays = [day for shift in caregiver.shifts for day in shift.days]
        at_base = 0 if nights or len(set(weekdays)) < len(weekdays) else NO_ROAD
        self.places.append([caregiver.start, caregiver.end_place, *stays])
        self.stays.append([at_base, at_base, *stays.values()])
        self.carers.append(
            (
                _limit(caregiver.max_weekly_minutes),
                _limit(caregiver.max_daily_minutes),
                caregiver.door_to_door,
                meal.after_minutes if meal else HUGE,
                meal.minutes if meal else 0,
                caregiver.min_rest_minutes or 0,
                _limit(caregiver.max_days_in_row),
                *(first_view, len(self.views), first_block, len(self.blocks)),
                self._jobs + 2 + len(stays),
                chained,
                nights,
            )
        )

    def _add_view(self, caregiver: Caregiver, view: View) -> bool:
        """Returns whether the fixed visits form chains that can really be driven."""
        problem = self._problem
        shifts = _shifts(caregiver.shifts, problem.days or range(7), problem.first_weekday)
        routes: dict[Shift, list[tuple[int, int, str]]] = {shift: [] for shift in shifts}
        chained = True
        for start, end, place in sorted(view.stops):
            lap, shift = _lane_of(start, shifts, cyclic=problem.days is None)
            routes.setdefault(shift, []).append((start + lap, end + lap, place))
            if not shift[0] <= start + lap < end + lap <= shift[1]:
                self.blocks.append((FORBIDDEN, start, end, -1, view.since))
                chained = False
        by_day: dict[int, list[Shift]] = defaultdict(list)
        for shift in sorted(routes):
            by_day[shift[0] // DAY].append(shift)
        first_day = len(self.workdays)
        for day, following in pairwise([*by_day, HUGE]):
            first_lane = len(self.lanes)
            for shift in by_day[day]:
                route, first_stop = sorted(routes[shift]), len(self.stops)
                self.stops += [(start, end, self._node[place]) for start, end, place in route]
                self.lanes.append((*shift, first_stop, len(self.stops)))
                chained = chained and self._can_drive(caregiver, shift, route)
            meal = _meal_window(caregiver, by_day[day][0][0])
            lanes = (first_lane, len(self.lanes))
            self.workdays.append(
                (day, day // 7 != following // 7, *meal, *lanes, 0, 0, HUGE, 0, 0, 0)
            )
        self.views.append((view.since, first_day, len(self.workdays)))
        return chained

    def _can_drive(
        self, caregiver: Caregiver, shift: Shift, route: list[tuple[int, int, str]]
    ) -> bool:
        ready, here = shift[0], caregiver.start
        for start, end, there in [*route, (shift[1], 0, caregiver.end_place)] if route else ():
            drive = self._problem.roads.minutes(here, there)
            if drive is None or ready + drive > start:
                return False
            ready, here = end, there
        return True


def fixed_hours(m: Model, c: int) -> tuple[Array, int]:
    """In the caregiver's first view: each day's first fixed start and last end, and the hours allowed.

    A caregiver who works nights has no such days, and so no limit that they could be held to.
    """
    view = m.views[m.carers["first_view"][c]]
    workdays = m.workdays[view["first_day"] : view["past_day"]]
    hours = np.array([[HUGE] * 7, [-HUGE] * 7, [0] * 7, [0] * 7])
    for day, first_lane, past_lane in workdays[["day", "first_lane", "past_lane"]].tolist():
        rows = m.stops[m.lanes["first_stop"][first_lane] : m.lanes["past_stop"][past_lane - 1]]
        if 0 <= day < 7 and len(rows):
            hours[:2, day] = rows["start"].min() - day * DAY, rows["end"].max() - day * DAY
    allowed = max(m.carers["weekly"][c], workdays["fixed_week"].max(initial=0))
    return hours, HUGE if m.carers["nights"][c] else int(allowed)


def _limit(value: int | None) -> int:
    return HUGE if value is None else value


@lru_cache(maxsize=4096)
def _shifts(periods: tuple[Period, ...], days: range, first_weekday: int) -> list[Shift]:
    return sorted(
        (day * DAY + period.start, day * DAY + period.start + period.length)
        for day in days
        for period in periods
        if (day + first_weekday) % 7 in period.days
    )


def _lane_of(start: int, shifts: Sequence[Shift], cyclic: bool) -> tuple[int, Shift]:
    """The shift that a visit belongs to, and the week to add where that is last Sunday's.

    A visit outside every shift joins the nearest that opens on its day, or stands by itself.
    """
    for lap in (0, WEEK) if cyclic else (0,):
        for shift in shifts:
            if shift[0] <= start + lap < shift[1]:
                return lap, shift
    midnight = start - start % DAY
    that_day = [shift for shift in shifts if midnight <= shift[0] < midnight + DAY]
    nearest = min(that_day, key=lambda s: max(s[0] - start, start - s[1]), default=None)
    return 0, nearest or (midnight, midnight)


def _meal_window(caregiver: Caregiver, day_opens: int) -> tuple[int, int]:
    if (meal := caregiver.meal_break) is None:
        return 0, 0
    closes = day_opens + 1 + (meal.end - day_opens - 1) % DAY
    return closes - meal.length, closes
