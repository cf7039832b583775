"""Travel times for many pairs of places at once."""

from collections.abc import Sequence
from weakref import WeakKeyDictionary

import numpy as np

from domain.clock import DAY
from domain.travel import EARTH_RADIUS_KM, Roads, Travel
from solvers.kernels.tables import NO_ROAD, Array


class Distances:
    """The array twin of `Roads`. It is dense only as far as the agency's own matrix is."""

    def __init__(self, travel: Travel, places: set[str]) -> None:
        listed = travel.places or ()
        self.index = {p: row for row, p in enumerate([*listed, *sorted(places - set(listed))])}
        # One more row and column, for every place outside the matrix.
        self._matrix = np.full((len(listed) + 1,) * 2, NO_ROAD, np.int16)
        if listed:
            self._matrix[:-1, :-1] = np.nan_to_num(np.array(travel.minutes, float), nan=NO_ROAD)
        legs = {self._key(self.index[a], self.index[b]): time for a, b, time in travel.legs or ()}
        self._leg_keys = np.array(sorted(legs), np.int64)
        self._leg_minutes = np.array([legs[key] for key in sorted(legs)], np.int16)
        self._speed = travel.speed_kmh if travel.coordinates else None
        self._points = np.full((len(self.index), 2), np.nan)
        for place, point in (travel.coordinates or {}).items():
            self._points[self.index[place]] = np.radians(point)

    def among(self, places: Sequence[str]) -> Array:
        """The square matrix of these places, with `NO_ROAD` where no time is known."""
        rows = np.array([self.index[place] for place in places])
        listed = np.minimum(rows, len(self._matrix) - 1)
        minutes = self._matrix[listed][:, listed]
        minutes[(minutes == NO_ROAD) & (rows[:, None] == rows)] = 0
        if self._speed and (minutes == NO_ROAD).any():
            minutes = np.where(minutes == NO_ROAD, self._as_the_crow_flies(rows), minutes)
        if len(self._leg_keys):
            keys = self._key(rows[:, None], rows)
            at = np.minimum(np.searchsorted(self._leg_keys, keys), len(self._leg_keys) - 1)
            minutes = np.where(self._leg_keys[at] == keys, self._leg_minutes[at], minutes)
        return minutes

    def _key(self, origin: Array, goal: Array) -> Array:
        return origin * len(self.index) + goal

    def _as_the_crow_flies(self, rows: Array) -> Array:
        lat, lon = self._points[rows].T
        across = np.sin((lat - lat[:, None]) / 2) ** 2
        along = np.cos(lat[:, None]) * np.cos(lat) * np.sin((lon - lon[:, None]) / 2) ** 2
        km = 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(1.0, np.sqrt(across + along)))
        # The nudge keeps rounding differences from ever making this shorter than `Roads` has it.
        minutes = np.minimum(np.ceil(60 * km / self._speed * (1 + 1e-12)), 3 * DAY)
        return np.nan_to_num(minutes, nan=NO_ROAD).astype(np.int16)


_prepared: WeakKeyDictionary[Roads, Distances] = WeakKeyDictionary()


def distances(roads: Roads) -> Distances:
    if roads not in _prepared:
        _prepared[roads] = Distances(roads.travel, roads.places)
    return _prepared[roads]
