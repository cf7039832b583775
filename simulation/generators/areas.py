"""Where a generated agency's people live."""

import math
import random
from typing import NamedTuple

KM_PER_DEGREE = 111.2


class Area(NamedTuple):
    """A square around a latitude and a longitude."""

    centre: tuple[float, float]
    degree_east: float
    """The length of a degree of longitude at the centre, in degrees of latitude."""
    km2: float

    def draw_point(self, rng: random.Random) -> list[float]:
        side_degrees = math.sqrt(self.km2) / KM_PER_DEGREE
        north = side_degrees * (rng.random() - 0.5)
        east = side_degrees * (rng.random() - 0.5)
        latitude, longitude = self.centre
        return [round(latitude + north, 5), round(longitude + east / self.degree_east, 5)]
