"""Matches what one table calls a caregiver, place or skill to what another does."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable

from adapters.spreadsheets.parsing import alternatives, cells
from adapters.spreadsheets.parsing.tables import quoted


class Names:
    """Letter case and leading zeros are passed over, as long as that leaves only one match."""

    def __init__(
        self, kind: str, ids: Iterable[str], names: Iterable[tuple[str, str]] = ()
    ) -> None:
        self._kind, self._ids, self._loose = kind, set(ids), defaultdict[str, set[str]](set)
        for name, key in (*((key, key) for key in self._ids), *names):
            self._loose[_loosely(name)].add(key)

    def __contains__(self, cell: str) -> bool:
        return cell in self._ids or _loosely(cell) in self._loose

    def one(self, cell: str) -> str:
        if (cell := cells.identifier(cell)) in self._ids:
            return cell
        found = sorted(self._loose.get(_loosely(cell), ()))
        if len(found) > 1:
            raise ValueError(f"{quoted(cell)} could be the {self._kind} {' or '.join(found[:3])}")
        if not found:
            raise ValueError(f"unknown {self._kind} {quoted(cell)}")
        return found[0]

    def several(self, cell: str) -> list[str]:
        whole = "\n" not in cell and len(cell) <= 200 and cells.identifier(cell) in self
        parts = [cell] if whole else [part.strip() for part in cell.split(",")]
        as_written = whole or self._ids.issuperset(parts)
        return [self.one(part) for part in (parts if as_written else cells.listed(cell))]


def _loosely(name: str) -> str:
    return name.casefold().lstrip("0") if name.isdecimal() else name.casefold()


class Spellings:
    """Skills and traits are in lower case, unless the agency spells them otherwise."""

    def __init__(self, known: Iterable[str]) -> None:
        self._spelling = {_plainly(name): name for name in known}

    def __contains__(self, name: str) -> bool:
        return _plainly(name) in self._spelling

    def one(self, name: str) -> str:
        return self._spelling.get(_plainly(name), _plainly(name))

    def learn(self, name: str) -> None:
        self._spelling.setdefault(_plainly(name), name)


class Skills(Spellings):
    """Reads a cell that lists skills.

    `aide nurse` is two skills, and so is `wound care`, until some list with commas holds it whole.
    """

    def __init__(self, typed: Iterable[str], known: Iterable[str] = ()) -> None:
        super().__init__(known)
        for skill in (skill for cell in typed for skill in cells.listed(_plainly(cell))):
            if not alternatives.has_choice(skill):
                self.learn(skill)

    def of(self, cell: str) -> list[str]:
        found = cells.listed(_plainly(cell), self._spelling)
        return list(dict.fromkeys(self._spelling.get(skill, skill) for skill in found))


def _plainly(skills: str) -> str:
    return unicodedata.normalize("NFKC", skills).lower().rstrip(".")
