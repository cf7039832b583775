"""Solves an agency document by itself, with no calendar: what `homeround solve` prints."""

import time
from dataclasses import replace
from typing import Any

from daemon.errors import BrokenRule
from domain.agency import Agency, Retiming
from domain.documents.json import dump
from domain.rules.check_standing import check_addition, check_agency, weekly_travel
from domain.standing_week import Booking, bookings, moves
from solvers.admission.explain import explain_refusals
from solvers.admission.pose import admission_request_of
from solvers.admission.retiming import admit_with_retiming
from solvers.admission.solve import admit
from solvers.deadline import Deadline
from solvers.search.solve import Method

SEARCH_SHARE = 0.95
"""The rest of the time limit is for checking the result and explaining refusals."""
CHECKS = 6
"""A large agency needs more: about this many times what checking it once takes."""


def solve_agency(
    agency: Agency,
    method: Method = "auto",
    time_limit: float = 60.0,
    seed: int = 0,
    retiming: Retiming | None = None,
    weighted: bool = False,
    travel_effort: int = 1,
) -> dict[str, Any]:
    began, conflicts = time.perf_counter(), check_agency(agency)
    checking = CHECKS * (time.perf_counter() - began)
    deadline = Deadline(max(time_limit * SEARCH_SHARE - checking, time_limit / 2))
    intake = replace(admission_request_of(agency), weighted=weighted, travel_effort=travel_effort)
    if retiming:
        result = admit_with_retiming(intake, retiming.limit_minutes, method, deadline, seed)
    else:
        result = admit(intake, method, deadline, seed)
    placed = {patient.id: patient for patient in result.patients}
    changed = placed | {patient.id: patient for patient in result.moved}
    solved = replace(agency, patients=tuple(changed.get(p.id, p) for p in agency.patients))
    if faults := check_addition(agency, solved, retiming):
        raise BrokenRule(faults)
    refused = [patient for patient in intake.applicants if patient.id not in placed]
    reasons = explain_refusals(intake.after(changed.values(), refused))
    return {
        "status": "optimal" if result.value == result.bound else "feasible",
        "accepted": [patient.id for patient in agency.patients if patient.id in placed],
        "bound": sum(p.priority for p in intake.applicants) if weighted else result.bound,
        **({"objective": result.value, "objective_bound": result.bound} if weighted else {}),
        "travel_minutes": weekly_travel(solved),
        "assignments": [
            assignment_document(b) for b in bookings(solved.patients) if b.assignment.staffed
        ],
        "moved": [m.document() for p in result.moved for m in moves(intake.patients[p.id], p)],
        "refused": [
            {"patient": p.id, "reasons": [dump(r) for r in reasons[p.id]]} for p in refused
        ],
        "conflicts": [
            dump(c) for c in conflicts if c.code != "unmet_need" or c.patient not in placed
        ],
        "solve_seconds": round(time.perf_counter() - began, 4),
    }


def assignment_document(booking: Booking) -> dict[str, Any]:
    return {"patient": booking.patient.id, "need": booking.need.id, **dump(booking.assignment)}
