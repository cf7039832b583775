"""What-ifs: other staff, more or fewer referrals, more or less sickness, retiming."""

import math
import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, timedelta
from itertools import count
from zoneinfo import ZoneInfo

from domain.agency import Agency, Retiming
from domain.caregivers import Caregiver
from domain.events import Admission, Discharge, Event, HoldCare, Resignation, ResumeCare, SickCall
from domain.wall_time import shifted
from simulation.generators.histories import Demand, generate_history, hire_like
from simulation.generators.profiles import Interruptions
from simulation.replay import History, TimedEvent, history_of
from simulation.results import UNCHANGED

HIGHEST_SICK_SHARE = 0.9


@dataclass(frozen=True, slots=True)
class Scenario:
    """A change to an agency and its history. `referrals` and `sickness` multiply their rates."""

    name: str = UNCHANGED
    hired: tuple[Caregiver, ...] = ()
    removed: tuple[str, ...] = ()
    referrals: float = 1.0
    sickness: float = 1.0
    retiming: Retiming | None = None

    @property
    def changes_anything(self) -> bool:
        return self != Scenario(self.name)

    @property
    def adds_events(self) -> bool:
        return self.referrals > 1 or self.sickness > 1


def hires(agency: Agency, kinds: Sequence[Caregiver]) -> tuple[Caregiver, ...]:
    """New caregivers like these, with ids that are free."""
    taken = {caregiver.id for caregiver in agency.caregivers}
    numbered_ids = (f"hire{number}" for number in count(1))
    free_ids = (caregiver_id for caregiver_id in numbered_ids if caregiver_id not in taken)
    return tuple(hire_like(kind, next(free_ids)) for kind in kinds)


def redrawn(agency: Agency, history: History, demand: Demand, seed: int) -> History:
    """A generated history over the same days."""
    weeks = math.ceil((history.end - history.start) / timedelta(weeks=1))
    events = generate_history(agency, demand, weeks, seed, _first_day(agency, history))
    within = [event for event in events if event.at and history.start <= event.at < history.end]
    return history_of(agency, within, history.start, history.end)


def imagine(
    agency: Agency, history: History, scenario: Scenario, demand: Demand | None, seed: int
) -> tuple[Agency, History]:
    """The agency and its history as they would be under the scenario.

    The history's own events stay, as far as they can: more are added, or some are dropped.
    Nothing is added without a `demand`.
    """
    changed = replace(
        agency,
        caregivers=(*agency.caregivers, *scenario.hired),
        retiming=scenario.retiming or agency.retiming,
    )
    events = _resignations(agency, history, scenario) + _kept_events(history, scenario, seed)
    if demand:
        events += _added_events(agency, history, scenario, demand, seed)
    return changed, history.with_events(events)


def _first_day(agency: Agency, history: History) -> date:
    return history.start.astimezone(ZoneInfo(agency.timezone)).date()


def _resignations(agency: Agency, history: History, scenario: Scenario) -> list[TimedEvent]:
    """Those who are removed have left by the time that the history begins."""
    day_before = shifted(_first_day(agency, history), -1)
    resignations = (
        Resignation(id=f"what-if/{caregiver_id}", caregiver=caregiver_id, last_day=day_before)
        for caregiver_id in scenario.removed
    )
    return [TimedEvent(history.start, resignation) for resignation in resignations]


def _kept_events(history: History, scenario: Scenario, seed: int) -> list[TimedEvent]:
    """A rate below 1 keeps that share of the sick calls, or of the patients who are referred."""

    def survives(own_id: str, share: float) -> bool:
        return random.Random(f"{seed}/what-if/{own_id}").random() < share

    referred = {event.patient.id for _, event in history.events if isinstance(event, Admission)}
    dropped = {
        patient_id for patient_id in referred if not survives(patient_id, scenario.referrals)
    }

    def is_kept(event: Event) -> bool:
        if isinstance(event, SickCall) and event.type == "sick_call":
            return survives(event.id, scenario.sickness)
        return _patient_id(event) not in dropped

    return [timed for timed in history.events if is_kept(timed.event)]


def _patient_id(event: Event) -> str | None:
    """An event holds a whole patient, a patient's id, or neither."""
    patient = getattr(event, "patient", None)
    return patient if patient is None or isinstance(patient, str) else str(patient.id)


def _added_events(
    agency: Agency, history: History, scenario: Scenario, demand: Demand, seed: int
) -> list[TimedEvent]:
    """The referrals and sick calls beyond the history's own, and all absences of the hires."""
    own_seed = -1 - seed  # so that they differ from the events that `seed` itself generates

    def generated(label: str, staff: tuple[Caregiver, ...], rates: Demand) -> list[TimedEvent]:
        without_patients = replace(agency, caregivers=staff, patients=())
        events = redrawn(without_patients, history, rates, own_seed).events
        return [TimedEvent(now, _with_own_ids(event, label)) for now, event in events]

    surplus = _scaled(demand, max(scenario.referrals - 1, 0), max(scenario.sickness - 1, 0))
    of_hires = _scaled(demand, referrals=0, sickness=scenario.sickness)
    of_patients = Interruptions(hospital_stays=demand.interruptions.hospital_stays)
    leave = Interruptions(weeks_of_leave=demand.interruptions.weeks_of_leave)
    return [
        *generated("more", agency.caregivers, replace(surplus, interruptions=of_patients)),
        *generated("hires", scenario.hired, replace(of_hires, interruptions=leave)),
    ]


def _scaled(demand: Demand, referrals: float, sickness: float) -> Demand:
    return replace(
        demand,
        referrals_per_week=demand.referrals_per_week * referrals,
        sick_share=min(demand.sick_share * sickness, HIGHEST_SICK_SHARE),
    )


def _with_own_ids(event: Event, label: str) -> Event:
    """The event with ids that the history's own events and patients cannot have taken."""
    event = replace(event, id=f"what-if/{label}/{event.id}")
    if isinstance(event, Admission):
        return replace(event, patient=replace(event.patient, id=f"what-if/{event.patient.id}"))
    if isinstance(event, Discharge | HoldCare | ResumeCare):
        return replace(event, patient=f"what-if/{event.patient}")
    return event
