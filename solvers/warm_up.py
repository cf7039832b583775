"""Compiles or loads every kernel of admission and cover, so that no real problem has to wait."""

import math
from dataclasses import replace

import numpy as np

from domain.agency import Agency
from domain.caregivers import Caregiver
from domain.needs import Need
from domain.patients import Patient
from domain.periods import Period
from domain.travel import Travel
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionOptions, admission_request_of
from solvers.cover.chains.warm_up import warm_up_chains
from solvers.deadline import Deadline
from solvers.kernels.moves import go_together, mark_clashes
from solvers.kernels.shared.possibilities import find_clashes
from solvers.model.floating.layout import FloatingLayout
from solvers.model.instance import Instance
from solvers.model.problem import Forecast, InsertionProblem, LikelyReferral
from solvers.model.shared_instance import SharedInstance
from solvers.search.branch_and_bound import try_every_schedule
from solvers.search.budget import Budget
from solvers.search.column_generation import ColumnGeneration
from solvers.search.floating.annealing import FloatingSearch
from solvers.search.floating.capacity_bound import scarcity_of
from solvers.search.incumbent import Incumbent
from solvers.search.lns import Annealer
from solvers.search.week_pool import WeekPool
from solvers.travel import distances

PLACE = "here"
A_LITTLE_WORK = 1_000


def warm_up(with_cp_sat: bool = True) -> None:
    """Run each kernel on a tiny problem. `with_cp_sat` also loads CP-SAT, which few solves need."""
    warm_up_patterns(with_cp_sat)
    warm_up_shares()
    warm_up_intakes()
    warm_up_chains()


def warm_up_patterns(with_cp_sat: bool) -> None:
    problem = _tiny_problem()
    instance = Instance(problem)
    first_pattern = np.zeros(1, np.int64)

    def fresh() -> Incumbent:
        return Incumbent(instance, instance.weights, Budget(Deadline(math.inf)))

    try_every_schedule(fresh(), A_LITTLE_WORK)
    Annealer(fresh()).complete(instance.empty())
    ColumnGeneration(fresh(), WeekPool(instance)).tighten(A_LITTLE_WORK)
    mark_clashes(instance.model, 0, first_pattern, np.zeros(1, bool))
    go_together(instance.model, instance.new_schedule(), first_pattern)
    distances(problem.roads).minutes_to(PLACE, [PLACE])
    if with_cp_sat:
        from solvers.search.pattern_lbbd.master import PatternLbbd

        best = fresh()
        PatternLbbd(best, best.offer).run()


def warm_up_shares() -> None:
    instance = SharedInstance(_tiny_problem(shared=True))
    instance.place([0])
    instance.load(instance.placements())
    instance.days_with_gaps(0)
    instance.possible_days(0)
    find_clashes(instance.model, 0, 0, 1, np.zeros(1, np.int64), np.zeros(1, np.int64))


def warm_up_intakes() -> None:
    layout = FloatingLayout(_tiny_problem(), in_order=False)
    no_limit = Deadline(math.inf)
    search = FloatingSearch(layout, seed=0)
    search.start(no_limit)
    search.take_up(search.schedule.placements())
    search.polish(A_LITTLE_WORK, no_limit, is_settled=True)
    scarcity_of(layout, len(layout.units), no_limit)


def _tiny_problem(shared: bool = False) -> InsertionProblem:
    """Two patients with two needs each, and a morning that holds only one of them."""
    morning = (Period(days=(0,), start=9 * 60, end=11 * 60),)
    needs = tuple(Need(id=need_id, minutes=60, per_week=1, windows=morning) for need_id in "ab")
    agency = Agency(
        id="warm-up",
        timezone="UTC",
        slot_minutes=60,
        caregivers=(Caregiver(id="c", start=PLACE, shifts=morning),),
        patients=tuple(Patient(id=patient_id, place=PLACE, needs=needs) for patient_id in "pq"),
        travel=Travel(places=(PLACE,), minutes=((0,),)),
    )
    options = AdmissionOptions(forecast=Forecast([LikelyReferral(PLACE, needs[0])]))
    return admission_problem(replace(admission_request_of(agency, options), beside_shares=shared))
