"""What-ifs: other staff, more or fewer referrals, more or less sickness, retiming."""

import random
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

from domain.agency import Agency, Caregiver, Retiming
from domain.events import Admission, Discharge, Event, Resignation, SickCall
from domain.wall_time import shifted
from simulation.generators.histories import Demand, generate_history
from simulation.replay import History, history_of


@dataclass(frozen=True, slots=True)
class Scenario:
    name: str = "as it is"
    hired: tuple[Caregiver, ...] = ()
    removed: tuple[str, ...] = ()
    referrals: float = 1.0
    sickness: float = 1.0
    retiming: Retiming | None = None


def hires(agency: Agency, kinds: list[Caregiver]) -> tuple[Caregiver, ...]:
    """New caregivers like these, with ids that are free."""
    taken = {caregiver.id for caregiver in agency.caregivers}
    names = (
        name for n in range(1, len(taken) + len(kinds) + 1) if (name := f"hire{n}") not in taken
    )
    fresh = {"name": None, "phone": None, "first_day": None, "last_day": None}
    return tuple(replace(kind, id=next(names), accepts_new=True, **fresh) for kind in kinds)  # type: ignore[arg-type]


def redrawn(agency: Agency, history: History, demand: Demand, seed: int) -> History:
    """A generated history over the same days."""
    first_day = history.start.astimezone(ZoneInfo(agency.timezone)).date()
    weeks = -((history.start - history.end) // timedelta(weeks=1))
    events = generate_history(agency, demand, weeks, seed, first_day)
    return history_of(
        agency,
        [e for e in events if e.at and history.start <= e.at < history.end],
        history.start,
        history.end,
    )


def imagine(
    agency: Agency, history: History, scenario: Scenario, demand: Demand | None, seed: int
) -> tuple[Agency, History]:
    """The history's own events stay, as far as they can: more are added, or some are dropped.

    `demand` is needed for whatever is added.
    """
    changed = replace(
        agency,
        caregivers=(*agency.caregivers, *scenario.hired),
        retiming=scenario.retiming or agency.retiming,
    )
    yesterday = shifted(history.start.astimezone(ZoneInfo(agency.timezone)).date(), -1)
    timed: list[tuple[datetime, Event]] = [
        (history.start, Resignation(id=f"what-if/{name}", caregiver=name, last_day=yesterday))
        for name in scenario.removed
    ]
    referred = {event.patient.id for _, event in history.events if isinstance(event, Admission)}
    dropped = {name for name in referred if _chance(seed, name) >= scenario.referrals}
    timed += [
        (now, event) for now, event in history.events if _kept(event, dropped, scenario, seed)
    ]
    if demand:
        nobody = replace(agency, patients=())
        more = replace(
            demand,
            referrals_per_week=demand.referrals_per_week * max(scenario.referrals - 1, 0),
            sick_share=min(demand.sick_share * max(scenario.sickness - 1, 0), 0.9),
        )
        of_hires = replace(
            demand, referrals_per_week=0, sick_share=min(demand.sick_share * scenario.sickness, 0.9)
        )
        for label, staff, extra in (
            ("more", nobody, more),
            ("hires", replace(nobody, caregivers=scenario.hired), of_hires),
        ):
            timed += [
                (now, _marked(e, label))
                for now, e in redrawn(staff, history, extra, -1 - seed).events
            ]
    return changed, history._replace(events=sorted(timed, key=lambda pair: pair[0]))


def _chance(seed: int, name: str) -> float:
    return random.Random(f"{seed}/what-if/{name}").random()


def _kept(event: Event, dropped: set[str], scenario: Scenario, seed: int) -> bool:
    if isinstance(event, SickCall) and event.type == "sick_call":
        return _chance(seed, event.id) < scenario.sickness
    who = getattr(event, "patient", None)
    return getattr(who, "id", who) not in dropped


def _marked(event: Event, label: str) -> Event:
    """With ids that the history's own cannot have taken."""
    event = replace(event, id=f"what-if/{label}/{event.id}")
    if isinstance(event, Admission):
        return replace(event, patient=replace(event.patient, id=f"what-if/{event.patient.id}"))
    return (
        replace(event, patient=f"what-if/{event.patient}")
        if isinstance(event, Discharge)
        else event
    )
