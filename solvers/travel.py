"""An agency's travel times as arrays, and the compiled code that looks them up."""

import math
from collections.abc import Iterable, Mapping
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from domain.travel import EARTH_RADIUS_KM, Roads, Travel
from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.compiled import helper, kernel

NO_ROAD = 10_000
"""Stands for an unknown travel time inside the arrays only. It is never part of a cost."""

LONGEST_DRIVE = 3 * DAY
ROUNDING_MARGIN = 1 + 1e-9
"""Keeps rounding from ever making a drive shorter than the rule checker has it."""


class RoadMap(NamedTuple):
    """An agency's travel times. It is dense only as far as the agency's own matrix is."""

    matrix: Array
    leg_keys: Array  # origin * places + goal, ascending
    leg_minutes: Array
    points: Array  # [place]: a point on the unit sphere, or not a number
    minutes_a_radian: float
    arrival: Array  # [place]: the minutes for parking and getting in


class Distances:
    """The travel times between an agency's places, by one mode. Get one from `distances`."""

    def __init__(self, roads: Roads) -> None:
        travel = roads.travel
        in_matrix = travel.places or ()
        in_order = [*in_matrix, *sorted(roads.places.difference(in_matrix))]
        self.index = {place: number for number, place in enumerate(in_order)}
        """The number by which kernels know each place."""
        legs = _legs_by_key(travel, self.index)
        self.map = RoadMap(
            matrix=_matrix(travel),
            leg_keys=np.array(list(legs), np.int64),
            leg_minutes=np.array(list(legs.values()), np.int64),
            points=_points_on_sphere(travel, self.index),
            minutes_a_radian=60 * EARTH_RADIUS_KM / (travel.speed_kmh or 1.0),
            arrival=np.array([roads.minutes_to_arrive(place) for place in in_order], np.int64),
        )
        modes = (travel, *(travel.modes or {}).values())
        self.metric = not any(mode.places or mode.legs for mode in modes)
        """Whether a detour is certain never to save time, as with coordinates alone."""
        self._numbers_in: WeakKeyDictionary[Distances, Array] = WeakKeyDictionary()

    def numbers_in(self, other: "Distances") -> Array:
        """For each place by its number here, the number that another mode gives it."""
        if other not in self._numbers_in:
            self._numbers_in[other] = np.array([other.index[key] for key in self.index], np.int64)
        return self._numbers_in[other]

    def minutes_to(self, goal: str, origins: Iterable[str]) -> Array:
        """The drive to `goal` from each of `origins`, or `NO_ROAD`."""
        numbers = np.array([self.index[place] for place in origins], np.int64)
        minutes = np.zeros(len(numbers), np.int64)
        fill_minutes(self.map, numbers, self.index[goal], minutes)
        return minutes


_prepared: WeakKeyDictionary[Roads, Distances] = WeakKeyDictionary()


def distances(roads: Roads) -> Distances:
    """The arrays for these roads. They are prepared once, and kept for as long as the roads."""
    if roads not in _prepared:
        _prepared[roads] = Distances(roads)
    return _prepared[roads]


def _matrix(travel: Travel) -> Array:
    size = len(travel.places or ())
    minutes = np.array(travel.minutes or (), float).reshape(size, size)  # None is not a number
    return np.nan_to_num(minutes, nan=NO_ROAD).astype(np.int16)


def _legs_by_key(travel: Travel, index: Mapping[str, int]) -> dict[int, int]:
    minutes_by_key = {
        index[origin] * len(index) + index[goal]: minutes
        for origin, goal, minutes in travel.legs or ()
    }
    return dict(sorted(minutes_by_key.items()))


def _points_on_sphere(travel: Travel, index: Mapping[str, int]) -> Array:
    points = np.full((len(index), 3), np.nan)
    if travel.coordinates and travel.speed_kmh:
        latitude, longitude = np.radians(list(travel.coordinates.values())).T
        axes = (
            np.cos(latitude) * np.cos(longitude),
            np.cos(latitude) * np.sin(longitude),
            np.sin(latitude),
        )
        points[[index[place] for place in travel.coordinates]] = np.column_stack(axes)
    return points


@kernel
def fill_minutes(roads: RoadMap, origins: Array, goal: int, minutes: Array) -> None:
    for at in range(len(origins)):
        minutes[at] = road_minutes(roads, origins[at], goal)


@helper
def road_minutes(roads: RoadMap, origin: int, goal: int) -> int:
    """From door to door, or `NO_ROAD`."""
    minutes = _minutes_on_the_road(roads, origin, goal)
    if origin == goal or minutes == NO_ROAD:
        return minutes
    return minutes + int(roads.arrival[goal])


@helper
def _minutes_on_the_road(roads: RoadMap, origin: int, goal: int) -> int:
    """The drive between two places: by a leg, else by the matrix, else by coordinates."""
    key = origin * len(roads.points) + goal
    low = 0
    high = len(roads.leg_keys)
    while low < high:
        middle = (low + high) // 2
        if roads.leg_keys[middle] == key:
            return int(roads.leg_minutes[middle])
        if roads.leg_keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    if max(origin, goal) < len(roads.matrix) and roads.matrix[origin, goal] < NO_ROAD:
        return int(roads.matrix[origin, goal])
    if origin == goal:
        return 0
    chord_squared = 0.0
    for axis in range(3):
        chord_squared += (roads.points[origin, axis] - roads.points[goal, axis]) ** 2
    if math.isnan(chord_squared):
        return NO_ROAD
    angle = 2 * math.asin(min(1.0, math.sqrt(chord_squared) / 2)) * ROUNDING_MARGIN
    return math.ceil(min(angle * roads.minutes_a_radian, LONGEST_DRIVE))
