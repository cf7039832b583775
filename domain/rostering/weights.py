"""Turns the levels of an objective into whole weights, so that one sum ranks all rosters."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

from domain.rostering.problem import Level, RosterCaregiver, RosterProblem, RosterVisit, Term
from domain.rostering.shifts import Shift, shifts_of
from domain.wall_time import DAY, Day

CENTS = 100
"""Wages are reckoned in hundredths, so that they are whole numbers too."""
LARGEST_VALUE = 10**17
FINEST_WEIGHT = 1_000
"""Where weights are not whole numbers, the least of them is split into at least this many parts."""


class Weights(NamedTuple):
    """The objective in whole numbers.

    Each level counts in a power of ten that is above all that the later ones can add up to. Above
    them all, leaving a visit out costs `uncovered` for each point of its patient's priority. No
    roster's value reaches `ceiling`. The objective that users see is the value over `scale`.

    Contracts that the objective does not name have a last level of their own, which breaks ties
    and shows only in the decimals.
    """

    levels: list[dict[Term, int]]
    uncovered: int
    scale: int
    ceiling: int

    def of(self, term: Term) -> int:
        return sum(level.get(term, 0) for level in self.levels)


def weights_of(problem: RosterProblem) -> Weights:
    most = _largest_amounts(problem)
    weights = _whole_weights(problem, most)
    if not problem.has_contracts or problem.aims_at("minutes_beyond_contract"):
        return weights
    return _with_contracts_last(weights, most["minutes_beyond_contract"])


def _with_contracts_last(weights: Weights, most_minutes: int) -> Weights:
    """Add a level that breaks ties. It gets the digits that it needs, or else all that are left."""
    digits_left = len(str((LARGEST_VALUE - 1) // weights.ceiling)) - 1
    unit = 10 ** min(len(str(most_minutes)), digits_left)
    levels = [{term: unit * weight for term, weight in own.items()} for own in weights.levels]
    # With too few digits the level could carry into the others, but never as far as a visit.
    carry = most_minutes if unit <= most_minutes else 0
    uncovered = unit * weights.uncovered + carry
    return Weights(
        levels=[*levels, {"minutes_beyond_contract": 1}],
        uncovered=uncovered,
        scale=unit * weights.scale,
        ceiling=uncovered * (weights.ceiling // weights.uncovered),
    )


def _whole_weights(problem: RosterProblem, most: Mapping[Term, int]) -> Weights:
    exact_levels = [_per_unit(problem, level, most) for level in problem.objective]
    levels: list[dict[Term, int]] = []
    unit = 1
    for exact in reversed(exact_levels):
        parts = _parts_of_one(exact)
        whole = {term: round(weight * parts) for term, weight in exact.items()}
        levels.insert(0, {term: unit * weight for term, weight in whole.items()})
        largest_sum = sum(weight * most[term] for term, weight in whole.items())
        unit *= 10 ** len(str(largest_sum))
    priorities = {patient.id: patient.priority for patient in problem.patients}
    all_missed = sum(priorities[visit.patient] for visit in problem.visits)
    return Weights(
        levels=levels,
        uncovered=unit,
        scale=_parts_of_one(exact_levels[-1]),
        ceiling=unit * (all_missed + 1),
    )


def _per_unit(problem: RosterProblem, level: Level, most: Mapping[Term, int]) -> dict[Term, float]:
    """The level's weights for one unit of each term, as `terms_of` counts it."""
    if problem.normalise:
        return {term: weight / max(most[term], 1) for term, weight in level.items()}
    return {term: weight / (CENTS if term == "wages" else 1) for term, weight in level.items()}


def _parts_of_one(weights: Mapping[Term, float]) -> int:
    """The power of ten by which these weights are multiplied before they are rounded."""
    if all(weight.is_integer() for weight in weights.values()):
        return 1
    digits = math.ceil(math.log10(FINEST_WEIGHT / min(weights.values())))
    return int(10 ** max(digits, 0))


def _largest_amounts(problem: RosterProblem) -> dict[Term, int]:
    """For each term, an amount that no roster passes."""
    regular = candidates = agency_shifts = wages = 0
    paid_minutes = []
    for caregiver in problem.caregivers:
        shifts = shifts_of(problem, caregiver)
        regular += sum(shift.regular for shift in shifts)
        candidates += sum(not shift.regular for shift in shifts)
        if caregiver.from_agency:
            agency_shifts += len(shifts)
        minutes = _most_paid_minutes(problem, caregiver, shifts)
        paid_minutes.append(minutes)
        wages += math.ceil(caregiver.hourly_cost * minutes / (60 / CENTS))
        wages += len(shifts)  # each shift's wage may be rounded up by a cent
    pairs = len(problem.patients) * len(problem.caregivers)
    if problem.keeps("compatibility"):
        pairs -= sum(len(set(patient.excluded_caregivers)) for patient in problem.patients)
    return {
        "staff_cost": sum(caregiver.cost for caregiver in problem.caregivers),
        "wages": wages,
        "agency_shifts": agency_shifts,
        "extra_shifts": candidates,
        "reserve_used": regular,
        "working_minutes": sum(paid_minutes),
        "travel_minutes": sum(paid_minutes),
        "minutes_from_preferred": sum(map(_furthest_from_preferred, problem.visits)),
        "patient_caregiver_pairs": pairs,
        "imbalance": max(paid_minutes, default=0),
        "minutes_beyond_contract": sum(paid_minutes),
    }


def _most_paid_minutes(
    problem: RosterProblem, caregiver: RosterCaregiver, shifts: list[Shift]
) -> int:
    lengths_by_day = defaultdict[Day, list[int]](list)
    for shift in shifts:
        lengths_by_day[shift.day].append(shift.minutes)
    if problem.keeps("one_shift_a_day"):
        on_offer = sum(max(lengths) for lengths in lengths_by_day.values())
    else:
        on_offer = sum(shift.minutes for shift in shifts)
    if problem.keeps("hour_bands") and caregiver.max_total_minutes is not None:
        return min(on_offer, caregiver.max_total_minutes)
    first_to_last = max(shift.closes for shift in shifts) - shifts[0].opens if shifts else 0
    return min(on_offer, max((problem.days + 1) * DAY, first_to_last))


def _furthest_from_preferred(visit: RosterVisit) -> int:
    """The window's width, as in Ghavampour's thesis, stretched to hold the preferred time."""
    wish = visit.preferred_start
    if wish is None:
        return 0
    if visit.fixed:
        return abs(visit.fixed.start - wish)
    widths = []
    for window in visit.windows:
        last_start = window.start + window.length - visit.minutes
        if last_start >= DAY:
            widths.append(DAY)
        else:
            widths.append(max(last_start, wish) - min(window.start, wish))
    return max(widths, default=0)
