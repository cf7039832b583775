"""What the master is told of the caregivers' time in advance: overlaps, hours and visits a day.

None of it rules out a week that `week_cost` allows.
"""

from collections import defaultdict
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from ortools.sat.python import cp_model

from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.model.caregiver_tables import first_workdays
from solvers.model.shared_instance import SharedInstance
from solvers.search.shared.choices import Flag, ShareChoices, TaskChoices


class _Visit(NamedTuple):
    """A visit that a caregiver may make. `midnight` is that of its date, as its shift sees it."""

    task: TaskChoices
    goes: Flag
    midnight: int


def relax_caregiver(instance: SharedInstance, choices: ShareChoices, caregiver: int) -> None:
    tasks = [task for task in choices.tasks.values() if caregiver in task.goes]
    _one_at_a_time(choices.cp_sat, tasks, caregiver)
    row = instance.model.caregivers[caregiver]
    if row["splits_unpaid"] and not row["on_shift"]:
        return  # the work in one shift may overlap that in the next, so their sum is too much
    if min(row["max_weekly_minutes"], row["max_daily_minutes"], row["max_visits_a_day"]) < HUGE:
        _Limits(instance, choices.cp_sat, tasks, caregiver).state()


def _one_at_a_time(cp_sat: cp_model.CpModel, tasks: list[TaskChoices], caregiver: int) -> None:
    by_day = defaultdict(list)
    for task in tasks:
        for day in task.goes[caregiver]:
            by_day[day].append(task)
    interval = cp_sat.new_optional_fixed_size_interval_var
    for day, own in by_day.items():
        if len(own) > 1:
            goes = [task.goes[caregiver][day] for task in own]
            cp_sat.add_no_overlap(
                interval(task.start, task.minutes, flag, "")
                for task, flag in zip(own, goes, strict=True)
            )
            _fit_their_windows(cp_sat, own, caregiver, day)


def _fit_their_windows(
    cp_sat: cp_model.CpModel, tasks: list[TaskChoices], caregiver: int, day: int
) -> None:
    """Visits that have to lie within one task's window take no longer than it is.

    That is implied, but a linear programme can see it.
    """
    starts = [task.starts_for[caregiver, day] for task in tasks]
    windows = [(own[0], own[-1] + task.minutes) for own, task in zip(starts, tasks, strict=True)]
    for opens, closes in sorted(set(windows)):
        inside = [
            task
            for task, (first, last) in zip(tasks, windows, strict=True)
            if opens <= first and last <= closes
        ]
        if sum(task.minutes for task in inside) > closes - opens:
            cp_sat.add(
                sum(task.minutes * task.goes[caregiver][day] for task in inside) <= closes - opens
            )


class _Limits:
    """One caregiver's limits in their first fixed week, which every new visit has to fit."""

    def __init__(
        self,
        instance: SharedInstance,
        cp_sat: cp_model.CpModel,
        tasks: list[TaskChoices],
        caregiver: int,
    ) -> None:
        self._model = instance.model
        self._cp_sat = cp_sat
        self._tasks = tasks
        self._caregiver = caregiver
        self._day_count = instance.problem.day_count

    def state(self) -> None:
        """Fixed visits that are over a limit are tolerated, and leave no room."""
        row = self._model.caregivers[self._caregiver]
        week: list[cp_model.LinearExprT] = []
        for workday in first_workdays(self._model, self._caregiver):
            shifts = self._model.shifts[workday["first_shift"] : workday["past_shift"]]
            day = int(workday["day"])
            stretches = (
                [shifts[at : at + 1] for at in range(len(shifts))]
                if row["splits_unpaid"]
                else [shifts]
            )
            work = sum(self._length_of(day, own) for own in stretches)
            week.append(work)
            self._cp_sat.add(work <= int(max(row["max_daily_minutes"], workday["fixed_work"])))
            room = max(int(row["max_visits_a_day"] - workday["fixed_visits"]), 0)
            self._cp_sat.add(sum(visit.goes for visit in self._visits_in(day, shifts)) <= room)
            if workday["closes_week"]:
                allowed = int(max(row["max_weekly_minutes"], workday["fixed_week_work"]))
                self._cp_sat.add(sum(week) <= allowed)
                week = []

    def _visits_in(self, day: int, shifts: Array) -> Iterator[_Visit]:
        """Those that start in these shifts, whichever start they have."""
        opens = int(shifts["opens"][0])
        closes = int(shifts["closes"][-1])
        for task, date in product(self._tasks, (day, day + 1)):
            own_day = date % self._day_count
            starts = task.starts_for.get((self._caregiver, own_day))
            if starts and opens <= date * DAY + starts[0] and date * DAY + starts[-1] < closes:
                yield _Visit(task, task.goes[self._caregiver][own_day], date * DAY)

    def _length_of(self, day: int, shifts: Array) -> cp_model.LinearExprT:
        """From the first start to the last end in these shifts, of fixed and new visits."""
        stops = self._model.stops[shifts["first_stop"][0] : shifts["past_stop"][-1]]
        visits = list(self._visits_in(day, shifts))
        if not visits:
            return int(stops["end"].max() - stops["start"].min()) if len(stops) else 0
        earliest = (day - 1) * DAY
        latest = (day + 4) * DAY
        first = self._cp_sat.new_int_var(earliest, int(stops["start"].min(initial=latest)), "")
        last = self._cp_sat.new_int_var(int(stops["end"].max(initial=earliest)), latest, "")
        for task, goes, midnight in visits:
            self._cp_sat.add(first <= midnight + task.start).only_enforce_if(goes)
            self._cp_sat.add(last >= midnight + task.start + task.minutes).only_enforce_if(goes)
        self._cp_sat.add(last - first >= sum(own.task.minutes * own.goes for own in visits))
        return last - first
