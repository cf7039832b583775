"""Compiles or loads every kernel, so that no real problem has to wait for it."""

import gc

import numpy as np

from domain.agency import AgencySettings, Caregiver, Need, Patient, Period
from domain.travel import Roads, Travel
from solvers.admission.pose import AdmissionRequest, admission_problem
from solvers.deadline import Deadline
from solvers.kernel_cache import is_cold
from solvers.kernels.moves import go_together, mark_clashes
from solvers.model.instance import Instance
from solvers.model.problem import Forecast
from solvers.search.column_generation import Columns
from solvers.search.incumbent import Incumbent
from solvers.search.lns import Annealer
from solvers.search.week_pool import Pool
from solvers.travel import distances


def warm_up(with_cp_sat: bool = True) -> None:
    cold = is_cold()
    morning = (Period(days=(0,), start=540, end=660),)
    needs = tuple(Need(id=name, minutes=60, per_week=1, windows=morning) for name in "ab")
    patients = [Patient(id=name, place="here", needs=needs) for name in "pq"]
    intake = AdmissionRequest(
        settings=AgencySettings(id="warm-up", timezone="UTC", slot_minutes=60),
        caregivers={"c": Caregiver(id="c", start="here", shifts=morning)},
        patients={},
        roads=Roads(Travel(places=("here",), minutes=((0,),))),
        applicants=patients,
        forecast=Forecast([("here", needs[0])]),
    )
    instance = Instance(admission_problem(intake))

    def fresh() -> Incumbent:
        return Incumbent(instance, instance.weights, Deadline(3600))

    fresh().branch(1000)
    Annealer(fresh()).complete(instance.empty())
    Columns(fresh(), Pool(instance)).tighten(1000)
    mark_clashes(instance.model, 0, np.zeros(1, np.int64), np.zeros(1, bool))
    if with_cp_sat:
        from solvers.search.pattern_lbbd.master import Benders

        Benders(best := fresh(), best.offer).run()
    distances(intake.roads).minutes_to("here", ["here"])
    go_together(instance.model, instance.new_plan(), np.zeros(1, np.int64))
    # The compiler leaves a large heap behind, which every full collection would walk again.
    if cold:
        gc.collect()
    gc.freeze()
