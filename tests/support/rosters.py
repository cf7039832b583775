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


def tiny_daily_plan(seed, slotted=False):
    """Like `tiny_plan`, with cycles, transport, paid hours, matching, links and long shifts."""
    document = tiny_plan(seed, slotted)
    rng = random.Random(f"daily {seed}")

    def sometimes(odds, **choices):
        return {name: rng.choice(own) for name, own in choices.items() if rng.random() < odds}

    def matrix(*minutes):
        return [[0 if a == b else rng.choice(minutes) for a in range(3)] for b in range(3)]

    opens = min(
        shift["from"] for own in document["caregivers"] for shift in own["candidate_shifts"]
    )
    base = 480 if opens < "20:00" and opens >= "08:00" else 1200

    def stretch(first, length, day=None):
        since, until = (clock_text((base + own) % 1440) for own in (first, first + length))
        return hours(f"{since}-{until}", None if day is None else day + (base + first) // 1440)

    document["cycle"] = {"weeks": 2, "first_day": "2026-12-29"}  # week 2 begins on the second day
    document["week_starts"] = "tue"
    if rng.random() < 0.9:
        document["rules"] = list(USUAL_RULES)
    if not slotted:
        foot = {"places": ["base", "p", "q"], "minutes": matrix(10, 30, 70, None)}
        document["travel"] |= {"modes": {"foot": foot}}
        document["travel"] |= sometimes(0.3, parking_minutes=[5], access_minutes=[{"p": 10}])
    layouts = [
        [(0, 120, 0), (120, 120, 0), (0, 240, 1)],
        [(0, 90, 0), (90, 90, 0), (180, 120, 0)],
        [(0, 90, 0), (105, 75, 0), (210, 90, 0)],
        [(90, 1440, 0), (90, 1440, 1)],
    ]
    for caregiver in document["caregivers"]:
        caregiver |= sometimes(0.5, transport=["foot"], commute_in_shift=[False], traits=[["t"]])
        caregiver |= sometimes(0.4, paid_between_shifts=[False], contracted_minutes=[30, 60])
        if rng.random() < 0.7:
            shifts = [stretch(*shape) for shape in rng.choice(layouts)]
            caregiver["dated_shifts"] = [shift for shift in shifts if rng.random() < 0.6]
            caregiver["candidate_shifts"] = [
                s for s in shifts if s not in caregiver["dated_shifts"]
            ]
            broken_by_regular_shifts = ["max_total_minutes", "max_days_in_row"]
            if document["work_time"] == "whole_shift" and rng.random() < 0.8:
                broken_by_regular_shifts += [
                    "max_daily_minutes",
                    "max_weekly_minutes",
                    "min_rest_minutes",
                ]
            for field in broken_by_regular_shifts:
                caregiver.pop(field, None)
        else:
            caregiver["candidate_shifts"][0] = stretch(0, 240) | {"weeks": [rng.choice([1, 2])]}
    for number, own in enumerate(document["visits"]):
        if rng.random() < 0.7:
            length = own["minutes"] + rng.choice([0, 30, 60])
            own["windows"] = [stretch(30 * rng.randrange(7), length, int(rng.random() < 0.25))]
        if rng.random() < 0.7:
            own.pop("fixed", None)
        own |= sometimes(0.15, one_of_skills=[["y", "z"]])
        if number:
            links = [{"max_minutes": 30}, {"min_minutes": 30, "max_minutes": 90}]
            own |= sometimes(0.2, after=[[{"visit": "v0", **link}] for link in links])
    for patient in document["patients"]:
        patient |= sometimes(0.1, required_traits=[[["t", "u"]]], excluded_traits=[["t"]])
    if rng.random() < 0.15:
        for day, own in enumerate(document["visits"][1:]):
            own |= {"series": "s", "max_regulars": 2, "windows": [stretch(60, 90, day)]}
    if rng.random() < 0.3:
        rng.choice(document["objective"])["minutes_beyond_contract"] = 2
    return document


def busy_daily_plan(seed):
    """Enough visits and shifts that the heuristics have routes to ruin and to make again."""
    rng = random.Random(seed)
    places = ["base", *"pqrstuvw"]

    def times(*minutes):
        rows = [[0 if a == b else rng.choice(minutes) for a in places] for b in places]
        return {"places": places, "minutes": rows}

    def stretch(first, length, day=None):
        return hours(f"{clock_text(first % 1440)}-{clock_text((first + length) % 1440)}", day)

    layouts = [[(480, 120), (600, 120), (720, 240)], [(480, 100), (590, 100), (720, 180)]]
    layouts += [[(600, 1440)], [(480, 180), (660, 60), (780, 180)]]
    terms = {
        "transport": "foot",
        "commute_in_shift": False,
        "paid_between_shifts": False,
        "door_to_door": True,
        "contracted_minutes": 200,
        "max_daily_minutes": 300,
        "meal_break": {"after_minutes": 150, "minutes": 20, **hours("09:00-15:00")},
    }
    staff = []
    for name in "abc":
        layout = rng.choice(layouts)
        shifts = [stretch(*shape, day) for day in range(2) for shape in layout]
        regular = [shift for shift in shifts if rng.random() < 0.7]
        offered = [shift for shift in shifts if shift not in regular]
        own = {field: value for field, value in terms.items() if rng.random() < 0.5}
        staff.append({"id": name, "dated_shifts": regular, "candidate_shifts": offered, **own})
    visits = []
    for number in range(30):
        minutes = rng.choice([20, 30, 60])
        window = stretch(rng.randrange(480, 900, 10), minutes + rng.choice([0, 30, 90]), number % 2)
        own = {"id": f"v{number}", "patient": rng.choice(places[1:]), "minutes": minutes}
        own |= {"windows": [window], "caregivers_needed": rng.choice([1, 1, 1, 1, 2])}
        if number > 1 and rng.random() < 0.2:
            own["after"] = [{"visit": f"v{number - 2}", "max_minutes": 180}]
        visits.append(own)
    return plan(
        staff,
        visits,
        [{"id": place, "place": place} for place in places[1:]],
        days=2,
        slot_minutes=5,
        work_time=rng.choice(["visits", "visits", "from_shift_start"]),
        objective=[{rng.choice(["minutes_from_preferred", "travel_minutes"]): 1}],
        travel=times(2, 5, 20) | {"modes": {"foot": times(5, 15, 60, None)}},
    )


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
