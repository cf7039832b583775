"""A roster: who works when, and who makes which visit. Times are wall-clock minutes."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import groupby, pairwise
from operator import attrgetter
from typing import NamedTuple

from domain.caregivers import Caregiver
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
    carried: Stop | None = None
    """The last visit of the shift before, where it lasts into this one."""
    runs_until: Minute | None = None
    """Where its own last visit lasts into a shift that joins it: the end of that shift."""
    goes_on: bool = False
    """From such a visit the caregiver goes straight to the next shift's first."""

    @property
    def minutes(self) -> int:
        return self.ends - self.begins

    @property
    def in_use(self) -> bool:
        """Whether any visit takes some of its time."""
        return bool(self.stops or self.carried)

    @property
    def in_reserve(self) -> bool:
        """Whether it is a regular shift with no visits, and so free for emergencies."""
        return self.shift.regular and not self.in_use


class NoTravel(Roads):
    """The roads of a problem that gives none: every drive takes no time."""

    def __init__(self) -> None:
        super().__init__(Travel())

    def minutes(self, origin: str, goal: str) -> int:
        return 0

    def by(self, mode: str | None) -> Roads:
        return self


def commute(caregiver: Caregiver, place: str, roads: Roads) -> tuple[int | None, int | None]:
    """The minutes that a shift has to hold for the way to a place, and for the way back."""
    if not caregiver.commutes:
        return 0, 0
    own = roads.by(caregiver.transport)
    return own.minutes(caregiver.start, place), own.minutes(place, caregiver.end_place)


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
        work
        for key, shifts in groupby(sorted(roster.shifts), attrgetter("caregiver"))
        for work in work_in_shifts(problem, staff[key], list(shifts), stops[key], roads)
    ]


def work_in_shifts(
    problem: RosterProblem,
    caregiver: RosterCaregiver,
    shifts: Sequence[Shift],
    stops: list[Stop],
    roads: Roads,
) -> list[ShiftWork]:
    """The work in each of one caregiver's shifts, which are in order.

    Of their stops, those belong to a shift that start in it.
    """
    all_work: list[ShiftWork] = []
    for shift in shifts:
        own = [stop for stop in stops if shift.opens <= stop.start < shift.closes]
        worked = bool(own) or problem.work_time == "whole_shift"
        work = ShiftWork(shift, own, worked, shift.opens, shift.opens, travel_minutes=0)
        if all_work and _lasts_into(all_work[-1], shift):
            work = work._replace(carried=all_work[-1].stops[-1])
            all_work[-1] = all_work[-1]._replace(runs_until=shift.closes, goes_on=bool(own))
        all_work.append(work)
    return [_measured(problem, caregiver, work, roads) for work in all_work]


def _lasts_into(work: ShiftWork, following: Shift) -> bool:
    joins = work.shift.closes == following.opens
    return joins and bool(work.stops) and work.stops[-1].end > following.opens


def drives_in(caregiver: RosterCaregiver, work: ShiftWork, roads: Roads) -> list[int]:
    """The way to each of a shift's stops, and then the way back. An unknown one counts as none."""
    if not work.stops:
        return []
    minutes = roads.by(caregiver.transport).minutes
    first = work.stops[0].place
    out, _ = commute(caregiver, first, roads)
    _, back = commute(caregiver, work.stops[-1].place, roads)
    drives = [
        minutes(work.carried.place, first) if work.carried else out,
        *(minutes(here.place, there.place) for here, there in pairwise(work.stops)),
        0 if work.goes_on else back,
    ]
    return [drive or 0 for drive in drives]


def _measured(
    problem: RosterProblem, caregiver: RosterCaregiver, work: ShiftWork, roads: Roads
) -> ShiftWork:
    """With its travel, and with its working time as the problem's `work_time` counts it."""
    shift = work.shift
    stops = work.stops
    drives = drives_in(caregiver, work, roads)
    if problem.work_time == "whole_shift":
        begins = shift.opens
        ends = shift.closes
    elif not stops:
        begins = ends = shift.opens
    elif problem.work_time == "from_shift_start":
        begins = work.carried.end if work.carried else shift.opens
        ends = stops[-1].end + drives[-1]
    elif caregiver.door_to_door:
        begins = stops[0].start if work.carried else stops[0].start - drives[0]
        ends = stops[-1].end + drives[-1]
    else:
        begins = stops[0].start
        ends = stops[-1].end
    return work._replace(begins=begins, ends=ends, travel_minutes=sum(drives))
