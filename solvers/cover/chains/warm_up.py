"""Compiles or loads the search for chains, so that no sick call has to wait."""

import math
from datetime import date
from zoneinfo import ZoneInfo

from domain.caregivers import Caregiver
from domain.cycles import WEEKLY
from domain.needs import Need
from domain.patients import Patient
from domain.periods import Period
from domain.travel import Roads, Travel
from domain.visits import Visit
from domain.wall_time import DAY, day_of
from solvers.cover.chains.request import ChainRequest, Leeway
from solvers.cover.chains.solve import GLANCE, cover_together
from solvers.cover.request import CoverRequest, CoverSnapshot
from solvers.deadline import Deadline

PLACE = "here"
A_MONDAY = date(2027, 1, 4)


def warm_up_chains() -> None:
    """Cover one visit, with one caregiver who is free for it."""
    day = day_of(A_MONDAY)
    start = day * DAY + 9 * 60
    morning = (Period(days=(0,), start=9 * 60, end=11 * 60),)
    caregiver = Caregiver(id="c", start=PLACE, shifts=morning)
    need = Need(id="n", minutes=60, per_week=1, windows=morning)
    visit = Visit(
        id="v",
        patient="p",
        need=need.id,
        place=PLACE,
        minutes=need.minutes,
        start=start,
        team=(None,),
        usual_start=start,
        usual_team=(None,),
    )
    snapshot = CoverSnapshot(
        slot_minutes=60,
        zone=ZoneInfo("UTC"),
        cycle=WEEKLY,
        holidays=frozenset(),
        horizon=A_MONDAY,
        roads=Roads(Travel(places=(PLACE,), minutes=((0,),))),
        caregivers={caregiver.id: caregiver},
        absences={},
        diaries={caregiver.id: ()},
        patients={visit.patient: Patient(id=visit.patient, place=PLACE, needs=(need,))},
        patient_visits={visit.patient: (visit,)},
        leaves={},
    )
    request = ChainRequest(
        cover=CoverRequest(
            agency=snapshot, visits=[visit], staff=[caregiver], first_day=day, now=0
        ),
        day=day,
        leeway=Leeway(reassign=True, limit_minutes=None, earliest=0),
        worth={visit.id: 1},
        loose=frozenset(),
    )
    cover_together(request, GLANCE, seed=0, deadline=Deadline(math.inf))
