"""A plan's answer: who works when, and who makes which visit. Times are wall-clock minutes."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import pairwise
from typing import NamedTuple

from domain.rostering.problem import RosterCaregiver, RosterProblem, RosterVisit
from domain.travel import Roads, Travel
from domain.violations import Stop
from domain.wall_time import DAY, date_of, day_of

Span = tuple[int, int]


class Shift(NamedTuple):
    """A `regular` one was on the roster from the start."""

    caregiver: str
    opens: int
    closes: int
    regular: bool

    @property
    def day(self) -> int:
        return self.opens // DAY


class TimedVisit(NamedTuple):
    """When a visit is made, and by whom."""

    start: int
    team: tuple[str, ...]


class Roster(NamedTuple):
    shifts: tuple[Shift, ...]
    calls: Mapping[str, TimedVisit]


class Round(NamedTuple):
    """A shift with its visits. Work runs from `begins` to `ends`, if it is `worked` at all."""

    shift: Shift
    stops: list[Stop]
    worked: bool
    begins: int
    ends: int
    travel: int

    @property
    def in_reserve(self) -> bool:
        return self.shift.regular and not self.stops


class CoveredVisit(NamedTuple):
    visit: RosterVisit
    timed: TimedVisit


def covered_visits(problem: RosterProblem, roster: Roster) -> list[CoveredVisit]:
    return [CoveredVisit(v, roster.calls[v.id]) for v in problem.visits if v.id in roster.calls]


class NoTravel(Roads):
    def __init__(self) -> None:
        super().__init__(Travel())

    def minutes(self, origin: str, goal: str) -> int:
        return 0


def roads_of(plan: RosterProblem) -> Roads:
    return Roads(plan.travel) if plan.travel else NoTravel()


def shifts_of(plan: RosterProblem, caregiver: RosterCaregiver) -> list[Shift]:
    """What absences leave of the regular shifts, and the candidates that meet neither."""
    regular, offered = list[Span](), set[Span]()
    away = sorted(absence.span for absence in caregiver.absences)
    most_parts = 1 if "one_shift_a_day" in plan.rules else None
    first = day_of(plan.first_day)
    for day in range(first - 1, first + plan.days):
        if caregiver.employed_on(on := date_of(day)):
            for shift in caregiver.shifts_on(day):
                regular += sorted(between(shift, away), key=lambda s: s[0] - s[1])[:most_parts]
            offered |= {
                (day * DAY + offer.start, day * DAY + offer.start + offer.length)
                for offer in caregiver.candidate_shifts
                if day >= first and offer.day in (None, on) and day % 7 in (offer.days or range(7))
            }
    regular = [(a, b) for a, b in regular if b > first * DAY]  # of the eve, only a night shift
    taken = [*regular, *away]
    free = [(a, b) for a, b in offered if all(b <= since or until <= a for since, until in taken)]
    return sorted(Shift(caregiver.id, *span, span in regular) for span in (*regular, *free))


def between(whole: Span, taken: Iterable[Span]) -> Iterator[Span]:
    """The parts of `whole` that are not `taken`, which must be in order."""
    free, last = whole
    for since, until in (*taken, (last, last)):
        if free < min(since, last):
            yield free, min(since, last)
        free = max(free, until)


def fixed_call(visit: RosterVisit) -> TimedVisit | None:
    fixed = visit.fixed
    return TimedVisit(day_of(fixed.day) * DAY + fixed.start, fixed.caregivers) if fixed else None


def stops_of(plan: RosterProblem, roster: Roster) -> dict[str, list[Stop]]:
    """By caregiver, in order of time."""
    places, found = {p.id: p.place for p in plan.patients}, defaultdict[str, list[Stop]](list)
    for visit in plan.visits:
        if call := roster.calls.get(visit.id):
            ends, place = call.start + visit.minutes, places[visit.patient]
            for name in call.team:
                found[name].append(Stop(call.start, ends, place, visit.patient, visit.id, visit.id))
    for own in found.values():
        own.sort()
    return found


def rounds_of(plan: RosterProblem, roster: Roster, roads: Roads) -> list[Round]:
    """A visit belongs to the shift in which it starts."""
    stops, staff = stops_of(plan, roster), {c.id: c for c in plan.caregivers}
    return [
        round_of(plan, staff[shift.caregiver], shift, stops[shift.caregiver], roads.minutes)
        for shift in sorted(roster.shifts)
    ]


def round_of(
    plan: RosterProblem,
    caregiver: RosterCaregiver,
    shift: Shift,
    all_stops: list[Stop],
    drive: Callable[[str, str], int | None],
) -> Round:
    stops = [stop for stop in all_stops if shift.opens <= stop.start < shift.closes]
    places = [caregiver.start, *(stop.place for stop in stops), caregiver.end_place]
    drives = [drive(a, b) or 0 for a, b in pairwise(places)] if stops else []
    if plan.work_time == "whole_shift":
        return Round(shift, stops, True, shift.opens, shift.closes, sum(drives))
    if not stops:
        return Round(shift, stops, False, shift.opens, shift.opens, 0)
    if plan.work_time == "from_shift_start":
        return Round(shift, stops, True, shift.opens, stops[-1].end + drives[-1], sum(drives))
    out, back = (drives[0], drives[-1]) if caregiver.door_to_door else (0, 0)
    return Round(shift, stops, True, stops[0].start - out, stops[-1].end + back, sum(drives))
