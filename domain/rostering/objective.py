"""What a roster costs: each term as a whole number, and all levels folded into one value."""

import math
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

from domain.rostering.problem import RosterCaregiver, RosterProblem, Term
from domain.rostering.rosters import Roster, Shift, rounds_of, shifts_of
from domain.travel import Roads
from domain.wall_time import DAY

LARGEST_VALUE = 10**17
FINEST_WEIGHT = 1_000
"""Weights that are not whole numbers are rounded to at least this many parts."""


class Weights(NamedTuple):
    """Each level counts in a power of ten that is above all that the later ones can add up to.

    The objective that users see is the value over `scale`. No value reaches `ceiling`.
    """

    levels: list[dict[Term, int]]
    uncovered: int
    scale: int
    ceiling: int

    def of(self, term: Term) -> int:
        return sum(level.get(term, 0) for level in self.levels)


def wage(caregiver: RosterCaregiver, shift: Shift) -> int:
    """In hundredths."""
    return round(100 * caregiver.hourly_cost * (shift.closes - shift.opens) / 60)


def terms_of(plan: RosterProblem, roster: Roster, roads: Roads) -> dict[Term, int]:
    staff, rounds = {c.id: c for c in plan.caregivers}, rounds_of(plan, roster, roads)
    used = {r.shift.caregiver for r in rounds if r.stops or not r.shift.regular}
    chosen = [shift for shift in roster.shifts if not shift.regular]
    made = [(visit, roster.calls[visit.id]) for visit in plan.visits if visit.id in roster.calls]
    care = Counter[str]()
    for visit, call in made:
        care.update(dict.fromkeys(call.team, visit.minutes))
    return {
        "staff_cost": sum(staff[name].cost for name in used),
        "wages": sum(wage(staff[shift.caregiver], shift) for shift in roster.shifts),
        "agency_shifts": sum(staff[shift.caregiver].from_agency for shift in chosen),
        "extra_shifts": len(chosen),
        "reserve_used": sum(r.shift.regular and bool(r.stops) for r in rounds),
        "working_minutes": sum(r.ends - r.begins for r in rounds),
        "travel_minutes": sum(r.travel for r in rounds),
        "minutes_from_preferred": sum(
            abs(call.start % DAY - visit.preferred_start)
            for visit, call in made
            if visit.preferred_start is not None
        ),
        "patient_caregiver_pairs": len(
            {(v.patient, name) for v, call in made for name in call.team}
        ),
        "imbalance": max(care.values(), default=0) - min(care.values(), default=0),
    }


def value_of(plan: RosterProblem, roster: Roster, weights: Weights, roads: Roads) -> int:
    priority = {patient.id: patient.priority for patient in plan.patients}
    missed = sum(priority[visit.patient] for visit in plan.visits if visit.id not in roster.calls)
    terms = terms_of(plan, roster, roads)
    return weights.uncovered * missed + sum(weights.of(term) * n for term, n in terms.items())


def weights_of(plan: RosterProblem) -> Weights:
    most, levels, unit, scale = _ceilings(plan), list[dict[Term, int]](), 1, 0
    for level in reversed(plan.objective):
        exact = {
            term: weight / (max(most[term], 1) if plan.normalise else 100 if term == "wages" else 1)
            for term, weight in level.items()
        }
        parts = 1
        if not all(float(weight).is_integer() for weight in exact.values()):
            parts = 10 ** max(math.ceil(math.log10(FINEST_WEIGHT / min(exact.values()))), 0)
        whole = {term: round(weight * parts) for term, weight in exact.items()}
        levels.insert(0, {term: unit * weight for term, weight in whole.items()})
        scale = scale or parts
        unit *= 10 ** len(str(sum(weight * most[term] for term, weight in whole.items())))
    priority = {patient.id: patient.priority for patient in plan.patients}
    return Weights(levels, unit, scale, unit * (1 + sum(priority[v.patient] for v in plan.visits)))


def _ceilings(plan: RosterProblem) -> Mapping[Term, int]:
    """The most that each term can be."""
    own = [(caregiver, shifts_of(plan, caregiver)) for caregiver in plan.caregivers]
    paid = [(caregiver, _most_paid(plan, caregiver, shifts)) for caregiver, shifts in own]
    regular = sum(shift.regular for _, shifts in own for shift in shifts)
    offered = sum(len(shifts) for _, shifts in own) - regular
    barred = sum(
        len(set(p.excluded_caregivers)) for p in plan.patients if "compatibility" in plan.rules
    )
    furthest = 0
    for visit in plan.visits:
        spans = [(w.start, w.start + w.length - visit.minutes) for w in visit.windows]
        spans = [(visit.fixed.start,) * 2] if visit.fixed else spans
        if (wish := visit.preferred_start) is not None:
            # The window's width, as in the thesis, unless the preferred time lies outside it.
            furthest += max(DAY if b >= DAY else max(b, wish) - min(a, wish) for a, b in spans)
    return {
        "staff_cost": sum(caregiver.cost for caregiver in plan.caregivers),
        "wages": sum(math.ceil(c.hourly_cost * minutes / 0.6) for c, minutes in paid)
        + regular
        + offered,
        "agency_shifts": sum(len(shifts) for c, shifts in own if c.from_agency),
        "extra_shifts": offered,
        "reserve_used": regular,
        "working_minutes": sum(minutes for _, minutes in paid),
        "travel_minutes": sum(minutes for _, minutes in paid),
        "minutes_from_preferred": furthest,
        "patient_caregiver_pairs": len(plan.patients) * len(plan.caregivers) - barred,
        "imbalance": max((minutes for _, minutes in paid), default=0),
    }


def _most_paid(plan: RosterProblem, caregiver: RosterCaregiver, shifts: list[Shift]) -> int:
    by_day: dict[int, int] = {}
    for shift in shifts:
        length, so_far = shift.closes - shift.opens, by_day.get(shift.day, 0)
        by_day[shift.day] = (
            max(so_far, length) if "one_shift_a_day" in plan.rules else so_far + length
        )
    band = caregiver.max_total_minutes if "hour_bands" in plan.rules else None
    return min(sum(by_day.values()), (plan.days + 1) * DAY if band is None else band)
