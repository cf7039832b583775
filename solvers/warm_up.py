"""Compiles or loads every kernel, so that no real problem has to wait for it."""

import gc

import numpy as np

from domain.agency import AgencySettings, Caregiver, Need, Patient, Period
from domain.travel import Roads, Travel
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionOptions, AdmissionRequest, StandingAgency
from solvers.deadline import Deadline
from solvers.kernel_cache import is_cold
from solvers.kernels.moves import go_together, mark_clashes
from solvers.model.instance import Instance
from solvers.model.problem import Forecast, LikelyReferral
from solvers.search.budget import Budget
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
        agency=StandingAgency(
            settings=AgencySettings(id="warm-up", timezone="UTC", slot_minutes=60),
            caregivers={"c": Caregiver(id="c", start="here", shifts=morning)},
            patients={},
            roads=Roads(Travel(places=("here",), minutes=((0,),))),
            patients_of={},
        ),
        applicants=patients,
        options=AdmissionOptions(forecast=Forecast([LikelyReferral("here", needs[0])])),
    )
    instance = Instance(admission_problem(intake))

    def fresh() -> Incumbent:
        return Incumbent(instance, instance.weights, Budget(Deadline(3600)))

    fresh().branch(1000)
    Annealer(fresh()).complete(instance.empty())
    Columns(fresh(), Pool(instance)).tighten(1000)
    mark_clashes(instance.model, 0, np.zeros(1, np.int64), np.zeros(1, bool))
    if with_cp_sat:
        from solvers.search.pattern_lbbd.master import Benders

        Benders(best := fresh(), best.offer).run()
    distances(intake.agency.roads).minutes_to("here", ["here"])
    go_together(instance.model, instance.new_plan(), np.zeros(1, np.int64))
    # The compiler leaves a large heap behind, which every full collection would walk again.
    if cold:
        gc.collect()
    gc.freeze()
