"""The second yardstick: Heching, Hooker and Kimura's multicommodity-flow MILP (section 8.3).

Each caregiver's day is a path of arcs, with times linked by big-M rows. Arcs that the windows
rule out are left out. It holds the paper's rules only, and takes from the solvers nothing but the
sets of days that keep a need's rest days.
"""

import math
import time
from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from itertools import permutations
from typing import Any, NamedTuple

from ortools.math_opt.python import mathopt

from benchmarks.results import Run
from domain.agency import Agency
from domain.caregivers import LIMITS, Caregiver
from domain.needs import Assignment
from domain.patients import Patient
from domain.rules.check_standing import check_addition
from domain.travel import Roads
from domain.wall_time import DAY
from solvers.model.start_times import day_sets, days_in


class _Node(NamedTuple):
    """A visit that one caregiver may make on one day. `made` and `start` may be constants."""

    place: str
    minutes: int
    earliest: int
    latest: int
    start: Any
    made: Any


class _Way(NamedTuple):
    """A caregiver and days for a new patient."""

    caregiver_id: str
    days: tuple[int, ...]


class _Choice(NamedTuple):
    """A new patient's variables: the start in steps of the grid, and one for each way."""

    slot: Any
    ways: dict[_Way, Any]


Nodes = dict[tuple[str, int], list[_Node]]
"""By a caregiver's id and a day."""


def within_the_paper(agency: Agency) -> bool:
    """Whether the agency has only rules that the paper's model has too."""
    staff_is_plain = all(map(_is_plain_caregiver, agency.caregivers))
    return staff_is_plain and all(map(_is_plain_patient, agency.patients))


def _is_plain_caregiver(caregiver: Caregiver) -> bool:
    other_limits = [getattr(caregiver, field) for field in LIMITS if field != "max_weekly_minutes"]
    one_day_shift = len(caregiver.shifts) == 1 and not caregiver.works_nights
    return one_day_shift and not any(other_limits) and not caregiver.door_to_door


def _is_plain_patient(patient: Patient) -> bool:
    need, *other_needs = patient.needs
    return not other_needs and len(need.windows) == 1 and need.caregivers_needed == 1


def solve_flow_model(agency: Agency, seconds: float) -> Run | None:
    """None where the agency has rules that the model lacks. Only HiGHS's own time counts."""
    if not within_the_paper(agency):
        return None
    model = mathopt.Model()
    choices = _state_the_model(model, agency)
    params = mathopt.SolveParameters(
        time_limit=timedelta(seconds=seconds), absolute_gap_tolerance=0.99
    )
    began = time.perf_counter()
    result = mathopt.solve(model, mathopt.SolverType.HIGHS, params=params)
    spent = time.perf_counter() - began

    values = result.variable_values() if result.has_primal_feasible_solution() else {}
    placed = {
        patient_id: Assignment(
            caregivers=(way.caregiver_id,),
            days=way.days,
            start=agency.slot_minutes * round(values[choice.slot]),
        )
        for patient_id, choice in choices.items()
        for way, taken in choice.ways.items()
        if values.get(taken, 0) > 0.5
    }
    _check(agency, placed)
    value = sum(patient.priority for patient in agency.patients if patient.id in placed)
    bound = result.termination.objective_bounds.dual_bound
    return Run(value, int(bound + 1e-6) if abs(bound) < 1e15 else None, spent)


def _check(agency: Agency, placed: dict[str, Assignment]) -> None:
    """Raise where the rule checker rejects these assignments."""
    patients = tuple(
        patient.with_need(patient.needs[0].assigned([placed[patient.id]]))
        if patient.id in placed
        else patient
        for patient in agency.patients
    )
    if violations := check_addition(agency, replace(agency, patients=patients)):
        raise ArithmeticError(violations[0].text)


def _state_the_model(model: mathopt.Model, agency: Agency) -> dict[str, _Choice]:
    """Returns the variables of each new patient, by id."""
    nodes: Nodes = defaultdict(list)
    choices = {}
    for patient in agency.patients:
        need = patient.needs[0]
        if fixed := need.assignment:
            for day in fixed.days:
                node = _fixed_node(patient.place, fixed.start, need.minutes)
                nodes[str(fixed.caregivers[0]), day].append(node)
        else:
            choices[patient.id] = _new_patient(model, agency, patient, nodes)

    roads = Roads(agency.travel)
    for caregiver in agency.caregivers:
        if caregiver.accepts_new:
            work = [_day(model, roads, caregiver, nodes[caregiver.id, day]) for day in range(7)]
            if caregiver.max_weekly_minutes is not None:
                model.add_linear_constraint(mathopt.fast_sum(work) <= caregiver.max_weekly_minutes)

    priority = {patient.id: patient.priority for patient in agency.patients}
    accepted = (
        priority[patient_id] * taken
        for patient_id, choice in choices.items()
        for taken in choice.ways.values()
    )
    model.maximize(mathopt.fast_sum(accepted))
    return choices


