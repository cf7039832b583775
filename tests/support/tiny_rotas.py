"""Seeded tiny agencies of daily care, and an oracle that tries every way to place their patients.

The oracle asks the rule checker, and uses no solver code.
"""

import random
from dataclasses import replace
from datetime import date, timedelta
from functools import cache
from itertools import combinations, permutations, product
from math import prod
from typing import NamedTuple

from domain.needs import Assignment
from domain.rules import check_standing
from domain.standing_week import bookings, caseloads, turning_points
from domain.travel import Roads
from domain.violations import Stop, worse
from domain.wall_time import DAY, WEEKDAYS
from tests.support.tiny import Maker, clock


def tiny_rota(seed, shared):
    """With `shared` it has a cycle or needs with several regulars. Else patterns can take it."""
    rng = random.Random(seed)
    maker = RotaMaker(rng, shared)
    caregivers = [maker.caregiver(f"c{n}") for n in range(rng.randint(2, 3))]
    existing = [maker.existing(f"old{n}", caregivers) for n in range(rng.randint(0, 2))]
    new = [maker.patient(f"new{n}", caregivers) for n in range(rng.randint(1 + shared, 3))]
    travel = maker.times() | {"modes": {"foot": maker.times()}}
    if rng.random() < 0.2:
        travel["access_minutes"] = {rng.choice(maker.places): 8}
    document = {
        "id": "tiny",
        "timezone": "Europe/London",
        "slot_minutes": 60,
        "caregivers": caregivers,
        "patients": existing + new,
        "travel": travel,
    }
    if maker.weeks > 1:
        first_day = date(2027, 1, 4) + timedelta(days=rng.choice([0, 7, 5, 6]))
        document["cycle"] = {"weeks": maker.weeks, "first_day": first_day.isoformat()}
    elif shared:
        document["max_regulars"] = 2
    return document


class RotaMaker(Maker):
    def __init__(self, rng, shared):
        super().__init__(rng, rich=True)
        self.places = [f"x{n}" for n in range(rng.randint(2, 3))]
        self.shared = shared
        self.weeks = rng.choice([1, 2, 2, 3]) if shared else 1
        self.opens = rng.choice([480, 480, 1320])
        first = rng.choice([0, 4, 5, 6])
        self.days = [
            (first + n) % 7 for n in range(3 if self.weeks == 1 else rng.choice([1, 2, 2]))
        ]

    def times(self):
        spread = self.rng.choice([(0, 7, 15), (0, 5, 30, 45), (0, 0, 10, 130)])
        minutes = [[self.rng.choice(spread) * (a != b) for b in self.places] for a in self.places]
        parking = {"parking_minutes": 5} if self.rng.random() < 0.2 else {}
        return {"places": self.places, "minutes": minutes, **parking}

    def in_some_weeks(self, share):
        if self.weeks == 1 or self.rng.random() > share:
            return {}
        return {"weeks": self.rng.sample(range(1, self.weeks + 1), self.weeks - 1)}

    def caregiver(self, name):
        rng = self.rng
        found = super().caregiver(name)
        days = list(self.days)
        if len(days) > 1 and rng.random() < (0.8 if self.shared else 0.3):
            del days[int(name[1:]) % len(days)]  # colleagues have different days off
        hours = rng.choice(
            [
                [(-30, 360)],
                [(-30, 360)],
                [(0, 120), (120, 200)],
                [(-20, 130), (170, 160)],
                [(60, 1440)],
            ]
        )
        weeks = self.in_some_weeks(0.25 if len(self.days) > 1 else 0.7)
        found["shifts"] = [self.period(start, length, days) | weeks for start, length in hours]
        for field, value in {
            "transport": "foot",
            "commute_in_shift": False,
            "paid_between_shifts": False,
            "traits": ["polish"],
        }.items():
            if rng.random() < 0.4:
                found[field] = value
        return found

    def need(self, name):
        rng = self.rng
        minutes = rng.choice([25, 47, 60, 90])
        opens = rng.choice([0, 60, 120, 180]) if name == "care" else rng.choice([60, 120, 180])
        windows = [self.period(opens, minutes + rng.choice([10, 70, 70, 130]))]
        if self.weeks > 1 and rng.random() < 0.15:
            windows = [
                windows[0] | {"weeks": [1]},
                self.period(opens, minutes + 70, self.days[-1:])
                | {"weeks": [*range(2, self.weeks + 1)]},
            ]
        per_week = (
            len(self.days) if self.shared and rng.random() < 0.6 else rng.randint(1, len(self.days))
        )
        found = {
            "id": name,
            "minutes": minutes,
            "per_week": per_week if len(windows) == 1 else 1,
            "min_rest_days": int(rng.random() < 0.07),
            "windows": windows,
        }
        if self.weeks > 1 and rng.random() < 0.25:
            found["every_weeks"] = self.weeks
        if self.shared and rng.random() < 0.9:
            found["max_regulars"] = rng.choice([1, 2, 2, 2, 2, 3])
        if rng.random() < 0.12:
            found["caregivers_needed"] = 2
            if rng.random() < 0.3:
                found["team_skills"] = [[], ["nurse"]]
        if rng.random() < 0.08:
            found["one_of_skills"] = ["nurse", "doctor"]
        if name == "more" and rng.random() < 0.7:
            found["after"] = {"need": "care", "min_minutes": rng.choice([0, 30, 70])}
            if rng.random() < 0.5:
                found["after"]["max_minutes"] = found["after"]["min_minutes"] + 45
        return found

    def patient(self, name, caregivers):
        found = super().patient(name, caregivers)
        if self.rng.random() < 0.15:
            found[self.rng.choice(["required_traits", "excluded_traits"])] = ["polish"]
        return found

    def existing(self, name, caregivers):
        found = super().existing(name, caregivers)
        (need,) = found["needs"]
        assignment = need["assignment"]
        assignment["start"] = clock(self.opens + self.rng.choice([13, 60, 100, 200]))
        assignment["days"] = [WEEKDAYS[day] for day in self.days[: need["per_week"]]]
        assignment |= self.in_some_weeks(0.5)
        return found


