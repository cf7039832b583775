"""Generated documents that are as large as the stated limits allow, each in some direction."""

import math
import random
from collections.abc import Sequence
from datetime import date, timedelta

from domain.documents.json import JsonObject
from domain.wall_time import WEEKDAYS, clock_text

FIRST_DAY = date(2027, 1, 4)
"""A Monday."""
EVERY_DAY = list(WEEKDAYS)
SPEED_KMH = 30
KM_A_DEGREE = 111
FIXED_A_DAY = 10
"""The most patients whom one caregiver has already."""


def hours(opens: int, closes: int) -> JsonObject:
    """Between two hours of the clock, on every day."""
    return {"days": EVERY_DAY, "from": clock_text(60 * opens), "to": clock_text(60 * closes)}


def referral(
    needs: int, team: int, minutes: int = 30, per_week: int = 3, **more: object
) -> JsonObject:
    """A patient whose needs may each be met at any time from 06:00 to 22:00."""
    wanted = {"minutes": minutes, "per_week": per_week, "caregivers_needed": team, **more}
    own = [{"id": f"n{number}", "windows": [hours(6, 22)], **wanted} for number in range(needs)]
    return {"id": "referral", "place": "h0", "needs": own}


def agency(
    staff: int,
    placed: int = 0,
    waiting: int = 0,
    places: int = 500,
    table: bool = False,
    seed: int = 1,
    **settings: object,
) -> JsonObject:
    """Everyone works from 06:00 to 22:00. Placed patients have an hour, with half an hour after."""
    rng = random.Random(seed)
    caregivers = [
        {"id": f"c{number}", "start": f"h{number % places}", "shifts": [hours(6, 22)]}
        for number in range(staff)
    ]
    patients = [_placed(number, staff, places) for number in range(placed)]
    patients += [_waiting(number, places, rng) for number in range(waiting)]
    return {
        "format": 1,
        "id": "outsized",
        "timezone": "UTC",
        "caregivers": caregivers,
        "patients": patients,
        "travel": travel(places, table, rng),
        **settings,
    }


def with_discharges(document: JsonObject) -> JsonObject:
    """A patient's care ends on each of the next 27 days, so a referral is tried from each."""
    patients = list(document["patients"])
    for days in range(1, 28):
        patients[days] = patients[days] | {"last_day": (FIRST_DAY + timedelta(days)).isoformat()}
    return document | {"patients": patients}


def _placed(number: int, staff: int, places: int) -> JsonObject:
    turn, caregiver = divmod(number, staff)
    assert turn < FIXED_A_DAY
    start = clock_text(6 * 60 + 30 + 90 * turn)
    assignment = {"caregivers": [f"c{caregiver}"], "days": EVERY_DAY[:5], "start": start}
    need = {"id": "care", "minutes": 60, "per_week": 5, "windows": [hours(6, 22)]}
    place = f"h{(caregiver + turn) % places}"
    return {"id": f"p{number}", "place": place, "needs": [need | {"assignment": assignment}]}


def _waiting(number: int, places: int, rng: random.Random) -> JsonObject:
    opens = rng.randrange(7, 18)
    need = {
        "id": "care",
        "minutes": rng.choice([45, 60, 90]),
        "per_week": rng.choice([2, 3, 5]),
        "windows": [hours(opens, opens + 4)],
    }
    return {"id": f"w{number}", "place": f"h{rng.randrange(places)}", "needs": [need]}


def travel(places: int, table: bool, rng: random.Random) -> JsonObject:
    """Places in a square of 8 km, given by their coordinates or by a table of all the times."""
    side = 8 / KM_A_DEGREE
    points = {f"h{at}": [side * rng.random(), side * rng.random()] for at in range(places)}
    if not table:
        return {"coordinates": points, "speed_kmh": SPEED_KMH}
    minutes_a_degree = 60 * KM_A_DEGREE / SPEED_KMH
    minutes = [
        [math.ceil(minutes_a_degree * math.dist(one, other)) for other in points.values()]
        for one in points.values()
    ]
    return {"places": list(points), "minutes": minutes}


def plan(
    days: int,
    staff: int,
    visits: int,
    places: int,
    shifts: Sequence[int] = (6, 14),
    window_days: int = 1,
    table: bool = False,
    seed: int = 1,
    **settings: object,
) -> JsonObject:
    """Each caregiver is offered `shifts` of eight hours from these hours, on every day.

    A visit may be on any of `window_days` days. With no `places`, there is no travel.
    """
    rng = random.Random(seed)
    patients = max(visits // days, 1)
    offered = [
        {"from": clock_text(60 * opens), "to": clock_text(60 * (opens + 8))} for opens in shifts
    ]

    def at(number: int) -> str:
        return f"h{number % places}" if places else "base"

    return {
        "first_day": FIRST_DAY.isoformat(),
        "days": days,
        "caregivers": [
            {"id": f"c{number}", "start": at(number), "candidate_shifts": offered}
            for number in range(staff)
        ],
        "patients": [{"id": f"p{number}", "place": at(number)} for number in range(patients)],
        "visits": [_visit(number, patients, days, window_days, rng) for number in range(visits)],
        **({"travel": travel(places, table, rng)} if places else {}),
        **settings,
    }


def _visit(
    number: int, patients: int, days: int, window_days: int, rng: random.Random
) -> JsonObject:
    turn, patient = divmod(number, patients)
    opens = rng.randrange(7, 18)
    dates = [FIRST_DAY + timedelta((turn + later) % days) for later in range(window_days)]
    window = {"from": clock_text(60 * opens), "to": clock_text(60 * (opens + 3))}
    return {
        "id": f"v{number}",
        "patient": f"p{patient}",
        "minutes": rng.choice([30, 45, 60]),
        "windows": [window | {"day": day.isoformat()} for day in dates],
    }
