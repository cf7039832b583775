"""After Ghavampour: section 6 and Table 9. Wages, durations and times of day are our own."""

import math
import random
from collections.abc import Iterator
from typing import NamedTuple

from domain.documents.json import JsonObject
from domain.wall_time import DAY, Span, clock_text
from simulation.generators.rosters.planting import (
    FIRST_DAY,
    PlantedShift,
    PlantedStop,
    Planting,
    dated,
    hours,
)


class _HomeSize(NamedTuple):
    workers: int
    full_timers: int
    requests_by_client: tuple[int, ...]


SIZES = {
    # For the small case the thesis gives only the sum of the requests.
    "small": _HomeSize(11, 11, (10, 10, 10, 10, 10, 10, 10, 9, 9)),
    "full": _HomeSize(17, 8, (185, 9, 112, 148, 70, 15, 127, 232, 52, 14, 164, 57, 64, 25, 20, 91)),
}
DAYS = 14
SLOT = 15
MEAL_MINUTES = 30
AGENCY_WORKER = "agency1"

NIGHT = (0, 480)
SHORT = (420, 780)
EARLY = (420, 900)
LATE = (900, 1380)
EVENING = (960, 1440)
LAST_HOUR = (1380, 1440)

REQUESTS_BY_HOUR = (1, 1, 1, 1, 1, 1, 3, 12, 14, 12, 9, 7, 9, 6, 3, 3, 6, 9, 8, 7, 8, 8, 5, 2)
MINUTES = (15, 15, 15, 30, 30, 30, 45, 60)
SLOTS_FROM_THE_WISH = (-1, 0, 0, 1)
TEAM_SHARE = 0.04
INCOMPATIBLE_SHARE = 0.08
MOST_INCOMPATIBLE = 2


def supportive_housing(size: str, seed: int) -> JsonObject:
    counts = SIZES[size]
    rng = random.Random(seed)
    worker_ids = [f"w{number}" for number in range(1, counts.workers + 1)]
    planting = Planting(town=None)
    for shift in _roster(worker_ids, full=size == "full"):
        meal = shift.opens + SLOT * rng.randint(10, 20)
        planting.routes[shift] = [PlantedStop(meal, meal + MEAL_MINUTES, place="")]
    client_ids = [f"client{number}" for number in range(1, len(counts.requests_by_client) + 1)]
    excluded = {client_id: _incompatible(worker_ids, rng) for client_id in client_ids}
    wanted = [
        (client_id, day)
        for client_id, requests in zip(client_ids, counts.requests_by_client, strict=True)
        for day in _spread_over_days(requests, rng)
    ]
    rng.shuffle(wanted)
    visits = [_request(planting, client, day, excluded[client], rng) for client, day in wanted]
    visits.sort(key=lambda visit: (visit["windows"][0]["day"], visit["preferred_start"]))
    workers = [_worker(key, index < counts.full_timers) for index, key in enumerate(worker_ids)]
    return {
        "id": f"generated-{size}",
        "preset": "supportive-housing",
        "first_day": FIRST_DAY.isoformat(),
        "days": DAYS,
        "caregivers": [*workers, _agency_worker()],
        "patients": [{"id": key, "excluded_caregivers": excluded[key]} for key in client_ids],
        "visits": [{"id": f"r{number}", **visit} for number, visit in enumerate(visits, 1)],
    }


def _roster(worker_ids: list[str], full: bool) -> Iterator[PlantedShift]:
    """Each worker keeps to one kind of shift, which gives them their rest."""
    # In three groups of three, workers take turns to be off, so that two are always there.
    for group, kind in enumerate((NIGHT, LATE, EVENING) if full else (NIGHT, EARLY, LATE)):
        for turn, worker_id in enumerate(worker_ids[3 * group : 3 * group + 3]):
            turns_off = range((turn + 1) % 3, DAYS, 3)
            part_time = full and group == turn == 2
            days_off = turns_off if part_time else turns_off[:4]
            yield from _shifts(worker_id, kind, [day for day in range(DAYS) if day not in days_off])
    days_a_week = 4 if full else 5
    for turn, worker_id in enumerate(worker_ids[9:]):
        days = [day for day in range(DAYS) if (day + 3 * turn) % 7 < days_a_week]
        yield from _shifts(worker_id, EARLY if full else EVENING, days)
    if not full:  # eleven cannot keep two on duty until midnight, so the agency does
        yield from _shifts(AGENCY_WORKER, LAST_HOUR, list(range(DAYS)))


