"""Ghavampour's two methods (sections 5.2 and 5.4). Both relax the rule against overlaps."""

import math
from collections.abc import Iterator, Sequence

from solvers.deadline import Deadline
from solvers.rostering.exact.base_model import Scope
from solvers.rostering.exact.linear import Outcome, total
from solvers.rostering.exact.shift_master import choose_shifts
from solvers.rostering.exact.time_indexed_model import Slots
from solvers.rostering.heuristics.lns import Annealer
from solvers.rostering.incumbent import Incumbent

ROUNDS, STEP = 4, 2


def lbbd(best: Incumbent) -> None:
    """The master may overlap visits. Each moment at which it does comes back as a cut."""
    for slots in _models(best):
        while not best.done:
            values, bound = _solve(best, slots, best.deadline.share(0.5))
            if values is None:
                if bound == math.inf:
                    break
                continue
            for running in (running for running in slots.overlaps if running.at(values) > 1):
                slots.model.at_most(running, 1)


def alr(best: Incumbent) -> None:
    """Overlaps are fined, more each round where they persist. The result starts the whole model."""
    for slots in _models(best):
        model, real = slots.model, slots.model.objective
        excess = [model.number(0, model.most(running) - 1) for running in slots.overlaps]
        for running, over in zip(slots.overlaps, excess, strict=True):
            model.at_most(running - 1, over)
        first_fine = max(min(abs(factor) for factor in real.factors.values() or [1]), 1)
        fines = [first_fine] * len(excess)
        for turn in range(ROUNDS):
            model.objective = real + total(
                over * fine for over, fine in zip(excess, fines, strict=True)
            )
            values, bound = _solve(best, slots, best.deadline.share(1 / (ROUNDS + 1 - turn)))
            if best.done or bound == math.inf:
                break
            if values is not None:
                fines = [
                    f + STEP ** (turn + 1) * first_fine * over.at(values)
                    for f, over in zip(fines, excess, strict=True)
                ]
        model.objective = real
        model.equal(total(excess), 0)
        if not best.done:
            _solve(best, slots, best.deadline)


def _models(best: Incumbent) -> Iterator[Slots]:
    """First with every visit covered; and if that is proved impossible, without.

    They start from a quick roster, since at the thesis's size they find none of their own.
    """
    if (shifts := choose_shifts(best, 0.3)) is not None:
        _fill(best, shifts)
    yield Slots(best.layout, Scope(best.solution, everyone=True))
    if not best.done and best.bound >= min(best.layout.worth, default=0):
        yield Slots(best.layout, Scope(best.solution))


def _solve(best: Incumbent, slots: Slots, deadline: Deadline) -> Outcome:
    outcome = slots.model.by_cp_sat(deadline, best.seed, num_workers=2)
    best.limit(outcome.bound, slots.core.scope.everyone)
    if outcome.values is not None:
        slots.model.hints = dict(enumerate(outcome.values))
        _take(best, slots, outcome.values)
    return outcome


def _take(best: Incumbent, slots: Slots, values: Sequence[int]) -> None:
    """An answer with overlaps still has usable shifts, which are filled again."""
    solution = slots.solution(values)
    if all(running.at(values) <= 1 for running in slots.overlaps):
        best.offer(solution)
    else:
        _fill(best, solution.on)


def _fill(best: Incumbent, shifts: frozenset[int]) -> None:
    seconds = min(best.deadline.left / 10, len(best.layout.minutes) / 500)
    Annealer(best, shifts).improve(Deadline(seconds))
