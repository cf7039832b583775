"""Caregivers' rounds: each one's shifts, absences and visits, with the drives between them."""

from collections.abc import Iterator, Sequence
from datetime import date

from daemon.queries.details import (
    Stretch,
    absences_during,
    coordinates_of,
    detail_fields,
    in_detail,
    in_order,
)
from domain.caregivers import Caregiver
from domain.documents.responses.many_visits import NULL, Null
from domain.documents.responses.rounds import CaregiverRound, Rounds, RoundVisit, TimeSpan
from domain.rules.workdays import drive_home, drives_to_stops, workdays
from domain.state import State
from domain.violations import Stop
from domain.visits import Visit
from domain.wall_time import DAY, date_of, day_of, instant_of


def rounds(
    state: State, diaries: State, first: date, last: date, caregiver_ids: Sequence[str]
) -> Rounds:
    """These caregivers' days. Visits come from `diaries`, which may reach further back."""
    days = Stretch(day_of(first) * DAY, (day_of(last) + 1) * DAY)
    caregivers = (state.caregivers[caregiver_id] for caregiver_id in caregiver_ids)
    uncovered = in_order(filter(days.holds, diaries.uncovered.values()))
    return Rounds(
        first=first,
        last=last,
        caregivers=tuple(_round(state, diaries, caregiver, days) for caregiver in caregivers),
        uncovered=in_detail(state, uncovered),
    )


def _round(state: State, diaries: State, caregiver: Caregiver, days: Stretch) -> CaregiverRound:
    # A night shift's route crosses midnight, so the days on either side count too.
    margin = DAY if caregiver.works_nights else 0
    diary = diaries.diary(caregiver.id, days.since - margin, days.until + margin)
    attended = [visit for visit in diary if caregiver.id in visit.team]
    by_id = {visit.id: visit for visit in _with_drives(state, caregiver, attended)}
    return CaregiverRound(
        id=caregiver.id,
        name=NULL if caregiver.name is None else caregiver.name,
        coordinates=coordinates_of(state, caregiver.on(date_of(days.since // DAY)).start),
        shifts=_shifts(state, caregiver, days),
        absences=absences_during(state, caregiver.id, days),
        visits=tuple(by_id[visit.id] for visit in attended if days.holds(visit)),
    )


def _with_drives(state: State, caregiver: Caregiver, visits: list[Visit]) -> Iterator[RoundVisit]:
    """Each shift's route leaves from the caregiver's start, and ends with the drive home."""
    roads = state.roads
    visit_at = {
        Stop(visit.start, visit.end, visit.place, visit.patient, visit.need, visit.id): visit
        for visit in visits
    }
    for workday in workdays(caregiver, visit_at, roads, state.rota):
        terms = caregiver.on(date_of(workday.day))
        for route in workday.routes:
            drives = drives_to_stops(terms, route, roads)
            way_home = None if route.goes_on else _or_null(drive_home(terms, route, roads))
            for stop, drive in zip(route.stops, drives, strict=True):
                yield RoundVisit(
                    **detail_fields(state, visit_at[stop]),
                    drive_minutes=_or_null(drive),
                    drive_home_minutes=way_home if stop is route.stops[-1] else None,
                    transport=terms.transport,
                )


def _or_null(minutes: int | None) -> int | Null:
    return NULL if minutes is None else minutes


def _shifts(state: State, caregiver: Caregiver, days: Stretch) -> tuple[TimeSpan, ...]:
    """The shifts of these days, and the night shift that runs into the first of them."""
    shifts = sorted(
        shift
        for day in range(days.since // DAY - 1, days.until // DAY)
        for shift in caregiver.shifts_on(day, state.rota)
        if caregiver.employed_on(date_of(day))
    )
    return tuple(
        TimeSpan(start=instant_of(opens, state.zone), end=instant_of(closes, state.zone))
        for opens, closes in shifts
        if closes > days.since
    )
