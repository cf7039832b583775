"""Seeded tiny agencies: small enough for brute force, and tight enough for every rule to bind."""

import random

from domain.wall_time import WEEKDAYS


def clock(minute):
    return f"{minute % 1440 // 60:02}:{minute % 60:02}"


def tiny_agency(seed, rich, new=None):
    """`rich` adds teams, several needs, nights, split shifts, breaks, rest and caps."""
    rng = random.Random(seed)
    maker = Maker(rng, rich)
    places = [f"x{n}" for n in range(rng.randint(2, 4))]
    maker.places = places
    spread = rng.choice([(0, 7, 15), (0, 5, 30, 45), (0, 0, 10, 130)])
    minutes = [
        [0 if a == b and rng.random() < 0.9 else rng.choice(spread) for b in places] for a in places
    ]
    caregivers = [maker.caregiver(f"c{n}") for n in range(rng.randint(1, 3))]
    existing = [maker.existing(f"old{n}", caregivers) for n in range(rng.randint(0, 3))]
    count = rng.randint(2, 4) if new is None else new
    return {
        "format": 1,
        "id": "tiny",
        "timezone": "America/New_York",
        "slot_minutes": rng.choice([30, 60, 45]),
        "caregivers": caregivers,
        "patients": existing + [maker.patient(f"new{n}", caregivers) for n in range(count)],
        "travel": {"places": places, "minutes": minutes},
    }


class Maker:
    def __init__(self, rng, rich):
        self.rng, self.rich, self.places = rng, rich, []
        self.opens = rng.choice([480, 480, 1290]) if rich else 480
        first = rng.choice([0, 4, 5]) if rich else 0
        self.days = [(first + n) % 7 for n in range(rng.randint(1, 3))]

    def sometimes(self, share=0.25):
        return self.rich and self.rng.random() < share

    def period(self, start, length, days=None):
        start += self.opens
        names = [WEEKDAYS[(day + start // 1440) % 7] for day in days or self.days]
        return {"days": names, "from": clock(start), "to": clock(start + length)}

    def caregiver(self, name):
        rng = self.rng
        shifts = [self.period(rng.choice([-37, 0, 0, 30]), rng.choice([200, 300, 367]))]
        if self.sometimes():
            shifts = [self.period(-30, 140), self.period(rng.choice([110, 150]), 160)]
        found = {
            "id": name,
            "start": rng.choice(self.places),
            "skills": rng.choice([["aide"], ["aide"], ["aide", "nurse"]]),
            "shifts": shifts,
            "accepts_new": rng.random() < 0.93,
        }
        if rng.random() < 0.3:
            found["end"] = rng.choice(self.places)
        if rng.random() < 0.5:
            found["max_weekly_minutes"] = rng.choice([70, 100, 135, 190]) * len(self.days)
        meal = {
            "after_minutes": 100,
            "minutes": 30,
            "from": clock(self.opens + 60),
            "to": clock(self.opens + 150),
        }
        for field, value in {
            "max_daily_minutes": rng.choice([90, 150]),
            "meal_break": meal,
            "min_rest_minutes": rng.choice([1290, 1350]),
            "max_days_in_row": rng.randint(1, 2),
            "max_visits_a_day": rng.randint(1, 2),
            "door_to_door": True,
        }.items():
            if self.sometimes(0.2):
                found[field] = value
        return found

    def need(self, name):
        rng = self.rng
        minutes = rng.choice([25, 30, 47, 60, 90])
        days = (
            rng.sample(self.days, rng.randint(1, len(self.days)))
            if rng.random() < 0.3
            else self.days
        )
        windows = [
            self.period(
                rng.choice([0, 30, 55, 120, 180]), minutes + rng.choice([30, 60, 125]), days
            )
        ]
        if self.sometimes(0.15):
            windows.append(self.period(200, 100, self.days[:1]))
        found = {
            "id": name,
            "skills": ["nurse" if rng.random() < 0.1 else "aide"],
            "minutes": minutes,
            "per_week": rng.randint(1, len(days)),
            "min_rest_days": int(rng.random() < 0.15),
            "windows": windows,
        }
        if self.sometimes(0.2):
            found["caregivers_needed"] = 2
            if rng.random() < 0.3:
                found["team_skills"] = [[], ["nurse"]]
        return found

    def patient(self, name, caregivers):
        rng = self.rng
        needs = [self.need("care")] + ([self.need("more")] if self.sometimes(0.3) else [])
        found = {"id": name, "place": rng.choice(self.places), "needs": needs}
        if rng.random() < 0.3:
            found["priority"] = rng.randint(2, 4)
        if rng.random() < 0.1:
            found["excluded_caregivers"] = [rng.choice(caregivers)["id"]]
        if self.sometimes():
            found["min_gap_minutes"] = rng.choice([15, 60])
        if self.sometimes():
            found["max_caregivers"] = rng.randint(1, 2)
        return found

    def existing(self, name, caregivers):
        """Off the grid, and sometimes in breach of a rule."""
        rng = self.rng
        days = rng.sample(self.days, rng.randint(1, len(self.days)))
        when = self.period(rng.choice([13, 60, 128, 200]), 0, days)
        assignment = {
            "caregivers": [rng.choice(caregivers)["id"]],
            "days": when["days"],
            "start": when["from"],
        }
        if self.sometimes(0.15):
            assignment[rng.choice(["first_day", "last_day"])] = "2027-01-14"
        need = {
            "id": "care",
            "minutes": rng.choice([20, 41, 60]),
            "per_week": len(days),
            "windows": [self.period(0, 330)],
            "assignment": assignment,
        }
        return {"id": name, "place": rng.choice(self.places), "needs": [need]}
