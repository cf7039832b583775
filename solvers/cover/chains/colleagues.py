"""Chooses whose days may change for a chain, so that one search stays small in any agency."""

from collections.abc import Iterator
from itertools import zip_longest

import numpy as np

from domain.caregivers import Caregiver
from domain.visits import Visit
from domain.wall_time import DAY, Day
from solvers.cover.request import CoverRequest
from solvers.cover.slots import allowed_starts
from solvers.travel import distances

MOST_COLLEAGUES = 30
MOST_SEATS = 300
"""Of the colleagues' visits on the day."""


def colleagues_for(request: CoverRequest, day: Day, most: int = MOST_COLLEAGUES) -> list[str]:
    """Those at work that day, as far as there is room: first whoever is near a visit to cover.

    There are none where nobody who may make one of the request's visits is at work in its window.
    """
    rounds = {
        caregiver.id: request.agency.visits_made_by(caregiver.id, day * DAY, (day + 1) * DAY)
        for caregiver in request.staff
        if _is_at_work(request, caregiver, day * DAY, (day + 1) * DAY)
    }
    at_work = [caregiver for caregiver in request.staff if caregiver.id in rounds]
    by_visit = [list(_in_turn(request, visit, day, at_work, rounds)) for visit in request.visits]
    if not any(by_visit):
        return []
    # Someone who may make none of them can still take a visit off someone who may.
    first = request.visits[0]
    anyone = _nearest_first(request, first, at_work, rounds)
    anyone.sort(key=lambda one: not _is_at_work(request, one, first.start, first.start + 1))
    turns = zip_longest(*by_visit, (caregiver.id for caregiver in anyone))
    chosen: list[str] = []
    seats = 0
    for caregiver_id in dict.fromkeys(key for turn in turns for key in turn if key):
        seats += len(rounds[caregiver_id])
        if len(chosen) == most or (chosen and seats > MOST_SEATS):
            break
        chosen.append(caregiver_id)
    return chosen


def _in_turn(
    request: CoverRequest,
    visit: Visit,
    day: Day,
    staff: list[Caregiver],
    rounds: dict[str, list[Visit]],
) -> Iterator[str]:
    """Who could make the visit: its own team, then those whom the patient knows, then the rest."""
    starts = request.origin + np.flatnonzero(allowed_starts(request, visit))
    starts = starts[starts // DAY == day]
    if not len(starts):
        return
    bars = request.bars(visit)
    able = [
        caregiver
        for caregiver in staff
        if caregiver.id not in visit.team
        if _is_at_work(request, caregiver, int(starts[0]), int(starts[-1]) + visit.minutes)
        if not all(bar(caregiver) for bar in bars)
    ]
    if not able:
        return
    yield from (member for member in visit.caregivers if member in rounds)
    known = request.agency.patients[visit.patient].assigned_caregivers
    nearest = _nearest_first(request, visit, able, rounds)
    yield from (one.id for one in sorted(nearest, key=lambda one: one.id not in known))


def _is_at_work(request: CoverRequest, caregiver: Caregiver, since: int, until: int) -> bool:
    """For some part of this stretch, which lies within one day."""
    absences = request.agency.absences.get(caregiver.id, ())
    for day in (since // DAY, since // DAY - 1):
        for opens, closes in caregiver.shifts_on(day, request.agency.cycle):
            first = max(opens, since)
            past = min(closes, until)
            if first < past and not any(own.start <= first and past <= own.end for own in absences):
                return True
    return False


def _nearest_first(
    request: CoverRequest, visit: Visit, staff: list[Caregiver], rounds: dict[str, list[Visit]]
) -> list[Caregiver]:
    """By the drive from where each is at about the visit's time."""

    def whereabouts(caregiver: Caregiver) -> str:
        own = min(rounds[caregiver.id], key=lambda own: abs(own.start - visit.start), default=None)
        return own.place if own else caregiver.start

    minutes = distances(request.agency.roads).minutes_to(visit.place, map(whereabouts, staff))
    return [staff[at] for at in np.argsort(minutes, kind="stable").tolist()]
