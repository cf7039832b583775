"""An agency's travel times as arrays, prepared once for each `Roads`."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np

from domain.travel import EARTH_RADIUS_KM, Roads, Travel
from solvers.arrays import Array
from solvers.kernels.tables import NO_ROAD
from solvers.kernels.travel_layers import RoadMap, fill_minutes


class Distances:
    def __init__(self, travel: Travel, places: set[str]) -> None:
        listed = travel.places or ()
        self.index = {p: row for row, p in enumerate([*listed, *sorted(places - set(listed))])}
        matrix = np.array(travel.minutes or (), float).reshape(len(listed), len(listed))
        by_key = {
            self.index[a] * len(self.index) + self.index[b]: t for a, b, t in travel.legs or ()
        }
        legs = sorted(by_key.items())
        points = np.full((len(self.index), 3), np.nan)
        if travel.coordinates and travel.speed_kmh:
            lat, lon = np.radians(list(travel.coordinates.values())).T
            on_sphere = np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)
            points[[self.index[place] for place in travel.coordinates]] = np.column_stack(on_sphere)
        self.map = RoadMap(
            matrix=np.nan_to_num(matrix, nan=NO_ROAD).astype(np.int16),
            leg_keys=np.array([key for key, _ in legs], np.int64),
            leg_minutes=np.array([time for _, time in legs], np.int64),
            points=points,
            minutes_a_radian=60 * EARTH_RADIUS_KM / (travel.speed_kmh or 1.0),
        )
        self.metric = not (listed or legs)
        """Whether a detour is certain never to save time, as with coordinates alone."""

    def minutes_to(self, goal: str, origins: Iterable[str]) -> Array:
        rows = np.array([self.index[place] for place in origins], np.int64)
        fill_minutes(self.map, rows, self.index[goal], minutes := np.zeros(len(rows), np.int64))
        return minutes


_prepared: WeakKeyDictionary[Roads, Distances] = WeakKeyDictionary()


def distances(roads: Roads) -> Distances:
    if roads not in _prepared:
        _prepared[roads] = Distances(roads.travel, roads.places)
    return _prepared[roads]
