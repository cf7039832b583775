"""Reads the cells that daily care adds: weeks of a rota, transport, gender and gaps."""

import re
from collections.abc import Iterable

from adapters.spreadsheets.parsing import cells
from domain.cycles import LONGEST_CYCLE
from domain.travel import CAR

_MODE_WORDS = {
    CAR: r"(own )?car|car driver|driv(e|es|er|ing)",
    "bicycle": r"(push ?)?bike|bikes|bicycle|cycl(e|es|ing|ist)",
    "foot": r"foot|walk(s|er|ing)?",
}
_GENDER_WORDS = {
    "female": r"f|w|female|wom[ae]n|lady",
    "male": r"m|male|m[ae]n",
    "non-binary": r"nb|non-? ?binary",
}
_WEEK_LETTERS = "abcdefgh"
_WEEKS_HINT = "must be weeks of the rota, as in 1, 2 4, 1-3, A, B or all"


def transport(cell: str, known_modes: Iterable[str] = ()) -> str:
    """The mode that a cell means. One that has no usual word is taken as it is, in lower case."""
    said = " ".join(cells.identifier(cell).lower().split()).rstrip(".")
    if known := next((mode for mode in known_modes if mode.lower() == said), None):
        return known
    bare = re.sub(r"^(by|on) ", "", said)
    return _meant(bare, _MODE_WORDS) or bare


def gender(cell: str) -> str:
    """A caregiver's, as a trait."""
    said = cells.identifier(cell).lower()
    return _meant(said, _GENDER_WORDS) or said


def required_gender(cell: str) -> str:
    """The one that a patient requires. It is empty where any will do."""
    said = re.sub(r"\b(only|carers?|caregivers?|staff)\b", "", cell.lower()).strip()
    if said in ("any", "either", "both", "none", "no preference"):
        return ""
    if found := _meant(said.removesuffix("s"), _GENDER_WORDS):
        return found
    raise ValueError("must be female, male, non-binary or any: it is a rule, not a preference")


def _meant(said: str, words: dict[str, str]) -> str | None:
    return next((meant for meant, pattern in words.items() if re.fullmatch(pattern, said)), None)


def weeks(cell: str) -> list[int]:
    """Weeks of the cycle, counted from 1. The list is empty for all of them."""
    said = re.sub(r"\b(?:weeks?|wks?)(?![a-z])\.?", " ", cell.lower()).strip()
    if said in ("all", "both", "every", "each"):
        return []
    said = re.sub(r"^(\d)[.,]0+$", r"\1", said)
    said = re.sub(r"\s*(?:[-\u2010-\u2015]|\bto\b)\s*", "-", said)
    found = set[int]()
    for part in filter(None, re.split(r"[\s,;/|&+]+|\band\b", said)):
        first, dash, last = part.partition("-")
        own = range(_week(first), _week(last if dash else first) + 1)
        if not own:
            raise ValueError(_WEEKS_HINT)
        found.update(own)
    if not found:
        raise ValueError(_WEEKS_HINT)
    return sorted(found)


def _week(word: str) -> int:
    if len(word) == 1 and word in _WEEK_LETTERS:
        return _WEEK_LETTERS.index(word) + 1
    if not re.fullmatch(r"\d{1,3}", word, re.ASCII):
        raise ValueError(_WEEKS_HINT)
    if not 1 <= int(word) <= LONGEST_CYCLE:
        raise ValueError(f"must be weeks of the rota, which are counted from 1 to {LONGEST_CYCLE}")
    return int(word)


def gap_minutes(cell: str) -> int:
    """The time between two calls, which people think of in hours as often as in minutes."""
    if bare := re.fullmatch(r"([1-9]|1[0-2])([.,]0+)?", cell):
        raise ValueError(f"could be hours or minutes: write {bare[1]}h or {bare[1]} min")
    return cells.minutes(cell)


def contracted_hours(cell: str) -> int:
    """Gives minutes."""
    return 0 if re.fullmatch(r"(zero|0)([- ]hours?)?", cell.lower()) else cells.hours(cell)
