"""Puts a roster's shifts, visits and figures into the records that the outside world sees."""

from collections.abc import Sequence
from statistics import fmean

from domain.documents.responses.rosters import RosteredShift, RosteredVisit, RosterFigures
from domain.rostering.problem import RosterProblem
from domain.rostering.rosters import Roster, ShiftWork, covered_visits
from domain.wall_time import DAY, date_of


def describe_shifts(
    problem: RosterProblem, all_work: Sequence[ShiftWork]
) -> tuple[RosteredShift, ...]:
    from_agency = _agency_workers(problem)
    return tuple(
        RosteredShift(
            caregiver=work.shift.caregiver,
            day=date_of(work.shift.day),
            start=work.shift.opens % DAY,
            end=work.shift.closes % DAY or DAY,
            extra=not work.shift.regular,
            agency=work.shift.caregiver in from_agency,
            reserve=work.in_reserve,
            visits=tuple(stop.visit for stop in work.stops if stop.visit),
            working_minutes=work.minutes,
            travel_minutes=work.travel_minutes,
        )
        for work in all_work
    )


def describe_visits(problem: RosterProblem, roster: Roster) -> tuple[RosteredVisit, ...]:
    """The visits that are covered, in order of time."""
    in_order = sorted(covered_visits(problem, roster), key=lambda covered: covered.timed)
    return tuple(
        RosteredVisit(
            id=visit.id,
            patient=visit.patient,
            day=date_of(timed.start // DAY),
            start=timed.start % DAY,
            end=(timed.start + visit.minutes) % DAY or DAY,
            minutes=visit.minutes,
            caregivers=timed.team,
        )
        for visit, timed in in_order
    )


def describe_figures(
    problem: RosterProblem, roster: Roster, all_work: Sequence[ShiftWork]
) -> RosterFigures:
    covered = covered_visits(problem, roster)
    from_agency = _agency_workers(problem)
    agency_minutes = sum(shift.minutes for shift in roster.shifts if shift.caregiver in from_agency)
    wishes_met = [
        timed.start % DAY == visit.preferred_start
        for visit, timed in covered
        if visit.preferred_start is not None
    ]
    patients = {visit.patient for visit, _ in covered}
    pairs = {(visit.patient, member) for visit, timed in covered for member in timed.team}
    return RosterFigures(
        visits_covered=len(covered),
        caregivers_used=len({work.shift.caregiver for work in all_work if work.worked}),
        reserve_shifts=sum(work.in_reserve for work in all_work),
        agency_hours=agency_minutes / 60,
        share_at_preferred=fmean(wishes_met) if wishes_met else None,
        caregivers_per_patient=len(pairs) / len(patients) if patients else None,
    )


def _agency_workers(problem: RosterProblem) -> set[str]:
    return {caregiver.id for caregiver in problem.caregivers if caregiver.from_agency}
