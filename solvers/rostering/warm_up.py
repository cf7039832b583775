"""Compiles or loads the planning kernels."""

from datetime import date

from domain.agency import DatedHours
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
from solvers.rostering.heuristics.tables import Arrays
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance


def warm_up() -> None:
    day = date(2027, 1, 4)
    plan = RosterProblem(
        first_day=day,
        days=1,
        caregivers=(RosterCaregiver(id="c", candidate_shifts=(CandidateShift(start=0, end=60),)),),
        patients=(RosterPatient(id="p"),),
        visits=(
            RosterVisit(
                id="v", patient="p", minutes=5, windows=(DatedHours(day=day, start=0, end=60),)
            ),
        ),
        travel=Travel(places=("base",), minutes=((0,),)),
    )
    annealer = Annealer(best := Incumbent(RosterInstance(plan), Deadline(0), 0))
    annealer.improve(Deadline(0))
    annealer.take_up()
    t, r, w = Arrays(best.layout, (), 0).all
    annealing.anneal(t, r, w, 1, 1.0, 1.0, NEVER, 0.0)
    annealing.fixed_costs(t, r, REAL)
    annealing.clear(t, r, w, 0, 1)
    greedy.fill_shift(t, r, w, 0, t.options, 0.0, 0.0)
    greedy.hand_over(t, r, w, 0)
    greedy.take_over(t, r, w, 0, 0)
