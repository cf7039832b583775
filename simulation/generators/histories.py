"""Generates what happens to an agency: referrals, discharges and sick calls."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from zoneinfo import ZoneInfo

from domain.agency import Agency, Caregiver
from domain.documents.json import read_event
from domain.events import Event
from domain.travel import Roads
from simulation.generators.agencies import draw_patient
from simulation.generators.profiles import Document, Profile

FIRST_DAY = date(2027, 1, 4)
SICK_DAYS = (1, 1, 1, 2, 3, 4)

Draw = Callable[[random.Random], float]


@dataclass(frozen=True, slots=True)
class Demand:
    """How an agency's patients come and go, and how often its caregivers are ill."""

    referrals_per_week: float
    sick_share: float
    draw_referral: Callable[[str, random.Random], Document]
    """The fields of an admission, for a patient with this id."""
    draw_stay: Draw
    """In days, for someone just referred."""
    draw_remaining_stay: Draw
    """In days, for someone who is in care when the history begins."""


def demand_of(profile: Profile, agency: Agency, load: float = 1.0) -> Demand:
    """At a `load` of 1, referrals would keep the census at what the staff usually serves."""
    mu = math.log(profile.median_stay_days)
    sigma = math.sqrt(2 * math.log(profile.mean_stay_days / profile.median_stay_days))
    bases = {place for c in agency.caregivers for place in (c.start, c.end_place)}
    places = sorted(Roads(agency.travel).places - bases) or sorted(bases)
    census = load * profile.patients_per_caregiver * len(agency.caregivers)

    def draw_referral(name: str, rng: random.Random) -> Document:
        return {"patient": draw_patient(profile, name, rng.choice(places), rng)}

    return Demand(
        7 * census / profile.mean_stay_days,
        profile.sick_share,
        draw_referral,
        *lognormal_stays(mu, sigma),
    )


def lognormal_stays(mu: float, sigma: float) -> tuple[Draw, Draw]:
    """Those in care at any one time are the long stays, in proportion to their length."""
    return (
        lambda rng: rng.lognormvariate(mu, sigma),
        lambda rng: rng.random() * rng.lognormvariate(mu + sigma**2, sigma),
    )


def generate_history(
    agency: Agency, demand: Demand, weeks: int, seed: int = 0, first_day: date = FIRST_DAY
) -> list[Event]:
    """Each patient and caregiver has random numbers of their own, so that a change to the staff
    or the rates leaves everything else in the history as it was."""
    zone = ZoneInfo(agency.timezone)

    def moment(day: float, hour: float) -> datetime:
        midnight = datetime.combine(first_day + timedelta(days=int(day)), time(), zone)
        return midnight + timedelta(minutes=round(60 * hour))

    def happenings() -> Iterator[tuple[float, float, Document]]:
        for patient in agency.patients:
            stay = demand.draw_remaining_stay(random.Random(f"{seed}/stay/{patient.id}"))
            yield stay, 18, {"type": "discharge", "patient": patient.id}
        yield from _referrals(agency, demand, 7 * weeks, seed)
        for caregiver in agency.caregivers:
            for day, length in _illnesses(caregiver, demand.sick_share, first_day, 7 * weeks, seed):
                spell = {
                    "from": moment(day, 0).isoformat(),
                    "until": moment(day + length, 0).isoformat(),
                }
                yield day, 6, {"type": "sick_call", "caregiver": caregiver.id, **spell}

    timed = [(moment(day, hour), event) for day, hour, event in happenings() if day < 7 * weeks]
    timed.sort(key=lambda pair: pair[0])
    return [
        read_event({"id": f"e{number}", "agency": agency.id, "at": at.isoformat(), **event})
        for number, (at, event) in enumerate(timed, 1)
    ]


def _referrals(
    agency: Agency, demand: Demand, days: int, seed: int
) -> Iterator[tuple[float, float, Document]]:
    taken = {patient.id for patient in agency.patients}
    arrivals, day, number = random.Random(f"{seed}/arrivals"), 0.0, 0
    while (
        demand.referrals_per_week
        and (day := day + arrivals.expovariate(demand.referrals_per_week / 7)) < days
    ):
        number += 1
        rng, name = random.Random(f"{seed}/referral/{number}"), f"r{number}"
        while name in taken:
            name += "+"
        yield (
            day,
            8 + 9 * (day % 1),
            {"type": "admission", **demand.draw_referral(name, rng)},
        )
        yield int(day) + max(demand.draw_stay(rng), 1), 18, {"type": "discharge", "patient": name}


def _illnesses(
    caregiver: Caregiver, share: float, first_day: date, days: int, seed: int
) -> Iterator[tuple[int, int]]:
    rng, back = random.Random(f"{seed}/sick/{caregiver.id}"), 0
    chance = share / (sum(SICK_DAYS) / len(SICK_DAYS)) / max(1 - share, 0.01)
    working = {weekday for shift in caregiver.shifts for weekday in shift.days}
    for day in range(days):
        falls_ill, length = rng.random() < chance, rng.choice(SICK_DAYS)
        if falls_ill and day >= back:
            back = day + length + 1
            if working & {(first_day.weekday() + day + n) % 7 for n in range(length)}:
                yield day, length
