"""Learns an agency's rates, stays and mix of patients from its own history."""

import math
import random
from collections import defaultdict
from datetime import datetime, timedelta
from statistics import NormalDist, fmean

from domain.agency import Agency
from domain.documents.json import dump
from domain.events import Admission, BackEarly, Discharge, SickCall
from simulation.generators.histories import Demand, lognormal_stays
from simulation.generators.profiles import Document
from simulation.replay import History

ONE_DAY = timedelta(days=1)
FEWEST_STAYS = 3


class TooLittleHistory(Exception):
    pass


def fit_demand(agency: Agency, history: History) -> Demand:
    """Referrals are redrawn from those seen, so places, windows and lengths stay together."""
    admissions, began, finished = [], dict[str, datetime](), []
    staying, remaining = {patient.id for patient in agency.patients}, []
    for now, event in history.events:
        if isinstance(event, Admission):
            admissions.append(event)
            began.setdefault(event.patient.id, now)
        elif isinstance(event, Discharge):
            notice = max((event.last_day - now.date()).days, 0) if event.last_day else 0
            if event.patient in staying:
                staying.remove(event.patient)
                remaining.append((now - history.start) / ONE_DAY + notice)
            elif event.patient in began:
                finished.append((now - began.pop(event.patient)) / ONE_DAY + notice)
    if len(finished) < FEWEST_STAYS:
        raise TooLittleHistory(
            f"it takes {FEWEST_STAYS} patients who were both admitted and discharged"
        )
    days = (history.end - history.start) / ONE_DAY
    staff = {caregiver.id for caregiver in agency.caregivers}

    def draw_referral(name: str, rng: random.Random) -> Document:
        seen = rng.choice(admissions)
        patient = dump(seen.patient) | {
            "id": name,
            **dict.fromkeys(("name", "phone", "address")),
            "first_day": None,
            "last_day": None,
        }
        for need in patient["needs"]:
            need |= {"last_day": None, "order_start": None}
        for field in ("excluded_caregivers", "preferred_caregivers"):
            patient[field] = [known for known in patient[field] if known in staff]
        return {"patient": patient, "travel": seen.travel and dump(seen.travel)}

    ongoing = [(history.end - since) / ONE_DAY for since in began.values()]
    draw_stay, draw_rest = lognormal_stays(*fit_lognormal(finished, ongoing))

    def draw_remaining_stay(rng: random.Random) -> float:
        """As it went for one of the agency's own; who outlasted the history goes on from there."""
        at = rng.randrange(max(len(agency.patients), 1))
        return remaining[at] if at < len(remaining) else days + draw_rest(rng)

    sick_share = min(_sick_days(history) / (days * max(len(staff), 1)), 0.5)
    return Demand(
        7 * len(admissions) / days, sick_share, draw_referral, draw_stay, draw_remaining_stay
    )


def _sick_days(history: History) -> float:
    spells = defaultdict[str, list[tuple[datetime, datetime]]](list)
    for now, event in history.events:
        if isinstance(event, SickCall) and event.type == "sick_call":
            spells[event.caregiver].append(
                (max(event.start, history.start), min(event.until, history.end))
            )
        elif isinstance(event, BackEarly):
            back = event.start or now
            spells[event.caregiver] = [
                (a, min(b, back) if a <= back else b) for a, b in spells[event.caregiver]
            ]
    total = 0.0
    for own in spells.values():
        counted = history.start
        for since, until in sorted(own):
            total += max((until - max(since, counted)) / ONE_DAY, 0)
            counted = max(counted, until)
    return total


def fit_lognormal(finished: list[float], ongoing: list[float]) -> tuple[float, float]:
    """The most likely mu and sigma, by expectation-maximisation.

    Stays that are still going on count as at least as long as they are: leaving them out would
    drop the longest.
    """
    known, at_least = (
        [math.log(max(days, 0.5)) for days in stays] for stays in (finished, ongoing)
    )
    mu, sigma, normal = fmean(known), 1.0, NormalDist()
    for _ in range(200):
        firsts, seconds = list(known), [value**2 for value in known]
        for floor in at_least:
            z = min((floor - mu) / sigma, 6.0)
            hazard = normal.pdf(z) / (1 - normal.cdf(z))
            firsts.append(mu + sigma * hazard)
            seconds.append(mu**2 + sigma**2 + sigma * (floor + mu) * hazard)
        mu = fmean(firsts)
        sigma = math.sqrt(max(fmean(seconds) - mu**2, 1e-4))
    return mu, sigma
