"""Turns the rows of one need into its document. Further rows are further windows, or shares."""

from collections.abc import Iterable
from itertools import combinations
from math import ceil

from adapters.spreadsheets.imports.destination import Destination
from adapters.spreadsheets.imports.rows import (
    agreed,
    caregivers_named,
    frequency,
    needed_skills,
    period,
)
from adapters.spreadsheets.parsing.names import Names, Skills
from adapters.spreadsheets.parsing.tables import Row, Table
from domain.cycles import LONGEST_CYCLE
from domain.documents.json import JsonObject
from domain.sizes import MOST_REGULARS, MOST_SHARES
from domain.wall_time import WEEKDAYS

_PLAIN = (
    *("minutes", "min_rest_days", "caregivers_needed", "preferred_start"),
    *("max_regulars", "every_weeks", "essential", "order_start"),
)
_OF_A_WINDOW = ("days", "from", "to")
_OF_AN_ASSIGNMENT = ("caregiver", "visit_days", "start")
_GAPS = {"least_gap": "min_minutes", "most_gap": "max_minutes"}
_ALL_WEEKS = range(1, LONGEST_CYCLE + 1)


class NeedReader:
    """`staff` is None where they could not be read."""

    def __init__(
        self, table: Table, staff: Names | None, skills: Skills, into: Destination
    ) -> None:
        self._table = table
        self._staff = staff
        self._skills = skills
        self._cycle = into.rota
        self._regulars = into.max_regulars or 1

    def need_of(self, need_id: str, rows: list[Row], siblings: Names) -> JsonObject:
        """`siblings` are the ids of all of the patient's needs."""
        is_shared = _is_shared(rows)
        windows = self._windows(rows, is_shared)
        shares = self._shares(rows) if is_shared else self._assignment(rows, windows)
        need = agreed(self._table, rows, _PLAIN)
        need |= self._frequency(rows, windows, shares, need.get("every_weeks"))
        need |= self._skills_needed(rows)
        need |= {"id": need_id, "windows": windows, "after": self._link(rows, siblings)}
        if not (shares and all(row.sound for row in rows) and self._staff):
            return need
        if need.get("every_weeks", 1) > 1 and not all(share["weeks"] for share in shares):
            cause = "is empty: say in which weeks of the rota this visit falls"
            self._table.complain(rows[0], "visit_weeks", cause)
        seats = need.setdefault("caregivers_needed", len(shares[0]["caregivers"]))
        regulars = ceil(
            len({one for share in shares for one in share["caregivers"]}) / max(seats, 1)
        )
        if len(shares) > 1 and regulars > self._regulars:
            need.setdefault("max_regulars", min(regulars, MOST_REGULARS))
        return need | ({"shares": shares} if len(shares) > 1 else {"assignment": shares[0]})

    def _windows(self, rows: list[Row], is_shared: bool) -> list[JsonObject]:
        """A share's row that gives no window has that of the first row."""
        windows = []
        for row in rows:
            is_bare = is_shared and row.keys().isdisjoint(_OF_A_WINDOW)
            window = period(self._table, rows[0] if is_bare else row)
            window["weeks"] = row.get("weeks") or None
            if window not in windows:
                windows.append(window)
        return windows

    def _assignment(self, rows: list[Row], windows: list[JsonObject]) -> list[JsonObject]:
        """The one existing visit, if there is any. Its cells may be in any of the rows."""
        merged = Row(rows[0].number)
        for row in rows:
            merged.update(row)
        if merged.keys().isdisjoint((*_OF_AN_ASSIGNMENT, "visit_weeks")):
            return []
        merged.sound = all(row.sound for row in rows)
        own_weeks = [window["weeks"] for window in windows]
        merged["weeks"] = sorted(set().union(*own_weeks)) if all(own_weeks) else None
        share = self._share(merged, merged.get("start"))
        rows[0].sound &= merged.sound
        return [share]

    def _shares(self, rows: list[Row]) -> list[JsonObject]:
        """Where the rows give only one start, it holds for all of them."""
        starts = {str(row["start"]) for row in rows if "start" in row}
        only_start = starts.pop() if len(starts) == 1 else None
        found: list[tuple[Row, JsonObject]] = []
        for row in rows:
            if row.keys().isdisjoint((*_OF_AN_ASSIGNMENT, "visit_weeks")):
                continue
            share = self._share(row, row.get("start", only_start))
            if len(found) <= MOST_SHARES and all(share != other for _, other in found):
                found.append((row, share))
        for (earlier, one), (row, other) in combinations(found, 2):
            if row.sound and _on_the_same_day(one, other):
                cause = (
                    f"has a day that row {earlier.number} has too: name caregivers who go together "
                    "in one cell, and give another call of the day a need of its own"
                )
                self._table.complain(row, "visit_days", cause)
        return [share for _, share in found]

    def _share(self, row: Row, start: object) -> JsonObject:
        given = {*row, "start"} if start else row.keys()
        lacking = [column for column in _OF_AN_ASSIGNMENT if column not in given]
        for column in lacking if row.sound else ():
            cause = "is empty: an existing visit needs its caregiver, visit days and start"
            self._table.complain(row, column, cause)
        return {
            "caregivers": caregivers_named(self._table, [row], "caregiver", self._staff),
            "days": row.get("visit_days", []),
            "weeks": row.get("visit_weeks", row.get("weeks")) or None,
            "start": str(start),
        }

    def _frequency(
        self,
        rows: list[Row],
        windows: list[JsonObject],
        shares: list[JsonObject],
        every_weeks: int | None,
    ) -> JsonObject:
        merged = Row(rows[0].number)
        merged.update(agreed(self._table, rows, ["per_week"]))
        merged["days"] = _busiest_week(windows)
        if visit_days := _busiest_week(shares):
            merged["visit_days"] = visit_days
        found = frequency(merged, self._cycle)
        if every_weeks is not None and found.get("every_weeks", every_weeks) != every_weeks:
            self._table.complain(rows[0], "every_weeks", "differs from what the frequency says")
        return found

    def _skills_needed(self, rows: list[Row]) -> JsonObject:
        merged = Row(rows[0].number)
        merged.update(agreed(self._table, rows, ("skills", "one_of_skills")))
        try:
            return needed_skills(merged, self._skills)
        except ValueError as error:
            self._table.complain(rows[0], "skills", str(error))
            return {}

    def _link(self, rows: list[Row], siblings: Names) -> JsonObject | None:
        given = agreed(self._table, rows, ("after", *_GAPS))
        if not given:
            return None
        if "after" not in given:
            if all(row.sound for row in rows):
                self._table.complain(rows[0], "after", "is empty, though a gap is given")
            return None
        try:
            leader = siblings.one(given["after"])
        except ValueError as error:
            cause = f"{error}: it must be the `need` of another of the patient's rows"
            self._table.complain(rows[0], "after", cause)
            return None
        gaps = {field: given[column] for column, field in _GAPS.items() if column in given}
        return {"need": leader, **gaps}


def _is_shared(rows: list[Row]) -> bool:
    """Whether the rows give more than one existing visit."""
    columns = (*_OF_AN_ASSIGNMENT, "visit_weeks")
    return any(len({str(row[column]) for row in rows if column in row}) > 1 for column in columns)


def _on_the_same_day(one: JsonObject, other: JsonObject) -> bool:
    same_weeks = set(one["weeks"] or _ALL_WEEKS).intersection(other["weeks"] or _ALL_WEEKS)
    return bool(same_weeks) and not set(one["days"]).isdisjoint(other["days"])


def _busiest_week(recurring: Iterable[JsonObject]) -> list[str]:
    """The weekdays that these windows or shares have, in the week of the cycle that has most."""
    days_by_week = {week: set[str]() for week in _ALL_WEEKS}
    for each in recurring:
        for week in each["weeks"] or _ALL_WEEKS:
            days_by_week[week].update(each["days"])
    busiest = max(days_by_week.values(), key=len)
    return sorted(busiest, key=WEEKDAYS.index)
