"""Solves a plan, has the roster checked, and describes it."""

import math
import time
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from daemon.errors import BrokenRule
from daemon.rostering.explain import explain_no_roster, explain_uncovered
from domain.documents.json import dump
from domain.rostering.objective import terms_of, weights_of
from domain.rostering.problem import RosterProblem
from domain.rostering.rosters import Roster, roads_of, rounds_of
from domain.rules.check_roster import RosterChecker
from domain.wall_time import DAY, clock_text, date_of
from solvers.deadline import Deadline
from solvers.rostering import solve
from solvers.rostering.solve import Method, Result

Document = dict[str, Any]

STUDIED_FACTORS = (0.75, 1.5, 2.0)
"""The thesis's changes to one weight at a time."""
LEAST_EXPLAINING_SECONDS = 1.0


def checked(
    plan: RosterProblem,
    method: Method,
    deadline: Deadline,
    seed: int = 0,
    inequalities: Collection[int] = (1, 2, 3),
) -> Result:
    result = solve.solve(plan, method, deadline, seed, inequalities)
    if result.roster and (faults := RosterChecker(plan).check(result.roster)):
        raise BrokenRule(faults)
    return result


def solve_plan(
    plan: RosterProblem,
    method: Method,
    time_limit: float,
    seed: int = 0,
    inequalities: Collection[int] = (1, 2, 3),
) -> Document:
    began, whole = time.perf_counter(), Deadline(time_limit)
    # Solvers need a moment to stop, and the checker one to run.
    searching = Deadline(time_limit - min(time_limit / 10, 0.2 + len(plan.visits) / 500))
    roster, value, bound = checked(plan, method, searching, seed, inequalities)
    explaining, scale = Deadline(max(whole.left, LEAST_EXPLAINING_SECONDS)), weights_of(plan).scale
    if roster:
        status, body = "optimal" if bound >= value else "feasible", _described(plan, roster)
        left_out, reasons = explain_uncovered(plan, roster, explaining), []
    else:
        status, body = "infeasible" if bound == math.inf else "unknown", _NO_ROSTER
        reasons = explain_no_roster(plan, status == "infeasible", explaining)
        left_out = {visit.id: reasons for visit in plan.visits}
    patients = {visit.id: visit.patient for visit in plan.visits}
    return {
        "id": plan.id,
        "method": method,
        "status": status,
        "objective": _in_units(value, scale),
        "bound": _in_units(bound, scale),
        **body,
        "uncovered": [
            {"id": key, "patient": patients[key], "reasons": [*map(dump, own)]}
            for key, own in left_out.items()
        ],
        "reasons": [*map(dump, reasons)],
        "solve_seconds": round(time.perf_counter() - began, 3),
    }


def sensitivity(
    plan: RosterProblem, method: Method, time_limit: float, seed: int
) -> Iterator[Document]:
    """The plan solved again for each change to a weight that is traded against others."""
    for at, level in enumerate(plan.objective):
        for term in level if len(level) > 1 else ():
            for factor in STUDIED_FACTORS:
                levels = list(plan.objective)
                levels[at] = level | {term: level[term] * factor}
                result = solve_plan(
                    replace(plan, objective=tuple(levels)), method, time_limit, seed
                )
                kept = ("status", "objective", "bound", "terms", "figures")
                yield {"term": term, "factor": factor} | {name: result[name] for name in kept}


_NO_ROSTER: Document = {
    "terms": {},
    "weighted_terms": {},
    "figures": {},
    "shifts": [],
    "visits": [],
}


def _in_units(value: float, scale: int) -> float | None:
    return None if value == math.inf else value if scale == 1 else value / scale


def _described(plan: RosterProblem, roster: Roster) -> Document:
    roads, staff = roads_of(plan), {caregiver.id: caregiver for caregiver in plan.caregivers}
    terms, rounds = terms_of(plan, roster, roads), rounds_of(plan, roster, roads)
    made = [(visit, roster.calls[visit.id]) for visit in plan.visits if visit.id in roster.calls]
    wishes = [c.start % DAY == v.preferred_start for v, c in made if v.preferred_start is not None]
    weights, seen = weights_of(plan), len({visit.patient for visit, _ in made})
    hired = [shift for shift in roster.shifts if staff[shift.caregiver].from_agency]
    return {
        "terms": terms | {"wages": terms["wages"] / 100},
        "weighted_terms": {
            term: _in_units(weights.of(term) * amount, weights.scale)
            for term, amount in terms.items()
            if weights.of(term)
        },
        "figures": {
            "visits_covered": len(made),
            "caregivers_used": len({r.shift.caregiver for r in rounds if r.worked}),
            "reserve_shifts": sum(r.shift.regular and not r.stops for r in rounds),
            "agency_hours": sum(shift.closes - shift.opens for shift in hired) / 60,
            "share_at_preferred": sum(wishes) / len(wishes) if wishes else None,
            "caregivers_per_patient": terms["patient_caregiver_pairs"] / seen if seen else None,
        },
        "shifts": [
            {
                "caregiver": r.shift.caregiver,
                **_hours(r.shift.opens, r.shift.closes, "from", "to"),
                "extra": not r.shift.regular,
                "agency": staff[r.shift.caregiver].from_agency,
                "reserve": r.shift.regular and not r.stops,
                "visits": [stop.visit for stop in r.stops],
                "working_minutes": r.ends - r.begins,
                "travel_minutes": r.travel,
            }
            for r in rounds
        ],
        "visits": [
            {
                "id": visit.id,
                "patient": visit.patient,
                **_hours(call.start, call.start + visit.minutes, "start", "end"),
                "minutes": visit.minutes,
                "caregivers": list(call.team),
            }
            for visit, call in sorted(made, key=lambda pair: pair[1])
        ],
    }


def _hours(since: int, until: int, first: str, last: str) -> Document:
    times = {first: clock_text(since % DAY), last: clock_text(until % DAY or DAY)}
    return {"day": date_of(since // DAY).isoformat(), **times}
