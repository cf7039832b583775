"""Learns an agency's rates, stays and mix of patients from its own history."""

import math
import random
from collections import defaultdict
from datetime import datetime, timedelta
from statistics import NormalDist, fmean
from typing import NamedTuple

from domain.agency import Agency
from domain.documents.json import JsonObject, dump
from domain.events import Admission, BackEarly, Discharge, HoldCare, Resignation, SickCall
from simulation.generators.histories import YEAR_DAYS, Demand, LogNormalStays
from simulation.generators.profiles import NO_INTERRUPTIONS, Interruptions
from simulation.replay import History

ONE_DAY = timedelta(days=1)
FEWEST_STAYS = 3
HIGHEST_SICK_SHARE = 0.5

# The fit of the stays.
SHORTEST_STAY_DAYS = 0.5
FITTING_ROUNDS = 200
MOST_DEVIATIONS = 6.0
"""Further out than this, the normal distribution's tail is too thin to divide by."""
LEAST_VARIANCE = 1e-4


class TooLittleHistory(Exception):
    """The history has too few stays to learn from."""


class _SeenStays(NamedTuple):
    """Lengths in days, of the stays that a history shows."""

    finished: list[float]
    """Of patients who were both admitted and discharged."""
    ongoing: list[float]
    """So far, of patients who were admitted and are still in care at the end."""
    remaining: list[float]
    """From the start, of patients who were in care by then and have been discharged."""


class _TimeOff(NamedTuple):
    since: datetime
    until: datetime


def fit_demand(agency: Agency, history: History) -> Demand:
    """The demand that would generate histories like this one.

    Referrals are redrawn from those seen, so places, windows and lengths stay together.
    """
    seen = _seen_stays(agency, history)
    if len(seen.finished) < FEWEST_STAYS:
        raise TooLittleHistory(
            f"it takes {FEWEST_STAYS} patients who were both admitted and discharged"
        )
    stays = fit_lognormal(seen.finished, seen.ongoing)
    admissions = [event for _, event in history.events if isinstance(event, Admission)]
    caregiver_ids = {caregiver.id for caregiver in agency.caregivers}
    days = (history.end - history.start) / ONE_DAY
    staff_days = days * max(len(caregiver_ids), 1)

    def draw_referral(patient_id: str, rng: random.Random) -> JsonObject:
        return _referral_like(rng.choice(admissions), patient_id, caregiver_ids)

    def draw_remaining_stay(rng: random.Random) -> float:
        """As it went for one of the agency's own; who outlasted the history goes on from there."""
        drawn = rng.randrange(max(len(agency.patients), 1))
        if drawn < len(seen.remaining):
            return seen.remaining[drawn]
        return days + stays.draw_remaining(rng)

    return Demand(
        referrals_per_week=7 * len(admissions) / days,
        sick_share=min(_days_off(history, "sick_call") / staff_days, HIGHEST_SICK_SHARE),
        draw_referral=draw_referral,
        draw_stay=stays.draw,
        draw_remaining_stay=draw_remaining_stay,
        interruptions=_interruptions(agency, history, seen, staff_days),
    )


def _interruptions(
    agency: Agency, history: History, seen: _SeenStays, staff_days: float
) -> Interruptions:
    """Only an agency of daily care has them in the histories that are drawn for it."""
    if not _gives_daily_care(agency):
        return NO_INTERRUPTIONS
    days = (history.end - history.start) / ONE_DAY
    never_left = len(agency.patients) - len(seen.remaining)
    patient_days = sum([*seen.finished, *seen.ongoing, *seen.remaining]) + never_left * days
    holds = sum(isinstance(event, HoldCare) for _, event in history.events)
    leavers = {event.caregiver for _, event in history.events if isinstance(event, Resignation)}
    return Interruptions(
        hospital_stays=YEAR_DAYS * holds / max(patient_days, 1),
        weeks_of_leave=YEAR_DAYS * _days_off(history, "leave") / 7 / staff_days,
        resignations=YEAR_DAYS * len(leavers) / staff_days,
    )


