"""The patients' side of a shared problem as a CP-SAT model: each task's start, days and teams."""

from collections import defaultdict
from itertools import combinations

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import HUGE
from solvers.kernels.shared.possibilities import find_clashes
from solvers.model.problem import Placed, Placement
from solvers.model.start_times import days_in
from solvers.search.shared.best import BestShares
from solvers.search.shared.screening import possible_slots

Flag = cp_model.IntVar


class TaskChoices:
    """The variables of one task."""

    def __init__(self, job: int, minutes: int, start: cp_model.IntVar) -> None:
        self.job = job
        """That of its first seat."""
        self.minutes = minutes
        self.start = start
        self.starts: dict[int, int] = {}
        """By slot, its time of day."""
        self.at: dict[int, Flag] = {}
        """By slot, whether it is taken."""
        self.on: dict[int, Flag] = {}
        """By day, whether it has a visit."""
        self.seats: list[dict[tuple[int, int], Flag]] = []
        """For each seat, by caregiver and day, whether they fill it."""
        self.goes: dict[int, dict[int, Flag]] = defaultdict(dict)
        """By caregiver and by day, whether they fill any seat."""
        self.starts_for: dict[tuple[int, int], range] = {}
        """By caregiver and day: from the earliest start at which they are free to the latest."""

    def at_other_than(self, starts: set[int]) -> list[Flag]:
        return [flag for slot, flag in self.at.items() if self.starts[slot] not in starts]


