"""What the master is told of the caregivers' time in advance: overlaps, hours and visits a day.

None of it rules out a week that `week_cost` allows.
"""

from collections import defaultdict
from collections.abc import Iterator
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
    if min(row["max_weekly_minutes"], row["max_daily_minutes"], row["max_visits_a_day"]) < HUGE:
        _Limits(instance, choices.cp_sat, tasks, caregiver).state()


def _one_at_a_time(cp_sat: cp_model.CpModel, tasks: list[TaskChoices], caregiver: int) -> None:
    by_day = defaultdict(list)
    for task in tasks:
        for day, goes in task.goes[caregiver].items():
            by_day[day].append((task, goes))
    for visits in by_day.values():
        if len(visits) > 1:
            interval = cp_sat.new_optional_fixed_size_interval_var
            cp_sat.add_no_overlap(
                interval(own.start, own.minutes, goes, "") for own, goes in visits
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
        for task in self._tasks:
            for date in (day, day + 1):
                goes = task.goes[self._caregiver].get(date % self._day_count)
                starts = [date * DAY + start for start in task.starts.values()]
                if goes is not None and self._only_within(starts, opens, closes):
                    yield _Visit(task, goes, date * DAY)

    def _only_within(self, starts: list[int], opens: int, closes: int) -> bool:
        """Whether the starts that lie in any of the caregiver's shifts lie in this stretch."""
        turn = self._day_count * DAY
        workdays = first_workdays(self._model, self._caregiver)
        shifts = self._model.shifts[workdays["first_shift"][0] : workdays["past_shift"][-1]]
        outside = [start for start in starts if not opens <= start < closes]
        spans = shifts[["opens", "closes"]].tolist()
        in_another = any((start - a) % turn < b - a for start in outside for a, b in spans)
        return len(outside) < len(starts) and not in_another

    def _length_of(self, day: int, shifts: Array) -> cp_model.LinearExprT:
        """From the first start to the last end in these shifts, of fixed and new visits."""
        stops = self._model.stops[shifts["first_stop"][0] : shifts["past_stop"][-1]]
        earliest = (day - 1) * DAY
        latest = (day + 4) * DAY
        first = self._cp_sat.new_int_var(earliest, int(stops["start"].min(initial=latest)), "")
        last = self._cp_sat.new_int_var(int(stops["end"].max(initial=earliest)), latest, "")
        visits = list(self._visits_in(day, shifts))
        for task, goes, midnight in visits:
            self._cp_sat.add(first <= midnight + task.start).only_enforce_if(goes)
            self._cp_sat.add(last >= midnight + task.start + task.minutes).only_enforce_if(goes)
        self._cp_sat.add(last - first >= sum(own.task.minutes * own.goes for own in visits))
        return last - first