def _gives_daily_care(agency: Agency) -> bool:
    needs = (need for patient in agency.patients for need in patient.needs)
    shares_weeks = any(need.shares or need.max_regulars for need in needs)
    return bool(agency.cycle or agency.max_regulars or shares_weeks)


def _seen_stays(agency: Agency, history: History) -> _SeenStays:
    present_from_start = {patient.id for patient in agency.patients}
    admitted_at: dict[str, datetime] = {}
    finished = []
    remaining = []
    for now, event in history.events:
        if isinstance(event, Admission):
            admitted_at.setdefault(event.patient.id, now)
        elif isinstance(event, Discharge):
            notice_days = max((event.last_day - now.date()).days, 0) if event.last_day else 0
            if event.patient in present_from_start:
                present_from_start.remove(event.patient)
                remaining.append((now - history.start) / ONE_DAY + notice_days)
            elif event.patient in admitted_at:
                finished.append((now - admitted_at.pop(event.patient)) / ONE_DAY + notice_days)
    ongoing = [(history.end - since) / ONE_DAY for since in admitted_at.values()]
    return _SeenStays(finished=finished, ongoing=ongoing, remaining=remaining)


def _referral_like(seen: Admission, patient_id: str, caregiver_ids: set[str]) -> JsonObject:
    """The same care at the same place, without the person's details and dates."""
    patient = dump(seen.patient) | {"id": patient_id}
    for field in ("name", "phone", "address", "first_day", "last_day"):
        patient[field] = None
    for need in patient["needs"]:
        need |= {"last_day": None, "order_start": None}
    for field in ("excluded_caregivers", "preferred_caregivers"):
        patient[field] = [known for known in patient[field] if known in caregiver_ids]
    return {"patient": patient, "travel": dump(seen.travel) if seen.travel else None}


def _days_off(history: History, kind: str) -> float:
    """For one type of absence. Where two of one caregiver overlap, the overlap counts once."""
    total = 0.0
    for absences in _time_off_by_caregiver(history, kind).values():
        counted_until = history.start
        for since, until in sorted(absences):
            total += max((until - max(since, counted_until)) / ONE_DAY, 0)
            counted_until = max(counted_until, until)
    return total


def _time_off_by_caregiver(history: History, kind: str) -> dict[str, list[_TimeOff]]:
    absences = defaultdict[str, list[_TimeOff]](list)
    for now, event in history.events:
        if isinstance(event, SickCall) and event.type == kind:
            within = _TimeOff(max(event.start, history.start), min(event.until, history.end))
            absences[event.caregiver].append(within)
        elif isinstance(event, BackEarly):
            back = event.start or now
            absences[event.caregiver] = [
                _TimeOff(since, min(until, back) if since <= back else until)
                for since, until in absences[event.caregiver]
            ]
    return absences


def fit_lognormal(finished: list[float], ongoing: list[float]) -> LogNormalStays:
    """The most likely distribution of stays, by expectation-maximisation.

    Stays that are still going on count as at least as long as they are: leaving them out would
    drop the longest.
    """
    known_logs = [math.log(max(days, SHORTEST_STAY_DAYS)) for days in finished]
    least_logs = [math.log(max(days, SHORTEST_STAY_DAYS)) for days in ongoing]
    normal = NormalDist()
    mu = fmean(known_logs)
    sigma = 1.0
    for _ in range(FITTING_ROUNDS):
        logs = list(known_logs)
        squares = [value**2 for value in known_logs]
        for least in least_logs:  # add what each is expected to come to
            z = min((least - mu) / sigma, MOST_DEVIATIONS)
            hazard = normal.pdf(z) / (1 - normal.cdf(z))
            logs.append(mu + sigma * hazard)
            squares.append(mu**2 + sigma**2 + sigma * (least + mu) * hazard)
        mu = fmean(logs)
        sigma = math.sqrt(max(fmean(squares) - mu**2, LEAST_VARIANCE))
    return LogNormalStays(mu, sigma)
