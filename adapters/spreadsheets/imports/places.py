"""Gives each row of a table its place, and gathers the travel times between them."""

from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import replace
from statistics import median_high
from typing import NamedTuple

from adapters.spreadsheets.imports.matrix import Legs, places_in
from adapters.spreadsheets.imports.modes import ModeTimes
from adapters.spreadsheets.imports.rows import agreed
from adapters.spreadsheets.parsing.names import Names
from adapters.spreadsheets.parsing.tables import Row, Table, quoted
from domain.travel import Point, Travel, TravelTimes
from domain.wall_time import DAY

DEFAULT_SPEED_KMH = 30.0
FAR_DEGREES = 4


def assumed_speed_notes(travel: Travel, given_kmh: float | None) -> list[str]:
    """A note for the user, where travel times rest on a speed that they did not give."""
    if given_kmh or not travel.coordinates:
        return []
    return [f"Driving is taken to be {DEFAULT_SPEED_KMH:g} km/h, in a straight line"]


def _as_matrix(legs: Legs) -> TravelTimes:
    places = tuple(places_in(legs))
    minutes = tuple(tuple(legs.get((origin, goal)) for goal in places) for origin in places)
    return TravelTimes(places=places or None, minutes=minutes or None)


def _respelt(legs: Legs, names: Names) -> Legs:
    """With each place as `names` has it, where it is there. One table's `7` is another's `07`."""
    spelling = {place: place for place in places_in(legs)}
    for place in spelling:
        with suppress(ValueError):
            if (found := names.one(place)) not in spelling:
                spelling[place] = found
    return {(spelling[origin], spelling[goal]): time for (origin, goal), time in legs.items()}


class _Mention(NamedTuple):
    """A cell that means a place, but does not say where that is."""

    table: Table
    row: Row
    column: str
    place: str


class Places:
    """A row's place is the one that it names, or else goes by the row's id.

    `legs` is None where the travel times could not be read, which has been reported. `known` are
    the places of an agency that exists, and `modes` the times by other means than the car.
    """

    def __init__(
        self,
        legs: Legs | None,
        known: Collection[str] = (),
        modes: Mapping[str, ModeTimes] | None = None,
    ) -> None:
        self.homes: Collection[str] = ()
        """Known places that the rows to come cannot mean by their id, being other people's."""
        self._legs = legs
        self._known = known
        self._points: dict[str, Point] = {}
        self._access: dict[str, int] = {}
        timed = [*places_in(legs or {}), *known]
        self._modes: dict[str, TravelTimes] = {}
        for mode, given in (modes or {}).items():
            times = _as_matrix(_respelt(given.legs, Names("place", timed)))
            self._modes[mode] = replace(times, speed_kmh=given.speed_kmh)
            timed += times.places or ()
        self._timed = Names("place", timed)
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

    def note_access(self, table: Table, rows: list[Row], place: str) -> None:
        """Take in the minutes that it takes to get in at a patient's place."""
        minutes = agreed(table, rows, ["access_minutes"]).get("access_minutes")
        if minutes is None:
            return
        if minutes > DAY:
            table.complain(rows[0], "access_minutes", f"must be at most {DAY} minutes")
        elif self._access.setdefault(place, minutes) != minutes:
            table.complain(rows[0], "access_minutes", "differs from an earlier row with this place")

    def travel(self, speed_kmh: float | None) -> Travel:
        """Call it once every row has been seen, since a later row may say where a place is."""
        if self._legs is not None:
            self._report_unlocated()
        by_car = _as_matrix(self._legs or {})
        return Travel(
            places=by_car.places,
            minutes=by_car.minutes,
            modes=self._modes or None,
            access_minutes=self._access or None,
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
