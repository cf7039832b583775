"""Generates what happens to an agency: referrals, discharges and sick calls."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from statistics import fmean
from typing import NamedTuple
from zoneinfo import ZoneInfo

from domain.agency import Agency
from domain.caregivers import Caregiver
from domain.documents.json import JsonObject, read_event
from domain.events import Event
from domain.travel import Roads
from simulation.generators.agencies import draw_patient
from simulation.generators.profiles import Profile

FIRST_DAY = date(2027, 1, 4)
SICK_DAYS = (1, 1, 1, 2, 3, 4)
"""The length of an illness is drawn evenly from these."""

# When things happen, in hours after midnight.
SICK_CALL_HOUR = 6
OFFICE_OPENS = 8
OFFICE_HOURS = 9
DISCHARGE_HOUR = 18

DrawDays = Callable[[random.Random], float]


@dataclass(frozen=True, slots=True)
class Demand:
    """How an agency's patients come and go, and how often its caregivers are ill."""

    referrals_per_week: float
    sick_share: float
    draw_referral: Callable[[str, random.Random], JsonObject]
    """The fields of an admission, for a patient with this id."""
    draw_stay: DrawDays
    """For someone just referred."""
    draw_remaining_stay: DrawDays
    """For someone who is in care when the history begins."""


class LogNormalStays(NamedTuple):
    """Lengths of stay in days, whose logarithm has the mean `mu` and the deviation `sigma`."""

    mu: float
    sigma: float

    def draw(self, rng: random.Random) -> float:
        return rng.lognormvariate(self.mu, self.sigma)

    def draw_remaining(self, rng: random.Random) -> float:
        """Those in care at any one time are the long stays, in proportion to their length."""
        share_left = rng.random()
        return share_left * rng.lognormvariate(self.mu + self.sigma**2, self.sigma)


def demand_of(profile: Profile, agency: Agency, load: float = 1.0) -> Demand:
    """The demand that a profile puts on an agency.

    At a `load` of 1, referrals would keep the census at what the staff usually serves.
    """
    stays = LogNormalStays(
        mu=math.log(profile.median_stay_days),
        sigma=math.sqrt(2 * math.log(profile.mean_stay_days / profile.median_stay_days)),
    )
    bases = {
        place for caregiver in agency.caregivers for place in (caregiver.start, caregiver.end_place)
    }
    places = sorted(Roads(agency.travel).places - bases) or sorted(bases)
    census = load * profile.patients_per_caregiver * len(agency.caregivers)

    def draw_referral(patient_id: str, rng: random.Random) -> JsonObject:
        return {"patient": draw_patient(profile, patient_id, rng.choice(places), rng)}

    return Demand(
        referrals_per_week=7 * census / profile.mean_stay_days,
        sick_share=profile.sick_share,
        draw_referral=draw_referral,
        draw_stay=stays.draw,
        draw_remaining_stay=stays.draw_remaining,
    )


def generate_history(
    agency: Agency, demand: Demand, weeks: int, seed: int = 0, first_day: date = FIRST_DAY
) -> list[Event]:
    """The events of so many weeks, in order of time.

    Each patient and caregiver has random numbers of their own, so that a change to the staff or
    the rates leaves everything else in the history as it was.
    """
    writer = _HistoryWriter(agency, demand, first_day, days=7 * weeks, seed=seed)
    return writer.events()


class _Happening(NamedTuple):
    """An event that has no id yet. `day` counts from the history's first, and is rounded down."""

    day: float
    hour: float
    fields: JsonObject


@dataclass(frozen=True, slots=True)
class _HistoryWriter:
    agency: Agency
    demand: Demand
    first_day: date
    days: int
    seed: int

    def events(self) -> list[Event]:
        happenings = [*self._discharges_of_present_patients(), *self._referrals()]
        for caregiver in self.agency.caregivers:
            happenings += self._sick_calls(caregiver)
        within = [happening for happening in happenings if happening.day < self.days]
        within.sort(key=lambda happening: self._instant(happening.day, happening.hour))
        return [self._event(f"e{number}", happening) for number, happening in enumerate(within, 1)]

    def _event(self, event_id: str, happening: _Happening) -> Event:
        at = self._instant(happening.day, happening.hour)
        envelope = {"id": event_id, "agency": self.agency.id, "at": at.isoformat()}
        return read_event(envelope | happening.fields)

    def _instant(self, day: float, hour: float = 0) -> datetime:
        on_date = self.first_day + timedelta(days=int(day))
        midnight = datetime.combine(on_date, time(), ZoneInfo(self.agency.timezone))
        return midnight + timedelta(minutes=round(60 * hour))

    def _rng(self, subject: str) -> random.Random:
        return random.Random(f"{self.seed}/{subject}")

    def _discharges_of_present_patients(self) -> Iterator[_Happening]:
        for patient in self.agency.patients:
            stay = self.demand.draw_remaining_stay(self._rng(f"stay/{patient.id}"))
            yield _discharge(patient.id, stay)

    def _referrals(self) -> Iterator[_Happening]:
        """Each referral, in office hours, and that patient's discharge a day or more later."""
        taken = {patient.id for patient in self.agency.patients}
        for number, day in enumerate(self._arrival_days(), 1):
            patient_id = f"r{number}"
            while patient_id in taken:
                patient_id += "+"
            rng = self._rng(f"referral/{number}")
            admission = {"type": "admission", **self.demand.draw_referral(patient_id, rng)}
            yield _Happening(day, OFFICE_OPENS + OFFICE_HOURS * (day % 1), admission)
            stay = max(self.demand.draw_stay(rng), 1)
            yield _discharge(patient_id, int(day) + stay)

    def _arrival_days(self) -> Iterator[float]:
        """A Poisson process."""
        if not self.demand.referrals_per_week:
            return
        per_day = self.demand.referrals_per_week / 7
        rng = self._rng("arrivals")
        day = rng.expovariate(per_day)
        while day < self.days:
            yield day
            day += rng.expovariate(per_day)

    def _sick_calls(self, caregiver: Caregiver) -> Iterator[_Happening]:
        """Nobody calls in an illness that lies wholly on their days off."""
        rng = self._rng(f"sick/{caregiver.id}")
        healthy_share = max(1 - self.demand.sick_share, 0.01)
        daily_chance = self.demand.sick_share / fmean(SICK_DAYS) / healthy_share
        workdays = {weekday for shift in caregiver.shifts for weekday in shift.days}
        can_fall_ill_from = 0
        for day in range(self.days):
            falls_ill = rng.random() < daily_chance
            back_on = day + rng.choice(SICK_DAYS)
            if not falls_ill or day < can_fall_ill_from:
                continue
            can_fall_ill_from = back_on + 1
            missed = {(self.first_day.weekday() + sick_day) % 7 for sick_day in range(day, back_on)}
            if workdays & missed:
                sick_call = {
                    "type": "sick_call",
                    "caregiver": caregiver.id,
                    "from": self._instant(day).isoformat(),
                    "until": self._instant(back_on).isoformat(),
                }
                yield _Happening(day, SICK_CALL_HOUR, sick_call)


def _discharge(patient_id: str, day: float) -> _Happening:
    return _Happening(day, DISCHARGE_HOUR, {"type": "discharge", "patient": patient_id})
