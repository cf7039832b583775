"""Reads a plan document, with the faults that lie between its fields."""

from collections.abc import Iterator
from typing import Any

from domain.documents import validation
from domain.documents.json import BadInput, load
from domain.documents.validation import Fault
from domain.rostering.objective import LARGEST_VALUE, weights_of
from domain.rostering.presets import PRESETS
from domain.rostering.problem import RosterCaregiver, RosterProblem, RosterVisit
from domain.rostering.rosters import shifts_of
from domain.travel import Roads
from domain.wall_time import DAY, shifted

MOST_SHIFTS, MOST_PLACES = 20_000, 2_000


def read_roster_problem(document: Any) -> RosterProblem:
    if isinstance(document, dict):
        defaults = (own for name, own in PRESETS.items() if name == document.get("preset"))
        document = next(defaults, {}) | document
    plan = load(RosterProblem, document)
    if faults := list(roster_problem_faults(plan)):
        raise BadInput(faults)
    return plan


def roster_problem_faults(plan: RosterProblem) -> Iterator[Fault]:
    if DAY % plan.slot_minutes:
        yield Fault("slot_minutes", "must divide a day evenly, as 1, 5, 10 and 15 do")
    for kind in ("caregivers", "patients", "visits"):
        yield from validation.repeats([item.id for item in getattr(plan, kind)], kind + "[{}].id")
    yield from _places(plan)
    staff, grades = {c.id for c in plan.caregivers}, {c.grade for c in plan.caregivers}
    for at, caregiver in enumerate(plan.caregivers):
        yield from _caregiver(plan, caregiver, f"caregivers[{at}]")
    for at, patient in enumerate(plan.patients):
        for name in sorted(set(patient.excluded_caregivers) - staff):
            yield Fault(f"patients[{at}].excluded_caregivers", f'unknown caregiver "{name}"')
        for name in sorted(set(patient.max_per_grade or ()) - grades):
            yield Fault(f"patients[{at}].max_per_grade", f'no caregiver has the grade "{name}"')
    patients, visits = {p.id for p in plan.patients}, {v.id: v for v in plan.visits}
    series = {visit.series: visit.seats for visit in plan.visits if visit.series}
    for at, visit in enumerate(plan.visits):
        if visit.patient not in patients:
            yield Fault(f"visits[{at}].patient", f'unknown patient "{visit.patient}"')
        if visit.series and series[visit.series] != visit.seats:
            yield Fault(f"visits[{at}].series", "its visits need different numbers of caregivers")
        yield from _visit(plan, visit, staff, visits, f"visits[{at}]")
    if sum(len(shifts_of(plan, caregiver)) for caregiver in plan.caregivers) > MOST_SHIFTS:
        yield Fault("caregivers", f"have more than {MOST_SHIFTS:,} shifts and candidates in all")
    elif (
        all(v.patient in patients for v in plan.visits) and weights_of(plan).ceiling > LARGEST_VALUE
    ):
        yield Fault("objective", "has too many levels, or weights too far apart, to be kept exact")


def _places(plan: RosterProblem) -> Iterator[Fault]:
    if plan.travel is None:
        return
    if faults := list(validation.travel_faults(plan.travel, "travel")):
        yield from faults
        return
    if plan.travel.coordinates and not plan.travel.speed_kmh:
        yield Fault("travel.speed_kmh", "is required with coordinates")
    known = Roads(plan.travel).places
    for at, caregiver in enumerate(plan.caregivers):
        yield from validation.caregiver_references(caregiver, known, f"caregivers[{at}]")
    for at, patient in enumerate(plan.patients):
        yield from validation.place_faults(patient.place, known, f"patients[{at}].place")
    if len({patient.place for patient in plan.patients}) > MOST_PLACES:
        yield Fault("patients", f"live at more than {MOST_PLACES:,} places")


def _caregiver(plan: RosterProblem, caregiver: RosterCaregiver, at: str) -> Iterator[Fault]:
    yield from validation.caregiver_faults(caregiver, at)
    for index, offer in enumerate(caregiver.candidate_shifts):
        yield from validation.hours_faults(offer, f"{at}.candidate_shifts[{index}]")
        if offer.day and offer.days:
            yield Fault(f"{at}.candidate_shifts[{index}].day", "cannot stand beside `days`")
        elif offer.day and not 0 <= (offer.day - plan.first_day).days < plan.days:
            yield Fault(f"{at}.candidate_shifts[{index}].day", _outside(plan))
    most = caregiver.max_total_minutes
    if most is not None and (caregiver.min_total_minutes or 0) > most:
        yield Fault(f"{at}.min_total_minutes", "is above the maximum")


def _visit(
    plan: RosterProblem,
    visit: RosterVisit,
    staff: set[str],
    visits: dict[str, RosterVisit],
    at: str,
) -> Iterator[Fault]:
    if not (visit.windows or visit.fixed):
        yield Fault(f"{at}.windows", "is required, unless the visit is `fixed`")
    if visit.team_skills is not None and len(visit.team_skills) != visit.seats:
        yield Fault(f"{at}.team_skills", "must have one list for each caregiver")
    days = [(f"windows[{index}]", window.day) for index, window in enumerate(visit.windows)]
    for where, day in [*days, *([("fixed", visit.fixed.day)] if visit.fixed else [])]:
        if not 0 <= (day - plan.first_day).days <= plan.days:
            yield Fault(f"{at}.{where}.day", _outside(plan))
    for index, window in enumerate(visit.windows):
        yield from validation.hours_faults(window, f"{at}.windows[{index}]")
    for name in visit.fixed.caregivers if visit.fixed else ():
        if name not in staff:
            yield Fault(f"{at}.fixed.caregivers", f'unknown caregiver "{name}"')
    for link in visit.after:
        if link.visit not in visits or link.visit == visit.id:
            yield Fault(f"{at}.after", f'must name another visit, not "{link.visit}"')
        if link.min_days is None and link.min_minutes is None:
            yield Fault(f"{at}.after", "needs `min_days` or `min_minutes`")


def _outside(plan: RosterProblem) -> str:
    return f"is outside the plan, {plan.first_day} to {shifted(plan.first_day, plan.days - 1)}"