class Outcome(NamedTuple):
    """The least of each in any schedule for a set of patients. Travel is for a whole cycle."""

    faces: int
    travel: int


def rota_outcomes(agency, most):
    """By each set of patients that can be accepted. None where there are over `most` schedules."""
    new = [patient for patient in agency.patients if patient.unplaced]
    ways = [_ways_to_place(agency, patient, most) for patient in new]
    if None in ways or prod(len(own) + 1 for own in ways) > most:
        return None
    roads = Roads(agency.travel)
    loads = caseloads(agency.patients)
    cycle = agency.rota
    bookings_by_key = {}

    def key_of(way, caregiver):
        own = [one for one in bookings([way]) if caregiver.id in one.assignment.caregivers]
        key = tuple(
            (one.patient.id, one.need.id, replace(one.assignment, caregivers=())) for one in own
        )
        bookings_by_key[key] = own
        return key

    @cache
    def travel(caregiver, keys):
        old = loads[caregiver.id]
        dates = turning_points(old, date.min)
        load = old + [booking for key in keys for booking in bookings_by_key[key]]
        broken = list(check_standing.caregiver_violations(caregiver, load, roads, cycle, dates))
        before = check_standing.caregiver_violations(caregiver, old, roads, cycle, dates)
        if broken and worse(before, broken):
            return None
        return check_standing.standing_travel(caregiver, load, roads, cycle, dates[-1])

    choices = [
        [None, *((way, [key_of(way, one) for one in agency.caregivers]) for way in own)]
        for own in ways
    ]
    outcomes = {}
    for choice in product(*choices):
        taken = list(filter(None, choice))
        by_caregiver = [
            travel(caregiver, tuple(keys[at] for _, keys in taken if keys[at]))
            for at, caregiver in enumerate(agency.caregivers)
        ]
        if None not in by_caregiver:
            accepted = frozenset(way.id for way, _ in taken)
            found = Outcome(
                sum(len(way.assigned_caregivers) for way, _ in taken), sum(by_caregiver)
            )
            outcomes[accepted] = Outcome(*map(min, found, outcomes.get(accepted, found)))
    return outcomes


def _ways_to_place(agency, patient, most):
    staff = {caregiver.id: caregiver for caregiver in agency.caregivers}

    def suits(needs):
        return not any(
            check_standing.patient_violations(replace(patient, needs=needs), staff, agency.rota)
        )

    by_need = [
        [own for own in ways_to_meet(agency, need) if suits((own,))] for need in patient.needs
    ]
    if prod(map(len, by_need)) > most // 4:
        return None
    return [
        replace(patient, needs=needs)
        for needs in product(*by_need)
        if len(needs) == 1 or suits(needs)
    ]


def ways_to_meet(agency, need, count=None):
    """One time of day, any days of the right number in all, and any team on each of them."""
    cycle = agency.rota
    names = [caregiver.id for caregiver in agency.caregivers if caregiver.accepts_new]
    teams = list(permutations(names, need.caregivers_needed))
    most = need.caregivers_needed * agency.regulars_for(need)
    count = count or need.days_a_week * cycle.weeks // (need.every_weeks or 1)
    for start in range(0, DAY, agency.slot_minutes):
        stops = {
            day: Stop(day * DAY + start, day * DAY + start + need.minutes, "", "", "")
            for day in cycle.days
        }
        open_days = [
            day
            for day in stops
            if not any(check_standing.patients.inside_a_window(need, stops[day], cycle))
        ]
        for days, by_day in product(combinations(open_days, count), product(teams, repeat=count)):
            # With one regular to a seat in a weekly rota, nobody changes seats either.
            is_one_team = len(set(by_day)) == 1 or cycle.weeks > 1 or agency.regulars_for(need) > 1
            if len(set().union(*by_day)) <= most and is_one_team:
                yield need.assigned(
                    Assignment(
                        caregivers=team, days=(day % 7,), weeks=(cycle.week_of(day),), start=start
                    )
                    for day, team in zip(days, by_day, strict=True)
                )
