"""Seeded tiny agencies of daily care, whose patients all have places that break no rule."""

import random
from dataclasses import replace

from domain.documents.json import load, read_agency
from domain.patients import Patient
from domain.rules.check_standing import check_agency
from domain.wall_time import DAY, WEEKDAYS
from tests.support.tiny import clock

PLACES = ["x0", "x1", "x2"]
TRIES_FOR_A_PATIENT = 25


def staffed_rota(seed):
    """With shares, cycles, modes, links, traits, contracts, and split, joined or 24-hour shifts."""
    maker = _Maker(random.Random(seed))
    document = maker.agency()
    agency = read_agency(document)
    for number in range(4):
        for _ in range(TRIES_FOR_A_PATIENT):
            patient = maker.patient(f"p{number}", document["caregivers"], is_linked=number < 2)
            more = replace(agency, patients=(*agency.patients, load(Patient, patient)))
            if not check_agency(more):
                agency = more
                document["patients"].append(patient)
                break
    return document


class _Maker:
    def __init__(self, rng):
        self.rng = rng
        self.weeks = list(range(1, rng.choice([1, 2, 2, 3]) + 1))
        self.week_starts = rng.choice([0, 0, 6, 2])
        self.opens = rng.choice([480, 480, 1290])
        first = self.week_starts + rng.choice([0, 3, 4])
        self.days = [(first + number) % 7 for number in range(rng.randint(1, 3))]
        self.has_contracts = self.sometimes()

    def sometimes(self, share=0.25):
        return self.rng.random() < share

    def some_of(self, values):
        return sorted(self.rng.sample(values, self.rng.randint(1, len(values))))

    def optional(self, fields, share=0.25):
        return {name: value for name, value in fields.items() if self.sometimes(share)}

    def agency(self):
        modes = {mode: self.travel(slowness) for mode, slowness in (("bicycle", 2), ("foot", 4))}
        return {
            "id": "tiny",
            "timezone": "America/New_York",
            "slot_minutes": self.rng.choice([30, 60, 45]),
            "cycle": {"weeks": len(self.weeks), "first_day": f"2027-02-0{1 + self.week_starts}"},
            "caregivers": [self.caregiver(f"c{n}") for n in range(self.rng.randint(3, 4))],
            "patients": [],
            "travel": {**self.travel(1), "modes": modes},
        }

    def travel(self, slowness):
        spread = self.rng.choice([(0, 3, 7), (2, 5, 15), (0, 4, 40)])
        minutes = [
            [0 if here == there else slowness * self.rng.choice(spread) for there in PLACES]
            for here in PLACES
        ]
        return {"places": PLACES, "minutes": minutes, **self.optional({"parking_minutes": 4})}

    def period(self, start, length, days=None):
        start += self.opens
        names = [WEEKDAYS[(day + start // DAY) % 7] for day in days or self.days]
        return {"days": names, "from": clock(start), "to": clock(start + length)}

    def shifts(self):
        rng = self.rng
        plain = [(rng.choice([-37, 0, 0, 60]), rng.choice([240, 300, 400]))]
        split = [(-30, 140), (rng.choice([130, 145]), 220)]
        joined = [(-30, 130), (100, 260)]
        all_day = [(rng.choice([0, 100]), DAY)]
        spans = rng.choice([plain, plain, split, joined, all_day])
        if self.sometimes(0.6):
            return [self.period(*span) for span in spans]
        days_by_week = {week: self.some_of(self.days) for week in self.weeks}
        return [
            {**self.period(*span, days), "weeks": [week]}
            for week, days in days_by_week.items()
            for span in spans
        ]

    def caregiver(self, name):
        rng = self.rng
        limits = {
            "max_daily_minutes": rng.choice([120, 200]),
            "max_weekly_minutes": rng.choice([100, 190]) * len(self.days),
            "min_rest_minutes": 1200,
            "max_visits_a_day": 2,
            "door_to_door": True,
        }
        contracted = min(rng.choice([30, 150, 600]), limits["max_weekly_minutes"])
        contract = {"contracted_minutes": contracted} if self.has_contracts else {}
        return {
            "id": name,
            "start": rng.choice(PLACES),
            "skills": [rng.choice(["aide", "aide", "lpn", "rn"])],
            "traits": self.some_of(["polish", "female", "dog allergy"]),
            "transport": rng.choice(["car", "bicycle", "foot"]),
            "shifts": self.shifts(),
            **self.optional({"commute_in_shift": False, "paid_between_shifts": False}, 0.5),
            **self.optional(limits, 0.15),
            **contract,
        }

    def patient(self, name, caregivers, is_linked):
        rng = self.rng
        caregivers = rng.sample(caregivers, len(caregivers))
        needs = [self.need("first", rng.choice([0, 30, 70]), caregivers)]
        if is_linked:
            least = rng.choice([0, 30, 90])
            most = self.optional({"max_minutes": least + rng.choice([30, 90])}, 0.7)
            link = {"need": "first", "min_minutes": least, **most}
            needs.append({**self.need("then", rng.choice([90, 130]), caregivers), "after": link})
        wishes = {
            "required_traits": [["polish", "female"]],
            "excluded_traits": ["dog allergy"],
            "min_gap_minutes": 20,
            "max_caregivers": 3,
            "pinned": True,
        }
        return {
            "id": name,
            "place": rng.choice(PLACES),
            "needs": rng.sample(needs, len(needs)),
            **self.optional(wishes, 0.1),
        }

    def need(self, name, opens, caregivers):
        rng = self.rng
        minutes = rng.choice([15, 30, 47, 60])
        leeway = rng.choice([30, 60, 120])
        start = opens + rng.randrange(0, leeway + 1, 10)
        per_week = rng.randint(1, len(self.days))
        seats = 2 if self.sometimes(0.15) else 1
        only_week = [rng.choice(self.weeks)] if self.sometimes(0.2) else None
        regulars = [member["id"] for member in caregivers[: seats + 1]]
        windows = []
        shares = []
        for week in only_week or self.weeks:
            days = rng.sample(self.days, per_week)
            open_days = days if self.sometimes() else self.days
            windows.append({**self.period(opens, minutes + leeway, open_days), "weeks": [week]})
            shares += [self.share(rng.sample(regulars, seats), week, day, start) for day in days]
        return {
            "id": name,
            "minutes": minutes,
            "per_week": per_week,
            "every_weeks": len(self.weeks) if only_week else 1,
            "caregivers_needed": seats,
            "windows": windows,
            "max_regulars": 2,
            "shares": shares,
            **self.optional({"one_of_skills": ["lpn", "rn"], "essential": True}, 0.15),
        }

    def share(self, team, week, day, start):
        """After midnight it is on the next date, which may open the next week."""
        when = self.period(start, 0, [day])
        is_next_week = self.opens + start >= DAY and (day + 1) % 7 == self.week_starts
        weeks = [week % len(self.weeks) + 1 if is_next_week else week]
        return {"caregivers": team, "days": when["days"], "weeks": weeks, "start": when["from"]}