def _shifts(worker_id: str, kind: Span, days: list[int]) -> list[PlantedShift]:
    opens, closes = kind
    return [PlantedShift(worker_id, day * DAY + opens, day * DAY + closes) for day in days]


def _incompatible(worker_ids: list[str], rng: random.Random) -> list[str]:
    count = sum(rng.random() < INCOMPATIBLE_SHARE for _ in worker_ids)
    return rng.sample(worker_ids, min(count, MOST_INCOMPATIBLE))


def _spread_over_days(requests: int, rng: random.Random) -> list[int]:
    """A day for each request, with no more on any one day than an even spread would need."""
    most_a_day = math.ceil(requests / DAYS)
    return [drawn % DAYS for drawn in rng.sample(range(most_a_day * DAYS), requests)]


def _request(
    planting: Planting, client_id: str, day: int, excluded: list[str], rng: random.Random
) -> JsonObject:
    """Plant a visit on this day, and give it a preferred time at or beside the planted one."""
    midnight = day * DAY
    while True:
        (hour,) = rng.choices(range(24), REQUESTS_BY_HOUR)
        start = midnight + 60 * hour + SLOT * rng.randrange(60 // SLOT)
        minutes = rng.choice(MINUTES)
        seats = 2 if rng.random() < TEAM_SHARE else 1
        end = start + minutes
        able = [
            shift
            for shift in planting.routes
            if shift.caregiver not in excluded and planting.has_room(shift, start, end, place="")
        ]
        if len(able) >= seats and planting.is_free(client_id, start, end):
            break
    planting.plant(rng.sample(able, seats), start, end, client_id)
    wish = start + SLOT * rng.choice(SLOTS_FROM_THE_WISH)
    wish = min(max(wish, midnight), midnight + DAY - minutes)
    return {
        "patient": client_id,
        "minutes": minutes,
        "caregivers_needed": seats,
        "preferred_start": clock_text(wish % DAY),
        "windows": [dated(max(wish - SLOT, midnight), min(wish + SLOT + minutes, midnight + DAY))],
    }


def _shifts_and_meal(kinds: list[Span]) -> JsonObject:
    return {
        "candidate_shifts": [hours(*kind) for kind in kinds],
        "meal_break": {"after_minutes": 299, "minutes": MEAL_MINUTES, **hours(0, DAY)},
    }


def _worker(worker_id: str, full_time: bool) -> JsonObject:
    kinds = [NIGHT, EARLY, LATE, EVENING]
    return {
        "id": worker_id,
        "grade": "full-time" if full_time else "part-time",
        "hourly_cost": 25,
        "min_total_minutes": 60 * (80 if full_time else 60),
        "max_total_minutes": 60 * (88 if full_time else 74),
        "min_rest_minutes": 11 * 60,
        "max_days_in_row": 6,
        **_shifts_and_meal(kinds if full_time else [*kinds, SHORT]),
    }


def _agency_worker() -> JsonObject:
    """They may go home after one hour or three."""
    whole = [NIGHT, EARLY, LATE, EVENING]
    cut_short = [(opens, opens + minutes) for opens, _ in whole for minutes in (60, 180)]
    return {
        "id": AGENCY_WORKER,
        "grade": "agency",
        "from_agency": True,
        "hourly_cost": 40,
        **_shifts_and_meal([*whole, *cut_short, LAST_HOUR]),
    }
