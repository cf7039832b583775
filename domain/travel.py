"""Travel times: a matrix, single legs and coordinates, for each mode of transport."""

import math
from dataclasses import replace
from typing import Annotated, TypeVar

from pydantic import Field

from domain.fields import Id, Minutes, Number, fields_of, record
from domain.wall_time import DAY

MOST_PLACES = 50_000
MOST_MODES = 10
MOST_REMEMBERED = 100_000
EARTH_RADIUS_KM = 6371.0

CAR = "car"
DEFAULT_SPEEDS_KMH = {"bicycle": 12.0, "foot": 4.0}
"""As the crow flies, so a little below the pace on the road."""

Times = TypeVar("Times", bound="TravelTimes")

Point = tuple[Annotated[Number, Field(ge=-90, le=90)], Annotated[Number, Field(ge=-180, le=180)]]
Leg = tuple[Id, Id, Minutes]
Row = Annotated[tuple[Annotated[int, Field(ge=0, le=DAY)] | None, ...], Field(fail_fast=True)]


@record
class TravelTimes:
    """One mode's times. For two places a leg counts first, then the matrix, then coordinates."""

    places: Annotated[tuple[Id, ...], Field(max_length=MOST_PLACES)] | None = None
    minutes: Annotated[tuple[Row, ...], Field(fail_fast=True)] | None = None
    legs: Annotated[tuple[Leg, ...], Field(fail_fast=True)] | None = None
    coordinates: Annotated[dict[Id, Point], Field(max_length=MOST_PLACES)] | None = None
    speed_kmh: Annotated[Number, Field(ge=1, le=300)] | None = None
    parking_minutes: Minutes | None = None
    """Added to every way between two different places."""


@record
class Travel(TravelTimes):
    """The times by car, and those of the other modes of transport."""

    modes: Annotated[dict[Id, TravelTimes], Field(max_length=MOST_MODES)] | None = None
    access_minutes: Annotated[dict[Id, Minutes], Field(max_length=MOST_PLACES)] | None = None
    """By place: what it takes to get in, for anyone who comes from elsewhere."""


class Roads:
    """Looks up travel minutes by car; `by` gives the other modes. `updated` gives a new one."""

    def __init__(self, travel: Travel, places: set[str] | None = None) -> None:
        self.travel = travel
        self._row = {place: row for row, place in enumerate(travel.places or ())}
        self._matrix = travel.minutes or ()
        self._legs = {(origin, goal): minutes for origin, goal, minutes in travel.legs or ()}
        self._points = travel.coordinates or {}
        self._modes = travel.modes or {}
        self._access = travel.access_minutes or {}
        self._remembered: dict[tuple[str, str], int | None] = {}
        self._by_mode: dict[str, Roads] = {}
        self.places = places or _places_in(travel).union(*map(_places_in, self._modes.values()))
        """Those that any mode knows."""

    def by(self, mode: str | None) -> "Roads":
        """The roads as someone with this transport has them. Ask the agency's own for them."""
        if mode is None or mode == CAR:
            return self
        if mode not in self._by_mode:
            own = self._modes.get(mode, TravelTimes())
            times = replace(
                Travel(**fields_of(own), access_minutes=self.travel.access_minutes),
                coordinates=self._points | (own.coordinates or {}) or None,
                speed_kmh=own.speed_kmh or DEFAULT_SPEEDS_KMH.get(mode),
            )
            self._by_mode[mode] = Roads(times, self.places)
        return self._by_mode[mode]

    def has_mode(self, mode: str) -> bool:
        by_default_speed = mode in DEFAULT_SPEEDS_KMH and bool(self._points)
        return mode == CAR or mode in self._modes or by_default_speed

    def minutes(self, origin: str, goal: str) -> int | None:
        """From door to door. None where no travel time is known, which rules the way out."""
        try:
            return self._remembered[origin, goal]
        except KeyError:
            if len(self._remembered) > MOST_REMEMBERED:
                self._remembered.clear()
            found = self._look_up(origin, goal)
            if found is not None and origin != goal:
                found += self.minutes_to_arrive(goal)
            self._remembered[origin, goal] = found
            return found

    def minutes_to_arrive(self, place: str) -> int:
        """For parking and getting in."""
        return (self.travel.parking_minutes or 0) + self._access.get(place, 0)

    def _look_up(self, origin: str, goal: str) -> int | None:
        if self._legs and (origin, goal) in self._legs:
            return self._legs[origin, goal]
        row = self._row.get(origin)
        column = self._row.get(goal)
        if row is not None and column is not None and self._matrix[row][column] is not None:
            return self._matrix[row][column]
        if origin == goal:
            return 0
        if self.travel.speed_kmh and origin in self._points and goal in self._points:
            distance = _great_circle_km(self._points[origin], self._points[goal])
            return math.ceil(60 * distance / self.travel.speed_kmh)
        return None

    def unknown_part(self, travel: Travel) -> Travel:
        """What `travel` adds without changing any time that is known already."""
        modes = {
            mode: self.by(mode)._unknown_times(times) if self.has_mode(mode) else times
            for mode, times in (travel.modes or {}).items()
        }
        access = (travel.access_minutes or {}).items()
        return Travel(
            **fields_of(self._unknown_times(travel)),
            modes={mode: own for mode, own in modes.items() if own != TravelTimes()} or None,
            access_minutes={key: value for key, value in access if key not in self.places} or None,
        )

    def _unknown_times(self, times: TravelTimes) -> TravelTimes:
        given = times.coordinates or {}
        new_points = {place: point for place, point in given.items() if place not in self._points}
        new_legs = tuple(leg for leg in _legs_of(times) if not self._knows(leg))
        return TravelTimes(
            legs=new_legs or None,
            coordinates=new_points or None,
            speed_kmh=None if self.travel.speed_kmh else times.speed_kmh,
        )

    def _knows(self, leg: Leg) -> bool:
        origin, goal, _ = leg
        return {origin, goal} <= self.places and self.minutes(origin, goal) is not None

    def is_unchanged_by(self, travel: Travel) -> bool:
        """Whether all that `travel` says is stated here already, not merely worked out."""
        modes = (travel.modes or {}).items()
        same_modes = all(mode in self._modes and self.by(mode)._states(own) for mode, own in modes)
        same_access = (travel.access_minutes or {}).items() <= self._access.items()
        return self._states(travel) and same_modes and same_access

    def _states(self, times: TravelTimes) -> bool:
        stated = Roads(replace(self.travel, speed_kmh=None), self.places)
        same_legs = all(
            {origin, goal} <= self.places and stated._look_up(origin, goal) == minutes
            for origin, goal, minutes in _legs_of(times)
        )
        same_points = (times.coordinates or {}).items() <= self._points.items()
        same_speed = times.speed_kmh in (None, self.travel.speed_kmh)
        same_parking = times.parking_minutes in (None, self.travel.parking_minutes)
        return same_legs and same_points and same_speed and same_parking

    def updated(self, travel: Travel) -> "Roads":
        """These roads, with everything in `travel` added or overwritten."""
        changed_modes = {
            mode: _updated(self._modes[mode], times) if mode in self._modes else times
            for mode, times in (travel.modes or {}).items()
        }
        return Roads(
            replace(
                _updated(self.travel, travel),
                modes=self._modes | changed_modes or None,
                access_minutes=self._access | (travel.access_minutes or {}) or None,
            )
        )

    def as_document(self) -> Travel:
        """The same times, with legs folded into the matrix where there is one."""
        modes = {mode: _folded(times) for mode, times in self._modes.items()}
        return replace(_folded(self.travel), modes=modes or None)


