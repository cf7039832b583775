"""Builds a valid rota without a solver: each call goes to a nearby run that has time for it.

It relies on what the generator makes: no commute is in a shift, nothing runs past midnight,
a need has one window, and nobody's shifts add up to more than their weekly limit.
"""

from bisect import bisect, insort
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from domain.agency import Agency
from domain.caregivers import Caregiver
from domain.matching import demands_of
from domain.needs import Assignment, Need
from domain.patients import Patient
from domain.travel import Roads
from domain.wall_time import DAY, Day, Minute

LONGEST_WAY = 20
"""In minutes. Nobody is sent further than this from one call to the next."""

Partners = tuple[Caregiver, ...]
"""Those who share a run. The last run of an odd number of caregivers has only one."""
Turns = dict[Day, Caregiver]
"""Who fills one seat of a need, on each of its days in the cycle."""


class _Call(NamedTuple):
    start: Minute
    end: Minute
    place: str


class _SeatOffer(NamedTuple):
    """A way to fill one seat of a need. The first two fields are what it costs."""

    new_faces: int
    travel: float
    turns: Turns


class _Place(NamedTuple):
    """A way to meet a need: a time of day, and who fills each seat."""

    start: int
    seats: list[_SeatOffer]

    @property
    def days(self) -> list[Day]:
        return list(self.seats[0].turns)

    @property
    def faces(self) -> set[str]:
        return {caregiver.id for seat in self.seats for caregiver in seat.turns.values()}


