"""Frequency orders as US agencies write them: `3w4, 2w2`, `2x/wk x 4 wks`, `BID + 2 PRN`."""

import re
from functools import lru_cache
from itertools import combinations, dropwhile, pairwise
from typing import Literal, NamedTuple

MOST_WEEKS = 104
MOST_CALLS = 12

Unit = Literal["day", "week", "month"]

_DAYS_IN: dict[Unit, int] = {"day": 1, "week": 7, "month": 30}
_MOST_VISITS: dict[Unit, int] = {"day": MOST_CALLS, "week": 7, "month": 28}


class Length(NamedTuple):
    count_of_units: int
    unit: Unit


class OrderPart(NamedTuple):
    """So many visits a day, a week or a month. Without a `length` it never ends."""

    visits: int
    unit: Unit
    length: Length | None = None
    every: int = 1
    """With 2, only every other week has the visits."""

    @property
    def is_sparse(self) -> bool:
        """Some of its weeks may have no visit."""
        return self.unit == "month" or self.every > 1

    @property
    def days(self) -> int | None:
        """Roughly how long it lasts."""
        return self.length and self.length.count_of_units * _DAYS_IN[self.length.unit]


class FrequencyOrder(NamedTuple):
    """An order as it is understood. Two spellings of the same order are equal."""

    parts: tuple[OrderPart, ...]
    prn: int | None = None
    """How many urgent visits it allows."""

    @property
    def calls_a_day(self) -> int:
        return max([1, *(part.visits for part in self.parts if part.unit == "day")])

    @property
    def has_daily_part(self) -> bool:
        return any(part.unit == "day" and part.visits for part in self.parts)


_HELP = 'must read like "3w4, 2w2", "2x/wk x 4 wks", "1m2", "QOW", "1d3" or "BID + 2 PRN"'

_UNITS: dict[str, Unit] = {
    **dict.fromkeys(("d", "da", "day", "days", "daily"), "day"),
    **dict.fromkeys(("w", "wk", "wks", "week", "weeks", "weekly"), "week"),
    **dict.fromkeys(("m", "mo", "mos", "mth", "mths", "month", "months", "monthly"), "month"),
}
_WORDS = {"once": "1x", "twice": "2x", "thrice": "3x", "one": "1", "two": "2", "three": "3"}
_NAMED_RATES = {
    **dict.fromkeys(("daily", "qd", "qday", "every day"), OrderPart(1, "day")),
    **dict.fromkeys(("bid", "bd"), OrderPart(2, "day")),
    **dict.fromkeys(("tid", "tds"), OrderPart(3, "day")),
    **dict.fromkeys(("qid", "qds"), OrderPart(4, "day")),
    **dict.fromkeys(("weekly", "qw", "qwk", "qweek", "every week"), OrderPart(1, "week")),
    **dict.fromkeys(
        ("qow", "eow", "every other week", "fortnightly"), OrderPart(1, "week", every=2)
    ),
    **dict.fromkeys(("monthly", "qmo", "qmonth", "every month"), OrderPart(1, "month")),
}
_AMBIGUOUS = {
    "biweekly": 'write "2x/wk" or "QOW"',
    "bi-weekly": 'write "2x/wk" or "QOW"',
    "biw": 'write "2x/wk" or "QOW"',
    "bimonthly": 'write "2x/mo" or "every 8 weeks"',
    "qod": 'write "3x/wk" with a `min_rest_days` of 1',
}

_UNIT = "|".join(sorted(_UNITS, key=len, reverse=True))
_VISITS = r"(?:(?P<least>\d{1,2}) ?(?:-|to) ?)?(?P<visits>\d{1,2})"
_COMPACT = re.compile(rf"{_VISITS} ?x? ?(?P<unit>{_UNIT}) ?(?:x ?)?(?P<length>[1-9]\d{{0,2}})")
_RATE = re.compile(
    rf"{_VISITS} ?(?P<times>x|times?|visits?|days?(?= ?(?:/|per|a) ?w))? ?"
    rf"(?P<per>/|per|a|each)? ?(?P<unit>{_UNIT})"
)
_EVERY = re.compile(r"(?:q|every) ?(?P<weeks>[1-9]\d?) ?(?:w|wks?|weeks?)")
_LASTING = re.compile(rf"(?P<rate>.+?) ?(?:x|for) ?(?P<length>[1-9]\d{{0,2}}) ?(?P<unit>{_UNIT})?")
_PRN = re.compile(
    rf"(?P<rest>.+?) ?(?:[+,;&]|and|plus|with) ?"
    rf"(?:{_VISITS} ?prns?(?: visits?)?|prn ?x ?(?P<times>\d{{1,2}}))"
)
_BETWEEN_PARTS = re.compile(r"[,;] ?then |[,;]| then |(?<=\d) (?=\d+[dwm]\d)")


@lru_cache(maxsize=1024)
def read_order(text: str) -> FrequencyOrder:
    """Raises `ValueError`, with the cause, for text that is unreadable or ambiguous."""
    said = _plain(text)
    prn = None
    if allowance := _PRN.fullmatch(said):
        said = allowance["rest"].rstrip(" ,;")
        prn = int(allowance["times"] or _visits_in(allowance))
    if "prn" in said:
        raise ValueError('must give its PRN visits last and with a number, as in "2w4 + 2 PRN"')
    parts = tuple(_read_part(part.strip()) for part in _BETWEEN_PARTS.split(said))
    _check_sequence(parts)
    return FrequencyOrder(_joined(parts), prn)


