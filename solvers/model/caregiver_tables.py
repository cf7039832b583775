"""Lays caregivers' calendars out as the kernels' tables.

Most calendars are the same from one event to the next, so each is laid out once and remembered.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from domain.agency import Caregiver
from domain.wall_time import DAY, WEEK
from solvers.arrays import HUGE, Array
from solvers.kernels import tables
from solvers.kernels.patterns import FORBIDDEN
from solvers.kernels.tables import NO_ROAD, Model
from solvers.model.problem import Calendar, FixedWeek, InsertionProblem
from solvers.travel import distances

Row = tuple[int, ...]
Shift = tuple[int, int]
Route = list[tuple[int, int, int]]


class CaregiverRows(NamedTuple):
    """The rows of each table as bytes, which join quickly. Their ranges and nodes count from 0."""

    carers: bytes
    views: bytes
    workdays: bytes
    lanes: bytes
    stops: bytes
    blocks: bytes
    nodes: bytes
    places: tuple[str, ...]


_TYPES = (
    tables.CARER,
    tables.VIEW,
    tables.WORKDAY,
    tables.LANE,
    tables.STOP,
    tables.BLOCK,
    tables.NODE,
)
_RANGES = (
    ("carers", "views", "view"),
    ("carers", "blocks", "block"),
    ("carers", "nodes", "node"),
    ("views", "workdays", "day"),
    ("workdays", "lanes", "lane"),
    ("lanes", "stops", "stop"),
)


def calendar_tables(problem: InsertionProblem, jobs: int) -> dict[str, Array]:
    """Every caregiver's rows in one table of each kind, by the names in `CaregiverRows`."""
    layouts = [_layout(c, problem.days, problem.first_weekday) for c in problem.calendars]
    *columns, places = zip(*layouts, strict=True)
    joined, counts = {}, {}
    for name, parts, dtype in zip(CaregiverRows._fields[:-1], columns, _TYPES, strict=True):
        joined[name] = np.frombuffer(bytearray().join(parts), dtype)
        counts[name] = np.fromiter(map(len, parts), np.int32) // dtype.itemsize
    for owner, owned, field in _RANGES:
        offsets = np.repeat(np.cumsum(counts[owned], dtype=np.int32) - counts[owned], counts[owner])
        joined[owner][f"first_{field}"] += offsets
        joined[owner][f"past_{field}"] += offsets
    index = distances(problem.roads).index
    joined["nodes"]["place"] = [index[place] for own in places for place in own]
    joined["stops"]["node"] += jobs
    joined["blocks"]["node"] += jobs * (joined["blocks"]["node"] >= 0)
    return joined


def fixed_hours(m: Model, c: int) -> tuple[Array, int]:
    """Each day's first fixed start and last end in the first view, and the hours allowed.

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


@lru_cache(maxsize=4096)
def _layout(calendar: Calendar, days: range | None, first_weekday: int) -> CaregiverRows:
    rows = _Rows(calendar, days, first_weekday)
    caregiver, meal = calendar.caregiver, calendar.caregiver.meal_break
    nights = any(closes > (opens // DAY + 1) * DAY for opens, closes in rows.shifts)
    split = len({opens // DAY for opens, _ in rows.shifts}) < len(rows.shifts)
    at_base = 0 if nights or split else NO_ROAD
    places = [(caregiver.start, at_base), (caregiver.end_place, at_base), *rows.stays.items()]
    carer = (
        _limit(caregiver.max_weekly_minutes),
        _limit(caregiver.max_daily_minutes),
        caregiver.door_to_door,
        meal.after_minutes if meal else HUGE,
        meal.minutes if meal else 0,
        caregiver.min_rest_minutes or 0,
        _limit(caregiver.max_days_in_row),
        *(0, len(rows.views), 0, len(rows.blocks), 0, len(places)),
        rows.on_shift,
        nights,
    )
    nodes = [(0, stay) for _, stay in places]
    parts = ([carer], rows.views, rows.workdays, rows.lanes, rows.stops, rows.blocks, nodes)
    packed: list[Any] = [
        np.array(part, dtype).tobytes() for part, dtype in zip(parts, _TYPES, strict=True)
    ]
    return CaregiverRows._make([*packed, tuple(place for place, _ in places)])


class _Rows:
    def __init__(self, calendar: Calendar, days: range | None, first_weekday: int) -> None:
        self._caregiver, self._cyclic = calendar.caregiver, days is None
        origin = first_weekday if calendar.origin is None else calendar.origin
        self.shifts = sorted(
            (opens - origin * DAY, closes - origin * DAY)
            for day in days or range(7)
            for opens, closes in calendar.caregiver.shifts_on(origin + day)
        )
        self.views: list[Row] = []
        self.workdays: list[Row] = []
        self.lanes: list[Row] = []
        self.stops: list[Row] = []
        self.blocks: list[Row] = []
        self.on_shift = True
        self.stays = {o.place: NO_ROAD for o in calendar.obstacles if o.place}
        for start, end, place, _ in (fixed for view in calendar.views for fixed in view.stops):
            self.stays[place] = min(end - start, self.stays.get(place, NO_ROAD))
        # In order of name, which is how two visits at the very same time are ordered.
        self.stays = dict(sorted(self.stays.items()))
        self._node = {place: node for node, place in enumerate(self.stays, 2)}
        for view in calendar.views:
            self._add_view(view)
        for start, end, at, penalty in calendar.obstacles:
            price = FORBIDDEN if penalty is None else penalty
            self.blocks.append((price, start, end, self._node[at] if at else -1, -HUGE))
        if calendar.fragility:
            last_view = self._visits(calendar.views[-1])
            self.blocks += [(calendar.fragility, *visit, -HUGE) for visit in last_view]

    def _visits(self, view: FixedWeek) -> Route:
        return [
            (day * DAY + start, day * DAY + end, self._node[place])
            for start, end, place, days in view.stops
            for day in days
        ]

    def _add_view(self, view: FixedWeek) -> None:
        routes: dict[Shift, Route] = {shift: [] for shift in self.shifts}
        for start, end, node in self._visits(view):
            lap, shift = _lane_of(start, self.shifts, self._cyclic)
            routes.setdefault(shift, []).append((start + lap, end + lap, node))
            if not shift[0] <= start + lap < end + lap <= shift[1]:
                self.blocks.append((FORBIDDEN, start, end, -1, view.since))
                self.on_shift = False
        by_day: dict[int, list[Shift]] = defaultdict(list)
        for shift in sorted(routes):
            by_day[shift[0] // DAY].append(shift)
        first_day = len(self.workdays)
        for day, following in pairwise([*by_day, HUGE]):
            first_lane = len(self.lanes)
            for shift in by_day[day]:
                self.lanes.append((*shift, len(self.stops), len(self.stops) + len(routes[shift])))
                self.stops += sorted(routes[shift])
            meal = _meal_window(self._caregiver, by_day[day][0][0])
            closes_week, lanes = day // 7 != following // 7, (first_lane, len(self.lanes))
            self.workdays.append((day, closes_week, *meal, *lanes, 0, 0, HUGE, 0, 0, 0))
        self.views.append((view.since, first_day, len(self.workdays)))


def _limit(value: int | None) -> int:
    return HUGE if value is None else value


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
