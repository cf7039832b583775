"""Lays one caregiver's calendar out as rows of the kernels' tables.

Most calendars are the same from one event to the next, so each is laid out once and remembered.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise
from typing import NamedTuple

from domain.caregivers import LIMITS, NEAR_SHIFTS, Caregiver
from domain.cycles import Cycle
from domain.wall_time import DAY
from solvers.arrays import HUGE
from solvers.kernels import tables
from solvers.kernels.tables import (
    FORBIDDEN,
    LIMIT_COLUMNS,
    NO_NODE,
    BlockRow,
    CaregiverRow,
    FixedWeekRow,
    NodeRow,
    ShiftRow,
    StopRow,
    WorkdayRow,
)
from solvers.model.packing import packed
from solvers.model.problem import BlockedTime, Calendar, FixedWeek
from solvers.travel import NO_ROAD

Span = tuple[int, int]
"""When a shift opens and closes."""

FIRST_PLACE_NODE = 2
"""The nodes before it are the caregiver's start and end."""
NO_WAY_THROUGH = NO_ROAD
"""As a node's `stay`: the caregiver never passes it between two jobs of one day."""


class CaregiverRows(NamedTuple):
    """The rows of each table as bytes, which join quickly. Their ranges and nodes count from 0."""

    caregiver: bytes
    fixed_weeks: bytes
    workdays: bytes
    shifts: bytes
    stops: bytes
    blocks: bytes
    nodes: bytes
    places: tuple[str, ...]
    """The place of each node. Its number depends on the agency's roads, and is filled in later."""


class Frame(NamedTuple):
    """The days of a problem. See `InsertionProblem` for the fields."""

    days: range | None
    origin: int
    cycle: Cycle


@lru_cache(maxsize=4096)
def caregiver_rows(calendar: Calendar, frame: Frame, joins: bool) -> CaregiverRows:
    """The rows for a calendar. With `joins`, a visit may run across the joint of two shifts."""
    origin = frame.origin if calendar.origin is None else calendar.origin
    days = frame.days or range(frame.cycle.length)
    spans = _shift_spans(calendar.caregiver, days, origin, frame.cycle)
    turn = None if frame.days else len(days) * DAY
    builder = _RowBuilder(calendar, spans, turn, joins)
    for week in calendar.weeks:
        builder.add_week(week)
    for blocked in calendar.blocked:
        builder.add_blocked_time(blocked)
    if calendar.fragility:
        builder.add_fragility(calendar.fragility)
    return builder.rows()


