"""Joins the rows of all a problem's caregivers into tables, and reads their fixed hours back."""

from typing import NamedTuple

import numpy as np

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.building import in_time
from solvers.deadline import Deadline
from solvers.kernels import tables
from solvers.kernels.tables import DayHours, Model
from solvers.model.caregiver_rows import Frame, caregiver_rows
from solvers.model.joints import may_cross_a_joint
from solvers.model.packing import joined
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
    most_nodes: int
    """The most that one caregiver has."""


def caregiver_tables(
    problem: InsertionProblem, deadline: Deadline | None = None
) -> CaregiverTables:
    """Every caregiver's rows, in one table of each kind. `link_caregivers` has to follow."""
    frame = Frame(problem.days, problem.origin, problem.cycle)
    each = [
        caregiver_rows(calendar, frame, may_cross_a_joint(problem, calendar))
        for calendar in in_time(problem.calendars, deadline)
    ]
    nodes = joined([own.nodes for own in each], tables.NODE)
    place_number = distances(problem.roads).index
    nodes["place"] = [place_number[place] for own in each for place in own.places]
    return CaregiverTables(
        caregivers=joined([own.caregiver for own in each], tables.CAREGIVER),
        fixed_weeks=joined([own.fixed_weeks for own in each], tables.FIXED_WEEK),
        workdays=joined([own.workdays for own in each], tables.WORKDAY),
        shifts=joined([own.shifts for own in each], tables.SHIFT),
        stops=joined([own.stops for own in each], tables.STOP),
        blocks=joined([own.blocks for own in each], tables.BLOCK),
        nodes=nodes,
        most_nodes=max([len(own.places) for own in each]),
    )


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

    Night work does not keep to such days, and unpaid gaps do not count in them. Neither has a limit
    that they could be held to.
    """
    row = model.caregivers[caregiver]
    if row["nights"] or row["splits_unpaid"]:
        return HUGE
    already_worked = first_workdays(model, caregiver)["fixed_week_work"].max(initial=0)
    return int(max(row["max_weekly_minutes"], already_worked))
