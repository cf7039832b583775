"""Gives each row of a table its place, and gathers the travel times between them."""

from collections.abc import Collection
from statistics import median_high
from typing import NamedTuple

from adapters.spreadsheets.imports.matrix import Legs
from adapters.spreadsheets.imports.rows import agreed
from adapters.spreadsheets.parsing.names import Names
from adapters.spreadsheets.parsing.tables import Row, Table, quoted
from domain.travel import Point, Travel

DEFAULT_SPEED_KMH = 30.0
FAR_DEGREES = 4


def assumed_speed_notes(travel: Travel, given_kmh: float | None) -> list[str]:
    """A note for the user, where travel times rest on a speed that they did not give."""
    if given_kmh or not travel.coordinates:
        return []
    return [f"Driving is taken to be {DEFAULT_SPEED_KMH:g} km/h, in a straight line"]


class _Mention(NamedTuple):
    """A cell that means a place, but does not say where that is."""

    table: Table
    row: Row
    column: str
    place: str


class Places:
    """A row's place is the one that it names, or else goes by the row's id.

    `legs` is None where the travel times could not be read, which has been reported. `known` are
    the places of an agency that exists.
    """

    def __init__(self, legs: Legs | None, known: Collection[str] = ()) -> None:
        self.homes: Collection[str] = ()
        """Known places that the rows to come cannot mean by their id, being other people's."""
        self._legs = legs
        self._known = known
        self._points: dict[str, Point] = {}
        self._in_matrix = list(dict.fromkeys(place for pair in legs or () for place in pair))
        self._timed = Names("place", [*self._in_matrix, *known])
        self._mentions: list[_Mention] = []
        self._first_table: dict[str, Table] = {}

    def of(self, table: Table, rows: list[Row], id_column: str = "id") -> str:
        """The place of the person whose rows these are."""
        first = rows[0]
        given = agreed(table, rows, ("place", "latitude", "longitude"))
        place = self._as_spelt(table, first, "place", given.get("place") or first[id_column])
        lacking = [column for column in ("latitude", "longitude") if column not in given]

        in_another_table = self._first_table.setdefault(place, table) is not table
        if "place" not in given and (in_another_table or place in self._known):
            if not lacking:
                place = self._unused(place)
            elif place not in self._known or place in self.homes:
                cause = "is also someone else's, so each needs a place column"
                table.complain(first, id_column, cause)

        if not lacking:
            point = given["latitude"], given["longitude"]
            if self._points.setdefault(place, point) != point:
                table.complain(first, "place", "has other coordinates in an earlier row")
        elif len(lacking) == 2:
            column = "place" if "place" in given else "latitude"
            self._mentions.append(_Mention(table, first, column, place))
        elif first.sound:
            table.complain(first, lacking[0], "is empty")
        return place

    def end_of(self, table: Table, rows: list[Row]) -> str | None:
        """The place at which a caregiver's day ends, if their rows give one."""
        typed = agreed(table, rows, ["end_place"]).get("end_place")
        if not typed:
            return None
        place = self._as_spelt(table, rows[0], "end_place", typed)
        self._mentions.append(_Mention(table, rows[0], "end_place", place))
        return place

    def travel(self, speed_kmh: float | None) -> Travel:
        """Call it once every row has been seen, since a later row may say where a place is."""
        if self._legs is not None:
            self._report_unlocated()
        legs = self._legs or {}
        places = tuple(self._in_matrix)
        minutes = tuple(tuple(legs.get((origin, goal)) for goal in places) for origin in places)
        return Travel(
            places=places or None,
            minutes=minutes or None,
            coordinates=self._points or None,
            speed_kmh=(speed_kmh or DEFAULT_SPEED_KMH) if self._points else None,
        )

    def far_apart(self) -> list[str]:
        """The places that lie hundreds of kilometres from most others, which is often a slip."""
        if not self._points:
            return []
        middle_latitude, middle_longitude = map(
            median_high, zip(*self._points.values(), strict=True)
        )
        return [
            place
            for place, (latitude, longitude) in self._points.items()
            if max(abs(latitude - middle_latitude), abs(longitude - middle_longitude)) > FAR_DEGREES
        ]

    def _is_located(self, place: str) -> bool:
        return place in self._points or place in self._timed

    def _unused(self, place: str) -> str:
        while self._is_located(place):
            place += " (home)"
        return place

    def _report_unlocated(self) -> None:
        for table, row, column, place in self._mentions:
            if row.sound and not self._is_located(place):
                cause = f"{quoted(place)} has no latitude and longitude, and no travel times"
                table.complain(row, column, cause)

    def _as_spelt(self, table: Table, row: Row, column: str, typed: str) -> str:
        """The place as the travel times or the agency spell it, if they have it."""
        try:
            return self._timed.one(typed) if typed in self._timed else typed
        except ValueError as error:
            table.complain(row, column, str(error))
            return typed
