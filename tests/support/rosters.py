"""Small plan documents, random tiny ones, and their optimum by brute force."""

import math
import random
from itertools import chain, combinations, permutations, product

from domain.rostering.objective import value_of
from domain.rostering.problem import USUAL_RULES
from domain.rostering.rosters import Roster, TimedVisit, fixed_timing, roads_of
from domain.rostering.shifts import shifts_of
from domain.rostering.weights import weights_of
from domain.rules.check_roster import RosterChecker
from domain.wall_time import clock_text


def hours(text, day=None):
    """`08:00-12:00`; days count from Monday, the 4th of January 2027."""
    since, until = text.split("-")
    return {"from": since, "to": until} | ({} if day is None else {"day": f"2027-01-{4 + day:02}"})


def worker(name="a", /, *offers, **more):
    return {"id": name, "candidate_shifts": [*map(hours, offers or ["08:00-12:00"])], **more}


def visit(name, window="08:00-09:00", day=0, **more):
    return {"id": name, "patient": name, "minutes": 60, "windows": [hours(window, day)], **more}


def plan(caregivers, visits, patients=(), **more):
    known = {own["patient"]: {"id": own["patient"]} for own in visits}
    known |= {patient["id"]: patient for patient in patients}
    people = {"caregivers": caregivers, "patients": list(known.values()), "visits": visits}
    return {"first_day": "2027-01-04", "days": 3, "slot_minutes": 30, **people, **more}


def tiny_plan(seed, slotted=False):
    """A `slotted` one has whole shifts and no travel, as the thesis's methods need."""
    rng = random.Random(seed)

    def sometimes(**choices):
        return {name: rng.choice(own) for name, own in choices.items() if rng.random() < 0.25}

    def stretch(first, length, day):
        return hours(f"{clock_text(first % 1440)}-{clock_text((first + length) % 1440)}", day)

    base = rng.choice([480, 480, 1200])
    shapes = [(base, 180, 0), (base + 180, 180, 0), (base, 360, 0), (base, 180, 1), (base, 360, 1)]
    staff = []
    for name in "ab":
        own = rng.sample(shapes, rng.choice([2, 2, 3]) if name == "a" else 2)
        meal = {"after_minutes": rng.choice([60, 200]), "minutes": 30, **stretch(base, 240, None)}
        staff.append(
            {
                "id": name,
                "grade": name,
                "skills": rng.choice([["x"], ["x", "y"]]),
                "cost": rng.choice([70, 100]),
                "hourly_cost": rng.choice([10, 25.5]),
                "dated_shifts": [stretch(*own.pop())] if rng.random() < 0.4 else [],
                "candidate_shifts": [stretch(*shape) for shape in own],
            }
            | sometimes(max_daily_minutes=[120, 200], max_weekly_minutes=[180, 400])
            | sometimes(min_rest_minutes=[1200, 1320], max_days_in_row=[1], meal_break=[meal])
            | sometimes(min_total_minutes=[180], max_total_minutes=[360], door_to_door=[True])
            | sometimes(max_visits_a_day=[1, 2])
            | sometimes(from_agency=[True], absences=[[stretch(base + 60, 60, 0)]])
        )
    visits = []
    for n in range(3):
        minutes, day = rng.choice([30, 60]), rng.randrange(2)
        first = base + 30 * rng.randrange(7)
        own = {"id": f"v{n}", "patient": rng.choice("pq"), "minutes": minutes}
        own["windows"] = [stretch(first, minutes + rng.choice([0, 30, 60]), day)]
        own["windows"] += [stretch(first, minutes, 1 - day)] * (rng.random() < 0.3)
        links = [{"visit": "v0", "min_days": 1}, {"visit": "v0", "min_minutes": 30}]
        own |= sometimes(skills=[["y"]], preferred_start=[clock_text(first + 30)])
        own |= (
            sometimes(after=[[link] for link in links]) if n else sometimes(caregivers_needed=[2])
        )
        visits.append(own)
    if (kind := rng.random()) < 0.15:
        visits[1]["series"] = visits[2]["series"] = "s"
    elif kind < 0.3 and staff[0]["dated_shifts"]:
        shift = staff[0]["dated_shifts"][0]
        visits[2]["fixed"] = {"day": shift["day"], "start": "09:00", "caregivers": ["a"]}
    patients = [
        {"id": name, "place": name}
        | sometimes(priority=[2], max_caregivers=[1], min_gap_minutes=[30])
        | sometimes(excluded_caregivers=[["a"], ["b"]])
        for name in "pq"
    ]
    terms = ["staff_cost", "wages", "agency_shifts", "extra_shifts", "reserve_used"]
    running = ["working_minutes", "travel_minutes", "minutes_from_preferred"]
    running += ["patient_caregiver_pairs", "imbalance"]
    drives = [[rng.choice([5, 20, 45]) * (a != b) for a in range(3)] for b in range(3)]
    document = plan(
        staff,
        visits,
        patients,
        days=2,
        rules=[*USUAL_RULES, *rng.sample(["no_back_to_back", "one_shift_a_day"], rng.randrange(3))],
        objective=[
            {rng.choice(terms): 1},
            {term: rng.choice([1, 3]) for term in rng.sample(running, 2)},
        ],
        work_time="whole_shift"
        if slotted
        else rng.choice(["visits", "from_shift_start", "whole_shift"]),
        travel=None if slotted else {"places": ["base", "p", "q"], "minutes": drives},
    )
    if rng.random() < 0.3:
        end_the_week_after_one_day(document)
    return document


def end_the_week_after_one_day(document):
    """The weekly hours hold about one day's work, so working both days needs them to start anew."""
    document["week_starts"] = "tue"
    a_days_work = {"visits": 60, "from_shift_start": 180, "whole_shift": 360}
    for caregiver in document["caregivers"]:
        caregiver["max_weekly_minutes"] = a_days_work[document["work_time"]]


def least_value(plan):
    """Of every roster that the checker passes. Infinite where there is none."""
    checker, weights, roads = RosterChecker(plan), weights_of(plan), roads_of(plan)
    shifts = [shift for caregiver in plan.caregivers for shift in shifts_of(plan, caregiver)]
    optional, names = [s for s in shifts if not s.regular], [c.id for c in plan.caregivers]
    choices = chain.from_iterable(combinations(optional, n) for n in range(len(optional) + 1))

    def calls(own, on):
        starts = {
            start
            for opens, closes in (window.span for window in own.windows)
            for start in range(opens, closes - own.minutes + 1, plan.slot_minutes)
        }
        return [
            TimedVisit(start, team)
            for start in sorted(starts)
            for team in permutations(names, own.seats)
            if all(any(s.caregiver == c and s.opens <= start < s.closes for s in on) for c in team)
        ]

    best = math.inf
    for chosen in choices:
        on = (*(s for s in shifts if s.regular), *chosen)
        options = ([fixed_timing(v)] if v.fixed else [*calls(v, on), None] for v in plan.visits)
        for made in product(*options):
            roster = Roster(on, {v.id: c for v, c in zip(plan.visits, made, strict=True) if c})
            if (value := value_of(plan, roster, weights, roads)) < best:
                best = best if checker.check(roster) else value
    return best
