"""Reads what people type into a cell. Each raises ValueError, with the cause, rather than guess."""

import re
from collections.abc import Collection
from typing import NamedTuple

from domain.orders import read_order

_NUMBER = r"\d+(?:[.,]\d+)?"
_SCIENTIFIC = r"\d([.,]\d+)?[eE]\+0?\d"
_COUNTS = {"once": 1, "one": 1, "twice": 2, "two": 2, "three": 3, "four": 4, "five": 5, "six": 6}
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0")


def text(cell: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from reading text as a formula."""
    return cell[1:] if re.match(r"'[=+@-]", cell) else cell


def identifier(cell: str) -> str:
    cell = re.sub(r"""^'(?=\d)|^="(.*)"$""", r"\1", text(cell))
    if re.fullmatch(r"\d[.,]\d+E\+\d+", cell, re.I):
        raise ValueError(
            "has lost digits in a spreadsheet: format the column as text, and retype it"
        )
    if not cell.isprintable() or not 0 < len(cell) <= 200:
        raise ValueError("must be one line of up to 200 characters")
    return re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", cell)


def listed(cell: str, known: Collection[str] = ()) -> list[str]:
    """Split at commas and the like; failing those at spaces, unless the whole is a known name."""
    if cell.lower() in known:
        return [cell]
    parts = re.split(r"\s*(?:[,;|\n/&+]|\band\b)\s*", cell)
    return list(dict.fromkeys(filter(None, parts if len(parts) > 1 else cell.split())))


def whole(cell: str) -> int:
    if re.fullmatch(_SCIENTIFIC, cell) and (number := decimal(cell)).is_integer():
        return int(number)
    if not (match := re.fullmatch(r"\+?(\d{1,9})(?:[.,]0{1,2})?", cell, re.ASCII)):
        raise ValueError("must be a whole number, with no sign and no separator of thousands")
    return int(match[1])


def decimal(cell: str) -> float:
    cell = re.sub("^[\N{MINUS SIGN}\N{EN DASH}]", "-", text(cell))
    if not re.fullmatch(r"[+-]?(\d{1,12}([.,]\d+)?|[.,]\d+)([eE][+-]?\d\d?)?", cell, re.ASCII):
        raise ValueError("must be a number")
    return float(cell.replace(",", "."))


def latitude(cell: str) -> float:
    return _degrees(cell, "ns", 90)


def longitude(cell: str) -> float:
    return _degrees(cell, "ew", 180)


def _degrees(cell: str, sides: str, most: int) -> float:
    match = re.fullmatch(rf"(.*?)\s*°?\s*([{sides}]?)", cell.lower(), re.S)
    value = decimal(match[1] if match else cell)
    if abs(value) > most or (match and match[2] and value < 0):
        raise ValueError(f"must be decimal degrees from -{most} to {most}")
    return -value if match and match[2] == sides[1] else value


def flag(cell: str) -> bool:
    if cell.lower() not in (*_YES, *_NO):
        raise ValueError("must be yes or no")
    return cell.lower() in _YES


def minutes(cell: str) -> int:
    """A length of time, in minutes unless it says otherwise."""
    return (
        whole(cell) if re.fullmatch(rf"\d+([.,]0{{1,2}})?|{_SCIENTIFIC}", cell) else _length(cell)
    )


def visit_minutes(cell: str) -> int:
    if re.fullmatch(r"[1-4]([.,]0+)?", cell):
        raise ValueError(f"could be hours or minutes: write {cell[0]}h or {cell[0]} min")
    return minutes(cell)


def hours(cell: str) -> int:
    """A length of time, in hours unless it says otherwise. Gives minutes."""
    return _length(cell + "h" if re.fullmatch(_NUMBER, cell) else cell)


def _length(cell: str) -> int:
    cell = cell.lower().rstrip(".")
    if clock := re.fullmatch(r"(\d{1,4}):([0-5]\d)(?::00)?\s*h?", cell, re.ASCII):
        return 60 * int(clock[1]) + int(clock[2])
    hour_part = rf"(?:({_NUMBER})\s*h(?:ours?|rs?)?)?"
    match = re.fullmatch(rf"{hour_part}\s*(?:(\d+)\s*(m|mins?|minutes?|')?)?", cell, re.ASCII)
    if not match or not (match[1] or match[3]) or len(cell) > 30:
        raise ValueError("must be a length of time, as in 90, 90 min, 1h30 or 1.5h")
    total = 60 * decimal(match[1] or "0") + int(match[2] or 0)
    if abs(total - round(total)) > 0.25:
        raise ValueError("is not a whole number of minutes")
    return round(total)


class EveryFewWeeks(NamedTuple):
    """A frequency of one visit in so many weeks."""

    weeks: int


def frequency(cell: str) -> int | str | EveryFewWeeks:
    """Visits a week; 0 for every day on offer; an order such as `3w4, 2w2`; or less than weekly."""
    said = re.sub(r"\s+", " ", cell.lower())
    if said in ("daily", "every day"):
        return 0
    if weeks := _weeks_apart(re.sub(r"^(once|1 ?x) (an? |per )?", "", said)):
        return EveryFewWeeks(weeks) if weeks > 1 else 1
    if re.match(r"\d ?wk? ?\d", said):
        order = ", ".join(re.findall(r"\dw\d+", re.sub(r"(?<=\d) ?wk? ?(?=\d)", "w", said)))
        if not re.sub(r"\d ?wk? ?\d+|then|[,; ]", "", said):
            return _order(order)
    times = r"(?:x|\N{MULTIPLICATION SIGN}|times?|visits?|days?)?"
    count = rf"(\d(?:[.,]0+)?|{'|'.join(_COUNTS)})"
    match = re.fullmatch(rf"{count} ?{times} ?(?:(?:/|per|an?|each)? ?(?:w|wk|week|weekly))?", said)
    number = _COUNTS.get(match[1]) or int(match[1][0]) if match else 0
    if not 1 <= number <= 7:
        return _order(cell)
    return number


def _order(cell: str) -> str:
    order = " ".join(cell.split())
    try:
        read_order(order)
    except ValueError as error:
        if not str(error).startswith("must read like"):  # it is an order, but a faulty one
            raise
        raise ValueError(
            "must be 1 to 7 visits a week, as in 3 or 3x/week, fortnightly, every 4 weeks, "
            "or an order like 3w4, 1m2 or BID"
        ) from None
    return order


def every_weeks(cell: str) -> int:
    """The N of every Nth week."""
    said = re.sub(r"\s+", " ", cell.lower())
    return _weeks_apart(said) or _weeks_apart(f"every {said}") or whole(cell)


def _weeks_apart(said: str) -> int | None:
    if re.fullmatch(r"(every )?fortnight(ly)?|every (other|second) week|alternate weeks", said):
        return 2
    if said in ("weekly", "every week"):
        return 1
    count = rf"([1-9]|{'|'.join(_COUNTS)})"
    if match := re.fullmatch(rf"every {count}(?:nd|rd|th)? ?(?:weeks?|wks?)|{count}-weekly", said):
        word = match[1] or match[2]
        return _COUNTS.get(word) or int(word)
    return None
