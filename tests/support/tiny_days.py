"""Tiny busy days, and an oracle that tries every team and start for all their visits.

The oracle asks the rule checker, and uses no solver code.
"""

import random
from dataclasses import replace
from itertools import permutations

from domain.documents.json import load, read_agency
from domain.patients import Patient
from domain.rules import check_dated
from domain.rules.check_standing import check_agency
from domain.rules.diaries import stop_of
from domain.rules.patients import inside_a_window
from domain.violations import worse
from domain.wall_time import DAY
from tests.support.brute_force import familiar
from tests.support.build import at, caregiver, need, patient, period
from tests.support.tiny import clock

PLACES = ["x0", "x1", "x2"]
OPENS = 8 * 60


def busy_monday(seed):
    """Three or four caregivers whose morning is nearly full, under rules of every kind."""
    rng = random.Random(seed)
    spread = rng.choice([(0,), (0, 5, 15), (0, 10, 50)])
    minutes = [[0 if a == b else rng.choice(spread) for b in PLACES] for a in PLACES]
    document = {
        "id": "tiny",
        "timezone": "America/New_York",
        "slot_minutes": 30,
        "caregivers": [_caregiver(rng, f"c{n}") for n in range(rng.choice([3, 3, 4]))],
        "patients": [],
        "travel": {
            "places": PLACES,
            "minutes": minutes,
            "modes": {
                "foot": {"places": PLACES, "minutes": [[2 * m for m in row] for row in minutes]}
            },
        },
    }
    agency = read_agency(document)
    for _ in range(60):
        new = _patient(rng, f"p{len(agency.patients)}", [one.id for one in agency.caregivers])
        more = replace(agency, patients=(*agency.patients, load(Patient, new)))
        if not check_agency(more):
            agency = more
            document["patients"].append(new)
        if sum(len(one.needs) for one in agency.patients) >= 5:
            break
    return document


def _sometimes(rng, share, **fields):
    return {name: value for name, value in fields.items() if rng.random() < share}


def _hours(start, length):
    return f"{clock(OPENS + start)}-{clock(OPENS + start + length)}"


def _caregiver(rng, name):
    spans = rng.choice(
        [[(0, 150)], [(0, 200)], [(30, 150)], [(0, 90), (120, 90)], [(0, 75), (75, 120)]]
    )
    meal = {"after_minutes": 90, "minutes": 30, "from": "08:30", "to": "10:00"}
    return caregiver(
        name,
        start=rng.choice(PLACES),
        skills=rng.choice([["aide"], ["aide", "nurse"]]),
        shifts=[period(_hours(*span), "mon") for span in spans],
        **_sometimes(rng, 0.1, max_daily_minutes=120, max_visits_a_day=2, meal_break=meal),
        **_sometimes(rng, 0.2, commute_in_shift=False, transport="foot", door_to_door=True),
    )


def _patient(rng, name, caregiver_ids):
    needs = [_need(rng, "first", caregiver_ids)]
    if rng.random() < 0.3:
        link = {"need": "first", "min_minutes": 0, "max_minutes": 45}
        needs.append({**_need(rng, "then", caregiver_ids), **_sometimes(rng, 0.5, after=link)})
    excluded = [rng.choice(caregiver_ids)]
    return patient(
        name,
        *needs,
        place=rng.choice(PLACES),
        priority=rng.choice([1, 1, 2, 5]),
        **_sometimes(rng, 0.1, pinned=True, min_gap_minutes=20, max_caregivers=2),
        **_sometimes(rng, 0.3, excluded_caregivers=excluded),
    )


def _need(rng, name, caregiver_ids):
    minutes = rng.choice([30, 45, 60])
    opens = rng.choice([0, 30, 60, 90])
    leeway = rng.choice([0, 30, 60, 90])
    team = rng.sample(caregiver_ids, 2 if rng.random() < 0.15 else 1)
    start = clock(OPENS + opens + rng.randrange(0, leeway + 1, 10))
    return need(
        _hours(opens, minutes + leeway),
        minutes=minutes,
        name=name,
        skills=["nurse" if rng.random() < 0.25 else "aide"],
        caregivers_needed=len(team),
        assignment=at(" ".join(team), start),
    )


