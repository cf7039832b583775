"""Ghavampour's two methods (sections 5.2 and 5.4). Both relax the rule against overlaps."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress

from solvers.building import NotBuilt
from solvers.deadline import Deadline
from solvers.rostering.exact.base_model import SearchScope
from solvers.rostering.exact.flow_model import MOST_ARCS, FlowModel, estimated_arcs
from solvers.rostering.exact.linear import ModelAnswer, total
from solvers.rostering.exact.shift_master import choose_shifts
from solvers.rostering.exact.time_indexed_model import TimeIndexedModel, suits_slots
from solvers.rostering.first_roster import shifts_needed_anyway
from solvers.rostering.heuristics.lns import Annealer
from solvers.rostering.incumbent import Incumbent

FINING_ROUNDS = 4
FINE_GROWTH = 2

# Shares of the time that is left.
CHOOSING_SHIFTS_SHARE = 0.3
ONE_ROUND_OF_CUTS_SHARE = 0.5
FILLING_SHARE = 0.1
FILLING_SECONDS_A_VISIT = 0.002
FIRST_ROUTES_SHARE = 0.5
FIRST_ROUTES_SECONDS_A_PAIR = 1 / 2_000


def lbbd(best: Incumbent) -> None:
    """Logic-based Benders: visits may overlap, and each moment at which they do becomes a cut."""
    on_slots = suits_slots(best.instance)
    with suppress(NotBuilt):
        (_lbbd_on_slots if on_slots else _lbbd_on_routes)(best)


def _lbbd_on_slots(best: Incumbent) -> None:
    for slots in _models(best):
        while not best.done:
            values, bound = _solve(best, slots, best.deadline.share(ONE_ROUND_OF_CUTS_SHARE))
            if bound == math.inf:
                break
            if values is None:
                continue
            for running in slots.overlaps:
                if running.at(values) > 1:
                    slots.model.at_most(running, 1)


def _lbbd_on_routes(best: Incumbent) -> None:
    """The same with travel, which the thesis lacks: each drive that is late becomes a cut."""
    forced = shifts_needed_anyway(best)
    if best.instance.wants_idle_shifts:
        forced = choose_shifts(best, CHOOSING_SHIFTS_SHARE) or forced
    too_large = estimated_arcs(best.instance) > MOST_ARCS
    if forced is not None:
        Annealer(best, forced).improve(best.deadline if too_large else _time_for_first_routes(best))
    if best.done or too_large:
        return
    scope = SearchScope(best.solution, everyone=best.complete)
    flows = FlowModel(best.instance, scope, best.deadline, overlapping=True)
    while not best.done:
        deadline = best.deadline.share(ONE_ROUND_OF_CUTS_SHARE)
        values, bound = flows.model.by_cp_sat(deadline, best.seed, num_workers=2)
        best.raise_bound(bound, scope.everyone)
        if values is None:
            continue
        late = [drive for drive in flows.drives if drive.is_late(values)]
        for drive in late:
            flows.model.at_most(drive.arrives, drive.due, drive.made)
        if not late:
            best.offer(flows.solution(values))


def _time_for_first_routes(best: Incumbent) -> Deadline:
    enough = FIRST_ROUTES_SECONDS_A_PAIR * len(best.instance.visits) ** 2
    return Deadline(min(enough, FIRST_ROUTES_SHARE * best.deadline.left))


def alr(best: Incumbent) -> None:
    """Augmented Lagrangian: overlaps are fined, and more in each round where they persist.

    The result starts the whole model.
    """
    with suppress(NotBuilt):
        _fine_overlaps(best)


def _fine_overlaps(best: Incumbent) -> None:
    for slots in _models(best):
        model = slots.model
        real_objective = model.objective
        excess = [model.number(0, model.most(running) - 1) for running in slots.overlaps]
        for running, over in zip(slots.overlaps, excess, strict=True):
            model.at_most(running - 1, over)
        least_cost = min(map(abs, real_objective.factors.values()), default=1)
        first_fine = max(least_cost, 1)
        fines = [first_fine] * len(excess)
        for rounds_done in range(FINING_ROUNDS):
            fined = total(over * fine for over, fine in zip(excess, fines, strict=True))
            model.objective = real_objective + fined
            solves_left = FINING_ROUNDS - rounds_done + 1
            values, bound = _solve(best, slots, best.deadline.share(1 / solves_left))
            if best.done or bound == math.inf:
                break
            if values is not None:
                rise = first_fine * FINE_GROWTH ** (rounds_done + 1)
                for index, over in enumerate(excess):
                    fines[index] += rise * over.at(values)
        model.objective = real_objective
        model.equal(total(excess), 0)
        if not best.done:
            _solve(best, slots, best.deadline)


def _models(best: Incumbent) -> Iterator[TimeIndexedModel]:
    """First with every visit covered; and if that is proved impossible, without.

    They start from a quick roster, since at the thesis's size they find none of their own.
    """
    needed_anyway = shifts_needed_anyway(best)
    if (shifts := choose_shifts(best, CHOOSING_SHIFTS_SHARE) or needed_anyway) is not None:
        _fill(best, shifts)
    yield TimeIndexedModel(best.instance, SearchScope(best.solution, everyone=True), best.deadline)
    someone_is_left_out = best.bound >= best.instance.least_worth
    if someone_is_left_out and not best.done:
        yield TimeIndexedModel(best.instance, SearchScope(best.solution), best.deadline)


def _solve(best: Incumbent, slots: TimeIndexedModel, deadline: Deadline) -> ModelAnswer:
    answer = slots.model.by_cp_sat(deadline, best.seed, num_workers=2)
    best.raise_bound(answer.bound, slots.base.scope.everyone)
    if answer.values is not None:
        slots.model.hints = dict(enumerate(answer.values))
        _take(best, slots, answer.values)
    return answer


def _take(best: Incumbent, slots: TimeIndexedModel, values: Sequence[int]) -> None:
    """An answer with overlaps still has usable shifts, which are filled again."""
    solution = slots.solution(values)
    if all(running.at(values) <= 1 for running in slots.overlaps):
        best.offer(solution)
    else:
        _fill(best, solution.on)


def _fill(best: Incumbent, shifts: frozenset[int]) -> None:
    """Make a roster with these shifts by annealing."""
    enough = FILLING_SECONDS_A_VISIT * len(best.instance.visits)
    seconds = min(enough, FILLING_SHARE * best.deadline.left)
    Annealer(best, shifts).improve(Deadline(seconds))