def _plain(text: str) -> str:
    """In lower case, with single spaces, and with figures in place of words."""
    said = " ".join(text.lower().split())
    said = said.replace("\N{MULTIPLICATION SIGN}", "x").replace("\N{EN DASH}", "-")
    if not said.isascii():
        raise ValueError(_HELP)
    said = re.sub(r"(?<=[a-z])\.", "", said)
    said = re.sub(r", (?=(?:x|for) ?\d)", " ", said)
    return re.sub(r"[a-z]+", lambda word: _WORDS.get(word[0], word[0]), said)


def _read_part(said: str) -> OrderPart:
    if compact := _COMPACT.fullmatch(said):
        part = _so_many(compact)
        return part._replace(length=Length(int(compact["length"]), part.unit))
    lasting = _LASTING.fullmatch(said)
    if lasting is None:
        return _read_rate(said, has_length=False)
    part = _read_rate(lasting["rate"], has_length=True)
    if part.every > 1 and not lasting["unit"]:
        raise ValueError('could mean visits or weeks: give the unit, as in "QOW x 8 wks"')
    length = Length(int(lasting["length"]), _UNITS.get(lasting["unit"], part.unit))
    return part._replace(length=_suited_to(part, length))


def _read_rate(said: str, has_length: bool) -> OrderPart:
    if said in _AMBIGUOUS:
        raise ValueError(f'cannot use "{said}", which is read in several ways: {_AMBIGUOUS[said]}')
    if said in _NAMED_RATES:
        return _NAMED_RATES[said]
    if every := _EVERY.fullmatch(said):
        return OrderPart(1, "week", every=int(every["weeks"]))
    rate = _RATE.fullmatch(said)
    # Bare, "2 weeks" could be a length as well as a rate.
    if rate and (rate["times"] or rate["per"] or (has_length and rate["unit"] in ("w", "wk"))):
        return _so_many(rate)
    raise ValueError(_HELP)


def _so_many(match: re.Match[str]) -> OrderPart:
    part = OrderPart(_visits_in(match), _UNITS[match["unit"]])
    if part.visits > _MOST_VISITS[part.unit]:
        raise ValueError(f"may ask for {_MOST_VISITS[part.unit]} visits a {part.unit} at most")
    return part


def _visits_in(match: re.Match[str]) -> int:
    """Of a range, the upper figure."""
    if int(match["least"] or 0) > int(match["visits"]):
        raise ValueError('must give the lower figure of a range first, as in "1-2w4"')
    return int(match["visits"])


def _suited_to(part: OrderPart, length: Length) -> Length:
    if part.unit == "month" and length.unit != "month":
        raise ValueError('must give the length of a monthly order in months, as in "1x/mo x 2 mos"')
    if part.unit == "week" and length.unit == "day":
        weeks, odd_days = divmod(length.count_of_units, 7)
        if odd_days:
            raise ValueError('must give the length of a weekly order in weeks, as in "2w9"')
        return Length(weeks, "week")
    return length


def _joined(parts: tuple[OrderPart, ...]) -> tuple[OrderPart, ...]:
    """`2w1, 2w3` is the same order as `2w4`."""
    joined = [parts[0]]
    for part in parts[1:]:
        last = joined[-1]
        plain_weeks = [own for own in (last, part) if own == _by_the_week(own.visits, own.days)]
        if len(plain_weeks) == 2 and last.visits == part.visits:
            joined[-1] = _by_the_week(part.visits, (last.days or 0) + (part.days or 0))
        else:
            joined.append(part)
    return tuple(joined)


def _by_the_week(visits: int, days: int | None) -> OrderPart:
    return OrderPart(visits, "week", Length((days or 0) // 7, "week"))


def _check_sequence(parts: tuple[OrderPart, ...]) -> None:
    if any(part.length is None for part in parts[:-1]):
        raise ValueError('must give a length for each part but the last, as in "1d3, 2x/wk"')
    if sum(part.days or 0 for part in parts) > 7 * MOST_WEEKS or not any(p.visits for p in parts):
        raise ValueError(f"must hold at least one visit and at most {MOST_WEEKS} weeks")
    later = dropwhile(lambda part: part.unit == "day", parts)
    if any(part.unit == "day" and (part.days or 7) < 7 for part in later):
        raise ValueError('can have daily visits for under a week only first, as in "1d3, 2w4"')


@lru_cache(maxsize=1024)
def parts_of_call(order: str, number: int) -> tuple[OrderPart, ...]:
    """What an order asks of one call of the day, counted from 1. Weekly visits are the first's."""

    def share_of(part: OrderPart) -> int:
        if part.unit == "day":
            return int(part.visits >= number)
        return part.visits if number == 1 else 0

    parts = [part._replace(visits=share_of(part)) for part in read_order(order).parts]
    while number > 1 and parts and not parts[-1].visits:
        parts.pop()
    return tuple(parts)


@lru_cache(maxsize=1024)
def days_to_reserve(parts: tuple[OrderPart, ...], open_weekdays: int) -> int:
    """How many weekdays a place needs for these parts, given how many have a window."""
    weekly = [part.visits for part in parts if part.unit == "week"]
    monthly = [-(-part.visits // 4) for part in parts if part.unit == "month"]
    daily = sum(part.days or 7 for part in parts if part.unit == "day" and part.visits)
    return max([*weekly, *monthly, min(daily, open_weekdays)])


@lru_cache(maxsize=1024)
def spread(days: tuple[int, ...], count: int) -> tuple[int, ...]:
    """The `count` weekdays out of `days` that lie most evenly around the week.

    Each answer is part of the answer for one more, so a taper only ever drops days.
    """
    if count >= len(days):
        return days
    if count == 0:
        return ()

    def unevenness(kept: tuple[int, ...]) -> int:
        first_of_next_week = kept[0] + 7
        gaps = (later - earlier for earlier, later in pairwise((*kept, first_of_next_week)))
        return sum(gap**2 for gap in gaps)

    return min(combinations(spread(days, count + 1), count), key=unevenness)