def _fixed_node(place: str, start: int, minutes: int = 0) -> _Node:
    return _Node(place=place, minutes=minutes, earliest=start, latest=start, start=start, made=1)


def _new_patient(model: mathopt.Model, agency: Agency, patient: Patient, nodes: Nodes) -> _Choice:
    """Make the patient's variables, and add their possible visits to `nodes`."""
    need = patient.needs[0]
    (window,) = need.windows
    grid = agency.slot_minutes
    first_slot = math.ceil(window.start / grid)
    last_slot = (window.end - need.minutes) // grid
    slot = model.add_integer_variable(lb=first_slot, ub=max(first_slot, last_slot))
    ways: dict[_Way, Any] = {}
    for caregiver in agency.caregivers if first_slot <= last_slot else ():
        own = {days: model.add_binary_variable() for days in _possible_days(patient, caregiver)}
        for day in {day for days in own for day in days}:
            node = _Node(
                place=patient.place,
                minutes=need.minutes,
                earliest=first_slot * grid,
                latest=last_slot * grid,
                start=grid * slot,
                made=mathopt.fast_sum(taken for days, taken in own.items() if day in days),
            )
            nodes[caregiver.id, day].append(node)
        ways |= {_Way(caregiver.id, days): taken for days, taken in own.items()}
    model.add_linear_constraint(mathopt.fast_sum(ways.values()) <= 1)
    return _Choice(slot, ways)


def _possible_days(patient: Patient, caregiver: Caregiver) -> list[tuple[int, ...]]:
    """The sets of days on which this caregiver could see the patient."""
    need = patient.needs[0]
    is_skilled = set(need.skills) <= set(caregiver.skills)
    if not is_skilled or not caregiver.accepts_new or caregiver.id in patient.excluded_caregivers:
        return []
    open_days = set(need.windows[0].days) & set(caregiver.shifts[0].days)
    spread_out = map(days_in, day_sets(need.days_a_week, need.min_rest_days))
    return [days for days in spread_out if open_days.issuperset(days)]


def _day(model: mathopt.Model, roads: Roads, caregiver: Caregiver, visits: list[_Node]) -> Any:
    """Constraints (17), (18), (19), (22) and (23). Returns the day's working time."""
    if not visits:
        return 0
    (shift,) = caregiver.shifts
    first_start = model.add_variable(lb=0, ub=DAY)
    last_end = model.add_variable(lb=0, ub=DAY)
    setting_out = _fixed_node(caregiver.start, shift.start)
    coming_home = _fixed_node(caregiver.end_place, shift.end)
    busy_minutes = _route(model, roads, [setting_out, *visits, coming_home])
    for visit in visits:
        unless_made = DAY * (1 - visit.made)
        model.add_linear_constraint(first_start - visit.start - unless_made <= 0)
        model.add_linear_constraint(last_end - visit.start + unless_made >= visit.minutes)
    care_minutes = mathopt.fast_sum(visit.minutes * visit.made for visit in visits)
    model.add_linear_constraint(last_end - first_start - care_minutes >= 0)
    model.add_linear_constraint(busy_minutes <= shift.length)
    return last_end - first_start


def _route(model: mathopt.Model, roads: Roads, nodes: list[_Node]) -> Any:
    """One path from the first node to the last, through those that are made.

    Returns its minutes of visits and driving.
    """
    home = len(nodes) - 1
    leaving: list[list[Any]] = [[] for _ in nodes]
    arriving: list[list[Any]] = [[] for _ in nodes]
    busy_minutes = []
    for origin, goal in permutations(range(len(nodes)), 2):
        one = nodes[origin]
        other = nodes[goal]
        stays_home = (origin, goal) == (0, home)
        drive = 0 if stays_home else roads.minutes(one.place, other.place)
        if drive is None or goal == 0 or origin == home:
            continue
        takes = one.minutes + drive
        if one.earliest + takes <= other.latest:
            arc = model.add_binary_variable()
            slack = max(one.latest + takes - other.earliest, 0)
            model.add_linear_constraint(other.start - one.start + slack * (1 - arc) >= takes)
            leaving[origin].append(arc)
            arriving[goal].append(arc)
            busy_minutes.append(takes * arc)
    for at, node in enumerate(nodes):
        departures = 0 if at == home else node.made
        arrivals = 0 if at == 0 else node.made
        model.add_linear_constraint(mathopt.fast_sum(leaving[at]) - departures == 0)
        model.add_linear_constraint(mathopt.fast_sum(arriving[at]) - arrivals == 0)
    return mathopt.fast_sum(busy_minutes)
