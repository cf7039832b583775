"""The subproblems: why a caregiver's shares fail together, said as strongly as can be proved."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations, product
from math import prod

from ortools.sat.python import cp_model

from domain.wall_time import DAY
from solvers.kernels.feasibility import IN_A_ROW
from solvers.kernels.tables import APART, EXACT, RELAXED, TRAVEL
from solvers.model.shared_instance import Share, SharedInstance
from solvers.model.start_times import days_in
from solvers.search.shared.choices import Flag, ShareChoices

MOST_LIFTING_CHECKS = 300

Visit = tuple[int, int]
"""The row of a task, and a day."""
Starts = Mapping[int, int]
"""By the row of a task."""


class ShareCuts:
    """Adds to a master whatever `week_cost` finds against its schedules."""

    def __init__(self, instance: SharedInstance, choices: ShareChoices) -> None:
        self._instance = instance
        self._model = instance.model
        self._tasks = choices.tasks
        self._cp_sat = choices.cp_sat
        self._pairs_stated: set[tuple[int, int]] = set()

    def separate(self, shares_by_caregiver: Mapping[int, Sequence[Share]]) -> None:
        task_of_job = self._model.jobs["visit"].tolist()
        for caregiver, shares in shares_by_caregiver.items():
            if self._instance.week_cost(caregiver, shares) < 0:
                starts = {task_of_job[share.job]: share.start for share in shares}
                visits = [
                    (task_of_job[own.job], day) for own in shares for day in days_in(own.days)
                ]
                self._cut_off(caregiver, visits, starts)

    def _cut_off(self, caregiver: int, visits: list[Visit], starts: Starts) -> None:
        clashes = {
            (min(one, other), max(one, other))
            for (one, day), (other, other_day) in combinations(visits, 2)
            if day == other_day
            if self._too_near(caregiver, one, other).contains(starts[other] - starts[one])
        }
        for pair in sorted(clashes - self._pairs_stated):
            self._keep_apart(*pair)
        if clashes:
            return
        if self._cost(caregiver, visits, starts, RELAXED) >= 0:
            self._demand_bridge(caregiver, visits, starts)
            return
        for visit in list(visits):
            rest = [other for other in visits if other != visit]
            if self._cost(caregiver, rest, starts, RELAXED) < 0:
                visits = rest
        row = self._model.caregivers[caregiver]
        # In a later fixed week, only the tasks that last into it count towards a run of days.
        by_day_alone = not row["nights"] and row["past_week"] == row["first_week"] + 1
        if by_day_alone and self._cost(caregiver, visits, starts, RELAXED) == -IN_A_ROW:
            self._free_a_day(caregiver, {day for _, day in visits})
        else:
            self._forbid(caregiver, visits, starts)

    def _cost(self, caregiver: int, visits: Sequence[Visit], starts: Starts, layer: int) -> int:
        days_by_task: dict[int, int] = defaultdict(int)
        for task, day in visits:
            days_by_task[task] |= 1 << day
        shares = [
            Share(self._tasks[own].job, days, starts[own]) for own, days in days_by_task.items()
        ]
        return self._instance.week_cost(caregiver, shares, layer)

    def _too_near(self, caregiver: int, one: int, other: int) -> cp_model.Domain:
        """How much later than `one` the other task cannot start, on a day that has both."""
        first = self._tasks[one]
        second = self._tasks[other]
        apart = self._model.travel[caregiver, APART]
        before = second.minutes + int(apart[second.job, first.job])
        after = first.minutes + int(apart[first.job, second.job])
        return cp_model.Domain(1 - before, after - 1)

    def _keep_apart(self, one: int, other: int) -> None:
        """The exact conflict of two tasks, for every caregiver and day."""
        self._pairs_stated.add((one, other))
        first = self._tasks[one]
        second = self._tasks[other]
        for caregiver in sorted(first.goes.keys() & second.goes.keys()):
            far_enough = self._too_near(caregiver, one, other).complement()
            meet = self._cp_sat.new_bool_var("")
            later_by = second.start - first.start
            self._cp_sat.add_linear_expression_in_domain(later_by, far_enough).only_enforce_if(meet)
            for day, goes in first.goes[caregiver].items():
                if day in second.goes[caregiver]:
                    self._cp_sat.add_bool_or([~goes, ~second.goes[caregiver][day], meet])

    def _free_a_day(self, caregiver: int, days: set[int]) -> None:
        """Too many days in a row: one of these gets no new visit at all."""
        is_free = []
        for day in sorted(days):
            is_free.append(self._cp_sat.new_bool_var(""))
            visits = [~goes for _, goes in self._offered(caregiver, day)]
            self._cp_sat.add_bool_and(visits).only_enforce_if(is_free[-1])
        self._cp_sat.add_bool_or(is_free)

    def _forbid(self, caregiver: int, visits: list[Visit], starts: Starts) -> None:
        """Rule out these visits together, at their starts and at the others that fail too."""
        failing = {task: {starts[task]} for task, _ in visits}
        for task in failing:
            others = {other: own for other, own in failing.items() if other != task}
            candidates = set(self._tasks[task].starts.values())
            if prod(map(len, others.values())) * len(candidates) <= MOST_LIFTING_CHECKS:
                choices = [dict(zip(others, own, strict=True)) for own in product(*others.values())]
                failing[task] = {
                    start
                    for start in candidates
                    if all(
                        self._cost(caregiver, visits, own | {task: start}, RELAXED) < 0
                        for own in choices
                    )
                }
        dropped = [~self._tasks[task].goes[caregiver][day] for task, day in visits]
        moved = [
            flag for task, own in failing.items() for flag in self._tasks[task].at_other_than(own)
        ]
        self._cp_sat.add_bool_or([*dropped, *moved])

    def _demand_bridge(self, caregiver: int, visits: list[Visit], starts: Starts) -> None:
        """These fail only on a drive that one more visit might shorten: something has to change."""
        day_count = self._instance.problem.day_count
        days = set(range(day_count))
        if self._cost(caregiver, visits, starts, EXACT) == -TRAVEL:
            notes = self._model.notes
            near = range(notes["fault_from"] // DAY - 1, notes["fault_to"] // DAY + 1)
            days = {day % day_count for day in near}
        changes = []
        for day in sorted(days):
            for task, goes in self._offered(caregiver, day):
                own = self._tasks[task]
                if (task, day) in visits:
                    changes += [~goes, *own.at_other_than({starts[task]})]
                elif self._model.jobs["bridges"][own.job]:
                    changes.append(goes)
        self._cp_sat.add_bool_or(changes)

    def _offered(self, caregiver: int, day: int) -> list[tuple[int, Flag]]:
        """Each task whose visit of that day the caregiver may make, and whether they do."""
        return [
            (row, task.goes[caregiver][day])
            for row, task in self._tasks.items()
            if day in task.goes.get(caregiver, ())
        ]
