"""The methods, behind one entry: `solve(plan, method, deadline, seed)`."""

import math
from collections.abc import Collection
from dataclasses import replace
from typing import Literal, NamedTuple

from domain.rostering.problem import RosterProblem
from domain.rostering.rosters import Roster
from solvers.deadline import Deadline
from solvers.rostering.exact import overlap_relaxations
from solvers.rostering.exact.base_model import Scope
from solvers.rostering.exact.flow_model import Flows, size_of
from solvers.rostering.exact.inequalities import add_inequalities
from solvers.rostering.exact.linear import ZERO, Outcome
from solvers.rostering.exact.repair import Repairer, exact_model, retime, solve_exactly
from solvers.rostering.exact.shift_master import choose_shifts
from solvers.rostering.exact.time_indexed_model import suits_slots
from solvers.rostering.heuristics.lns import Annealer
from solvers.rostering.heuristics.pgreedy import pgreedy, suits_greedy
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance

Method = Literal["auto", "cp-sat", "pgreedy", "flow-ilp", "milp", "lbbd", "alr"]
ALL_INEQUALITIES = (1, 2, 3)

SMALL, LARGEST = 6_000, 200_000
"""In arcs: `auto` tries to prove a small plan whole. No model is built beyond the largest."""


class Unsuitable(Exception):
    """The method cannot solve this kind of plan."""


class Result(NamedTuple):
    """`value` and `bound` are in the units of `domain.rostering.objective`, and may be infinite."""

    roster: Roster | None
    value: float
    bound: float


def solve(
    plan: RosterProblem,
    method: Method,
    deadline: Deadline,
    seed: int = 0,
    inequalities: Collection[int] = (1, 2, 3),
) -> Result:
    layout = RosterInstance(plan)
    best = Incumbent(layout, deadline, seed)
    _refuse_unsuitable(layout, method)
    if _regular_shifts_break_a_rule(layout):
        best.limit(math.inf)
    elif method == "auto":
        auto(best)
    elif method == "cp-sat":
        solve_exactly(best, Scope(), deadline, workers=2)
    elif method == "pgreedy":
        pgreedy(best, deadline)
    elif method == "flow-ilp":
        brief = Deadline(min(deadline.left / 5, len(plan.visits) / 20))
        pgreedy(best, deadline if size_of(layout) > LARGEST else brief)
        milp(best, ())
    elif method == "milp":
        milp(best, inequalities)
    else:
        (overlap_relaxations.lbbd if method == "lbbd" else overlap_relaxations.alr)(best)
    return Result(
        layout.roster(best.solution) if best.solution else None,
        best.value,
        min(best.bound, best.value),
    )


def has_roster(plan: RosterProblem, deadline: Deadline) -> bool:
    """Whether any roster is found in time. It suits plans with few visits that are not fixed."""
    return _any_roster(plan, deadline).values is not None


def _any_roster(plan: RosterProblem, deadline: Deadline) -> Outcome:
    model = exact_model(RosterInstance(plan), Scope()).model
    model.objective = ZERO
    return model.by_cp_sat(deadline, num_workers=2)


def _regular_shifts_break_a_rule(layout: RosterInstance) -> bool:
    """The heuristics take those shifts as given, and judge only what they add."""
    plan = layout.plan
    staff = (replace(c, candidate_shifts=(), min_total_minutes=None) for c in plan.caregivers)
    bare = replace(plan, caregivers=tuple(staff), patients=(), visits=(), on_duty=0)
    return _any_roster(bare, Deadline(math.inf)).bound == math.inf


def _refuse_unsuitable(layout: RosterInstance, method: Method) -> None:
    if method in ("pgreedy", "flow-ilp") and not suits_greedy(layout):
        raise Unsuitable("takes no teams, series, fixed visits, minimum hours or `on_duty`")
    if method in ("lbbd", "alr") and not suits_slots(layout):
        raise Unsuitable("needs whole shifts, no travel, and few starts for each visit")
    if method in ("milp", "cp-sat") and size_of(layout) > LARGEST:
        raise Unsuitable(f"would need about {size_of(layout):,} arcs, and the limit is {LARGEST:,}")


def auto(best: Incumbent) -> None:
    """A master picks shifts and proves a bound; LNS makes the routes; exact solves repair them."""
    layout, deadline = best.layout, best.deadline
    size, visits = size_of(layout), len(layout.plan.visits)
    series = any(visit.series for visit in layout.plan.visits)
    forced = choose_shifts(best, 0.45) if layout.wants_idle_shifts else frozenset[int]()
    annealer = None if forced is None else Annealer(best, forced)
    if annealer and suits_greedy(layout):  # annealing does better from its tight routes
        pgreedy(best, Deadline(min(0.06 * deadline.left, visits**2 / 50_000)))
        annealer.take_up()
    if annealer and best.bound < best.value:
        annealer.improve(Deadline(min(0.6 * deadline.left, visits**2 / 2_000)))
        retime(best, deadline.share(0.1))
    if not (best.done or layout.wants_idle_shifts):
        choose_shifts(best, 0.1)
    if not best.done and (size <= SMALL or (size <= LARGEST and (series or not best.solution))):
        solve_exactly(
            best, Scope(best.solution, everyone=best.complete), deadline.share(0.6), workers=2
        )
    repairer = Repairer(best)
    while not best.done and best.solution:
        repairing = Deadline(min(deadline.left, 3 if size <= 5 * SMALL or series else 1))
        while not (repairing.passed or best.done):
            repairer.repair(Deadline(min(deadline.left, 1.0)))
        if annealer and not series and deadline.left > 0.5:
            annealer.take_up()
            annealer.improve(Deadline(min(0.9 * deadline.left, max(visits / 30, 1))))
            retime(best, Deadline(min(deadline.left, 1.0)))


def milp(best: Incumbent, inequalities: Collection[int]) -> None:
    """The papers' flow model on HiGHS. It leaves visits out only where it proves that it must."""
    for everyone in (True, False) if best.complete or not best.solution else (False,):
        if best.done or size_of(best.layout) > LARGEST:
            return
        flows = Flows(best.layout, Scope(best.solution, everyone=everyone), tight=False)
        add_inequalities(flows, inequalities)
        start = None
        if best.solution:
            start = flows.model.by_cp_sat(
                best.deadline.share(0.3), fix_variables_to_their_hinted_value=True
            ).values
        values, bound = flows.model.by_highs(best.deadline, start)
        best.limit(bound, everyone)
        best.offer(None if values is None else flows.solution(values))
        if bound < math.inf:
            return
