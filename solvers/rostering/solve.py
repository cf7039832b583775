"""The rostering methods, behind one entry: `solve(problem, method, deadline, seed)`."""

import math
from collections.abc import Collection
from contextlib import suppress
from typing import Literal, NamedTuple

from domain.caregivers import LIMITS
from domain.rostering.problem import RosterProblem
from domain.rostering.rosters import Roster
from solvers.building import NotBuilt
from solvers.deadline import Deadline
from solvers.rostering import overlap_relaxations
from solvers.rostering.auto import auto
from solvers.rostering.exact import labour_rules
from solvers.rostering.exact.base_model import SearchScope
from solvers.rostering.exact.flow_model import MOST_ARCS, FlowModel, estimated_arcs
from solvers.rostering.exact.inequalities import add_inequalities
from solvers.rostering.exact.linear import ZERO
from solvers.rostering.exact.repair import exact_model, solve_exactly
from solvers.rostering.exact.time_indexed_model import suits_slots
from solvers.rostering.first_roster import construct, regular_shifts_break_a_rule
from solvers.rostering.heuristics.kernels import routes
from solvers.rostering.heuristics.pgreedy import pgreedy, suits_greedy
from solvers.rostering.heuristics.tables import needs_exact_crossing
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance
from solvers.rostering.limits import unenforced_limits

Method = Literal["auto", "cp-sat", "pgreedy", "flow-ilp", "milp", "lbbd", "alr"]
ALL_INEQUALITIES = (1, 2, 3)

LEAST_SETUP_SECONDS = 0.3
"""For each step in laying the problem out, however short the time limit is."""

# Before its model, `flow-ilp` gives `pgreedy` the shorter of these two times.
GREEDY_SHARE = 0.2
GREEDY_SECONDS_A_VISIT = 0.05
COMPLETING_SHARE = 0.3
"""Of the time left, for working out every variable of a roster from which HiGHS is to start."""


class Unsuitable(Exception):
    """The method cannot solve this kind of problem. The message follows the method's name."""


class BoundedRoster(NamedTuple):
    """The best roster found, its value, and a proven lower bound on the value of any roster.

    Both numbers are as `domain.rostering.objective.value_of` gives them, and may be infinite.
    """

    roster: Roster | None
    value: float
    bound: float
    is_stand_in: bool = False
    """The method found no roster in its time, and this is a quick one that was made before it."""


def solve(
    problem: RosterProblem,
    method: Method,
    deadline: Deadline,
    seed: int = 0,
    inequalities: Collection[int] = ALL_INEQUALITIES,
    candidates_join: bool = True,
    with_stand_in: bool = False,
) -> BoundedRoster:
    """Raises `Unsuitable`. `inequalities` are the sets that `milp` adds to its model.

    Unless `candidates_join`, the roster and the bound allow a visit across regular shifts only.
    `with_stand_in` makes a quick roster first, for a method that begins without one.
    """
    _refuse_unenforced_limits(problem, method)
    try:
        instance = RosterInstance(problem, candidates_join, _for_setting_up(deadline))
        _refuse_unsuitable(instance, method)
        if regular_shifts_break_a_rule(problem, _for_setting_up(deadline)):
            return BoundedRoster(None, math.inf, bound=math.inf)
    except NotBuilt:
        return BoundedRoster(None, math.inf, bound=0)
    stand_in = Incumbent(instance, deadline, seed)
    if with_stand_in and method in ("cp-sat", "milp") and _heuristics_keep_all_limits(problem):
        construct(stand_in)
    best = Incumbent(instance, deadline, seed)
    _search(best, method, inequalities)
    is_stand_in = not best.solution and stand_in.solution is not None
    if is_stand_in:
        best.offer(stand_in.solution)
    roster = instance.roster(best.solution) if best.solution else None
    return BoundedRoster(roster, best.value, min(best.bound, best.value), is_stand_in)


def _for_setting_up(deadline: Deadline) -> Deadline:
    return Deadline(max(deadline.left, LEAST_SETUP_SECONDS))


