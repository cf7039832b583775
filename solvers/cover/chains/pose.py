"""Poses a request for a chain as an insertion problem, in which every loose visit is open again."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from domain.visits import Visit
from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.cover import penalties
from solvers.cover.chains.request import ChainRequest
from solvers.cover.pose import cover_problem
from solvers.cover.request import CoverRequest
from solvers.kernels.tables import SLOT
from solvers.model.problem import InsertionProblem, Unit


class PosedDay(NamedTuple):
    """A problem with one unit for each visit of the request, and no penalty that counts."""

    problem: InsertionProblem
    seats: list[tuple[int, ...]]
    """For each visit: the places in its team that its jobs stand for."""
    familiar: dict[str, set[str]]
    """By patient: those who are no new face."""


def pose_day(request: ChainRequest) -> PosedDay:
    visits = request.cover.visits
    opened = [_emptied(visit) if visit.id in request.loose else visit for visit in visits]
    problem = cover_problem(_with_visits(request.cover, opened))
    seats = [visit.open_seats for visit in opened]
    units = [
        _within_leeway(request, unit, visit, own_seats)
        for unit, visit, own_seats in zip(problem.units, visits, seats, strict=True)
    ]
    familiar = defaultdict[str, set[str]](set)
    for unit, visit in zip(problem.units, visits, strict=True):
        offers = (offer for seat in unit.seats for offer in seat.items())
        familiar[visit.patient].update(key for key, own in offers if own < penalties.STRANGER)
        familiar[visit.patient].update(visit.caregivers)
    problem = replace(problem, units=_with_room_for_present_faces(request, units), travel_weight=1)
    return PosedDay(problem, seats, familiar)


def _with_visits(request: CoverRequest, visits: Sequence[Visit]) -> CoverRequest:
    """The request for these visits, with a snapshot in which they replace those of their ids."""
    by_id = {visit.id: visit for visit in visits}

    def updated(agenda: Sequence[Visit]) -> list[Visit]:
        return sorted((by_id.get(own.id, own) for own in agenda), key=lambda own: own.start)

    agency = replace(
        request.agency,
        diaries={key: updated(own) for key, own in request.agency.diaries.items()},
        patient_visits={key: updated(own) for key, own in request.agency.patient_visits.items()},
    )
    return replace(request, agency=agency, visits=visits)


def _emptied(visit: Visit) -> Visit:
    return replace(visit, team=(None,) * len(visit.team))


def _within_leeway(request: ChainRequest, unit: Unit, visit: Visit, seats: tuple[int, ...]) -> Unit:
    """Whoever has a seat may keep it, and a visit its start, even where that is a conflict."""
    (task,) = unit.tasks
    offers = []
    for seat, offer in zip(seats, task.seats, strict=True):
        holder = visit.team[seat]
        if holder is None:
            offers.append(offer)
        else:
            offers.append({**(offer if request.leeway.reassign else {}), holder: 0})
    day_bit = 1 << request.day - request.cover.first_day
    starts = task.slots["start"][task.slots["days"] == day_bit]
    if visit.id in request.loose:
        starts = _starts_within_leeway(request, visit, starts)
    present = request.as_it_stands(visit)
    if present.caregivers and present.day == request.day:
        starts = np.union1d(starts, [present.start % DAY])
    slots = np.zeros(len(starts), SLOT)
    slots["days"] = day_bit
    slots["start"] = starts
    return replace(unit, tasks=[replace(task, slots=slots, seats=offers)])


def _starts_within_leeway(request: ChainRequest, visit: Visit, starts: Array) -> Array:
    leeway = request.leeway
    is_allowed = starts >= leeway.earliest - request.day * DAY
    if leeway.limit_minutes is not None:
        is_allowed &= np.abs(starts - visit.usual_start % DAY) <= leeway.limit_minutes
    return np.union1d(starts[is_allowed], [visit.start % DAY])


def _with_room_for_present_faces(request: ChainRequest, units: list[Unit]) -> list[Unit]:
    """A patient who is over their cap already may keep as many faces as they have."""
    faces = defaultdict(set)
    for unit, visit in zip(units, request.cover.visits, strict=True):
        faces[unit.patient_id].update(set(visit.stand_ins) - unit.known)
    return [
        replace(unit, max_strangers=max(unit.max_strangers, len(faces[unit.patient_id])))
        for unit in units
    ]
