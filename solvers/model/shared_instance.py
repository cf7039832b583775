"""A shared problem as tables, with the one schedule that its search works on."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.kernels.feasibility import week_cost
from solvers.kernels.shared import placing, possibilities, shares
from solvers.kernels.tables import EXACT, PATTERN, RELAXED, UNPLACED, Schedule
from solvers.model.bare_model import bare_model, notes_for_each_core
from solvers.model.caregiver_tables import caregiver_tables
from solvers.model.job_tables import job_tables
from solvers.model.problem import InsertionProblem, Placed, Placement
from solvers.model.shared_tables import shared_tables
from solvers.model.start_times import day_mask, days_in


class Share(NamedTuple):
    """One caregiver's visits in one seat."""

    job: int
    days: int
    start: int


class PossibleDays(NamedTuple):
    """What one task could have, if it were the only one."""

    free: Array
    """By the task's slots and by caregiver: the days on which one visit fits."""
    nearest_miss: Array
    """By caregiver: `FITS`, or the fault that says why there is no such day."""


Snapshot = list[Array]
"""All that says where things are placed."""


class SharedInstance:
    """It needs at least one calendar, and a task in every unit."""

    def __init__(self, problem: InsertionProblem, seed: int = 0) -> None:
        self.problem = problem
        notes = notes_for_each_core(problem)[0]
        wanted = job_tables(problem)
        calendars = caregiver_tables(problem)
        self.tables = shared_tables(problem, wanted, calendars)
        self.tasks = self.tables.tasks
        model = bare_model(problem, wanted, calendars, notes, seed % 2**63)
        with_scratch_row = self.tasks["past_share"][-1] + 1
        self.model = model._replace(patterns=np.zeros(with_scratch_row, PATTERN))
        self.schedule = self._empty_schedule()
        shares.survey_fixed(self.model, self.schedule)
        self.fixed_cost = int(self.schedule.cost.sum())
        self._possible: dict[tuple[int, int], PossibleDays] = {}

    @property
    def accepted(self) -> Array:
        """For each unit, whether the schedule places it."""
        return self.tasks["slot"][self.tables.units["first_task"]] != UNPLACED

    @property
    def is_valid(self) -> bool:
        """False where a week has lost a visit that it needed as a bridge."""
        return bool(self.schedule.cost.min() >= 0)

    @property
    def added_cost(self) -> int:
        """What the schedule costs, in penalties and travel, beyond the fixed visits."""
        faces = int(self.tables.units["faces"].sum()) * self.problem.face_cost
        weeks = int(self.schedule.cost.sum()) - self.fixed_cost
        return weeks + int(self.tasks["cost"].sum()) + faces

    def added_travel(self) -> int:
        """The minutes of travel that the schedule adds to one turn of the cycle."""
        notes = self.model.notes
        spare_weight = notes["spare_weight"]
        notes["spare_weight"] = 0
        weeks = (self.week_cost(row, own) for row, own in self.shares_by_caregiver().items())
        travel = sum(weeks) - sum(self.week_cost(row, []) for row in self.shares_by_caregiver())
        notes["spare_weight"] = spare_weight
        return travel

    def tasks_of(self, unit: int) -> range:
        row = self.tables.units[unit]
        return range(row["first_task"], row["past_task"])

    def place(self, units: Iterable[int], noise: int = 0) -> None:
        """Place whatever these units lack. One that cannot be whole is taken out."""
        order = np.fromiter(units, np.int64)
        placing.place_units(self.model, self.schedule, self.tables, order, noise)

    def take_out(self, tasks: Iterable[int]) -> None:
        shares.take_out_tasks(self.model, self.schedule, self.tables, np.fromiter(tasks, np.int64))

    def snapshot(self) -> Snapshot:
        return [part.copy() for part in self._changing_parts]

    def restore(self, snapshot: Snapshot) -> None:
        for part, saved in zip(self._changing_parts, snapshot, strict=True):
            part[...] = saved

    def placements(self) -> Placed:
        """The schedule in the problem's own terms."""
        return {
            unit: [
                placement
                for index, task in enumerate(self.tasks_of(unit))
                for placement in self._placements_of(task, index)
            ]
            for unit in self.accepted.nonzero()[0].tolist()
        }

    def load(self, placed: Placed) -> None:
        """Make the schedule hold `placed`, less the units that have to go for it to be valid."""
        self.write(placed)
        unsound = np.zeros(len(self.problem.units), bool)
        shares.take_in_written(self.model, self.schedule, self.tables, unsound)
        self.take_out(
            task for unit in unsound.nonzero()[0].tolist() for task in self.tasks_of(unit)
        )
        while not self.is_valid:
            failing = self.schedule.cost.argmin()
            job = self.model.patterns["job"][self.schedule.picks[failing, 0]]
            self.take_out(self.tasks_of(self.model.jobs["unit"][job]))

    def shares_by_caregiver(self) -> dict[int, list[Share]]:
        """Those that are written, by the caregiver's row."""
        rows = self.model.patterns[self.model.patterns["days"] != 0]
        found = defaultdict(list)
        for caregiver, job, days, start in rows[["caregiver", "job", "days", "start"]].tolist():
            found[caregiver].append(Share(job, days, start))
        return found

    def week_cost(self, caregiver: int, own: Sequence[Share], layer: int = EXACT) -> int:
        """The travel of a caregiver with just these shares, or the negated fault."""
        rows = np.zeros(len(own), PATTERN)
        for row, share in zip(rows, sorted(own, key=lambda share: share.start), strict=True):
            row["job"] = share.job
            row["days"] = share.days
            row["start"] = share.start
            row["end"] = share.start + self.model.jobs["minutes"][share.job]
        model = self.model._replace(patterns=rows)
        return week_cost(model, caregiver, np.arange(len(own)), len(own), layer)

    def days_with_gaps(self, task: int) -> Array:
        """Like `possible_days(task).free`, but quicker, since it ignores the caregivers' limits."""
        possibilities.find_days_with_gaps(self.model, self._relaxed_and_empty, self.tables, task)
        return self._free_days(task)

    def _free_days(self, task: int) -> Array:
        row = self.tasks[task]
        return self.tables.free[row["first_slot"] : row["past_slot"]].copy()

    def possible_days(self, task: int, layer: int = RELAXED) -> PossibleDays:
        """On the RELAXED layer, a day that is left out is impossible whatever else is placed."""
        if (task, layer) not in self._possible:
            nearest_miss = np.zeros(len(self.model.caregivers), np.int64)
            possibilities.find_possible_days(
                self.model, self._relaxed_and_empty, self.tables, task, layer, nearest_miss
            )
            self._possible[task, layer] = PossibleDays(self._free_days(task), nearest_miss)
        return self._possible[task, layer]

    @cached_property
    def _relaxed_and_empty(self) -> Schedule:
        """Only proofs need the other travel layers, so they are filled when the first begins."""
        possibilities.relax_travel(self.model, self.tables, np.zeros(len(self.model.jobs), bool))
        return self._empty_schedule()

    @cached_property
    def _changing_parts(self) -> list[Array]:
        """Tables with named fields are copied as bytes, which is many times quicker."""
        tables = (self.model.patterns, self.tasks, self.tables.units)
        schedule = self.schedule
        return [
            *(own.view(np.uint8) for own in tables),
            schedule.picks,
            schedule.size,
            schedule.cost,
        ]

    def _empty_schedule(self) -> Schedule:
        staff = len(self.model.caregivers)
        return Schedule(
            chosen=np.full(len(self.model.jobs), UNPLACED, np.int64),
            picks=np.zeros((staff, len(self.model.jobs) + 1), np.int64),
            size=np.zeros(staff, np.int64),
            cost=np.zeros(staff, np.int64),
        )

    def _placements_of(self, task: int, index: int) -> Iterator[Placement]:
        """One for each different team."""
        row = self.tasks[task]
        own = self.model.patterns[row["first_share"] : row["past_share"]]
        by_seat = sorted(own[["job", "caregiver", "days"]].tolist())
        calendars = self.problem.calendars
        days_by_team = defaultdict(list)
        for day in days_in(int(row["days"])):
            team = (calendars[who].caregiver.id for _, who, days in by_seat if days >> day & 1)
            days_by_team[tuple(team)].append(day)
        start = int(self.tables.slots["start"][row["slot"]])
        for team_ids, days in days_by_team.items():
            yield Placement(team=team_ids, days=tuple(days), start=start, task=index)

    def write(self, placed: Placed) -> None:
        """Write the rows of these placements, unchecked. Only `load` makes a schedule of them."""
        self.model.patterns["days"] = 0
        self.tasks[["slot", "days", "cost"]] = (UNPLACED, 0, 0)
        for unit, placements in placed.items():
            for index, task in enumerate(self.tasks_of(unit)):
                self._write_task(task, [own for own in placements if own.task == index])

    def _write_task(self, task: int, placements: Sequence[Placement]) -> None:
        row = self.tasks[task]
        caregiver_ids = self.problem.caregiver_ids
        start = placements[0].start
        days_by_seat: dict[tuple[int, int], int] = defaultdict(int)
        for placement in placements:
            row["days"] |= day_mask(placement.days)
            for job, member in enumerate(placement.team, row["first_job"]):
                days_by_seat[job, caregiver_ids.index(member)] |= day_mask(placement.days)
        slots = self.tables.slots[row["first_slot"] : row["past_slot"]]
        holds_them = (slots["start"] == start) & (row["days"] & ~slots["days"] == 0)
        row["slot"] = row["first_slot"] + holds_them.argmax()
        own = self.model.patterns[row["first_share"] : row["past_share"]]
        for share, ((job, caregiver), days) in zip(own, days_by_seat.items(), strict=False):
            share["job"] = job
            share["caregiver"] = caregiver
            share["days"] = days
            share["start"] = start
