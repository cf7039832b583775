"""Reads a plan document, and finds the faults that lie between its fields."""

from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import Any

from domain.cycles import Recurrence
from domain.documents import rota_faults, validation
from domain.documents.faults import Fault
from domain.documents.json import BadInput, JsonObject, load
from domain.rostering.presets import PRESETS
from domain.rostering.problem import (
    CONTRACTS_FIRST,
    CandidateShift,
    RosterCaregiver,
    RosterProblem,
    RosterVisit,
)
from domain.rostering.shifts import shifts_of
from domain.rostering.weights import LARGEST_VALUE, weights_of
from domain.travel import DEFAULT_SPEEDS_KMH, Roads
from domain.wall_time import DAY, WEEKDAYS, shifted

MOST_SHIFTS = 20_000
MOST_PLACES = 2_000


def read_roster_problem(document: Any) -> RosterProblem:
    """Raises `BadInput` with every fault. The document's preset fills what it leaves out."""
    if isinstance(document, dict):
        document = _preset_fields(document.get("preset")) | document
    problem = load(RosterProblem, document)
    if problem.cycle and "week_starts" not in document:
        problem = replace(problem, week_starts=problem.cycle.first_day.weekday())
    if problem.has_contracts and document.get("objective") is None:
        problem = replace(problem, objective=CONTRACTS_FIRST)
    if faults := list(roster_problem_faults(problem)):
        raise BadInput(faults)
    return problem


def roster_problem_faults(problem: RosterProblem) -> Iterator[Fault]:
    if DAY % problem.slot_minutes:
        yield Fault("slot_minutes", "must divide a day evenly, as 1, 5, 10 and 15 do")
    if problem.cycle and problem.cycle.first_day.weekday() != problem.week_starts:
        weekday = WEEKDAYS[problem.week_starts]
        yield Fault("cycle.first_day", f"must be a {weekday}, as `week_starts` is")
    yield from validation.repeats([own.id for own in problem.caregivers], "caregivers[{}].id")
    yield from validation.repeats([own.id for own in problem.patients], "patients[{}].id")
    yield from validation.repeats([own.id for own in problem.visits], "visits[{}].id")
    yield from _place_faults(problem)
    for index, caregiver in enumerate(problem.caregivers):
        yield from _caregiver_faults(problem, caregiver, f"caregivers[{index}]")
    yield from _patient_faults(problem)
    yield from _visit_faults(problem)
    yield from _size_faults(problem)


def _preset_fields(preset: Any) -> JsonObject:
    """Nothing for a preset that is unknown, which `load` goes on to report."""
    return next((fields for name, fields in PRESETS.items() if name == preset), {})


def _place_faults(problem: RosterProblem) -> Iterator[Fault]:
    if problem.travel is None:
        return
    if faults := list(validation.travel_faults(problem.travel, "travel")):
        yield from faults
        return
    if problem.travel.coordinates and not problem.travel.speed_kmh:
        yield Fault("travel.speed_kmh", "is required with coordinates")
    for mode, times in (problem.travel.modes or {}).items():
        if times.coordinates and not (times.speed_kmh or mode in DEFAULT_SPEEDS_KMH):
            yield Fault(f"travel.modes.{mode}.speed_kmh", "is required with coordinates")
    roads = Roads(problem.travel)
    known = roads.places
    for place in problem.travel.access_minutes or ():
        yield from validation.place_faults(place, known, "travel.access_minutes")
    for index, caregiver in enumerate(problem.caregivers):
        yield from validation.caregiver_references(caregiver, known, f"caregivers[{index}]")
        yield from validation.transport_faults(caregiver, roads, f"caregivers[{index}]")
    for index, patient in enumerate(problem.patients):
        yield from validation.place_faults(patient.place, known, f"patients[{index}].place")
    if len({patient.place for patient in problem.patients}) > MOST_PLACES:
        yield Fault("patients", f"live at more than {MOST_PLACES:,} places")


def _caregiver_faults(
    problem: RosterProblem, caregiver: RosterCaregiver, path: str
) -> Iterator[Fault]:
    yield from validation.caregiver_faults(caregiver, path)
    yield from rota_faults.caregiver_weeks(caregiver, problem.rota, path)
    if caregiver.pending_changes:
        yield Fault(f"{path}.pending_changes", "a plan document cannot have changes dated ahead")
    for index, candidate in enumerate(caregiver.candidate_shifts):
        yield from _candidate_faults(problem, candidate, f"{path}.candidate_shifts[{index}]")
    least = caregiver.min_total_minutes or 0
    if caregiver.max_total_minutes is not None and least > caregiver.max_total_minutes:
        yield Fault(f"{path}.min_total_minutes", "is above the maximum")


