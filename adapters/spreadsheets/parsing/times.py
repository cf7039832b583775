"""Reads typed days, times of day and dates. Each raises ValueError rather than guess."""

import re
from collections.abc import Iterable
from datetime import date, timedelta
from typing import Literal, NamedTuple

from domain.fields import YEARS
from domain.wall_time import DAY, WEEKDAYS, clock_text

Order = Literal["dmy", "mdy"]

_DAYS = ("mondays", "tuesdays", "wednesdays", "thursdays", "fridays", "saturdays", "sundays")
_OTHER_NAMES = {"m": 0, "w": 2, "weds": 2, "r": 3, "f": 4}
_PHRASES = {
    r"week ?days?|work ?days": "mon-fri",
    r"week ?ends?": "sat-sun",
    r"daily|every ?day|any ?day|all days|any|all": "mon-sun",
}
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_EXCEL_DAY_ZERO = date(1899, 12, 30)
_MIDNIGHT = r"(?:[ t]+(?:0?0:00(?::00(?:\.0+)?)?|12:00(?::00)? ?am))?"
_NUMERIC_DATE = re.compile(rf"(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{{4}}|\d\d){_MIDNIGHT}", re.ASCII)


class Time(NamedTuple):
    """It is `sure` where it cannot be a time of the afternoon that lacks its `pm`."""

    minute: int
    sure: bool

    def __str__(self) -> str:
        return clock_text(self.minute)


def time_of_day(cell: str) -> Time:
    said = re.sub(r"^1899-12-3[01][ t]|\s+|(?<=[apm])\.", "", cell.lower())
    said = {"noon": "12pm", "12noon": "12pm", "midday": "12pm", "midnight": "12am"}.get(said, said)
    if re.fullmatch(r"0[.,](\d|\d{3,})", said):  # a spreadsheet's fraction of a day
        minute = DAY * float(said.replace(",", "."))
        if abs(minute - round(minute)) < 0.1:
            return Time(round(minute), True)
    if re.fullmatch(r"0[.,](25|50)", said):
        raise ValueError(
            "could be a fraction of a day or minutes after midnight: write it as 06:00"
        )
    match = re.fullmatch(r"(\d\d?)(?:([:.h]?)([0-5]\d)(?::00)?)?(h|[ap]m?)?", said, re.ASCII)
    half = (match[4] or "").strip("hm") if match else ""
    if not match or (half and not 1 <= int(match[1]) <= 12):
        raise ValueError("must be a time of day, as in 13:30 or 1:30 pm")
    hour = int(match[1]) % 12 + 12 * (half == "p") if half else int(match[1])
    if not (match[3] or match[4]) and 1 <= hour <= 12:
        raise ValueError(f"could be morning or evening: write {hour}am, {hour}pm or {hour:02}:00")
    if (minute := 60 * hour + int(match[3] or 0)) > DAY:
        raise ValueError("must be a time of day from 00:00 to 24:00")
    return Time(minute, bool(half) or not 1 <= hour <= 11)


