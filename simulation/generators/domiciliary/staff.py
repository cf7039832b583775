"""The caregivers of a domiciliary agency, in pairs who share a run of calls on a two-week rota."""

import random
from typing import NamedTuple

from domain.documents.json import JsonObject

CYCLE_WEEKS = 4
"""The staff's rota goes round twice in it, so that a visit can be four-weekly."""
ODD_WEEKS = [1, 3]
EVEN_WEEKS = [2, 4]

MEDICATION = "medication"
HOIST = "hoist"
FEMALE = "female"
POLISH = "speaks Polish"
DOG_ALLERGY = "dog allergy"

SKILL_SHARES = {MEDICATION: 0.9, HOIST: 0.9}
TRAIT_SHARES = {FEMALE: 0.85, POLISH: 0.3, DOG_ALLERGY: 0.1}
TRANSPORT = ("car", "car", "car", "car", "bicycle", "foot")
WEEKLY_MINUTES = 2400
CONTRACT_SHARE = 0.4
CONTRACTED_MINUTES = (16 * 60, 20 * 60)

RunHours = tuple[tuple[str, str], ...]
MORNING: RunHours = (("07:00", "14:00"),)
EVENING: RunHours = (("15:30", "22:00"),)
SPLIT: RunHours = (("07:00", "11:00"), ("17:30", "21:30"))
RUNS = (SPLIT, MORNING, EVENING, MORNING, SPLIT, MORNING, EVENING, MORNING, SPLIT, MORNING)
"""The pairs take these in turn. Most patients have a morning call, so most runs have mornings."""


class Fortnight(NamedTuple):
    """One caregiver's days in the week in which they work the weekend, and in the other.

    Their partner has the weeks the other way round. So the two cover every day, and are both
    there on one day of each week.
    """

    long_week: str
    short_week: str


FORTNIGHTS = (
    Fortnight("mon tue fri sat sun", "tue wed thu"),
    Fortnight("mon thu fri sat sun", "tue wed thu"),
    Fortnight("tue wed fri sat sun", "mon wed thu"),
    Fortnight("mon wed thu sat sun", "mon tue fri"),
    Fortnight("mon tue fri sat sun", "wed thu fri"),
)


def draw_pair(number: int, home: str, rng: random.Random) -> list[JsonObject]:
    """The documents of the two who share this run, counted from 0. They are trained alike."""
    hours = RUNS[number % len(RUNS)]
    fortnight = rng.choice(FORTNIGHTS)
    in_common = {
        "start": home,
        "transport": rng.choice(TRANSPORT),
        "commute_in_shift": False,
        "skills": _some_of(SKILL_SHARES, rng),
        "max_weekly_minutes": WEEKLY_MINUTES,
        "paid_between_shifts": False if hours == SPLIT else None,
    }
    first = _shifts(hours, fortnight, long_weeks=ODD_WEEKS, short_weeks=EVEN_WEEKS)
    second = _shifts(hours, fortnight, long_weeks=EVEN_WEEKS, short_weeks=ODD_WEEKS)
    return [
        {"id": f"c{2 * number + seat}", "shifts": shifts, **in_common, **_draw_person(rng)}
        for seat, shifts in enumerate((first, second), 1)
    ]


def _draw_person(rng: random.Random) -> JsonObject:
    has_contract = rng.random() < CONTRACT_SHARE
    return {
        "traits": _some_of(TRAIT_SHARES, rng) or None,
        "contracted_minutes": rng.choice(CONTRACTED_MINUTES) if has_contract else None,
    }


def _some_of(shares: dict[str, float], rng: random.Random) -> list[str]:
    return [name for name, share in shares.items() if rng.random() < share]


def _shifts(
    hours: RunHours, fortnight: Fortnight, long_weeks: list[int], short_weeks: list[int]
) -> list[JsonObject]:
    return [
        {"days": days.split(), "weeks": weeks, "from": opens, "to": closes}
        for days, weeks in ((fortnight.long_week, long_weeks), (fortnight.short_week, short_weeks))
        for opens, closes in hours
    ]