class Planter:
    """Gives patients their places one by one, and keeps the caregivers' diaries for the cycle."""

    def __init__(self, agency: Agency) -> None:
        self._cycle = agency.rota
        self._slot_minutes = agency.slot_minutes
        self._roads = Roads(agency.travel)
        self._diaries: dict[tuple[str, Day], list[_Call]] = defaultdict(list)
        self._shifts = {
            (caregiver.id, day): caregiver.shifts_on(day, self._cycle)
            for caregiver in agency.caregivers
            for day in self._cycle.days
        }

    def plant(self, patient: Patient, runs: Sequence[Partners]) -> Patient | None:
        """The patient with a place for every need, or None if these runs have no room for one."""
        places: dict[str, _Place] = {}
        for need in patient.needs:
            place = self._earliest_place(patient, need, runs, places)
            if place is None:
                self._rub_out(patient, places)
                return None
            places[need.id] = place
            for diary, call in self._entries(patient, need, place):
                insort(diary, call)
        return patient.with_needs(
            need.assigned(self._shares(places[need.id])) for need in patient.needs
        )

    def _rub_out(self, patient: Patient, places: dict[str, _Place]) -> None:
        for need in patient.needs[: len(places)]:
            for diary, call in self._entries(patient, need, places[need.id]):
                diary.remove(call)

    def _entries(
        self, patient: Patient, need: Need, place: _Place
    ) -> Iterator[tuple[list[_Call], _Call]]:
        for seat in place.seats:
            for day, caregiver in seat.turns.items():
                yield self._diaries[caregiver.id, day], _call(patient, need, day, place.start)

    def _earliest_place(
        self, patient: Patient, need: Need, runs: Sequence[Partners], others: dict[str, _Place]
    ) -> _Place | None:
        """Of those with the fewest new faces. Taking the earliest leaves the spare time whole."""
        known = {face for place in others.values() for face in place.faces}
        found = []
        for days in self._day_sets(need):
            offers = [turns for run in runs for turns in self._turns(patient, need, run, days)]
            for start in self._starts(patient, need, days, others):
                seats = [self._seat(patient, need, turns, start, known) for turns in offers]
                fitting = sorted(filter(None, seats), key=lambda own: (own.new_faces, own.travel))
                if len(fitting) >= need.caregivers_needed:
                    found.append(_Place(start, fitting[: need.caregivers_needed]))
        return min(found, key=lambda own: (len(own.faces - known), own.start), default=None)

    def _day_sets(self, need: Need) -> list[Sequence[Day]]:
        """Every day for a daily call. An occasional visit has a choice of day and of week."""
        days = self._cycle.days_of(need.windows[0])
        if need.every_weeks is None:
            return [days]
        apart = 7 * need.every_weeks
        cycle = self._cycle.days
        return [range(day, cycle.stop, apart) for day in days if day < cycle.start + apart]

    def _turns(
        self, patient: Patient, need: Need, run: Partners, days: Sequence[Day]
    ) -> list[Turns]:
        """Partners share a daily call, and either may make an occasional visit alone."""
        demands = demands_of(patient, need, seat=0)
        suited = [caregiver for caregiver in run if not demands.obstacle(caregiver)]
        groups = [[caregiver] for caregiver in suited] if need.every_weeks else [suited]
        shared_out = [
            {day: own for own in group for day in days if self._shifts[own.id, day]}
            for group in groups
        ]
        return [turns for turns in shared_out if len(turns) == len(days)]

    def _starts(
        self, patient: Patient, need: Need, days: Sequence[Day], others: dict[str, _Place]
    ) -> list[int]:
        """The times of day in the window that suit the patient's other visits."""
        window = need.windows[0]
        starts = list(range(window.start, window.end - need.minutes + 1, self._slot_minutes))
        for other in patient.needs:
            place = others.get(other.id)
            if place and not set(days).isdisjoint(place.days):
                starts = [own for own in starts if _suits(need, own, other, place.start)]
        return starts

    def _seat(
        self, patient: Patient, need: Need, turns: Turns, start: int, known: set[str]
    ) -> _SeatOffer | None:
        total = 0
        for day, caregiver in turns.items():
            travel = self._travel_for(caregiver, day, _call(patient, need, day, start))
            if travel is None:
                return None
            total += travel
        faces = {caregiver.id for caregiver in turns.values()}
        return _SeatOffer(len(faces - known), total / len(turns), turns)

    def _travel_for(self, caregiver: Caregiver, day: Day, call: _Call) -> int | None:
        """The minutes that it takes to get to the call. None if it does not fit the day."""
        shifts = self._shifts[caregiver.id, day]
        if not any(opens <= call.start and call.end <= closes for opens, closes in shifts):
            return None
        diary = self._diaries[caregiver.id, day]
        position = bisect(diary, call)
        if position < len(diary) and self._way(caregiver, call, diary[position]) is None:
            return None
        if position:
            return self._way(caregiver, diary[position - 1], call)
        return self._roads.by(caregiver.transport).minutes(caregiver.start, call.place)

    def _way(self, caregiver: Caregiver, earlier: _Call, later: _Call) -> int | None:
        """The minutes from one call to the next. None if there is too little time for them."""
        spare = later.start - earlier.end
        if spare < 0:
            return None
        minutes = self._roads.by(caregiver.transport).minutes(earlier.place, later.place)
        return minutes if minutes is not None and minutes <= min(spare, LONGEST_WAY) else None

    def _shares(self, place: _Place) -> list[Assignment]:
        days_by_team = defaultdict(list)
        for day in sorted(place.days):
            days_by_team[tuple(seat.turns[day].id for seat in place.seats)].append(day)
        return [
            Assignment(caregivers=team, days=own.days, weeks=own.weeks, start=place.start)
            for team, days in days_by_team.items()
            for own in self._cycle.recurrences(days)
        ]


def _call(patient: Patient, need: Need, day: Day, start: int) -> _Call:
    begins = day * DAY + start
    return _Call(begins, begins + need.minutes, patient.place)


def _suits(need: Need, start: int, other: Need, other_start: int) -> bool:
    """Whether a visit keeps clear of another of the patient's, and keeps any link to it."""
    gap = start - (other_start + other.minutes)
    if need.after and need.after.need == other.id:
        return need.after.min_minutes <= gap <= (need.after.max_minutes or DAY)
    return gap >= 0 or start + need.minutes <= other_start
