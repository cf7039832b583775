"""What a caregiver has to give up under new terms."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import NamedTuple

from daemon.scheduling.context import DecisionContext
from domain.caregivers import LIMITS, Caregiver
from domain.cycles import Cycle
from domain.matching import demands_of
from domain.rules.check_standing import caregiver_violations
from domain.standing_week import Booking, turning_points
from domain.stints import on_days
from domain.violations import Violation, worse
from domain.wall_time import WEEKDAYS, Day

_WEEKLY = {limit.code for limit in LIMITS.values() if limit.weekly}


class Loss(NamedTuple):
    """A caregiver loses these days of the cycle with a booking's need, or else the whole need."""

    booking: Booking
    days: frozenset[Day] | None = None


def losses(context: DecisionContext, old: Caregiver, new: Caregiver, since: date) -> list[Loss]:
    """What the caregiver gives up from a day on.

    Bookings are dropped one by one until the week works. Then those that fit after all come back.
    Where a need may be shared, so do its single days.
    """
    roads = context.state.roads
    cycle = context.state.rota
    load = [own for own in context.state.caseload(old.id) if own.assignment.lasts_until(since)]
    change_days = (day for day in (*old.change_days, *new.change_days) if day > since)
    dates = sorted({*turning_points(load, since), *change_days})
    tolerated = list(caregiver_violations(old, load, roads, cycle, dates))

    def broken_by(bookings: list[Booking]) -> list[Violation]:
        return worse(tolerated, caregiver_violations(new, bookings, roads, cycle, dates))

    def still_matches(booking: Booking) -> bool:
        return _shortfalls(booking, new, since) <= _shortfalls(booking, old, since)

    kept = [booking for booking in load if still_matches(booking)]
    dropped = []
    while broken := broken_by(kept):
        most_to_blame = max(kept, key=partial(_blame, broken[0]))
        kept.remove(most_to_blame)
        dropped.append(most_to_blame)
    for booking in reversed(dropped):
        if not broken_by([*kept, booking]):
            kept.append(booking)

    found = []
    for booking in [booking for booking in load if booking not in kept]:
        if booking not in dropped or context.state.settings.regulars_for(booking.need) == 1:
            found.append(Loss(booking))
            continue
        lost_days = set()
        for day, one_visit in _day_by_day(booking, cycle):
            if broken_by([*kept, one_visit]):
                lost_days.add(day)
            else:
                kept.append(one_visit)
        found.append(Loss(booking, frozenset(lost_days)))
    return found


def _day_by_day(booking: Booking, cycle: Cycle) -> Iterator[tuple[Day, Booking]]:
    for day in cycle.days_of(booking.assignment):
        (share,) = on_days(booking.assignment, [day], cycle)
        yield day, booking._replace(assignment=share)


def _shortfalls(booking: Booking, caregiver: Caregiver, since: date) -> set[str]:
    """The demands of their seat that the caregiver fails at some time, from a day on."""
    patient, need, assignment = booking
    demands = demands_of(patient, need, assignment.caregivers.index(caregiver.id))
    first_day = max(assignment.first_day or since, since)
    found: set[str] = set()
    for terms in caregiver.terms_between(first_day, assignment.last_day or date.max):
        found.update(demands.missing_skills(terms), demands.unmet_requirements(terms))
    return found


class _Blame(NamedTuple):
    """The booking with the highest is dropped first."""

    is_named: bool
    has_a_part: bool
    unimportance: int
    first_day: date


def _blame(violation: Violation, booking: Booking) -> _Blame:
    patient, need, assignment = booking
    in_that_week = assignment.weeks is None or violation.week in (None, *assignment.weeks)
    on_that_day = violation.day in [WEEKDAYS[day] for day in assignment.days]
    return _Blame(
        is_named=violation.patient == patient.id and violation.need == need.id,
        has_a_part=in_that_week and (on_that_day or violation.code in _WEEKLY),
        unimportance=-patient.priority,
        first_day=assignment.first_day or date.min,
    )
