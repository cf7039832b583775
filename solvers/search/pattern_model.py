"""The part of a CP-SAT model that concerns patients: one pattern a job, all or nothing."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import combinations

import numpy as np
from ortools.sat.python import cp_model

from solvers.arrays import Array
from solvers.kernels.moves import mark_clashes
from solvers.search.incumbent import Incumbent

Slot = tuple[int, int]


class Choices:
    """A variable for each unit and for each of `patterns`. The jobs in `jobs` must take one."""

    def __init__(self, best: Incumbent, patterns: Iterable[int], jobs: Iterable[int]) -> None:
        self._best, self._m = best, best.instance.model
        self.model = cp_model.CpModel()
        self.accept = [self.model.new_bool_var("") for _ in best.weights]
        self.take = {p: self.model.new_bool_var("") for p in patterns}
        self.value = cp_model.LinearExpr.weighted_sum(self.accept, best.weights.tolist())
        self.model.maximize(self.value)
        self._of_job: dict[int, list[int]] = {job: [] for job in jobs}
        for p, job in zip(
            self.take, self._m.patterns["job"][list(self.take)].tolist(), strict=True
        ):
            self._of_job[job].append(p)
        for job, own in self._of_job.items():
            accepted = self.accept[self._m.jobs["unit"][job]]
            self.model.add_exactly_one([~accepted, *(self.take[p] for p in own)])
        for first, past in sorted(set(self._m.jobs[["first_peer", "past_peer"]].tolist())):
            if past - first > 1:
                self._keep_patient_rules(range(first, past))

    def solver(self, effort: float) -> cp_model.CpSolver:
        """One worker and `effort` in deterministic seconds, so that a run can be repeated."""
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = 1
        solver.parameters.linearization_level = 2
        solver.parameters.max_deterministic_time = effort
        solver.parameters.max_time_in_seconds = self._best.budget.deadline.left
        solver.parameters.catch_sigint_signal = False
        return solver

    def chosen(self, solver: cp_model.CpSolver | cp_model.CpSolverSolutionCallback) -> Array:
        chosen = self._best.instance.empty()
        picks = [p for p, variable in self.take.items() if solver.boolean_value(variable)]
        chosen[self._m.patterns["job"][picks]] = picks
        return chosen

    def _keep_patient_rules(self, peers: range) -> None:
        visits: dict[int, list[int]] = defaultdict(list)
        for job in peers:
            visits[int(self._m.jobs["visit"][job])].append(job)
        timings = [self._together(seats) for seats in visits.values()]
        for one, other in combinations(timings, 2):
            self._apart(one, other)
        self._one_a_day(timings)
        self._few_strangers(peers)

    def _one_a_day(self, timings: list[dict[int, cp_model.IntVar]]) -> None:
        """Implied by `_apart`, but far tighter: a need's dated visits fall on different days."""
        by_day = defaultdict(list)
        for timing in timings:
            for p, variable in timing.items():
                pattern = self._m.patterns[p]
                job = self._m.jobs[pattern["job"]]
                if job["home_day"] and job["rest_days"] >= 0:
                    by_day[job["need"], pattern["days"]].append((job["home_day"], variable))
        for options in by_day.values():
            if len({home for home, _ in options}) > 1:
                self.model.add_at_most_one(variable for _, variable in options)

    def _together(self, seats: list[int]) -> dict[int, cp_model.IntVar]:
        """Seats share one slot and no caregiver. Gives a variable a slot, by a pattern in it."""
        by_slot: dict[Slot, list[list[int]]] = defaultdict(lambda: [[] for _ in seats])
        by_carer: dict[int, list[cp_model.IntVar]] = defaultdict(list)
        for seat, job in enumerate(seats):
            for p in self._of_job[job]:
                pattern = self._m.patterns[p]
                by_slot[pattern["days"], pattern["start"]][seat].append(p)
                by_carer[pattern["carer"]].append(self.take[p])
        for variables in by_carer.values():
            self.model.add_at_most_one(variables)
        timing = {}
        for options in by_slot.values():
            used = timing[next(p for own in options for p in own)] = self.model.new_bool_var("")
            for own in options:
                self.model.add_exactly_one([~used, *(self.take[p] for p in own)])
        return timing

    def _apart(self, one: dict[int, cp_model.IntVar], other: dict[int, cp_model.IntVar]) -> None:
        others, clashes = np.array(list(other), np.int64), np.zeros(len(other), bool)
        for p, variable in one.items():
            mark_clashes(self._m, p, others, clashes)
            self.model.add_at_most_one([variable, *(other[q] for q in others[clashes].tolist())])

    def _few_strangers(self, peers: range) -> None:
        if (room := int(self._m.jobs["room"][peers[0]])) >= len(peers):
            return
        goes: dict[int, cp_model.IntVar] = defaultdict(lambda: self.model.new_bool_var(""))
        for job in peers:
            for p in self._of_job[job]:
                if self._m.patterns["stranger"][p]:
                    self.model.add_implication(self.take[p], goes[self._m.patterns["carer"][p]])
        self.model.add(sum(goes.values()) <= room)
