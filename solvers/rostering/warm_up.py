"""Compiles or loads the rostering kernels, so that no time limit has to pay for that."""

from datetime import date

from domain.periods import DatedHours
from domain.rostering.problem import (
    CandidateShift,
    RosterCaregiver,
    RosterPatient,
    RosterProblem,
    RosterVisit,
)
from domain.travel import Travel
from solvers.deadline import Deadline
from solvers.rostering.heuristics.kernels import annealing, greedy
from solvers.rostering.heuristics.kernels.tables import NEVER, REAL
from solvers.rostering.heuristics.lns import Annealer
from solvers.rostering.heuristics.tables import KernelArrays
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance


def warm_up() -> None:
    """Call each kernel once, on a problem with one visit."""
    instance = RosterInstance(_smallest_problem())
    annealer = Annealer(Incumbent(instance, Deadline(0), seed=0))
    annealer.improve(Deadline(0))
    annealer.take_up()
    tables, routes, scratch = KernelArrays(instance, forced=(), seed=0).kernel_arguments
    annealing.anneal(tables, routes, scratch, 1, 1.0, 1.0, NEVER, 0.0)
    annealing.fixed_costs(tables, routes, REAL)
    annealing.clear(tables, routes, scratch, 0, 1)
    greedy.fill_shift(tables, routes, scratch, 0, tables.options, 0.0, 0.0)
    greedy.hand_over(tables, routes, scratch, 0)
    greedy.take_over(tables, routes, scratch, 0, 0)


def _smallest_problem() -> RosterProblem:
    day = date(2027, 1, 4)
    window = DatedHours(day=day, start=0, end=60)
    return RosterProblem(
        first_day=day,
        days=1,
        caregivers=(RosterCaregiver(id="c", candidate_shifts=(CandidateShift(start=0, end=60),)),),
        patients=(RosterPatient(id="p"),),
        visits=(RosterVisit(id="v", patient="p", minutes=5, windows=(window,)),),
        travel=Travel(places=("base",), minutes=((0,),)),
    )
