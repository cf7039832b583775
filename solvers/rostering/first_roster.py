"""What comes before any search: shifts that keep the rules by themselves, and a quick roster."""

import math
from dataclasses import replace

from domain.rostering.problem import RosterProblem
from solvers.building import NotBuilt
from solvers.deadline import Deadline
from solvers.rostering.exact.base_model import BaseModel, SearchScope, WorkVariables
from solvers.rostering.exact.labour_rules import keep_labour_rules
from solvers.rostering.exact.linear import ZERO
from solvers.rostering.exact.time_indexed_model import TimeIndexedModel
from solvers.rostering.heuristics.lns import Annealer
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance

SHIFTS_SHARE = 0.6
"""Of the time left, for `shifts_needed_anyway`. It ends with the first shifts that it finds."""


def regular_shifts_break_a_rule(problem: RosterProblem, deadline: Deadline) -> bool:
    """This is asked first, since the heuristics take those shifts as given. Raises `NotBuilt`."""
    staff = tuple(
        replace(caregiver, candidate_shifts=(), min_total_minutes=None)
        for caregiver in problem.caregivers
    )
    regular = _shifts_alone(replace(problem, caregivers=staff, on_duty=0), deadline)
    values, bound = regular.model.by_cp_sat(deadline)
    if values is None and bound < math.inf:
        raise NotBuilt
    return values is None


def shifts_needed_anyway(best: Incumbent) -> frozenset[int] | None:
    """Shifts that meet `on_duty` and the least hours, whatever the visits, if any are found."""
    if not best.instance.wants_idle_shifts:
        return frozenset()
    deadline = best.deadline.share(SHIFTS_SHARE)
    try:
        shifts = _shifts_alone(best.instance.problem, deadline)
        values, _ = shifts.model.by_cp_sat(
            deadline, best.seed, num_workers=2, cp_model_presolve=False, symmetry_level=0
        )
    except NotBuilt:
        return None
    return None if values is None else shifts.shifts_on_roster(values)


def _shifts_alone(problem: RosterProblem, deadline: Deadline) -> BaseModel:
    """A model of the rules on shifts, with no visits and no objective."""
    bare = replace(problem, patients=(), visits=(), travel=None)
    instance = RosterInstance(bare, candidates_join=False)
    if instance.whole_shifts:
        base = TimeIndexedModel(instance, SearchScope(), deadline).base
        base.model.objective = ZERO
        return base
    base = BaseModel(instance, SearchScope(), deadline)
    none = [ZERO] * len(instance.shifts)
    keep_labour_rules(base, WorkVariables(goes=[], busy=none, begins=none, ends=none, minutes=none))
    return base


def construct(best: Incumbent) -> None:
    """Offer a roster in which each visit is put where it costs least."""
    if (forced := shifts_needed_anyway(best)) is not None:
        Annealer(best, forced).improve(Deadline(0))
