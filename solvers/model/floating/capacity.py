"""Lays out the caregivers' free time, and the days that tasks could take, for a bound.

Everything here errs on the side of allowing too much, so that the bound holds for every schedule.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.kernels import capacity
from solvers.kernels.capacity import FROM_THE_START, TOO_FAR, Capacity, StretchRow
from solvers.kernels.tables import EXACT, FORBIDDEN, ShiftRow, StopRow
from solvers.model.caregiver_tables import first_workdays
from solvers.model.floating.layout import FloatingLayout
from solvers.model.packing import table_of

NEAREST_LEGS = 12
SHORTEST_TICK = 5
"""In minutes, unless a visit is shorter."""
COARSE_MINUTES = 30
"""Where stretches are too many to keep apart, their ends are rounded outwards to this."""
BUSIEST = 0.85
"""Hours that allow more than this share of the free time to be worked are not counted."""
MOST_WORK = 3e7
"""For finding the best paths of all the stretches once."""


class Supply(NamedTuple):
    tables: Capacity
    limited_minutes: int
    """For visits and the drives between them: what is left to those whose hours could run out."""
    work: int
    """What it takes to find all the best paths."""


class _FreeTime(NamedTuple):
    caregiver: int
    opens: int
    closes: int
    """No visit starts from then on."""
    ends_by: int
    origin: int | None
    """The node from which the caregiver comes, unless that drive can be done without."""
    goal: int | None


class _Likeness(NamedTuple):
    """Free times that have this in common are one stretch."""

    opens: int
    closes: int
    travel_row: int
    is_limited: bool
    detail: object = None


def supply_of(layout: FloatingLayout) -> Supply | None:
    """None where even a coarse one is too large."""
    builder = _SupplyBuilder(layout)
    return builder.build(is_coarse=False) or builder.build(is_coarse=True)


class _SupplyBuilder:
    def __init__(self, layout: FloatingLayout) -> None:
        self._layout = layout
        self._model = layout.model
        self._jobs = layout.tasks["first_job"]
        self._minutes = layout.tasks["minutes"].astype(np.int64)
        grid = layout.problem.grid
        is_on_grid = not (layout.slots["start"] % grid).any()
        self._is_exact = is_on_grid and grid >= SHORTEST_TICK and DAY % grid == 0
        """Whether every start is that of a tick, so that a leg can be rounded up."""
        self._tick = grid if self._is_exact else min(SHORTEST_TICK, int(self._minutes.min()))
        self._open_days = self._days_by_tick()
        may_go = layout.terms["penalty"] != FORBIDDEN
        self._may_go = np.logical_or.reduceat(may_go, self._jobs).T
        staff = range(len(self._model.caregivers))
        self._free = [list(self._free_times(caregiver)) for caregiver in staff]

    def build(self, is_coarse: bool) -> Supply | None:
        alike: dict[_Likeness, list[_FreeTime]] = defaultdict(list)
        limited_minutes = 0
        for caregiver, free_times in enumerate(self._free):
            left = self._minutes_left(caregiver)
            is_limited = left < BUSIEST * sum(free.ends_by - free.opens for free in free_times)
            if is_limited:
                limited_minutes += left
            for free in free_times:
                alike[self._likeness(free, is_limited, is_coarse)].append(free)
        stretches = [
            StretchRow(
                copies=len(members),
                travel_row=likeness.travel_row,
                is_limited=likeness.is_limited,
                first_tick=likeness.opens // self._tick,
                past_tick=(likeness.closes - 1) // self._tick + 1,
                end_tick=max(free.ends_by for free in members) // self._tick,
            )
            for likeness, members in alike.items()
        ]
        open_counts = np.tile(np.count_nonzero(self._open_days, axis=1), 2)
        work = sum(self._work_for(stretch, open_counts) for stretch in stretches)
        if not stretches or work > MOST_WORK:
            return None
        tables = self._tables(stretches, list(alike.values()))
        return Supply(tables, limited_minutes, work)

    def _likeness(self, free: _FreeTime, is_limited: bool, is_coarse: bool) -> _Likeness:
        travel_row = int(self._model.caregivers["travel_row"][free.caregiver])
        if is_coarse:
            opens = free.opens - free.opens % COARSE_MINUTES
            return _Likeness(
                opens, free.closes + -free.closes % COARSE_MINUTES, travel_row, is_limited
            )
        nodes = (node for node in (free.origin, free.goal) if node is not None)
        places = tuple(self._model.nodes["place"][node - len(self._model.jobs)] for node in nodes)
        commutes = int(self._model.caregivers["commutes"][free.caregiver])
        detail = (places, commutes, self._may_go[free.caregiver].tobytes())
        return _Likeness(free.opens, free.closes, travel_row, is_limited, detail)

    def _work_for(self, stretch: StretchRow, open_counts: Array) -> int:
        first = stretch.first_tick % len(self._open_days)
        length = stretch.past_tick - stretch.first_tick
        legs = NEAREST_LEGS * int(open_counts[first : first + length].sum())
        return legs + length * len(self._jobs) // 2

    def _tables(self, stretches: list[StretchRow], members: list[list[_FreeTime]]) -> Capacity:
        way_in = np.full((len(stretches), len(self._jobs)), TOO_FAR, np.int64)
        way_out = np.full_like(way_in, -TOO_FAR)
        for row, (stretch, free_times) in enumerate(zip(stretches, members, strict=True)):
            for free in free_times:
                first, last = self._first_and_last_ticks(free)
                may_go = self._may_go[free.caregiver]
                first = np.minimum(first - stretch.first_tick, TOO_FAR - 1)
                np.minimum(way_in[row], first, out=way_in[row], where=may_go)
                np.maximum(way_out[row], last - stretch.first_tick, out=way_out[row], where=may_go)
        times, open_tasks = self._open_days.nonzero()
        longest = max(stretch.past_tick - stretch.first_tick for stretch in stretches)
        return Capacity(
            stretches=table_of(stretches, capacity.STRETCH),
            way_in=way_in,
            way_out=way_out,
            legs=np.stack([self._legs(drives[EXACT]) for drives in self._model.travel]),
            minutes=self._minutes,
            ticks=self._minutes // self._tick,
            open_days=self._open_days,
            open_tasks=np.ascontiguousarray(open_tasks),
            first_open=np.searchsorted(times, np.arange(len(self._open_days) + 1)),
            is_reached=np.zeros((self._layout.problem.day_count, len(self._jobs)), bool),
            earned=np.zeros((longest, len(self._jobs))),
            came_from=np.zeros((longest, len(self._jobs), 2), np.int32),
            ended=np.zeros(longest),
            ended_with=np.zeros((longest, 2), np.int32),
        )

    def _first_and_last_ticks(self, free: _FreeTime) -> tuple[Array, Array]:
        drives = self._model.travel[self._model.caregivers["travel_row"][free.caregiver], EXACT]
        first = np.full(len(self._jobs), free.opens)
        last = free.ends_by - self._minutes
        if free.origin is not None:
            first += drives[free.origin, self._jobs]
        if free.goal is not None:
            last -= drives[self._jobs, free.goal]
        return self._in_ticks(first), last // self._tick

    def _in_ticks(self, minutes: Array) -> Array:
        """The fewest ticks that so many minutes can span."""
        return -(-minutes // self._tick) if self._is_exact else minutes // self._tick

    def _legs(self, all_drives: Array) -> Array:
        """By task: the legs from those that it can follow soonest, and one for all the rest."""
        count = len(self._jobs)
        drives = all_drives[np.ix_(self._jobs, self._jobs)].T.astype(np.int32)
        ticks = self._with_waiting(self._in_ticks(drives + self._minutes.astype(np.int32)))
        between = ticks - (self._minutes // self._tick).astype(np.int32)
        nearest_count = min(NEAREST_LEGS, count)
        nearest = np.argpartition(between, nearest_count - 1)[:, :nearest_count]
        legs = np.zeros((count, nearest_count + 1), capacity.LEG)
        legs["task"][:, :-1] = nearest
        legs["ticks"][:, :-1] = np.take_along_axis(ticks, nearest, 1)
        legs["minutes"][:, :-1] = np.take_along_axis(drives, nearest, 1)
        np.put_along_axis(between, nearest, TOO_FAR, 1)
        is_possible = between < len(self._open_days)
        legs["task"][:, -1] = FROM_THE_START
        legs["ticks"][:, -1] = between.min(axis=1)
        legs["minutes"][:, -1] = drives.min(axis=1, where=is_possible, initial=TOO_FAR)
        return legs

    def _with_waiting(self, ticks: Array) -> Array:
        """By task and the task before: with any wait for its window, that day or the next."""
        is_open = self._open_days != 0
        first = is_open.argmax(axis=0).astype(np.int32)
        last = (len(is_open) - 1 - is_open[::-1].argmax(axis=0)).astype(np.int32)
        is_too_late = first + ticks > last[:, None]
        np.fill_diagonal(is_too_late, True)
        least = first[:, None] - last + np.int32(len(is_open)) * is_too_late
        return np.maximum(ticks, least)

    def _days_by_tick(self) -> Array:
        open_days = np.zeros((DAY // self._tick, len(self._jobs)), np.int64)
        slots = self._layout.slots
        jobs = self._model.jobs[self._jobs]
        tasks = np.repeat(np.arange(len(jobs)), jobs["past_slot"] - jobs["first_slot"])
        np.bitwise_or.at(open_days, (slots["start"] // self._tick, tasks), slots["days"])
        return open_days

    def _free_times(self, caregiver: int) -> Iterator[_FreeTime]:
        base = int(self._model.caregivers["base"][caregiver])
        for shift in self._shifts_of(caregiver):
            opens = shift.opens
            origin = None if shift.is_joined else base
            for stop in self._stops_of(shift):
                closes = min(stop.start, shift.closes)
                if opens < closes:
                    yield _FreeTime(caregiver, opens, closes, stop.start, origin, stop.node)
                origin = stop.node if stop.end >= opens else None
                opens = max(opens, stop.end)
            if opens < shift.closes:
                goal = base + 1 if shift.runs_until == shift.closes else None
                yield _FreeTime(caregiver, opens, shift.closes, shift.runs_until, origin, goal)

    def _minutes_left(self, caregiver: int) -> int:
        """A limit that the fixed visits break already counts as what they use."""
        row = self._model.caregivers[caregiver]
        workdays = first_workdays(self._model, caregiver)
        weeks = self._layout.problem.cycle.weeks
        most_a_week = max(row["max_weekly_minutes"], workdays["fixed_week_work"].max(initial=0))
        most_a_day = max(row["max_daily_minutes"], workdays["fixed_work"].max(initial=0))
        allowed = min(int(most_a_week) * weeks, int(most_a_day) * len(workdays), HUGE)
        if not row["on_shift"]:
            return allowed
        return allowed - sum(_minutes_in(self._stops_of(own)) for own in self._shifts_of(caregiver))

    def _shifts_of(self, caregiver: int) -> Iterator[ShiftRow]:
        """Those of the first fixed week, which every new visit has to fit."""
        for first, past in first_workdays(self._model, caregiver)[
            ["first_shift", "past_shift"]
        ].tolist():
            yield from map(ShiftRow._make, self._model.shifts[first:past].tolist())

    def _stops_of(self, shift: ShiftRow) -> list[StopRow]:
        return list(
            map(StopRow._make, self._model.stops[shift.first_stop : shift.past_stop].tolist())
        )


def _minutes_in(stops: Sequence[StopRow]) -> int:
    minutes = 0
    until = -HUGE
    for stop in stops:
        minutes += max(stop.end - max(stop.start, until), 0)
        until = max(until, stop.end)
    return minutes