def _places_in(times: TravelTimes) -> set[str]:
    ends_of_legs = (place for leg in times.legs or () for place in leg[:2])
    return {*(times.places or ()), *(times.coordinates or ()), *ends_of_legs}


def _updated(old: Times, new: TravelTimes) -> Times:
    every_leg = (*(old.legs or ()), *_legs_of(new))
    legs = {(origin, goal): minutes for origin, goal, minutes in every_leg}
    parking = old.parking_minutes if new.parking_minutes is None else new.parking_minutes
    return replace(
        old,
        legs=tuple((*pair, minutes) for pair, minutes in legs.items()) or None,
        coordinates=(old.coordinates or {}) | (new.coordinates or {}) or None,
        speed_kmh=new.speed_kmh or old.speed_kmh,
        parking_minutes=parking,
    )


def _folded(times: Times) -> Times:
    if not (times.places and times.legs):
        return times
    ends_of_legs = (place for leg in times.legs for place in leg[:2])
    places = tuple(dict.fromkeys([*times.places, *ends_of_legs]))
    stated = Roads(Travel(places=times.places, minutes=times.minutes, legs=times.legs))
    minutes = tuple(tuple(stated._look_up(origin, goal) for goal in places) for origin in places)
    return replace(times, places=places, minutes=minutes, legs=None)


def _legs_of(travel: TravelTimes) -> list[Leg]:
    places = travel.places or ()
    from_matrix = [
        (origin, goal, minutes)
        for origin, row in zip(places, travel.minutes or (), strict=True)
        for goal, minutes in zip(places, row, strict=True)
        if minutes is not None
    ]
    return [*from_matrix, *(travel.legs or ())]


def _great_circle_km(a: Point, b: Point) -> float:
    lat_a, lon_a = map(math.radians, a)
    lat_b, lon_b = map(math.radians, b)
    haversine = (
        math.sin((lat_b - lat_a) / 2) ** 2
        + math.cos(lat_a) * math.cos(lat_b) * math.sin((lon_b - lon_a) / 2) ** 2
    )
    return 2 * EARTH_RADIUS_KM * math.asin(min(1.0, math.sqrt(haversine)))