class ShareChoices:
    """A model that maximises the accepted weight under the patients' own rules.

    A visit is offered only to those whose fixed visits leave room for it. Callers add whatever
    else concerns the caregivers. It is incomplete if the time ran out while it was built.
    """

    def __init__(self, best: BestShares) -> None:
        self._instance = best.instance
        self._day_count = best.instance.problem.day_count
        self.cp_sat = cp_model.CpModel()
        self.accept: dict[int, Flag] = {}
        self.tasks: dict[int, TaskChoices] = {}
        for unit in best.weights.nonzero()[0].tolist():
            if not best.budget.out_of_time:
                self._add_unit(unit)
        weights = best.weights[list(self.accept)].tolist()
        self.value = cp_model.LinearExpr.weighted_sum(list(self.accept.values()), weights)
        self.cp_sat.maximize(self.value)

    def placed(self, solver: cp_model.CpSolverSolutionCallback) -> Placed:
        """The solution that the solver holds, with a placement for each visit."""
        return {
            unit: [
                placement
                for index, task in enumerate(self._instance.tasks_of(unit))
                for placement in self._placements(solver, self.tasks[task], index)
            ]
            for unit, accepted in self.accept.items()
            if solver.boolean_value(accepted)
        }

    def _placements(
        self, solver: cp_model.CpSolverSolutionCallback, task: TaskChoices, index: int
    ) -> list[Placement]:
        caregiver_ids = self._instance.problem.caregiver_ids
        teams = defaultdict(list)
        for seat in task.seats:
            for (caregiver, day), flag in seat.items():
                if solver.boolean_value(flag):
                    teams[day].append(caregiver_ids[caregiver])
        start = solver.value(task.start)
        return [Placement(tuple(team), (day,), start, index) for day, team in teams.items()]

    def _new_flag(self) -> Flag:
        return self.cp_sat.new_bool_var("")

    def _add_unit(self, unit: int) -> None:
        accepted = self.accept[unit] = self._new_flag()
        own = []
        for task in self._instance.tasks_of(unit):
            choices = self.tasks[task] = self._start_and_days(task, accepted)
            self._fill_seats(task, choices)
            self._cap_regulars(task, choices)
            own.append(choices)
        for one, other in combinations(own, 2):
            self._keep_visits_apart(one, other)
        self._cap_strangers(own)

    def _start_and_days(self, task: int, accepted: Flag) -> TaskChoices:
        tables = self._instance.tables
        row = tables.tasks[task]
        starts = {
            own: int(tables.slots["start"][own]) for own in possible_slots(self._instance, task)
        }
        times = cp_model.Domain.from_values(sorted(set(starts.values())) or [0])
        minutes = int(self._instance.model.jobs["minutes"][row["first_job"]])
        choices = TaskChoices(
            int(row["first_job"]), minutes, self.cp_sat.new_int_var_from_domain(times, "")
        )
        choices.starts = starts
        choices.at = {slot: self._new_flag() for slot in starts}
        self.cp_sat.add_exactly_one([~accepted, *choices.at.values()])
        any_day = int(np.bitwise_or.reduce(tables.slots["days"][list(starts)]))
        choices.on = {day: self._new_flag() for day in days_in(any_day)}
        for slot, taken in choices.at.items():
            self.cp_sat.add(choices.start == starts[slot]).only_enforce_if(taken)
            for open_days, visits in zip(tables.open_days[slot], tables.visits[slot], strict=True):
                if visits:
                    in_week = [choices.on[day] for day in days_in(int(open_days))]
                    self.cp_sat.add(sum(in_week) == visits).only_enforce_if(taken)
        totals = tables.visits[list(starts)].sum(axis=1).tolist()
        all_visits = cp_model.LinearExpr.weighted_sum(list(choices.at.values()), totals)
        self.cp_sat.add(sum(choices.on.values()) == all_visits)
        for first in range(self._day_count if row["rest_days"] else 0):
            near = {(first + later) % self._day_count for later in range(row["rest_days"] + 1)}
            self.cp_sat.add_at_most_one(choices.on[day] for day in near.intersection(choices.on))
        return choices

    def _fill_seats(self, task: int, choices: TaskChoices) -> None:
        """On each of its days, each seat has one caregiver who is free at its start."""
        row = self._instance.tasks[task]
        flags = list(choices.at.values())
        slots = np.array(list(choices.at), np.int64)
        free = self._instance.possible_days(task).free[slots - row["first_slot"]]
        times = np.array(list(choices.starts.values()), np.int64)
        in_any_seat = defaultdict(list)
        for job in range(row["first_job"], row["past_job"]):
            may_go = free & self._instance.tables.may_go[:, job]
            seat = {}
            by_day = defaultdict(list)
            for caregiver, days in enumerate(np.bitwise_or.reduce(may_go).tolist()):
                for day in days_in(days):
                    flag = seat[caregiver, day] = self._new_flag()
                    starts = np.flatnonzero(may_go[:, caregiver] >> day & 1).tolist()
                    if len(starts) < len(flags):
                        self.cp_sat.add_bool_or([~flag, *(flags[at] for at in starts)])
                    by_day[day].append(flag)
                    in_any_seat[caregiver, day].append(flag)
            for day, has_visit in choices.on.items():
                self.cp_sat.add_exactly_one([~has_visit, *by_day[day]])
            choices.seats.append(seat)
        for (caregiver, day), seats in in_any_seat.items():
            goes = seats[0]
            if len(seats) > 1:
                goes = self._new_flag()
                self.cp_sat.add_exactly_one([~goes, *seats])
            choices.goes[caregiver][day] = goes
            when_free = times[free[:, caregiver] >> day & 1 == 1]
            choices.starts_for[caregiver, day] = range(when_free.min(), when_free.max() + 1)

    def _cap_regulars(self, task: int, choices: TaskChoices) -> None:
        is_regular = self._instance.tables.is_regular[:, task]
        newcomers = [
            list(days.values()) for who, days in choices.goes.items() if not is_regular[who]
        ]
        self._at_most(int(self._instance.tasks["most_regulars"][task]), newcomers)

    def _cap_strangers(self, tasks: list[TaskChoices]) -> None:
        most = int(self._instance.model.jobs["max_strangers"][tasks[0].job])
        if most == HUGE:
            return
        visits_by_stranger: dict[int, list[Flag]] = defaultdict(list)
        for task in tasks:
            for caregiver, days in task.goes.items():
                if self._instance.tables.terms["stranger"][caregiver, task.job]:
                    visits_by_stranger[caregiver] += days.values()
        self._at_most(most, list(visits_by_stranger.values()))

    def _at_most(self, count: int, visits_by_caregiver: list[list[Flag]]) -> None:
        """No more than so many of these caregivers make any of their visits."""
        if len(visits_by_caregiver) <= count:
            return
        used = [self._new_flag() for _ in visits_by_caregiver]
        for is_used, visits in zip(used, visits_by_caregiver, strict=True):
            self.cp_sat.add_bool_and([~visit for visit in visits]).only_enforce_if(~is_used)
        self.cp_sat.add(sum(used) <= count)

    def _keep_visits_apart(self, one: TaskChoices, other: TaskChoices) -> None:
        """Two tasks keep the patient's gap and their link, on the days on which they meet."""
        other_starts = np.array(list(other.starts.values()), np.int64)
        other_flags = list(other.at.values())
        clashes = np.zeros(len(other_starts), np.int64)
        meet: dict[int, Flag] = {}
        for slot, start in one.starts.items():
            find_clashes(self._instance.model, one.job, start, other.job, other_starts, clashes)
            for later in days_in(int(np.bitwise_or.reduce(clashes))):
                if later not in meet:
                    meet[later] = self._meet(one, other, later)
                ruled_out = [other_flags[at] for at in np.flatnonzero(clashes >> later & 1)]
                self.cp_sat.add(sum(ruled_out) == 0).only_enforce_if([meet[later], one.at[slot]])

    def _meet(self, one: TaskChoices, other: TaskChoices, later: int) -> Flag:
        """A flag that is set if `other` has a visit so many days after one of `one`'s."""
        meet = self._new_flag()
        for day, has_visit in one.on.items():
            if (other_day := (day + later) % self._day_count) in other.on:
                self.cp_sat.add_bool_or([~has_visit, ~other.on[other_day], meet])
        return meet
