"""Joins the rows of all a problem's caregivers into tables, and reads their fixed hours back."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.kernels import tables
from solvers.kernels.tables import NO_NODE, DayHours, Model
from solvers.model.caregiver_rows import caregiver_rows
from solvers.model.problem import InsertionProblem
from solvers.travel import distances


class CaregiverTables(NamedTuple):
    """The tables that describe the calendars. `solvers.kernels.tables` declares their rows."""

    caregivers: Array
    fixed_weeks: Array
    workdays: Array
    shifts: Array
    stops: Array
    blocks: Array
    nodes: Array


def caregiver_tables(problem: InsertionProblem, job_count: int) -> CaregiverTables:
    """Every caregiver's rows, in one table of each kind."""
    each = [
        caregiver_rows(calendar, problem.days, problem.first_weekday)
        for calendar in problem.calendars
    ]
    caregivers = _JoinedTable([own.caregiver for own in each], tables.CAREGIVER)
    fixed_weeks = _JoinedTable([own.fixed_weeks for own in each], tables.FIXED_WEEK)
    workdays = _JoinedTable([own.workdays for own in each], tables.WORKDAY)
    shifts = _JoinedTable([own.shifts for own in each], tables.SHIFT)
    stops = _JoinedTable([own.stops for own in each], tables.STOP)
    blocks = _JoinedTable([own.blocks for own in each], tables.BLOCK)
    nodes = _JoinedTable([own.nodes for own in each], tables.NODE)

    caregivers.point_into(fixed_weeks, "first_week", "past_week")
    caregivers.point_into(blocks, "first_block", "past_block")
    caregivers.point_into(nodes, "first_node", "past_node")
    fixed_weeks.point_into(workdays, "first_day", "past_day")
    workdays.point_into(shifts, "first_shift", "past_shift")
    shifts.point_into(stops, "first_stop", "past_stop")

    place_number = distances(problem.roads).index
    nodes.rows["place"] = [place_number[place] for own in each for place in own.places]
    # In the travel layers, a caregiver's own nodes come after the jobs.
    stops.rows["node"] += job_count
    block_nodes = blocks.rows["node"]
    block_nodes[block_nodes != NO_NODE] += job_count
    return CaregiverTables(
        caregivers=caregivers.rows,
        fixed_weeks=fixed_weeks.rows,
        workdays=workdays.rows,
        shifts=shifts.rows,
        stops=stops.rows,
        blocks=blocks.rows,
        nodes=nodes.rows,
    )


class _JoinedTable:
    """A table that is made of one part for each caregiver."""

    def __init__(self, parts: Sequence[bytes], row_type: np.dtype[np.void]) -> None:
        self.rows: Array = np.frombuffer(bytearray().join(parts), row_type)
        self.part_sizes = np.fromiter(map(len, parts), np.int32) // row_type.itemsize

    def point_into(self, other: "_JoinedTable", first: str, past: str) -> None:
        """Make a range that counts within each caregiver's part of `other` count within it all."""
        part_starts = np.cumsum(other.part_sizes, dtype=np.int32) - other.part_sizes
        offsets = np.repeat(part_starts, self.part_sizes)
        self.rows[first] += offsets
        self.rows[past] += offsets


def first_workdays(model: Model, caregiver: int) -> Array:
    """The workdays of the caregiver's first fixed week, which every new visit has to fit."""
    week = model.fixed_weeks[model.caregivers["first_week"][caregiver]]
    return model.workdays[week["first_day"] : week["past_day"]]


def stops_on(model: Model, workday: Array) -> Array:
    """The fixed visits of a workday."""
    first = model.shifts["first_stop"][workday["first_shift"]]
    past = model.shifts["past_stop"][workday["past_shift"] - 1]
    return model.stops[first:past]


def fixed_hours(model: Model, caregiver: int) -> Array:
    """For each of days 0 to 6, a `DayHours` with the first fixed start and the last fixed end."""
    hours = [DayHours()] * 7
    for workday in first_workdays(model, caregiver):
        day = int(workday["day"])
        if 0 <= day < 7 and len(stops := stops_on(model, workday)):
            hours[day] = DayHours(
                fixed_first=stops["start"].min() - day * DAY,
                fixed_last=stops["end"].max() - day * DAY,
            )
    return np.array(hours, tables.DAY_HOURS)


def allowed_weekly_minutes(model: Model, caregiver: int) -> int:
    """What the days of `fixed_hours` may add up to, once new visits have stretched them.

    Night work does not keep to such days, and so has no limit that they could be held to.
    """
    row = model.caregivers[caregiver]
    if row["nights"]:
        return HUGE
    already_worked = first_workdays(model, caregiver)["fixed_week_work"].max(initial=0)
    return int(max(row["max_weekly_minutes"], already_worked))
