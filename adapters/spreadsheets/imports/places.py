"""Gives each row of a table its place, and gathers the travel times between them."""

from collections.abc import Collection

from adapters.spreadsheets.imports.matrix import Legs
from adapters.spreadsheets.imports.people import agreed
from adapters.spreadsheets.parsing.names import Names
from adapters.spreadsheets.parsing.tables import Row, Table, quoted
from domain.travel import Point, Travel


class Places:
    """A row's place is the one that it names, or else goes by the row's id.

    `legs` is None where the travel times could not be read, which has been reported. `homes` are
    known places that the rows to come cannot mean by their id, being other people's.
    """

    def __init__(self, legs: Legs | None, known: Collection[str] = ()) -> None:
        self.homes: Collection[str] = ()
        self._legs, self._known, self._points = legs, known, dict[str, Point]()
        self._listed = list(dict.fromkeys(place for pair in legs or () for place in pair))
        self._timed = Names("place", [*self._listed, *known])
        self._unlocated: list[tuple[Table, Row, str, str]] = []
        self._owners: dict[str, Table] = {}

    def of(self, table: Table, rows: list[Row], owner: str = "id") -> str:
        found, first = agreed(table, rows, ("place", "latitude", "longitude")), rows[0]
        name = self._spelt(table, first, "place", found.get("place") or first[owner])
        point = found.get("latitude"), found.get("longitude")
        taken = self._owners.setdefault(name, table) is not table or name in self._known
        if "place" not in found and taken:
            if None in point and (name not in self._known or name in self.homes):
                table.complain(first, owner, "is also someone else's, so each needs a place column")
            while None not in point and (name in self._points or name in self._timed):
                name += " (home)"
        if point == (None, None):
            self._unlocated.append(
                (table, first, "place" if "place" in found else "latitude", name)
            )
        elif point[0] is None or point[1] is None:
            if first.sound:
                table.complain(first, "longitude" if point[1] is None else "latitude", "is empty")
        elif self._points.setdefault(name, (point[0], point[1])) != point:
            table.complain(first, "place", "has other coordinates in an earlier row")
        return name

    def end_of(self, table: Table, rows: list[Row]) -> str | None:
        if name := agreed(table, rows, ["end_place"]).get("end_place"):
            name = self._spelt(table, rows[0], "end_place", name)
            self._unlocated.append((table, rows[0], "end_place", name))
        return name

    def travel(self, speed_kmh: float) -> Travel:
        """Call it once every row has been seen: a later row may say where a place is."""
        for table, row, column, name in self._unlocated if self._legs is not None else ():
            if name not in self._points and name not in self._timed and row.sound:
                cause = f"{quoted(name)} has no latitude and longitude, and no travel times"
                table.complain(row, column, cause)
        legs = self._legs or {}
        minutes = tuple(tuple(legs.get((a, b)) for b in self._listed) for a in self._listed)
        return Travel(
            places=tuple(self._listed) or None,
            minutes=minutes or None,
            coordinates=self._points or None,
            speed_kmh=speed_kmh if self._points else None,
        )

    def far_apart(self) -> list[str]:
        """The places that lie hundreds of kilometres from most others: a slip, as a rule."""
        if not (points := list(self._points.values())):
            return []
        middle = [sorted(axis)[len(points) // 2] for axis in zip(*points, strict=True)]
        return [
            name
            for name, point in self._points.items()
            if max(abs(a - b) for a, b in zip(point, middle, strict=True)) > 4
        ]

    def _spelt(self, table: Table, row: Row, column: str, name: str) -> str:
        try:
            return self._timed.one(name) if name in self._timed else name
        except ValueError as error:
            table.complain(row, column, str(error))
            return name
