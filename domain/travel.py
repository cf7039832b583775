"""Travel times: a matrix, single legs and coordinates."""

import math
from dataclasses import replace
from itertools import chain
from typing import Annotated

from pydantic import Field

from domain.fields import Id, Minutes, Number, record
from domain.wall_time import DAY

MOST_PLACES = 50_000
MOST_REMEMBERED = 100_000
EARTH_RADIUS_KM = 6371.0

Point = tuple[Annotated[Number, Field(ge=-90, le=90)], Annotated[Number, Field(ge=-180, le=180)]]
Leg = tuple[Id, Id, Minutes]
Row = Annotated[tuple[Annotated[int, Field(ge=0, le=DAY)] | None, ...], Field(fail_fast=True)]


@record
class Travel:
    """Travel times. For two places a leg counts first, then the matrix, then the coordinates."""

    places: Annotated[tuple[Id, ...], Field(max_length=MOST_PLACES)] | None = None
    minutes: Annotated[tuple[Row, ...], Field(fail_fast=True)] | None = None
    legs: Annotated[tuple[Leg, ...], Field(fail_fast=True)] | None = None
    coordinates: Annotated[dict[Id, Point], Field(max_length=MOST_PLACES)] | None = None
    speed_kmh: Annotated[Number, Field(ge=1, le=300)] | None = None


class Roads:
    """Looks up travel minutes. Immutable: `updated` gives a new one."""

    def __init__(self, travel: Travel) -> None:
        self.travel = travel
        self._row = {place: row for row, place in enumerate(travel.places or ())}
        self._matrix = travel.minutes or ()
        self._legs = {(origin, goal): minutes for origin, goal, minutes in travel.legs or ()}
        self._points = travel.coordinates or {}
        self._remembered: dict[tuple[str, str], int | None] = {}
        self.places = {*self._row, *self._points, *chain.from_iterable(self._legs)}

    def minutes(self, origin: str, goal: str) -> int | None:
        """None where no travel time is known, which rules the drive out."""
        try:
            return self._remembered[origin, goal]
        except KeyError:
            if len(self._remembered) > MOST_REMEMBERED:
                self._remembered.clear()
            found = self._remembered[origin, goal] = self._look_up(origin, goal)
            return found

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
        given = travel.coordinates or {}
        new_points = {place: point for place, point in given.items() if place not in self._points}
        new_legs = tuple(leg for leg in _legs_of(travel) if not self._knows(leg))
        return Travel(
            legs=new_legs or None,
            coordinates=new_points or None,
            speed_kmh=None if self.travel.speed_kmh else travel.speed_kmh,
        )

    def _knows(self, leg: Leg) -> bool:
        origin, goal, _ = leg
        return {origin, goal} <= self.places and self.minutes(origin, goal) is not None

    def is_unchanged_by(self, travel: Travel) -> bool:
        """Whether all that `travel` says is stated here already, not merely worked out."""
        stated = Roads(replace(self.travel, speed_kmh=None))
        same_legs = all(
            {origin, goal} <= self.places and stated._look_up(origin, goal) == minutes
            for origin, goal, minutes in _legs_of(travel)
        )
        same_points = (travel.coordinates or {}).items() <= self._points.items()
        return same_legs and same_points and travel.speed_kmh in (None, self.travel.speed_kmh)

    def updated(self, travel: Travel) -> "Roads":
        """These roads, with everything in `travel` added or overwritten."""
        legs = self._legs | {(origin, goal): minutes for origin, goal, minutes in _legs_of(travel)}
        return Roads(
            replace(
                self.travel,
                legs=tuple((*pair, minutes) for pair, minutes in legs.items()) or None,
                coordinates=self._points | (travel.coordinates or {}) or None,
                speed_kmh=travel.speed_kmh or self.travel.speed_kmh,
            )
        )

    def as_document(self) -> Travel:
        """The same times, with legs folded into the matrix where there is one."""
        if not (self._row and self._legs):
            return self.travel
        places = tuple(dict.fromkeys([*self._row, *chain.from_iterable(self._legs)]))
        without_coordinates = Roads(replace(self.travel, speed_kmh=None))
        minutes = tuple(
            tuple(without_coordinates._look_up(origin, goal) for goal in places)
            for origin in places
        )
        return replace(self.travel, places=places, minutes=minutes, legs=None)


def _legs_of(travel: Travel) -> list[Leg]:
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
