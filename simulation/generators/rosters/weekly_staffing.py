"""After Yuan and Fügenschuh: their Table 1 and section 3. Durations and travel are our own."""

import random
from collections import defaultdict
from itertools import combinations

from domain.wall_time import DAY
from simulation.generators.rosters.planting import (
    FIRST_DAY,
    OFFICE,
    Document,
    Planting,
    Town,
    dated,
)

SIZES = {
    "nurse22": (5, 22, 2, 0),
    "nurse75": (15, 75, 3, 4),
    "nurse110": (25, 110, 3, 3),
    "nurse153": (33, 153, 4, 5),
    "nurse210": (46, 210, 4, 10),
    "nurse285": (60, 285, 6, 9),
    "nurse460": (99, 460, 9, 17),
}
"""Patients, treatments, nurses and related pairs."""
OPENS, CLOSES = 420, 780
MINUTES = (10, 10, 15, 15, 20, 20, 25, 30, 45)
WINDOWS = (30, 60, 60, 90, 120, 120, 180, 240, 360)
OTHER_DAY_SHARE, SIMPLE_SHARE = 0.3, 0.25


def weekly_staffing(size: str, seed: int) -> Document:
    patients, treatments, nurses, pairs = SIZES[size]
    rng, names = random.Random(seed), [f"p{n}" for n in range(1, patients + 1)]
    town = Town(names, 14, (1, 30), rng)
    staff = [_nurse(n, assistant=n > nurses - max(nurses // 4, 1)) for n in range(1, nurses + 1)]
    shifts = [(c, day) for c in staff for day in range(5)]
    planting, visits, days = Planting(town), list[Document](), dict[str, int]()
    unseen = rng.sample(names, len(names))
    while len(visits) < treatments:
        nurse, day = rng.choice(shifts)
        shift, minutes = (nurse["id"], day * DAY + OPENS, day * DAY + CLOSES), rng.choice(MINUTES)
        _, free, here = planting.routes.get(shift, [(0, shift[1], OFFICE)])[-1]
        name = (
            unseen[-1]
            if unseen
            else min(rng.sample(names, 3), key=lambda p: town.minutes[here][p] or 99)
        )
        start = free + town.minutes[here][name] + rng.choice((0, 0, 0, 5))
        if planting.has_room(shift, start, start + minutes, name) and planting.is_free(
            name, start, start + minutes
        ):
            planting.plant([shift], start, start + minutes, name)
            unseen[-1:] = []
            simple = nurse["grade"] == "assistant" or rng.random() < SIMPLE_SHARE
            visits.append(_treatment(f"t{len(visits) + 1}", name, start, minutes, simple, rng))
            days[visits[-1]["id"]] = day
    _relate(visits, days, pairs, rng)
    return {
        "id": f"generated-{size}",
        "preset": "weekly-staffing",
        "first_day": FIRST_DAY.isoformat(),
        "days": 5,
        "caregivers": staff,
        "patients": [{"id": name, "place": name} for name in names],
        "visits": visits,
        "travel": town.document(),
    }


def _nurse(number: int, assistant: bool) -> Document:
    return {
        "id": f"n{number}",
        "grade": "assistant" if assistant else "professional",
        "cost": 70 if assistant else 100,
        "skills": ["basic"] if assistant else ["basic", "medical"],
        "start": OFFICE,
        "candidate_shifts": [{"from": "07:00", "to": "13:00"}],
        "max_daily_minutes": 360,
        "max_weekly_minutes": 1800,
    }


def _treatment(
    name: str, patient: str, start: int, minutes: int, simple: bool, rng: random.Random
) -> Document:
    def window(day: int) -> Document:
        width = rng.choice(WINDOWS)
        first = max(min(start % DAY - rng.randint(0, width), CLOSES - width), OPENS)
        return dated(day * DAY + first, day * DAY + first + width + minutes)

    days = [day for day in range(5) if day == start // DAY or rng.random() < OTHER_DAY_SHARE]
    skills = ["basic" if simple else "medical"]
    return {
        "id": name,
        "patient": patient,
        "minutes": minutes,
        "skills": skills,
        "windows": [*map(window, days)],
    }


def _relate(visits: list[Document], days: dict[str, int], count: int, rng: random.Random) -> None:
    """Each of a pair keeps only the days that go with the other's planted one."""
    by_patient, taken = defaultdict(list), set[str]()
    for visit in sorted(visits, key=lambda visit: days[visit["id"]]):
        by_patient[visit["patient"]].append(visit)
    pairs = [
        (a, b)
        for own in by_patient.values()
        for a, b in combinations(own, 2)
        if days[a["id"]] < days[b["id"]]
    ]
    for first, second in rng.sample(pairs, len(pairs)):
        if len(taken) < 2 * count and taken.isdisjoint((first["id"], second["id"])):
            taken |= {first["id"], second["id"]}
            gap = rng.randint(1, min(days[second["id"]] - days[first["id"]], 3))
            second["after"] = [{"visit": first["id"], "min_days": gap}]
            latest, soonest = (
                dated(d * DAY, d * DAY + 1)["day"]
                for d in (days[second["id"]] - gap, days[first["id"]] + gap)
            )
            first["windows"] = [window for window in first["windows"] if window["day"] <= latest]
            second["windows"] = [window for window in second["windows"] if window["day"] >= soonest]