def _candidate_faults(
    problem: RosterProblem, candidate: CandidateShift, path: str
) -> Iterator[Fault]:
    if candidate.day and (candidate.days or candidate.weeks):
        other = "days" if candidate.days else "weeks"
        yield Fault(f"{path}.day", f"cannot stand beside `{other}`")
    elif candidate.day and not 0 <= (candidate.day - problem.first_day).days < problem.days:
        yield Fault(f"{path}.day", _outside(problem))
    yield from rota_faults.week_faults([Recurrence((), candidate.weeks)], problem.rota, path)


def _patient_faults(problem: RosterProblem) -> Iterator[Fault]:
    caregiver_ids = {caregiver.id for caregiver in problem.caregivers}
    grades = {caregiver.grade for caregiver in problem.caregivers}
    for index, patient in enumerate(problem.patients):
        path = f"patients[{index}]"
        for caregiver_id in sorted(set(patient.excluded_caregivers) - caregiver_ids):
            yield Fault(f"{path}.excluded_caregivers", f'unknown caregiver "{caregiver_id}"')
        for grade in sorted(set(patient.max_per_grade or ()) - grades):
            yield Fault(f"{path}.max_per_grade", f'no caregiver has the grade "{grade}"')


def _visit_faults(problem: RosterProblem) -> Iterator[Fault]:
    caregiver_ids = {caregiver.id for caregiver in problem.caregivers}
    patient_ids = {patient.id for patient in problem.patients}
    visit_ids = {visit.id for visit in problem.visits}
    last_of_series = {visit.series: visit for visit in problem.visits if visit.series}
    for index, visit in enumerate(problem.visits):
        path = f"visits[{index}]"
        if visit.patient not in patient_ids:
            yield Fault(f"{path}.patient", f'unknown patient "{visit.patient}"')
        if visit.series and last_of_series[visit.series].seats != visit.seats:
            yield Fault(f"{path}.series", "its visits need different numbers of caregivers")
        if visit.series and last_of_series[visit.series].regulars != visit.regulars:
            yield Fault(f"{path}.max_regulars", "must be the same for all visits of the series")
        if visit.max_regulars and not visit.series:
            yield Fault(f"{path}.max_regulars", "is for the visits of a `series`")
        if not (visit.windows or visit.fixed):
            yield Fault(f"{path}.windows", "is required, unless the visit is `fixed`")
        if visit.team_skills is not None and len(visit.team_skills) != visit.seats:
            yield Fault(f"{path}.team_skills", "must have one list for each caregiver")
        yield from _time_faults(problem, visit, path)
        for caregiver_id in visit.fixed.caregivers if visit.fixed else ():
            if caregiver_id not in caregiver_ids:
                yield Fault(f"{path}.fixed.caregivers", f'unknown caregiver "{caregiver_id}"')
        yield from _link_faults(visit, visit_ids, f"{path}.after")


def _time_faults(problem: RosterProblem, visit: RosterVisit, path: str) -> Iterator[Fault]:
    """A visit may lie on the day after the last, where a night shift can still reach it."""
    days = {f"windows[{index}]": window.day for index, window in enumerate(visit.windows)}
    if visit.fixed:
        days["fixed"] = visit.fixed.day
    for field, day in days.items():
        if not 0 <= (day - problem.first_day).days <= problem.days:
            yield Fault(f"{path}.{field}.day", _outside(problem))
    # For a shorter visit, equal times are more likely meant as a fixed start than as a whole day.
    for index, window in enumerate(visit.windows if visit.minutes < DAY else ()):
        yield from validation.hours_faults(window, f"{path}.windows[{index}]")


def _link_faults(visit: RosterVisit, visit_ids: Collection[str], path: str) -> Iterator[Fault]:
    for link in visit.after:
        if link.visit not in visit_ids or link.visit == visit.id:
            yield Fault(path, f'must name another visit, not "{link.visit}"')
        if link.min_days is None and link.least_minutes is None:
            yield Fault(path, "needs `min_days`, `min_minutes` or `max_minutes`")
        if link.max_minutes is not None and link.max_minutes < (link.min_minutes or 0):
            yield Fault(path, "has `max_minutes` less than `min_minutes`")


def _size_faults(problem: RosterProblem) -> Iterator[Fault]:
    shifts = sum(len(shifts_of(problem, caregiver)) for caregiver in problem.caregivers)
    if shifts > MOST_SHIFTS:
        yield Fault("caregivers", f"have more than {MOST_SHIFTS:,} shifts and candidates in all")
        return
    patient_ids = {patient.id for patient in problem.patients}
    can_be_weighed = all(visit.patient in patient_ids for visit in problem.visits)
    if can_be_weighed and weights_of(problem).ceiling > LARGEST_VALUE:
        yield Fault("objective", "has too many levels, or weights too far apart, to be kept exact")


def _outside(problem: RosterProblem) -> str:
    last_day = shifted(problem.first_day, problem.days - 1)
    return f"is outside the plan, {problem.first_day} to {last_day}"
