"""After Ghavampour: section 6 and Table 9. Wages, durations and times of day are our own."""

import random

from domain.wall_time import DAY, clock_text
from simulation.generators.rosters.planting import FIRST_DAY, Document, Planting, dated

SIZES = {
    "small": (11, (10, 10, 10, 10, 10, 10, 10, 9, 9)),
    "full": (17, (185, 9, 112, 148, 70, 15, 127, 232, 52, 14, 164, 57, 64, 25, 20, 91)),
}
"""Workers, and each client's requests. For the small case the thesis gives only their sum."""
DAYS, SLOT, MEAL = 14, 15, 30
NIGHT, SHORT, EARLY, LATE, EVENING = (0, 480), (420, 780), (420, 900), (900, 1380), (960, 1440)
BY_HOUR = (1, 1, 1, 1, 1, 1, 3, 12, 14, 12, 9, 7, 9, 6, 3, 3, 6, 9, 8, 7, 8, 8, 5, 2)
MINUTES = (15, 15, 15, 30, 30, 30, 45, 60)
TEAM_SHARE, INCOMPATIBLE_SHARE = 0.04, 0.08


def supportive_housing(size: str, seed: int) -> Document:
    (workers, requests), rng = SIZES[size], random.Random(seed)
    names, planting = [f"w{n}" for n in range(1, workers + 1)], Planting(None)
    for name, day, (opens, closes) in _roster(names):
        meal = day * DAY + opens + SLOT * rng.randint(10, 20)
        planting.routes[name, day * DAY + opens, day * DAY + closes] = [(meal, meal + MEAL, "")]
    barred = {
        f"client{n}": rng.sample(
            names, min(sum(rng.random() < INCOMPATIBLE_SHARE for _ in names), 2)
        )
        for n in range(1, len(requests) + 1)
    }
    wanted = [
        (client, n % DAYS)
        for client, count in zip(barred, requests, strict=True)
        for n in rng.sample(range(-(-count // DAYS) * DAYS), count)
    ]
    rng.shuffle(wanted)
    visits = [_request(planting, client, day, barred[client], rng) for client, day in wanted]
    visits.sort(key=lambda visit: (visit["windows"][0]["day"], visit["preferred_start"]))
    full_time = 8 if size == "full" else workers
    return {
        "id": f"generated-{size}",
        "preset": "supportive-housing",
        "first_day": FIRST_DAY.isoformat(),
        "days": DAYS,
        "caregivers": [_worker(name, at < full_time) for at, name in enumerate(names)]
        + [_agency_worker()],
        "patients": [{"id": client, "excluded_caregivers": own} for client, own in barred.items()],
        "visits": [{"id": f"r{n}", **visit} for n, visit in enumerate(visits, 1)],
    }


def _roster(names: list[str]) -> list[tuple[str, int, tuple[int, int]]]:
    """Each worker keeps to one kind of shift, which gives them their rest."""
    found, full = [], len(names) == 17
    # Three workers take turns to be off, so two are always there. The full-timers work a day more.
    for group, hours in enumerate((NIGHT, LATE, EVENING) if full else (NIGHT, EARLY, LATE)):
        for turn, name in enumerate(names[3 * group : 3 * group + 3]):
            part_time = full and group == turn == 2
            off = range((turn + 1) % 3, DAYS, 3)
            found += [
                (name, day, hours)
                for day in range(DAYS)
                if day not in (off if part_time else off[:4])
            ]
    for turn, name in enumerate(names[9:]):
        days = [day for day in range(DAYS) if (day + 3 * turn) % 7 < (4 if full else 5)]
        found += [(name, day, EARLY if full else EVENING) for day in days]
    if not full:  # eleven cannot keep two on duty until midnight, so the agency does
        found += [("agency1", day, (1380, 1440)) for day in range(DAYS)]
    return found


def _request(
    planting: Planting, client: str, day: int, barred: list[str], rng: random.Random
) -> Document:
    while True:
        start = day * DAY + 60 * rng.choices(range(24), BY_HOUR)[0] + SLOT * rng.randrange(4)
        minutes, seats = rng.choice(MINUTES), 1 + (rng.random() < TEAM_SHARE)
        able = [
            s
            for s in planting.routes
            if s[0] not in barred and planting.has_room(s, start, start + minutes, "")
        ]
        if len(able) >= seats and planting.is_free(client, start, start + minutes):
            break
    planting.plant(rng.sample(able, seats), start, start + minutes, client)
    wish = min(max(start + SLOT * rng.choice((-1, 0, 0, 1)), day * DAY), (day + 1) * DAY - minutes)
    window = dated(max(wish - SLOT, day * DAY), min(wish + SLOT + minutes, (day + 1) * DAY))
    return {
        "patient": client,
        "minutes": minutes,
        "caregivers_needed": seats,
        "preferred_start": clock_text(wish % DAY),
        "windows": [window],
    }


def _terms(hours: list[tuple[int, int]]) -> Document:
    return {
        "candidate_shifts": [{"from": clock_text(a), "to": clock_text(b)} for a, b in hours],
        "meal_break": {"after_minutes": 299, "minutes": MEAL, "from": "00:00", "to": "24:00"},
    }


def _worker(name: str, full_time: bool) -> Document:
    return {
        "id": name,
        "grade": "full-time" if full_time else "part-time",
        "hourly_cost": 25,
        "min_total_minutes": 60 * (80 if full_time else 60),
        "max_total_minutes": 60 * (88 if full_time else 74),
        "min_rest_minutes": 11 * 60,
        "max_days_in_row": 6,
        **_terms([NIGHT, EARLY, LATE, EVENING] + ([] if full_time else [SHORT])),
    }


def _agency_worker() -> Document:
    """They may go home early."""
    kinds = (NIGHT, EARLY, LATE, EVENING)
    hours = [*kinds, *((opens, opens + 60 * n) for opens, _ in kinds for n in (1, 3)), (1380, 1440)]
    return {
        "id": "agency1",
        "grade": "agency",
        "from_agency": True,
        "hourly_cost": 40,
        **_terms(hours),
    }
