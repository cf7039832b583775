"""Solves an agency document by itself, with no calendar: what `homeround solve` prints."""

import time
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from daemon.turn import BrokenRule
from domain.agency import Agency, Patient, Retiming
from domain.clock import clock_text
from domain.documents import dump
from domain.rules.standing import check_addition, check_agency, weekly_travel
from domain.standing import Booking, bookings
from domain.travel import Roads
from solvers.admission import Intake, admit
from solvers.deadline import Deadline
from solvers.explain import explain_refusals
from solvers.methods import Method
from solvers.retiming import admit_with_retiming

SEARCH_SHARE = 0.95
"""The rest of the time limit is for checking the result and explaining refusals."""


def solve_agency(
    agency: Agency,
    method: Method = "auto",
    time_limit: float = 60.0,
    seed: int = 0,
    retiming: Retiming | None = None,
) -> dict[str, Any]:
    began, deadline = time.perf_counter(), Deadline(time_limit * SEARCH_SHARE)
    intake = intake_of(agency)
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
        "bound": result.bound,
        "travel_minutes": weekly_travel(solved),
        "assignments": [
            assignment_document(b) for b in bookings(solved.patients) if b.assignment.staffed
        ],
        "moved": [move for p in result.moved for move in _moves(intake.patients[p.id], p)],
        "refused": [
            {"patient": p.id, "reasons": [dump(r) for r in reasons[p.id]]} for p in refused
        ],
        "conflicts": [
            dump(c)
            for c in check_agency(agency)
            if c.code != "unmet_need" or c.patient not in placed
        ],
        "solve_seconds": round(time.perf_counter() - began, 4),
    }


def _moves(before: Patient, after: Patient) -> Iterator[dict[str, Any]]:
    for was, need in zip(before.needs, after.needs, strict=True):
        if (old := was.assignments[-1].start) != (new := need.assignments[-1].start):
            times = {"from": clock_text(old), "to": clock_text(new), "minutes": new - old}
            yield {"patient": after.id, "need": need.id, **times}


def intake_of(agency: Agency) -> Intake:
    return Intake(
        settings=agency,
        caregivers={caregiver.id: caregiver for caregiver in agency.caregivers},
        patients={patient.id: patient for patient in agency.patients},
        roads=Roads(agency.travel),
        applicants=[patient for patient in agency.patients if patient.unplaced],
    )


def assignment_document(booking: Booking) -> dict[str, Any]:
    return {"patient": booking.patient.id, "need": booking.need.id, **dump(booking.assignment)}
