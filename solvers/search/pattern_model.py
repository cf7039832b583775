"""The part of a CP-SAT model that concerns patients: one pattern a job, all or nothing."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Array
from solvers.building import in_time
from solvers.deadline import Deadline
from solvers.kernels.moves import mark_clashes
from solvers.model.problem import MAY_SHARE_A_DAY
from solvers.search.cp_sat import repeatable_solver
from solvers.search.incumbent import Incumbent

Timings = dict[int, cp_model.IntVar]
"""For one visit: whether each slot is used. A slot goes by one of the patterns that have it."""


class PatternModel:
    """A CP-SAT model that maximises the accepted weight under the patients' own rules.

    It has a variable for each unit and for each of `patterns`. Each of `jobs` has to take one of
    those patterns if its unit is accepted. Callers add whatever concerns the caregivers.
    It raises `NotBuilt` once the deadline for `building` it passes.
    """

    def __init__(
        self,
        best: Incumbent,
        patterns: Iterable[int],
        jobs: Iterable[int],
        building: Deadline | None = None,
    ) -> None:
        self._building = building
        self._best = best
        self._model = best.instance.model
        self.cp_sat = cp_model.CpModel()
        self.accept = [self._new_flag() for _ in best.weights]
        self.take = {pattern: self._new_flag() for pattern in in_time(patterns, building)}
        self.value = cp_model.LinearExpr.weighted_sum(self.accept, best.weights.tolist())
        self.cp_sat.maximize(self.value)

        self._patterns_of: dict[int, list[int]] = {job: [] for job in jobs}
        job_of_each = self._model.patterns["job"][list(self.take)].tolist()
        for pattern, job in zip(self.take, job_of_each, strict=True):
            self._patterns_of[job].append(pattern)
        for job, own in in_time(self._patterns_of.items(), building):
            self._take_one_if(self.accept[self._model.jobs["unit"][job]], own)
        for first, past in sorted(set(self._model.jobs[["first_peer", "past_peer"]].tolist())):
            if past - first > 1:
                self._keep_patient_rules(range(first, past))

    def solver(self, effort: float) -> cp_model.CpSolver:
        return repeatable_solver(effort, self._best.budget.deadline)

    def chosen(self, solver: cp_model.CpSolver | cp_model.CpSolverSolutionCallback) -> Array:
        """The solution that the solver holds."""
        chosen = self._best.instance.empty()
        picks = [pattern for pattern, taken in self.take.items() if solver.boolean_value(taken)]
        chosen[self._model.patterns["job"][picks]] = picks
        return chosen

    def _new_flag(self) -> cp_model.IntVar:
        return self.cp_sat.new_bool_var("")

    def _take_one_if(self, condition: cp_model.IntVar, patterns: list[int]) -> None:
        """Exactly one of the patterns is taken if the condition holds, and otherwise none."""
        self.cp_sat.add_exactly_one([~condition, *(self.take[pattern] for pattern in patterns)])

    def _keep_patient_rules(self, jobs: range) -> None:
        seats_by_visit: dict[int, list[int]] = defaultdict(list)
        for job in jobs:
            seats_by_visit[int(self._model.jobs["visit"][job])].append(job)
        visits = [self._keep_team_together(seats) for seats in seats_by_visit.values()]
        for one, other in combinations(visits, 2):
            self._keep_visits_apart(one, other)
        self._keep_to_one_a_day(visits)
        self._cap_strangers(jobs)

    def _keep_team_together(self, seats: list[int]) -> Timings:
        """The seats of a visit share one slot, and no caregiver."""
        by_slot: dict[tuple[int, int], list[list[int]]] = defaultdict(lambda: [[] for _ in seats])
        by_caregiver: dict[int, list[cp_model.IntVar]] = defaultdict(list)
        for seat, job in enumerate(seats):
            for pattern in in_time(self._patterns_of[job], self._building):
                row = self._model.patterns[pattern]
                by_slot[row["days"], row["start"]][seat].append(pattern)
                by_caregiver[row["caregiver"]].append(self.take[pattern])
        for taken in by_caregiver.values():
            self.cp_sat.add_at_most_one(taken)
        timings = {}
        for by_seat in in_time(by_slot.values(), self._building):
            example = next(pattern for own in by_seat for pattern in own)
            timings[example] = self._new_flag()
            for own in by_seat:
                self._take_one_if(timings[example], own)
        return timings

    def _keep_visits_apart(self, one: Timings, other: Timings) -> None:
        """Two visits keep the patient's gap and the need's rest days."""
        others = np.array(list(other), np.int64)
        clashes = np.zeros(len(other), bool)
        for pattern, used in in_time(one.items(), self._building):
            mark_clashes(self._model, pattern, others, clashes)
            clashing = (other[rival] for rival in others[clashes].tolist())
            self.cp_sat.add_at_most_one([used, *clashing])

    def _keep_to_one_a_day(self, visits: list[Timings]) -> None:
        """A need's dated visits fall on different days. This is implied, but far tighter."""
        used_by_day = defaultdict(list)
        home_days = defaultdict(set)
        for timings in visits:
            for pattern, used in timings.items():
                row = self._model.patterns[pattern]
                job = self._model.jobs[row["job"]]
                if job["home_day"] and job["rest_days"] != MAY_SHARE_A_DAY:
                    need_and_day = (job["need"], row["days"])
                    used_by_day[need_and_day].append(used)
                    home_days[need_and_day].add(job["home_day"])
        for need_and_day, flags in used_by_day.items():
            if len(home_days[need_and_day]) > 1:
                self.cp_sat.add_at_most_one(flags)

    def _cap_strangers(self, jobs: range) -> None:
        max_strangers = int(self._model.jobs["max_strangers"][jobs[0]])
        if max_strangers >= len(jobs):
            return
        patterns = self._model.patterns
        goes: dict[int, cp_model.IntVar] = defaultdict(self._new_flag)
        for job in jobs:
            for pattern in in_time(self._patterns_of[job], self._building):
                if patterns["stranger"][pattern]:
                    caregiver = patterns["caregiver"][pattern]
                    self.cp_sat.add_implication(self.take[pattern], goes[caregiver])
        self.cp_sat.add(sum(goes.values()) <= max_strangers)
