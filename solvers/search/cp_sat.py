"""CP-SAT, set up so that a run can be repeated."""

from ortools.sat.python import cp_model

from solvers.deadline import Deadline

EFFORT_AN_ITERATION = 0.01
"""Counted on top of CP-SAT's own, so that trivial iterations use the effort up too."""


def repeatable_solver(effort: float, deadline: Deadline) -> cp_model.CpSolver:
    """It has one worker, and `effort` in deterministic seconds."""
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 1
    solver.parameters.linearization_level = 2
    solver.parameters.max_deterministic_time = effort
    solver.parameters.max_time_in_seconds = deadline.left
    solver.parameters.catch_sigint_signal = False
    return solver
