"""Generates what happens to an agency: its patients and its staff come, go and are away."""

import math
import random
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import count
from statistics import fmean
from typing import NamedTuple
from zoneinfo import ZoneInfo

from domain.agency import Agency
from domain.caregivers import Caregiver
from domain.documents.json import JsonObject, dump, read_event
from domain.events import Event
from domain.travel import Roads
from domain.wall_time import day_of
from simulation.generators.domiciliary.patients import DailyCare
from simulation.generators.profiles import NO_INTERRUPTIONS, Interruptions, Profile

FIRST_DAY = date(2027, 1, 4)
YEAR_DAYS = 365
SICK_DAYS = (1, 1, 1, 2, 3, 4)
"""The length of an illness is drawn evenly from these."""
HOSPITAL_DAYS = (2, 3, 4, 5, 7, 10, 14, 21)
LEAVE_NOTICE_DAYS = 21
RESIGNATION_NOTICE_DAYS = 28
DAYS_UNFILLED = (0, 0, 0, 7, 14)
"""How long a leaver's shifts are empty before their successor starts."""
HIRE_NOTICE_DAYS = 14

# When things happen, in hours after midnight.
SICK_CALL_HOUR = 6
OFFICE_OPENS = 8
OFFICE_HOURS = 9
HOSPITAL_HOUR = 14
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
    interruptions: Interruptions = NO_INTERRUPTIONS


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
    draw_patient = profile.weekly_care or DailyCare(agency)

    def draw_referral(patient_id: str, rng: random.Random) -> JsonObject:
        return {"patient": draw_patient(patient_id, rng.choice(places), rng)}

    return Demand(
        referrals_per_week=7 * census / profile.mean_stay_days,
        sick_share=profile.sick_share,
        draw_referral=draw_referral,
        draw_stay=stays.draw,
        draw_remaining_stay=stays.draw_remaining,
        interruptions=profile.interruptions,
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
        happenings = [*self._present_patients(), *self._referrals()]
        for caregiver in self.agency.caregivers:
            happenings += self._post_of(caregiver)
        within = [happening for happening in happenings if happening.day < self.days]
        within.sort(key=lambda happening: self._instant(happening.day, happening.hour))
        return [self._event(f"e{number}", happening) for number, happening in enumerate(within, 1)]

    def _event(self, event_id: str, happening: _Happening) -> Event:
        at = self._instant(happening.day, happening.hour)
        envelope = {"id": event_id, "agency": self.agency.id, "at": at.isoformat()}
        return read_event(envelope | happening.fields)

    def _date(self, day: float) -> date:
        return self.first_day + timedelta(days=int(day))

    def _instant(self, day: float, hour: float = 0) -> datetime:
        midnight = datetime.combine(self._date(day), time(), ZoneInfo(self.agency.timezone))
        return midnight + timedelta(minutes=round(60 * hour))

    def _rng(self, subject: str) -> random.Random:
        return random.Random(f"{self.seed}/{subject}")

    def _present_patients(self) -> Iterator[_Happening]:
        for patient in self.agency.patients:
            stay = self.demand.draw_remaining_stay(self._rng(f"stay/{patient.id}"))
            yield from self._hospital_stays(patient.id, range(int(stay)))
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
            yield from self._hospital_stays(patient_id, range(int(day) + 1, int(day) + int(stay)))
            yield _discharge(patient_id, int(day) + stay)

    def _hospital_stays(self, patient_id: str, in_care: range) -> Iterator[_Happening]:
        """A patient whose care ends while they are in hospital does not come home."""
        rng = self._rng(f"hospital/{patient_id}")
        a_year = self.demand.interruptions.hospital_stays
        day = in_care.start + _days_to_next(a_year, rng)
        while day < min(in_care.stop, self.days):
            yield _Happening(day, HOSPITAL_HOUR, {"type": "hold", "patient": patient_id})
            day += rng.choice(HOSPITAL_DAYS)
            if day < in_care.stop:
                yield _Happening(day, HOSPITAL_HOUR, {"type": "resume", "patient": patient_id})
            day += 1 + _days_to_next(a_year, rng)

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

    def _post_of(self, caregiver: Caregiver) -> Iterator[_Happening]:
        """What happens to a caregiver, and to each one who takes over their shifts in turn."""
        free_ids = self._successor_ids(caregiver)
        starts = 0
        while True:
            rng = self._rng(f"resignation/{caregiver.id}")
            resigns = starts + _days_to_next(self.demand.interruptions.resignations, rng)
            if not self._can_resign(caregiver, resigns):
                yield from self._absences(caregiver, range(starts, self.days))
                return
            leaves = int(resigns) + RESIGNATION_NOTICE_DAYS
            yield from self._absences(caregiver, range(starts, min(leaves, self.days)))
            resignation = {
                "type": "resignation",
                "caregiver": caregiver.id,
                "last_day": self._date(leaves - 1).isoformat(),
            }
            yield _Happening(resigns, OFFICE_OPENS, resignation)
            starts = leaves + rng.choice(DAYS_UNFILLED)
            caregiver = hire_like(caregiver, next(free_ids), self._date(starts))
            hire = {"type": "hire", "caregiver": dump(caregiver)}
            yield _Happening(starts - HIRE_NOTICE_DAYS, OFFICE_OPENS, hire)

    def _can_resign(self, caregiver: Caregiver, day: float) -> bool:
        if day >= self.days or caregiver.last_day:
            return False
        return caregiver.employed_on(self._date(day))

    def _successor_ids(self, caregiver: Caregiver) -> Iterator[str]:
        for number in count(2):
            caregiver_id = f"{caregiver.id}-{number}"
            if all(other.id != caregiver_id for other in self.agency.caregivers):
                yield caregiver_id

    def _absences(self, caregiver: Caregiver, employed: range) -> Iterator[_Happening]:
        """Nobody calls in an illness that lies wholly on their days off or in their leave."""
        on_leave: set[int] = set()
        for days in self._weeks_of_leave(caregiver, employed):
            on_leave.update(days)
            asked_on = max(days.start - LEAVE_NOTICE_DAYS, employed.start)
            yield _Happening(asked_on, OFFICE_OPENS, self._absence("leave", caregiver, days))
        for days in self._illnesses(caregiver, employed):
            due = [day for day in days if day not in on_leave and self._works(caregiver, day)]
            if due:
                sick_call = self._absence("sick_call", caregiver, days)
                yield _Happening(days.start, SICK_CALL_HOUR, sick_call)

    def _absence(self, kind: str, caregiver: Caregiver, days: range) -> JsonObject:
        return {
            "type": kind,
            "caregiver": caregiver.id,
            "from": self._instant(days.start).isoformat(),
            "until": self._instant(days.stop).isoformat(),
        }

    def _works(self, caregiver: Caregiver, day: int) -> bool:
        on_calendar = day_of(self._date(day))
        return any(self.agency.rota.includes(shift, on_calendar) for shift in caregiver.shifts)

    def _weeks_of_leave(self, caregiver: Caregiver, employed: range) -> Iterator[range]:
        """Nobody takes leave in their first week, which leaves time to ask for it."""
        rng = self._rng(f"leave/{caregiver.id}")
        weekly_chance = self.demand.interruptions.weeks_of_leave * 7 / YEAR_DAYS
        for first in range(employed.start + 7, employed.stop - 6, 7):
            if rng.random() < weekly_chance:
                yield range(first, first + 7)

    def _illnesses(self, caregiver: Caregiver, employed: range) -> Iterator[range]:
        rng = self._rng(f"sick/{caregiver.id}")
        healthy_share = max(1 - self.demand.sick_share, 0.01)
        daily_chance = self.demand.sick_share / fmean(SICK_DAYS) / healthy_share
        can_fall_ill_from = 0
        for day in employed:
            falls_ill = rng.random() < daily_chance
            back_on = day + rng.choice(SICK_DAYS)
            if falls_ill and day >= can_fall_ill_from:
                can_fall_ill_from = back_on + 1
                yield range(day, back_on)


def hire_like(model: Caregiver, caregiver_id: str, first_day: date | None = None) -> Caregiver:
    """Someone new with the same hours, skills and transport."""
    return replace(
        model,
        id=caregiver_id,
        accepts_new=True,
        name=None,
        phone=None,
        first_day=first_day,
        last_day=None,
        pending_changes=None,
    )


def _days_to_next(times_a_year: float, rng: random.Random) -> float:
    return rng.expovariate(times_a_year / YEAR_DAYS) if times_a_year else math.inf


def _discharge(patient_id: str, day: float) -> _Happening:
    return _Happening(day, DISCHARGE_HOUR, {"type": "discharge", "patient": patient_id})
