"""The yardstick: one CP-SAT model over visit patterns, with every constraint stated up front.

It is as strong as we know how to make it: cliques in place of pairwise conflicts, and weekly
hours as linear constraints. It takes its patterns from the product, and has both cores.
"""

import time
from itertools import combinations

import numpy as np
from ortools.sat.python import cp_model

from benchmarks.results import Run
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionRequest
from solvers.deadline import Deadline
from solvers.model.instance import Instance
from solvers.search.budget import Budget
from solvers.search.incumbent import Incumbent
from solvers.search.pattern_lbbd.cuts import Cuts
from solvers.search.pattern_model import PatternModel

WORKERS = 2


def solve_pattern_model(request: AdmissionRequest, seconds: float) -> Run:
    """Only CP-SAT's own time counts, not that of listing the patterns and building the model."""
    instance = Instance(admission_problem(request))
    best = Incumbent(instance, instance.weights, Budget(Deadline(seconds)))
    choices = PatternModel(
        best, range(len(instance.model.patterns)), range(len(instance.model.jobs))
    )
    cuts = _state_every_constraint(instance, choices)
    spent = 0.0
    while not best.settled and spent < seconds:
        solver = cp_model.CpSolver()
        solver.parameters.num_workers = WORKERS
        solver.parameters.max_time_in_seconds = seconds - spent
        began = time.perf_counter()
        status = solver.solve(choices.cp_sat)
        spent += time.perf_counter() - began
        if status in (cp_model.OPTIMAL, cp_model.FEASIBLE):
            best.limit(solver.best_objective_bound)
            best.offer(choices.chosen(solver))
            cuts.separate(choices.chosen(solver))  # only where a drive lacks its bridge
    return Run(best.value, best.bound, spent)


def _state_every_constraint(instance: Instance, choices: PatternModel) -> Cuts:
    patterns = instance.model.patterns
    cuts = Cuts(instance, choices, live=np.ones(len(patterns), bool))
    for caregiver in np.unique(patterns["caregiver"]).tolist():
        cuts.keep_apart(caregiver)
        cuts.state_hours(caregiver)
        jobs = np.unique(patterns["job"][patterns["caregiver"] == caregiver]).tolist()
        for pair in combinations(jobs, 2):
            cuts.keep_apart(caregiver, list(pair))
    return cuts
