"""The three sets of valid inequalities of Algendi et al., section 5. Numbers are their formulas'.

A *period* is the hours that some shifts share, and a *kind* the skills that some seats need.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Set
from itertools import pairwise
from typing import NamedTuple

from domain.wall_time import DAY, Span
from solvers.rostering.exact.base_model import BaseModel, WorkVariables
from solvers.rostering.exact.flow_model import FlowModel
from solvers.rostering.exact.linear import ONE, Sum, total
from solvers.rostering.instance import RosterInstance
from solvers.rostering.numbered import NumberedVisit


class _Workload(NamedTuple):
    """Some shifts, and for each seat that only they can hold, its visit."""

    shifts: set[int]
    visits: list[int]


def add_inequalities(flows: FlowModel, sets: Collection[int]) -> None:
    for number in sets:
        _SETS[number](flows)


def least_minutes_taken(base: BaseModel) -> list[int]:
    """For each visit, its own minutes and the shortest drive to it that would count as work."""
    instance = base.instance
    near_day = defaultdict(list)
    for visit, wanted in enumerate(instance.visits):
        for day in {day + offset for day in _days(wanted) for offset in (-1, 0, 1)}:
            near_day[day].append(visit)
    longest_shift = max((hours.minutes for hours in instance.shifts), default=0)
    taken = []
    for visit, wanted in enumerate(instance.visits):
        shifts = {shift for seat in wanted.seats for shift in instance.options[seat]}
        able = [instance.caregivers[row] for row in {instance.shifts[s].caregiver for s in shifts}]
        base.model.spend(len(shifts))
        drive = 0
        # The drive from a visit across a joint lies between the work of the two shifts.
        after_a_joint = any(instance.joints.before[shift] for shift in shifts)
        if able and not after_a_joint and all(caregiver.door_to_door for caregiver in able):
            near = {other for day in _days(wanted) for other in near_day[day]} - {visit}
            base.model.spend(len(near))
            others = (instance.visits[other] for other in near)
            origins = [caregiver.start for caregiver in able]
            origins += [
                other.place for other in others if _may_precede(other, wanted, longest_shift)
            ]
            modes = sorted({caregiver.mode for caregiver in able})
            drive = int(instance.drive[:, origins, wanted.place][modes].min())
        taken.append(wanted.minutes + drive)
    return taken


def minutes_for_visits(instance: RosterInstance, work: WorkVariables, shifts: Set[int]) -> Sum:
    """The working time that holds the visits which start in these shifts."""
    holding = instance.joints.with_next(shifts) if instance.whole_shifts else shifts
    return total(work.minutes[shift] for shift in holding)


def seats_by_kind(instance: RosterInstance) -> dict[frozenset[str], list[int]]:
    """For each kind, its seats and those that need more skills still."""
    visits = instance.problem.visits
    skills = [visit.seat_skills(seat) for visit in visits for seat in range(visit.seats)]
    return {
        kind: [seat for seat, needed in enumerate(skills) if kind <= needed]
        for kind in sorted(set(skills), key=sorted)
    }


def _days(visit: NumberedVisit) -> set[int]:
    return {first // DAY for first, _ in visit.windows}


def _may_precede(earlier: NumberedVisit, later: NumberedVisit, longest_shift: int) -> bool:
    """Whether one could end before the other starts, and both start in one shift."""
    return any(
        first + earlier.minutes <= later_last and later_first < last + longest_shift
        for first, last in earlier.windows
        for later_first, later_last in later.windows
    )


def _enough_for_each_visit(flows: FlowModel) -> None:
    """(30) to (36): enough caregivers both have a route in the period and see the patient."""
    instance = flows.instance
    model = flows.model
    busy_and_meets: dict[tuple[int, int], Sum] = {}
    for seats in seats_by_kind(instance).values():
        by_visit_and_period = defaultdict[tuple[int, Span], list[tuple[int, int]]](list)
        for seat in seats:
            for shift in instance.options[seat]:
                if seat in flows.takes[shift]:
                    key = instance.visit_of[seat], _period(instance, shift)
                    by_visit_and_period[key].append((shift, seat))
        for (visit, _), choices in by_visit_and_period.items():
            patient = instance.visits[visit].patient
            shifts = {shift for shift, _ in choices}
            for shift in shifts:
                if (shift, patient) not in busy_and_meets:
                    both = busy_and_meets[shift, patient] = model.flag()
                    caregiver = instance.shifts[shift].caregiver
                    model.at_most(both, flows.work.busy[shift])
                    model.at_most(both, flows.meets.get((patient, caregiver), ONE))
            taken = total(flows.takes[shift][seat] for shift, seat in choices)
            model.at_most(taken, total(busy_and_meets[shift, patient] for shift in shifts))


def _enough_routes(flows: FlowModel) -> None:
    """(40) and (41): the work that must fall in one or two periods needs so many routes."""
    taken = least_minutes_taken(flows.base)
    for shifts, visits in _workloads(flows.base):
        longest = max(flows.instance.shifts[shift].longest_work for shift in shifts)
        certain = sum(taken[visit] for visit in visits if flows.base.served[visit].is_always(1))
        routes = total(flows.work.busy[shift] for shift in shifts)
        flows.model.at_most(math.ceil(certain / longest), routes)


def _long_enough_routes(flows: FlowModel) -> None:
    """(42), (43) and (46). Here (44) and (45) follow from each seat being filled once."""
    taken = least_minutes_taken(flows.base)
    for shifts, visits in _workloads(flows.base):
        needed = total(flows.base.served[visit] * taken[visit] for visit in visits)
        flows.model.at_most(needed, minutes_for_visits(flows.instance, flows.work, shifts))
    for takes, busy in zip(flows.takes, flows.work.busy, strict=True):
        flows.model.at_most(total(takes.values()), busy * len(takes))


def _workloads(base: BaseModel) -> Iterator[_Workload]:
    """For each kind, and each period or two in a row, the seats that must fall in it."""
    instance = base.instance
    periods = sorted({_period(instance, shift) for shift in range(len(instance.shifts))})
    groups = [{period} for period in periods]
    groups += [{earlier, later} for earlier, later in pairwise(periods) if earlier[1] == later[0]]
    possible = [{_period(instance, shift) for shift in options} for options in instance.options]
    for seats in seats_by_kind(instance).values():
        for group in groups:
            base.model.spend(len(seats))
            if confined := [seat for seat in seats if possible[seat] and possible[seat] <= group]:
                yield _Workload(
                    shifts={shift for seat in confined for shift in instance.options[seat]},
                    visits=[instance.visit_of[seat] for seat in confined],
                )


def _period(instance: RosterInstance, shift: int) -> Span:
    return instance.shifts[shift].opens, instance.shifts[shift].closes


_SETS: dict[int, Callable[[FlowModel], None]] = {
    1: _enough_for_each_visit,
    2: _enough_routes,
    3: _long_enough_routes,
}
