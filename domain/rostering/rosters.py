"""A roster: who works when, and who makes which visit. Times are wall-clock minutes."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from domain.rostering.problem import RosterCaregiver, RosterProblem, RosterVisit
from domain.rostering.shifts import Shift
from domain.travel import Roads, Travel
from domain.violations import Stop
from domain.wall_time import DAY, Minute, day_of


class TimedVisit(NamedTuple):
    """When a visit is made, and by whom."""

    start: Minute
    team: tuple[str, ...]


class Roster(NamedTuple):
    """The shifts that are worked, and by their ids the visits that are covered."""

    shifts: tuple[Shift, ...]
    visits: Mapping[str, TimedVisit]


class CoveredVisit(NamedTuple):
    """A visit as the problem asks for it, beside its place in a roster."""

    visit: RosterVisit
    timed: TimedVisit


class ShiftWork(NamedTuple):
    """A shift with its visits. If it counts as `worked`, the work runs from `begins` to `ends`."""

    shift: Shift
    stops: list[Stop]
    worked: bool
    begins: Minute
    ends: Minute
    travel_minutes: int

    @property
    def minutes(self) -> int:
        return self.ends - self.begins

    @property
    def in_reserve(self) -> bool:
        """Whether it is a regular shift with no visits, and so free for emergencies."""
        return self.shift.regular and not self.stops


class NoTravel(Roads):
    """The roads of a problem that gives none: every drive takes no time."""

    def __init__(self) -> None:
        super().__init__(Travel())

    def minutes(self, origin: str, goal: str) -> int:
        return 0


def roads_of(problem: RosterProblem) -> Roads:
    return Roads(problem.travel) if problem.travel else NoTravel()


def fixed_timing(visit: RosterVisit) -> TimedVisit | None:
    """Where every roster must have this visit, if it is a fixed one."""
    if visit.fixed is None:
        return None
    return TimedVisit(day_of(visit.fixed.day) * DAY + visit.fixed.start, visit.fixed.caregivers)


def covered_visits(problem: RosterProblem, roster: Roster) -> list[CoveredVisit]:
    """The roster's visits, in the problem's order."""
    return [
        CoveredVisit(visit, roster.visits[visit.id])
        for visit in problem.visits
        if visit.id in roster.visits
    ]


def stop_at(visit: RosterVisit, start: Minute, place: str) -> Stop:
    """The visit as the rules of a caregiver's time see it."""
    end = start + visit.minutes
    return Stop(start, end, place, visit.patient, need=visit.id, visit=visit.id)


def stops_of(problem: RosterProblem, roster: Roster) -> dict[str, list[Stop]]:
    """Each caregiver's stops, in order of time. The list is empty for one who has none."""
    places = {patient.id: patient.place for patient in problem.patients}
    stops = defaultdict[str, list[Stop]](list)
    for visit, timed in covered_visits(problem, roster):
        for caregiver_id in timed.team:
            stops[caregiver_id].append(stop_at(visit, timed.start, places[visit.patient]))
    for own in stops.values():
        own.sort()
    return stops


def work_by_shift(problem: RosterProblem, roster: Roster, roads: Roads) -> list[ShiftWork]:
    """The work in each of the roster's shifts, by caregiver and then by time."""
    stops = stops_of(problem, roster)
    staff = {caregiver.id: caregiver for caregiver in problem.caregivers}
    return [
        work_in_shift(problem, staff[shift.caregiver], shift, stops[shift.caregiver], roads)
        for shift in sorted(roster.shifts)
    ]


def work_in_shift(
    problem: RosterProblem,
    caregiver: RosterCaregiver,
    shift: Shift,
    all_stops: list[Stop],
    roads: Roads,
) -> ShiftWork:
    """The work in one shift, as the problem's `work_time` counts it.

    Of the caregiver's stops, those belong to the shift that start in it.
    """
    stops = [stop for stop in all_stops if shift.opens <= stop.start < shift.closes]
    places = (
        [caregiver.start, *(stop.place for stop in stops), caregiver.end_place] if stops else []
    )
    drives = [roads.minutes(origin, goal) or 0 for origin, goal in pairwise(places)]
    if problem.work_time == "whole_shift":
        begins = shift.opens
        ends = shift.closes
    elif not stops:
        begins = ends = shift.opens
    elif problem.work_time == "from_shift_start":
        begins = shift.opens
        ends = stops[-1].end + drives[-1]
    elif caregiver.door_to_door:
        begins = stops[0].start - drives[0]
        ends = stops[-1].end + drives[-1]
    else:
        begins = stops[0].start
        ends = stops[-1].end
    worked = bool(stops) or problem.work_time == "whole_shift"
    return ShiftWork(shift, stops, worked, begins, ends, travel_minutes=sum(drives))