class _RowBuilder:
    def __init__(
        self, calendar: Calendar, spans: Sequence[Span], turn: int | None, joins: bool
    ) -> None:
        """`turn` is the minutes after which the calendar repeats, if it does."""
        self._caregiver = calendar.caregiver
        self._spans = spans
        self._turn = turn
        self._joins = joins
        laps = (-turn, 0, turn) if turn else (0,)
        joined = [(opens + lap, closes + lap) for opens, closes in spans for lap in laps if joins]
        self._closes_by_opening = dict(joined)
        self._closings = {closes for _, closes in joined}
        self._stays = _shortest_stays(calendar)
        self._node_of = {place: node for node, place in enumerate(self._stays, FIRST_PLACE_NODE)}
        self._all_on_shift = not joins
        self._weeks: list[FixedWeekRow] = []
        self._workdays: list[WorkdayRow] = []
        self._shifts: list[ShiftRow] = []
        self._stops: list[StopRow] = []
        self._blocks: list[BlockRow] = []
        self._stops_of_last_week: list[StopRow] = []

    def add_week(self, week: FixedWeek) -> None:
        stops = self._stops_of_last_week = self._stops_of(week)
        routes = self._routes(stops, week.since)
        spans_by_day: dict[int, list[Span]] = defaultdict(list)
        for opens, closes in sorted(routes):
            spans_by_day[opens // DAY].append((opens, closes))
        first_day = len(self._workdays)
        for day, next_day in pairwise([*spans_by_day, HUGE]):
            first_shift = len(self._shifts)
            for span in spans_by_day[day]:
                self._add_shift(span, routes[span])
            meal_opens, meal_closes = _meal_window(self._caregiver, self._shifts[first_shift].opens)
            workday = WorkdayRow(
                day=day,
                closes_week=day // 7 != next_day // 7,
                meal_opens=meal_opens,
                meal_closes=meal_closes,
                first_shift=first_shift,
                past_shift=len(self._shifts),
            )
            self._workdays.append(workday)
        row = FixedWeekRow(since=week.since, first_day=first_day, past_day=len(self._workdays))
        self._weeks.append(row)

    def add_blocked_time(self, blocked: BlockedTime) -> None:
        block = BlockRow(
            penalty=FORBIDDEN if blocked.penalty is None else blocked.penalty,
            start=blocked.start,
            end=blocked.end,
            node=self._node_of[blocked.place] if blocked.place else NO_NODE,
        )
        self._blocks.append(block)

    def add_fragility(self, penalty: int) -> None:
        """Charge new visits that are too close to one of the last week's for the direct drive."""
        self._blocks += [
            BlockRow(penalty=penalty, start=stop.start, end=stop.end, node=stop.node)
            for stop in self._stops_of_last_week
        ]

    def rows(self) -> CaregiverRows:
        caregiver = self._caregiver
        nights = self._joins or any(
            closes > (opens // DAY + 1) * DAY for opens, closes in self._spans
        )
        split_shifts = len({opens // DAY for opens, _ in self._spans}) < len(self._spans)
        at_base = 0 if nights or split_shifts else NO_WAY_THROUGH
        nodes = [NodeRow(place=0, stay=stay) for stay in (at_base, at_base, *self._stays.values())]
        meal = caregiver.meal_break
        row = CaregiverRow(
            door_to_door=caregiver.door_to_door,
            has_limits=any(getattr(caregiver, field) is not None for field in LIMITS),
            commutes=caregiver.commutes,
            splits_unpaid=caregiver.splits_unpaid,
            contracted=caregiver.contracted_minutes or 0,
            joins=self._joins,
            wraps=self._wraps(),
            meal_after=meal.after_minutes if meal else HUGE,
            meal_minutes=meal.minutes if meal else 0,
            on_shift=self._all_on_shift,
            nights=nights,
            first_week=0,
            past_week=len(self._weeks),
            first_block=0,
            past_block=len(self._blocks),
            first_node=0,
            past_node=len(nodes),
        )
        return CaregiverRows(
            caregiver=packed([(*row, *_limit_columns(caregiver))], tables.CAREGIVER),
            fixed_weeks=packed(self._weeks, tables.FIXED_WEEK),
            workdays=packed(self._workdays, tables.WORKDAY),
            shifts=packed(self._shifts, tables.SHIFT),
            stops=packed(self._stops, tables.STOP),
            blocks=packed(self._blocks, tables.BLOCK),
            nodes=packed(nodes, tables.NODE),
            places=(caregiver.start, caregiver.end_place, *self._stays),
        )

    def _wraps(self) -> bool:
        hands_over = self._joins or not self._caregiver.commutes
        if not (hands_over and self._turn and self._shifts):
            return False
        first_opens = min(shift.opens for shift in self._shifts)
        last_closes = max(shift.closes for shift in self._shifts)
        return first_opens + self._turn - last_closes < NEAR_SHIFTS

    def _stops_of(self, week: FixedWeek) -> list[StopRow]:
        return [
            StopRow(start=day * DAY + start, end=day * DAY + end, node=self._node_of[place])
            for start, end, place, days in week.visits
            for day in days
        ]

    def _routes(self, stops: list[StopRow], since: int) -> dict[Span, list[StopRow]]:
        """The fixed visits by shift. One that sticks out of its shift also blocks its time."""
        routes: dict[Span, list[StopRow]] = {span: [] for span in self._spans}
        for stop in stops:
            (opens, closes), in_shift = self._shift_of(stop)
            routes.setdefault((opens, closes), []).append(in_shift)
            if not opens <= in_shift.start < in_shift.end <= closes:
                self._all_on_shift = False
                self._blocks.append(
                    BlockRow(penalty=FORBIDDEN, start=stop.start, end=stop.end, since=since)
                )
        return routes

    def _shift_of(self, stop: StopRow) -> tuple[Span, StopRow]:
        """The shift that a fixed visit belongs to, and the visit as that shift sees it.

        In a repeating week, the night shift of the last day sees the first morning a turn later.
        A visit outside every shift joins the nearest that opens on its day, or stands by itself.
        """
        start = stop.start
        for opens, closes in self._spans:
            if opens <= start < closes:
                return (opens, closes), stop
        if turn := self._turn:
            for opens, closes in self._spans:
                if opens <= start + turn < closes:
                    return (opens, closes), stop._replace(start=start + turn, end=stop.end + turn)

        def minutes_away(span: Span) -> int:
            opens, closes = span
            return max(opens - start, start - closes)

        midnight = start - start % DAY
        that_day = [(opens, closes) for opens, closes in self._spans if 0 <= opens - midnight < DAY]
        return min(that_day, key=minutes_away, default=(midnight, midnight)), stop

    def _add_shift(self, span: Span, route: list[StopRow]) -> None:
        opens, closes = span
        first_stop = len(self._stops)
        self._stops += sorted(route)
        shift = ShiftRow(
            opens=opens,
            closes=closes,
            is_joined=opens in self._closings,
            runs_until=self._closes_by_opening.get(closes, closes),
            first_stop=first_stop,
            past_stop=len(self._stops),
        )
        self._shifts.append(shift)


@lru_cache(maxsize=4096)
def _shift_spans(caregiver: Caregiver, days: range, origin: int, cycle: Cycle) -> Sequence[Span]:
    """The shifts on these days, in order. Days and times count from the day `origin`."""
    return sorted(
        (opens - origin * DAY, closes - origin * DAY)
        for day in days
        for opens, closes in caregiver.shifts_on(origin + day, cycle)
    )


def _shortest_stays(calendar: Calendar) -> dict[str, int]:
    """Each place on the calendar, with the length of the shortest fixed visit there.

    They are in order of name, which is how two visits at the very same time are ordered.
    """
    stays = {blocked.place: NO_WAY_THROUGH for blocked in calendar.blocked if blocked.place}
    for week in calendar.weeks:
        for start, end, place, _ in week.visits:
            stays[place] = min(end - start, stays.get(place, NO_WAY_THROUGH))
    return dict(sorted(stays.items()))


def _meal_window(caregiver: Caregiver, day_opens: int) -> Span:
    """The first hours for the meal break that end after the workday opens."""
    meal = caregiver.meal_break
    if meal is None:
        return 0, 0
    closes = day_opens + 1 + (meal.end - day_opens - 1) % DAY
    return closes - meal.length, closes


def _limit_columns(caregiver: Caregiver) -> list[int]:
    columns = []
    for field, no_limit in LIMIT_COLUMNS.items():
        value = getattr(caregiver, field)
        columns.append(no_limit if value is None else value)
    return columns
