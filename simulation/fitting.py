"""Learns an agency's rates, stays and mix of patients from its own history."""

import math
import random
from datetime import datetime, timedelta
from statistics import NormalDist, fmean

from domain.agency import Agency
from domain.documents import dump
from domain.events import Admission, Discharge, SickCall
from simulation.histories import Demand, lognormal_stays
from simulation.profiles import Document
from simulation.replay import History

ONE_DAY = timedelta(days=1)
FEWEST_STAYS = 3


class TooLittleHistory(Exception):
    pass


def fit_demand(agency: Agency, history: History) -> Demand:
    """Referrals are redrawn from those seen, so places, windows and lengths stay together."""
    admissions, began, finished, sick_days = [], dict[str, datetime](), [], 0.0
    for now, event in history.events:
        if isinstance(event, Admission):
            admissions.append(event)
            began.setdefault(event.patient.id, now)
        elif isinstance(event, Discharge) and event.patient in began:
            notice = max((event.last_day - now.date()).days, 0) if event.last_day else 0
            finished.append((now - began.pop(event.patient)) / ONE_DAY + notice)
        elif isinstance(event, SickCall) and event.type == "sick_call":
            sick_days += (event.until - event.start) / ONE_DAY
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
            "name": None,
            "first_day": None,
            "last_day": None,
        }
        for need in patient["needs"]:
            need |= {"last_day": None, "order_start": None}
        for field in ("excluded_caregivers", "preferred_caregivers"):
            patient[field] = [known for known in patient[field] if known in staff]
        return {"patient": patient, "travel": seen.travel and dump(seen.travel)}

    ongoing = [(history.end - since) / ONE_DAY for since in began.values()]
    sick_share = min(sick_days / (days * max(len(staff), 1)), 0.5)
    return Demand(
        7 * len(admissions) / days,
        sick_share,
        draw_referral,
        *lognormal_stays(*fit_lognormal(finished, ongoing)),
    )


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