def _search(best: Incumbent, method: Method, inequalities: Collection[int]) -> None:
    deadline = best.deadline
    if method == "auto":
        auto(best)
    elif method == "cp-sat":
        solve_exactly(best, SearchScope(), deadline, workers=2)
    elif method == "pgreedy":
        pgreedy(best, deadline)
    elif method == "flow-ilp":
        _flow_ilp(best)
    elif method == "milp":
        with suppress(NotBuilt):
            _milp(best, inequalities)
    elif method == "lbbd":
        overlap_relaxations.lbbd(best)
    else:
        overlap_relaxations.alr(best)


def enforced_limits(method: Method) -> frozenset[str]:
    """The fields of `LIMITS` that this method keeps. It refuses a problem with any other."""
    if method in ("cp-sat", "milp"):
        return labour_rules.ENFORCED_LIMITS
    if method == "pgreedy":
        return routes.ENFORCED_LIMITS
    return labour_rules.ENFORCED_LIMITS & routes.ENFORCED_LIMITS


def has_roster(problem: RosterProblem, deadline: Deadline) -> bool:
    """Whether any roster is found in time. It suits problems whose visits are nearly all fixed."""
    try:
        instance = RosterInstance(problem, deadline=deadline)
        model = exact_model(instance, SearchScope(), deadline).model
        model.objective = ZERO
        return model.by_cp_sat(deadline, num_workers=2).values is not None
    except NotBuilt:
        return False


def _heuristics_keep_all_limits(problem: RosterProblem) -> bool:
    return not any(unenforced_limits(problem, routes.ENFORCED_LIMITS))


def _refuse_unenforced_limits(problem: RosterProblem, method: Method) -> None:
    if found := next(unenforced_limits(problem, enforced_limits(method)), None):
        caregiver_id, field = found
        raise Unsuitable(
            f'does not keep the limit `{field}`, which the caregiver "{caregiver_id}" has: '
            f"remove it, or leave {LIMITS[field].code} out of `rules`"
        )


def _refuse_unsuitable(instance: RosterInstance, method: Method) -> None:
    if method in ("pgreedy", "flow-ilp") and not suits_greedy(instance):
        cause = "takes no teams, series, fixed visits, minimum hours or `on_duty`"
    elif method == "pgreedy" and needs_exact_crossing(instance):
        cause = "takes no visit that has to last into a candidate shift, or into one with a meal"
    elif method == "alr" and not suits_slots(instance):
        cause = "needs whole shifts, no travel, and few starts for each visit"
    elif method in ("milp", "cp-sat") and (arcs := estimated_arcs(instance)) > MOST_ARCS:
        cause = f"would need about {arcs:,} arcs, and the limit is {MOST_ARCS:,}"
    else:
        return
    raise Unsuitable(f"{cause}; the method `auto` takes any document")


def _flow_ilp(best: Incumbent) -> None:
    """Yuan and Fügenschuh's method: the flow model, started from their greedy's roster."""
    if estimated_arcs(best.instance) > MOST_ARCS:
        pgreedy(best, best.deadline)
        return
    enough = GREEDY_SECONDS_A_VISIT * len(best.instance.visits)
    pgreedy(best, Deadline(min(enough, GREEDY_SHARE * best.deadline.left)))
    try:
        _milp(best, inequalities=())
    except NotBuilt:
        pgreedy(best, best.deadline)


def _milp(best: Incumbent, inequalities: Collection[int]) -> None:
    """The papers' flow model on HiGHS. It leaves visits out only where it proves that it must."""
    for everyone in best.coverings_to_try:
        if best.done:
            return
        scope = SearchScope(best.solution, everyone=everyone)
        flows = FlowModel(best.instance, scope, best.deadline, tight=False)
        add_inequalities(flows, inequalities)
        start = None
        if best.solution:
            completing = best.deadline.share(COMPLETING_SHARE)
            with suppress(NotBuilt):
                start, _ = flows.model.by_cp_sat(
                    completing, fix_variables_to_their_hinted_value=True
                )
        values, bound = flows.model.by_highs(best.deadline, start)
        best.raise_bound(bound, everyone)
        if values is not None:
            best.offer(flows.solution(values))
        if bound < math.inf:
            return
