"""The tables of a floating search that no search changes."""

from collections import Counter

import numpy as np

from solvers.arrays import Array
from solvers.kernels.feasibility import SURVEY, week_cost
from solvers.kernels.floating import tables
from solvers.kernels.floating.tables import FloatingTaskRow, FloatingUnitRow, FormRow
from solvers.kernels.tables import EXACT
from solvers.model.bare_model import pooled_model
from solvers.model.caregiver_tables import caregiver_tables
from solvers.model.floating.forms import forms_of
from solvers.model.floating.routes import FixedRoutes, fixed_routes
from solvers.model.job_tables import job_tables
from solvers.model.packing import table_of
from solvers.model.problem import InsertionProblem, Task, Unit
from solvers.model.shared_tables import members

MOST_ROTAS = 8
MOST_RELATED = 64
MINUTES_APART = 8
"""So many minutes between the middles of two windows set tasks as far apart as one of driving."""
MINUTES_BETWEEN = 3
"""The same, from the end of one window to the beginning of the other."""
ROWS_AT_ONCE = 256
RANK_DIGITS = 61
"""Binary ones, for the sum of all ranks."""


class FloatingLayout:
    """It needs at least one calendar, and one unit for each patient.

    With `in_order`, a unit that stands earlier outranks a later one of the same weight.
    """

    def __init__(self, problem: InsertionProblem, in_order: bool) -> None:
        self.problem = problem
        wanted = job_tables(problem)
        calendars = caregiver_tables(problem)
        self.model = pooled_model(problem, wanted, calendars)
        for caregiver in range(len(problem.calendars)):
            week_cost(self.model, caregiver, np.zeros(1, np.int64), SURVEY, EXACT)
        self.slots = wanted.slots
        self.blocks = calendars.blocks
        self.terms = np.ascontiguousarray(wanted.seat_terms.T)
        self.fixed = fixed_routes(self.model, calendars.blocks)
        self.routes = table_of(self.fixed.routes, tables.ROUTE)
        self.carers = table_of(self.fixed.carers, tables.CARER)

        builder = _TaskBuilder(problem, self.fixed)
        weights = [unit.weight for unit in problem.units]
        for unit, rank in zip(
            problem.units, _in_order(weights) if in_order else weights, strict=True
        ):
            builder.add_unit(unit, rank)
        self.units = table_of(builder.units, tables.FLOATING_UNIT)
        self.tasks = table_of(builder.tasks, tables.FLOATING_TASK)
        self.forms = table_of(builder.forms, tables.FORM)
        self.stop_count = builder.stop_count
        self.lag_count = builder.lag_count

        tasks = [task for unit in problem.units for task in unit.tasks]
        regulars = [task.sharing.regulars if task.sharing else frozenset() for task in tasks]
        familiar = [unit.familiar for unit in problem.units]
        self.is_regular = np.ascontiguousarray(members(problem.caregiver_ids, regulars).T)
        self.is_familiar = np.ascontiguousarray(members(problem.caregiver_ids, familiar).T)
        self.related = self._related()

    @property
    def largest_penalty(self) -> int:
        """Of any one choice, and at least 1."""
        tables_with_one = (self.slots, self.forms, self.terms, self.blocks)
        largest = max(int(table["penalty"].max(initial=1)) for table in tables_with_one)
        return max(largest, self.problem.face_cost if self.problem.is_shared else 0)

    def _related(self) -> Array:
        tasks = self.tasks
        jobs = tasks["first_job"]
        drives = self.model.travel[0, EXACT]
        opens = tasks["opens"].astype(np.float32)
        ends = opens + (tasks["closes"] - tasks["opens"] + tasks["minutes"]).astype(np.float32)
        middles = (opens + ends) / 2
        days = tasks["open_days"]
        count = min(MOST_RELATED, len(tasks))
        related = np.empty((len(tasks), count), np.int32)
        for first in range(0, len(tasks), ROWS_AT_ONCE):
            rows = np.arange(first, min(first + ROWS_AT_ONCE, len(tasks)))
            between = np.maximum(opens[rows, None] - ends, opens - ends[rows, None]).clip(0)
            apart = drives[jobs[rows]][:, jobs] + between / MINUTES_BETWEEN
            apart += np.abs(middles[rows, None] - middles) / MINUTES_APART
            apart[days[rows, None] & days == 0] += apart.max()
            apart[rows - first, rows] = -1
            nearest = np.argpartition(apart, count - 1)[:, :count]
            in_order = np.take_along_axis(apart, nearest, 1).argsort(kind="stable")
            related[rows] = np.take_along_axis(nearest, in_order, 1)
        return related


class _TaskBuilder:
    def __init__(self, problem: InsertionProblem, fixed: FixedRoutes) -> None:
        self._problem = problem
        self._rotas = _commonest_rotas(fixed)
        self._job_count = 0
        self._slot_count = 0
        self.units: list[FloatingUnitRow] = []
        self.tasks: list[FloatingTaskRow] = []
        self.forms: list[FormRow] = []
        self.stop_count = len(fixed.stops)
        self.lag_count = 0

    def add_unit(self, unit: Unit, rank: int) -> None:
        first_task = len(self.tasks)
        for task in unit.tasks:
            self._add_task(task, len(unit.tasks))
        own = self.tasks[first_task:]
        row = FloatingUnitRow(
            rank=rank,
            weight=unit.weight,
            first_task=first_task,
            past_task=len(self.tasks),
            care=max(sum(task.care for task in own), 1),
            is_simple=len(own) == 1 and own[0].most_regulars == 1 and not own[0].has_regulars,
            is_hopeful=all(task.first_form < task.past_form for task in own),
        )
        self.units.append(row)

    def _add_task(self, task: Task, peer_count: int) -> None:
        forms = list(forms_of(self._problem, task, self._slot_count, self._rotas))
        seats = len(task.seats)
        visits = [form.days.bit_count() for form in forms]
        open_days = 0
        for form in forms:
            open_days |= form.days
        row = FloatingTaskRow(
            open_days=open_days,
            unit=len(self.units),
            first_job=self._job_count,
            past_job=self._job_count + seats,
            minutes=task.minutes,
            care=task.minutes * seats * min(visits, default=0),
            first_form=len(self.forms),
            past_form=len(self.forms) + len(forms),
            first_stop=self.stop_count,
            first_lag=self.lag_count,
            opens=min((form.first for form in forms), default=0),
            closes=max((form.last for form in forms), default=0),
            is_on_grid=all(form.first % self._problem.grid == 0 for form in forms),
            most_regulars=task.sharing.most_regulars if task.sharing else seats,
            has_regulars=bool(task.sharing and task.sharing.regulars),
        )
        self.tasks.append(row)
        self.forms += forms
        self._job_count += seats
        self._slot_count += len(task.slots)
        self.stop_count += seats * max(visits, default=0)
        self.lag_count += peer_count


def _in_order(weights: list[int]) -> list[int]:
    """Ranks that break ties. As far as digits allow, a unit outranks all its equals after it."""
    count = len(weights)
    by_position = (count**2).bit_length()
    digits = max(RANK_DIGITS - sum(weights).bit_length() - by_position, 0)
    return [
        (weight << digits | (1 << digits) >> (number + 1)) << by_position | count - number
        for number, weight in enumerate(weights)
    ]


def _commonest_rotas(fixed: FixedRoutes) -> tuple[int, ...]:
    rotas = Counter(
        sum({1 << route.day for route in fixed.routes[carer.first_route : carer.past_route]})
        for carer in fixed.carers
    )
    return tuple(rota for rota, _ in rotas.most_common(MOST_ROTAS))
