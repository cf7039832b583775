"""What a roster costs: each term as a whole number, and all levels folded into one value."""

from collections import Counter

from domain.rostering.problem import RosterCaregiver, RosterProblem, Term
from domain.rostering.rosters import CoveredVisit, Roster, ShiftWork, covered_visits, work_by_shift
from domain.rostering.shifts import Shift
from domain.rostering.weights import CENTS, Weights
from domain.travel import Roads
from domain.wall_time import DAY, Day, week_start


def value_of(problem: RosterProblem, roster: Roster, weights: Weights, roads: Roads) -> int:
    """The one number by which rosters are compared. Less is better."""
    priorities = {patient.id: patient.priority for patient in problem.patients}
    left_out = [visit for visit in problem.visits if visit.id not in roster.visits]
    missed = sum(priorities[visit.patient] for visit in left_out)
    terms = terms_of(problem, roster, roads)
    weighted = sum(weights.of(term) * amount for term, amount in terms.items())
    return weights.uncovered * missed + weighted


def terms_of(problem: RosterProblem, roster: Roster, roads: Roads) -> dict[Term, int]:
    """How much of each term the roster has. Wages are in cents."""
    staff = {caregiver.id: caregiver for caregiver in problem.caregivers}
    all_work = work_by_shift(problem, roster, roads)
    used = {work.shift.caregiver for work in all_work if not work.in_reserve}
    extra = [shift for shift in roster.shifts if not shift.regular]
    covered = covered_visits(problem, roster)
    pairs = {(visit.patient, member) for visit, timed in covered for member in timed.team}
    terms: dict[Term, int] = {
        "staff_cost": sum(staff[caregiver_id].cost for caregiver_id in used),
        "wages": sum(wage_in_cents(staff[shift.caregiver], shift) for shift in roster.shifts),
        "agency_shifts": sum(staff[shift.caregiver].from_agency for shift in extra),
        "extra_shifts": len(extra),
        "reserve_used": sum(work.shift.regular for work in all_work if work.in_use),
        "working_minutes": sum(work.minutes for work in all_work),
        "travel_minutes": sum(work.travel_minutes for work in all_work),
        "minutes_from_preferred": _minutes_from_preferred(covered),
        "patient_caregiver_pairs": len(pairs),
        "imbalance": _imbalance(covered),
    }
    if problem.has_contracts or problem.aims_at("minutes_beyond_contract"):
        terms["minutes_beyond_contract"] = _minutes_beyond_contract(problem, all_work)
    return terms


def wage_in_cents(caregiver: RosterCaregiver, shift: Shift) -> int:
    return round(CENTS * caregiver.hourly_cost * shift.minutes / 60)


def _minutes_beyond_contract(problem: RosterProblem, all_work: list[ShiftWork]) -> int:
    """The work of each week that is not paid for in any case. With no contract, that is all."""
    contracted = {own.id: own.contracted_minutes or 0 for own in problem.caregivers}
    worked = Counter[tuple[str, Day]]()
    for work in all_work:
        week = week_start(work.shift.day, problem.week_starts)
        worked[work.shift.caregiver, week] += work.minutes
    return sum(max(minutes - contracted[key], 0) for (key, _), minutes in worked.items())


def _minutes_from_preferred(covered: list[CoveredVisit]) -> int:
    return sum(
        abs(timed.start % DAY - visit.preferred_start)
        for visit, timed in covered
        if visit.preferred_start is not None
    )


def _imbalance(covered: list[CoveredVisit]) -> int:
    """The most minutes of care less the fewest, among the caregivers who give any."""
    care = Counter[str]()
    for visit, timed in covered:
        for caregiver_id in set(timed.team):
            care[caregiver_id] += visit.minutes
    return max(care.values(), default=0) - min(care.values(), default=0)
