"""Among solutions of equal value, favours the units that stand first: the longest waiting."""

import numpy as np

from solvers.arrays import Array
from solvers.search.incumbent import Incumbent
from solvers.search.methods import auto


def weights_with_order(weights: Array) -> Array:
    """Weights under which no two sets of units tie. They suit a few dozen units at most.

    Below its own weight, each unit gets one binary digit, and the first unit the highest.
    """
    live = np.flatnonzero(weights)
    digits = 1 << np.arange(len(live))[::-1]
    ordered = weights.copy()
    ordered[live] = (weights[live] << len(live)) | digits
    return ordered


def favour_the_earliest(best: Incumbent) -> Incumbent:
    """Go down the units, and keep each one that can be had without losing value.

    In the result only the kept units count, so shortening travel cannot swap one for a later one.
    """
    instance = best.instance
    weights = best.weights.copy()
    bonus = int(weights.sum()) + 1  # for a kept unit: more than all the others are worth
    bonuses = 0
    chosen = best.chosen
    for unit in best.live_units:
        accepted = instance.accepted(chosen)
        if not accepted[unit:].any():
            break
        weights[unit] += bonus
        bonuses += bonus
        if accepted[unit]:
            continue
        trial = Incumbent(instance, weights, best.budget, wanted=best.value + bonuses)
        trial.offer(chosen)
        if best.settled:
            trial.limit(trial.wanted)
        if not trial.done:
            auto(trial)
        if trial.value >= trial.wanted:
            chosen = trial.chosen
        else:
            weights[unit] = 0
            bonuses -= bonus
    return best.for_the_units_of(chosen)
