"""After Algendi, Urrutia, Hvattum and Helgheim: their Tables 2 and 3. The gaps are our own."""

import random
from collections import Counter, defaultdict
from itertools import pairwise

from domain.wall_time import DAY, clock_text
from simulation.generators.rosters.planting import (
    FIRST_DAY,
    OFFICE,
    Document,
    Planting,
    Town,
    dated,
)

SIZES = (
    *("A-1-4-2-15-20", "B-1-6-2-20-30", "A-2-6-2-15-30", "A-2-6-3-20-50", "B-2-8-2-25-75"),
    *("A-3-6-2-20-50", "A-3-6-2-25-75", "A-3-8-3-30-100", "A-3-8-3-35-150", "B-3-10-2-40-150"),
    *("A-5-8-2-30-75", "A-5-8-2-35-100", "A-5-10-3-40-150", "A-5-10-3-50-200", "B-5-12-2-60-200"),
    *(
        "A-7-10-2-40-150",
        "A-7-12-3-50-200",
        "A-7-12-3-60-250",
        "A-7-15-3-75-300",
        "B-7-15-2-75-300",
    ),
)
"""Two shifts a day (A) or three (B); then days, caregivers, levels, patients and visits."""
EDGES = {"A": (480, 960, 1440), "B": (360, 720, 1080, 1440)}
LEVELS = ("nurse", "assistant", "health worker")
JOINT_SHARE = SPANNING_SHARE = 0.175
REGULAR_SHARE = 0.65
PATIENCE, GIVING_UP = 40, 4_000

Shift = tuple[str, int, int]


def multi_shift(size: str, seed: int) -> Document:
    rng = random.Random(seed)
    while (plan := _Maker(size, rng).plan()) is None:
        continue
    return plan


class _Maker:
    def __init__(self, size: str, rng: random.Random) -> None:
        self._size, self._rng, self._edges = size, rng, EDGES[size[0]]
        self._days, staff, levels, patients, self._count = map(int, size.split("-")[1:])
        self._level = {f"c{n + 1}": LEVELS[n % levels] for n in range(staff)}
        self._caps = {
            f"p{n + 1}": {q: rng.randint(2, 4) for q in LEVELS[:levels]} for n in range(patients)
        }
        self._gaps = {name: rng.choice((0, 0, 30, 60)) for name in self._caps}
        self._town = Town(list(self._caps), 32, (2, 30), rng)
        self._planting, self._seen = Planting(self._town), defaultdict[str, set[str]](set)
        self._on, self._daily = set[Shift](), Counter[tuple[str, int]]()
        for name in self._level:
            days = [day for day in range(self._days) if rng.random() < REGULAR_SHARE]
            for day in days or [rng.randrange(self._days)]:
                self._on.add(rng.choice([s for s in self._shifts(name, day) if self._may_add(s)]))
        self._regular = sorted(self._on)

    def plan(self) -> Document | None:
        planted = []
        for number in range(self._count):
            joint, spanning = self._rng.random() < JOINT_SHARE, self._rng.random() < SPANNING_SHARE
            attempts = (
                self._visit(number, joint, spanning, n > PATIENCE) for n in range(GIVING_UP)
            )
            if (found := next(filter(None, attempts), None)) is None:
                return None
            planted.append(found)
        visits = [
            visit for _, visit in sorted(planted, key=lambda pair: (pair[1]["patient"], pair[0]))
        ]
        for first, second in pairwise(visits):
            if (first["patient"], first["windows"][0]["day"]) == (
                second["patient"],
                second["windows"][0]["day"],
            ):
                second["after"] = [
                    {"visit": first["id"], "min_minutes": self._gaps[first["patient"]]}
                ]
        return {
            "id": f"generated-{self._size}",
            "preset": "multi-shift",
            "first_day": FIRST_DAY.isoformat(),
            "days": self._days,
            "caregivers": [self._caregiver(name) for name in self._level],
            "patients": [
                {"id": p, "place": p, "max_per_grade": caps} for p, caps in self._caps.items()
            ],
            "visits": visits,
            "travel": self._town.document(),
        }

    def _caregiver(self, name: str) -> Document:
        return {
            "id": name,
            "grade": self._level[name],
            "skills": [self._level[name]],
            "start": OFFICE,
            "door_to_door": True,
            "dated_shifts": [dated(a, b) for c, a, b in self._regular if c == name],
            "candidate_shifts": [
                {"from": clock_text(a), "to": clock_text(b)} for a, b in pairwise(self._edges)
            ],
        }

    def _shifts(self, name: str, day: int) -> list[Shift]:
        return [(name, day * DAY + a, day * DAY + b) for a, b in pairwise(self._edges)]

    def _may_add(self, shift: Shift) -> bool:
        return all(c != shift[0] or b < shift[1] or shift[2] < a for c, a, b in self._on)

    def _visit(
        self, number: int, joint: bool, spanning: bool, extra: bool
    ) -> tuple[int, Document] | None:
        rng, names = self._rng, list(self._caps)
        patient = names[number] if number < len(names) else rng.choice(names)
        day, minutes = rng.randrange(self._days), rng.choice((5, 15, 30, 45, 60))
        first = rng.randrange(self._edges[0], 1381, 30)
        last = first + rng.choice((30, 60, 90, 120))
        start = day * DAY + rng.randint(first, last)
        if (
            any(first < edge < last for edge in self._edges[1:-1]) != spanning
            or self._daily[patient, day] == 3
            or not self._planting.is_free(patient, start, start + minutes, self._gaps[patient])
        ):
            return None
        team: list[Shift] = []
        for level in rng.choices(
            list(self._caps[patient]), k=rng.choice((2, 2, 2, 3)) if joint else 1
        ):
            if not (able := self._able(patient, level, team, start, start + minutes, extra)):
                return None
            team.append(rng.choice([shift for shift in able if shift in self._on] or able))
        self._planting.plant(team, start, start + minutes, patient)
        self._on.update(team)
        self._seen[patient].update(name for name, _, _ in team)
        self._daily[patient, day] += 1
        return start, {
            "id": f"v{number + 1}",
            "patient": patient,
            "minutes": minutes,
            "caregivers_needed": len(team),
            "team_skills": [[self._level[name]] for name, _, _ in team],
            "windows": [dated(day * DAY + first, day * DAY + min(last + minutes, DAY))],
        }

    def _able(
        self, patient: str, level: str, team: list[Shift], start: int, end: int, extra: bool
    ) -> list[Shift]:
        mates = {name for name, _, _ in team}
        known = {name for name in self._seen[patient] | mates if self._level[name] == level}
        return [
            shift
            for name, own in self._level.items()
            if own == level and name not in mates
            if name in known or len(known) < self._caps[patient][level]
            for shift in self._shifts(name, start // DAY)
            if shift in self._on or (extra and self._may_add(shift))
            if self._planting.has_room(shift, start, end, patient)
        ]