def hours_between(opens: Time | None, closes: Time | None) -> dict[str, str]:
    """`from` and `to` of a period. By default the whole day."""
    first = opens.minute if opens else 0
    last = (closes.minute if closes else 0) or DAY
    overnight = first >= 18 * 60 and last + DAY - first <= 14 * 60
    if closes and not (closes.sure or overnight) and last < first < last + DAY // 2:
        meant = clock_text(last + DAY // 2)
        raise ValueError(f'is before "from": write {meant}, or {closes} am if it is the next day')
    return {"from": clock_text(first), "to": clock_text(last)}


def weekdays(cell: str) -> list[str]:
    said = cell.lower().replace(".", " ")
    for phrase, days in _PHRASES.items():
        said = re.sub(rf"\b(?:{phrase})\b", days, said)
    said = re.sub(r"\s*(?:[-\u2010-\u2015]|\b(?:to|thru|through)\b)\s*", "-", said)
    parts = [part for part in re.split(r"[\s,;/|&+]+|\band\b", said) if part]
    if len(parts) == 1 and re.fullmatch(r"(?:tu|th|sa|su|[mtwrfs]){2,7}", parts[0]):
        parts = parts if _named(parts[0]) is not None else re.findall(r"tu|th|sa|su|.", parts[0])
    if len(parts) == 1 and parts[0].count("-") > 1:  # Mon-Wed-Fri is a list
        parts = parts[0].split("-")
    days_found = set[int]()
    for part in parts:
        first, dash, last = part.partition("-")
        if dash:
            a, b = _day(first, []), _day(last, [])
            days_found.update((a + n) % 7 for n in range((b - a) % 7 + 1))
        else:
            days_found.add(_day(part, parts, days_found))
    if not days_found:
        raise ValueError("must be days, as in mon wed fri, Mon-Fri or M/W/F")
    return [WEEKDAYS[number] for number in sorted(days_found)]


def _named(word: str) -> int | None:
    longer = (at for at, name in enumerate(_DAYS) if len(word) > 1 and name.startswith(word))
    return next(longer, _OTHER_NAMES.get(word))


def _day(word: str, beside: list[str], taken: Iterable[int] = ()) -> int:
    """A lone T or S is clear only beside the other day that begins with it."""
    if (found := _named(word)) is not None:
        return found
    if word not in ("t", "s"):
        raise ValueError("must be days, as in mon wed fri, Mon-Fri or M/W/F")
    pair = (1, 3) if word == "t" else (5, 6)
    free = [day for day in pair if day not in {*map(_named, beside), *taken}]
    if len(free) == 1 or (free and beside.count(word) == 2):
        return free[0]
    one, other = (_DAYS[day][:3].title() for day in pair)
    raise ValueError(f'"{word.upper()}" could be {one} or {other}: write one of those')


def order_shown(cell: str) -> Order | None:
    """Whether the day or the month comes first, where this date can only be read one way."""
    match = _NUMERIC_DATE.fullmatch(cell.lower())
    if not match or len(match[3]) < 4 or (int(match[1]) > 12) == (int(match[2]) > 12):
        return None
    return "dmy" if int(match[1]) > 12 else "mdy"


def calendar_date(cell: str, order: Order | None = None) -> date:
    said = re.sub(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? ", "", cell.lower())
    if re.fullmatch(r"\d{5}([.,]0+)?", said, re.ASCII):
        found = _EXCEL_DAY_ZERO + timedelta(days=int(said[:5]))
    else:
        numbers = _year_month_day(said, order)
        try:
            found = date(*numbers)
        except ValueError:
            raise ValueError("is not a day of the calendar") from None
    if found.year not in YEARS:
        raise ValueError(f"must be in the years {YEARS[0]} to {YEARS[-1]}")
    return found


def _year_month_day(said: str, order: Order | None) -> tuple[int, int, int]:
    year_first = rf"(\d{{4}})(?:[-/.](\d\d?)[-/.](\d\d?)|(\d\d)(\d\d)){_MIDNIGHT}"
    if match := re.fullmatch(year_first, said, re.ASCII):
        return int(match[1]), int(match[2] or match[4]), int(match[3] or match[5])
    if match := _NUMERIC_DATE.fullmatch(said):
        a, b, year = map(int, match.groups())
        if not (order := order or order_shown(said)) and (a != b or year < 100):
            raise ValueError(
                "could have the day or the month first: write it as 2027-03-04, "
                "or say which comes first (--dates dmy or mdy)"
            )
        return (year if year > 99 else 2000 + year, *((b, a) if order == "dmy" else (a, b)))
    words = re.split(r"[\s,./-]+", re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", said))
    months = [
        (word, at)
        for word in words[:2]
        for at, name in enumerate(_MONTHS, 1)
        if len(word) > 2 and name.startswith(word)
    ]
    rest = " ".join(word for word in words if word not in dict(months))
    if len(months) == 1 and (match := re.fullmatch(r"(\d\d?) (\d{4}|\d\d)", rest, re.ASCII)):
        return int(match[2].rjust(3, "0").rjust(4, "2")), months[0][1], int(match[1])
    raise ValueError("must be a date with no time of day, as in 2027-03-04 or 4 March 2027")