class DayOracle:
    """For the day of these uncovered visits, as it stands before any cover is sought."""

    def __init__(self, state, lost, now):
        self._state = state
        self._now = now
        self._rule = state.settings.retiming
        self._lost = {visit.id for visit in lost}
        self._known = familiar(state)
        self._tolerated = check_dated.check_state(state, now)
        live = (visit for visit in state.visits.values() if not visit.cancelled)
        self.visits = [visit for visit in live if visit.day == lost[0].day]

    def score(self, day):
        """Smaller is better: what is left out, the changes, then new faces or the minutes moved."""
        pairs = list(zip(self.visits, day, strict=True))
        left = [new for _, new in pairs if new.id in self._lost and new.open_seats]
        others = [(old, new) for old, new in pairs if old.open_seats == new.open_seats]
        changes = sum((old.start, old.team) != (new.start, new.team) for old, new in others)
        if not self._rule.reassign:
            minutes = sum(abs(new.start - old.start) for old, new in pairs if old.caregivers)
            return len(left), changes, minutes
        faces = sum(key not in self._known[new.patient] for new in day for key in new.caregivers)
        return sum(self._state.patients[visit.patient].priority for visit in left), changes, faces

    def present_score(self):
        return self.score([self._state.visits[visit.id] for visit in self.visits])

    def best_score(self, most=20_000):
        """None where there are too many days without an overlap to try."""
        days = [()]
        for visit in self.visits:
            ways = self._ways(visit)
            days = [(*day, way) for day in days for way in ways if not _overlaps(way, day)]
            if len(days) > most:
                return None
        return next(self.score(day) for day in sorted(days, key=self.score) if self._is_sound(day))

    def _is_sound(self, day, alone=False):
        state = self._state
        with state.draft():
            for visit in self.visits if alone else ():
                state.put("visit", visit.id, replace(visit, team=(None,) * len(visit.team)))
            for visit in day:
                state.put("visit", visit.id, visit)
            broken = worse(self._tolerated, check_dated.check_state(state, self._now))
        if alone:  # other visits cannot mend these
            return not any(own.code in ("absent", "missing_skill", "excluded") for own in broken)
        return not broken

    def _ways(self, visit):
        state = self._state
        owner = state.patients[visit.patient]
        notice_ends = self._now + self._rule.cover_notice_minutes
        is_loose = not (owner.pinned or visit.arranged) and visit.start > notice_ends
        if visit.caregivers:
            limit = self._rule.limit_minutes if self._rule.cover else 0
            starts = [
                start
                for start in (self._starts(visit) if is_loose else ())
                if start > notice_ends
                and (limit is None or abs(start - visit.usual_start) <= limit)
            ]
        else:
            starts = [] if owner.pinned or visit.arranged_start else self._starts(visit)
        teams = self._teams(visit, changes_hands=is_loose and self._rule.reassign)
        ways = (
            replace(visit, start=start, team=team)
            for start in sorted({visit.start, *starts})
            for team in teams
        )
        return [visit, *(way for way in ways if way != visit and self._is_sound([way], alone=True))]

    def _teams(self, visit, changes_hands):
        teams = set()
        for whole in permutations(self._state.caregivers, len(visit.team)):
            seats = list(zip(visit.team, whole, strict=True))
            if changes_hands or all(old in (None, new) for old, new in seats):
                teams.add(tuple(old and new for old, new in seats))
                teams.update([whole] if visit.id in self._lost else [])
        return sorted((team for team in teams if any(team)), key=str)

    def _starts(self, visit):
        """On its date and in its window. A night visit stays in its night."""
        own_need = self._state.patients[visit.patient].need(visit.need)
        times = {*range(0, DAY, self._state.settings.slot_minutes), visit.usual_start % DAY}
        moved = (replace(visit, start=visit.day * DAY + time) for time in times)
        return [
            own.start
            for own in moved
            if own_need.care_day(own.start) == own_need.care_day(visit.start)
            if not any(inside_a_window(own_need, stop_of(own), self._state.rota))
        ]


def _overlaps(visit, others):
    return any(
        other.start < visit.end and visit.start < other.end
        for other in others
        if set(other.caregivers) & set(visit.caregivers)
    )
