"""The second yardstick: Heching, Hooker and Kimura's multicommodity-flow MILP (section 8.3).

Each caregiver's day is a path of arcs, with times linked by big-M rows. Arcs that the windows
rule out are left out. It holds the paper's rules only, and shares no code with the solvers.
"""

import time
from collections import defaultdict
from dataclasses import replace
from datetime import timedelta
from itertools import permutations
from typing import Any, NamedTuple

from ortools.math_opt.python import mathopt

from benchmarks.results import Run
from domain.agency import Agency, Assignment, Caregiver, Patient
from domain.rules.check_standing import check_addition
from domain.travel import Roads
from domain.wall_time import DAY
from solvers.model.start_times import day_sets


class _Node(NamedTuple):
    """A visit that one caregiver may make on one day. `made` and `start` may be constants."""

    place: str
    minutes: int
    earliest: int
    latest: int
    start: Any
    made: Any


def within_the_paper(agency: Agency) -> bool:
    return all(
        len(c.shifts) == 1
        and c.shifts[0].start < c.shifts[0].end
        and not (c.meal_break or c.max_daily_minutes or c.min_rest_minutes or c.max_days_in_row)
        and not c.door_to_door
        for c in agency.caregivers
    ) and all(
        len(p.needs) == len(p.needs[0].windows) == p.needs[0].caregivers_needed == 1
        for p in agency.patients
    )


def solve_flow_model(agency: Agency, seconds: float) -> Run | None:
    """None where the agency has rules that the model lacks. Only HiGHS's own time counts."""
    if not within_the_paper(agency):
        return None
    model, roads, grid = mathopt.Model(), Roads(agency.travel), agency.slot_minutes
    nodes, choices = defaultdict[tuple[str, int], list[_Node]](list), {}
    for patient in agency.patients:
        need = patient.needs[0]
        if fixed := need.assignment:
            node = _Node(patient.place, need.minutes, fixed.start, fixed.start, fixed.start, 1)
            for day in fixed.days:
                nodes[str(fixed.caregivers[0]), day].append(node)
        else:
            choices[patient.id] = _new_patient(model, agency, patient, nodes)
    for caregiver in (c for c in agency.caregivers if c.accepts_new):
        spans = [_day(model, roads, caregiver, nodes[caregiver.id, day]) for day in range(7)]
        if caregiver.max_weekly_minutes is not None:
            model.add_linear_constraint(mathopt.fast_sum(spans) <= caregiver.max_weekly_minutes)
    priority = {patient.id: patient.priority for patient in agency.patients}
    model.maximize(
        mathopt.fast_sum(priority[p] * y for p, (_, ways) in choices.items() for y in ways.values())
    )
    began, limit = time.perf_counter(), timedelta(seconds=seconds)
    parameters = mathopt.SolveParameters(time_limit=limit, absolute_gap_tolerance=0.99)
    result = mathopt.solve(model, mathopt.SolverType.HIGHS, params=parameters)
    spent, bound = time.perf_counter() - began, result.termination.objective_bounds.dual_bound
    values = result.variable_values() if result.has_primal_feasible_solution() else {}
    placed = {
        name: Assignment(caregivers=(carer,), days=days, start=grid * round(values[slot]))
        for name, (slot, ways) in choices.items()
        for (carer, days), y in ways.items()
        if values.get(y, 0) > 0.5
    }
    patients = tuple(
        p.with_need(p.needs[0].assigned([placed[p.id]])) if p.id in placed else p
        for p in agency.patients
    )
    if faults := check_addition(agency, replace(agency, patients=patients)):
        raise ArithmeticError(faults[0].text)
    return Run(
        sum(map(priority.__getitem__, placed)),
        int(bound + 1e-6) if abs(bound) < 1e15 else None,
        spent,
    )


def _new_patient(
    model: mathopt.Model,
    agency: Agency,
    patient: Patient,
    nodes: dict[tuple[str, int], list[_Node]],
) -> tuple[Any, dict[tuple[str, tuple[int, ...]], Any]]:
    """The start in slots, and a variable for each caregiver and set of days."""
    need, grid = patient.needs[0], agency.slot_minutes
    (window,), ways = need.windows, dict[tuple[str, tuple[int, ...]], Any]()
    first, last = -(-window.start // grid), (window.end - need.minutes) // grid
    slot = model.add_integer_variable(lb=first, ub=max(first, last))
    for c in agency.caregivers if first <= last else ():
        suits = set(need.skills) <= set(c.skills) and c.id not in patient.excluded_caregivers
        own = {
            days: model.add_binary_variable()
            for mask in day_sets(need.days_a_week, need.min_rest_days)
            for days in [tuple(day for day in range(7) if mask >> day & 1)]
            if suits and c.accepts_new and set(days) <= set(window.days) & set(c.shifts[0].days)
        }
        for day in {day for days in own for day in days}:
            made = mathopt.fast_sum(y for days, y in own.items() if day in days)
            node = _Node(patient.place, need.minutes, first * grid, last * grid, grid * slot, made)
            nodes[c.id, day].append(node)
        ways |= {(c.id, days): y for days, y in own.items()}
    model.add_linear_constraint(mathopt.fast_sum(ways.values()) <= 1)
    return slot, ways


def _day(model: mathopt.Model, roads: Roads, caregiver: Caregiver, visits: list[_Node]) -> Any:
    """Constraints (17), (18), (19), (22) and (23). Returns the day's working time."""
    if not visits:
        return 0
    opens, closes = caregiver.shifts[0].start, caregiver.shifts[0].end
    out = _Node(caregiver.start, 0, opens, opens, opens, 1)
    nodes = [out, *visits, _Node(caregiver.end_place, 0, closes, closes, closes, 1)]
    leaving, arriving = ([list[Any]() for _ in nodes] for _ in range(2))
    first, last, load = model.add_variable(lb=0, ub=DAY), model.add_variable(lb=0, ub=DAY), []
    for a, b in permutations(range(len(nodes)), 2):
        one, other = nodes[a], nodes[b]
        drive = 0 if (a, b) == (0, len(nodes) - 1) else roads.minutes(one.place, other.place)
        if drive is None or b == 0 or a == len(nodes) - 1:
            continue
        if one.earliest + one.minutes + drive <= other.latest:
            arc = model.add_binary_variable()
            slack = max(one.latest + one.minutes + drive - other.earliest, 0)
            model.add_linear_constraint(
                other.start - one.start + slack * (1 - arc) >= one.minutes + drive
            )
            leaving[a].append(arc)
            arriving[b].append(arc)
            load.append((one.minutes + drive) * arc)
    for at, node in enumerate(nodes):
        for arcs, wanted in ((leaving[at], at < len(nodes) - 1), (arriving[at], at > 0)):
            model.add_linear_constraint(mathopt.fast_sum(arcs) - node.made * wanted == 0)
    for node in visits:
        model.add_linear_constraint(first - node.start - DAY * (1 - node.made) <= 0)
        model.add_linear_constraint(last - node.start + DAY * (1 - node.made) >= node.minutes)
    model.add_linear_constraint(
        last - first - mathopt.fast_sum(n.minutes * n.made for n in visits) >= 0
    )
    model.add_linear_constraint(mathopt.fast_sum(load) <= closes - opens)
    return last - first
