"""Takes a caregiver out of a need's shares, and puts them back. The others' shares stay."""

from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from datetime import date

from domain.cycles import Cycle
from domain.needs import Assignment, Need, Stint, ending_on, stint_between
from domain.patients import Patient
from domain.stints import on_days
from domain.wall_time import DAY, Day, shifted

ShareByDay = dict[Day, Assignment]
"""For each day of the cycle that has a visit, the share that it belongs to."""


def has_shares(patient: Patient) -> bool:
    needs = (need for plan in patient.plans for need in plan.needs)
    return any(len(stint) > 1 for need in needs for stint in need.stints)


def without_caregiver(need: Need, caregiver_id: str, since: date) -> Need:
    """From `since` on the caregiver's seat is vacant, and the visits stay due."""
    return _changed_from(need, since, lambda share: (_with_vacant_seat(share, caregiver_id),))


def without_caregiver_on(
    need: Need, caregiver_id: str, since: date, days: Collection[Day], cycle: Cycle
) -> Need:
    """The same, on only these days of the cycle."""

    def split(share: Assignment) -> Stint:
        own_days = set(cycle.days_of(share))
        lost = own_days.intersection(days)
        if caregiver_id not in share.caregivers or not lost:
            return (share,)
        vacant = _with_vacant_seat(share, caregiver_id)
        return (*on_days(share, own_days - lost, cycle), *on_days(vacant, lost, cycle))

    return _changed_from(need, since, split)


def _changed_from(need: Need, since: date, change: Callable[[Assignment], Stint]) -> Need:
    """A stint that is split off like this is no longer one that a coordinator chose."""
    stints: list[Stint] = []
    for stint in need.stints:
        later = stint_between(stint, since, None)
        changed = tuple(part for share in later for part in change(share))
        if changed == later:
            stints.append(stint)
        else:
            stints.append(stint_between(stint, None, shifted(since, -1)))
            stints.append(tuple(replace(share, by_hand=None) for share in changed))
    return need.with_stints(stints)


def _with_vacant_seat(share: Assignment, caregiver_id: str) -> Assignment:
    if caregiver_id not in share.caregivers:
        return share
    team = tuple(None if member == caregiver_id else member for member in share.caregivers)
    return replace(share, caregivers=team, forced=None)


def with_share_back(
    need: Need, stint: Stint, former: Stint, caregiver_id: str, cycle: Cycle, only_vacant: bool
) -> Stint:
    """`stint` with the caregiver on the days that they had in `former`, at the times they had.

    With `only_vacant`, they take no seat from a successor.
    """
    was = _by_day(former, cycle)
    shares = _by_day(stint, cycle)
    theirs = {day: share for day, share in was.items() if caregiver_id in share.caregivers}
    if only_vacant:
        theirs = {day: theirs[day] for day in theirs if day in shares and not shares[day].staffed}

    def week_of(day: Day, share: Assignment) -> int:
        return cycle.week_of(need.care_day(day * DAY + share.start))

    # A successor may have been given other days, which now make way.
    too_many = Counter(week_of(day, share) for day, share in theirs.items() if day not in shares)
    for day in sorted(shares.keys() - was.keys()):
        week = week_of(day, shares[day])
        if too_many[week]:
            too_many[week] -= 1
            del shares[day]
    for day, share in theirs.items():
        shares[day] = _seated_again(shares.get(day), share, caregiver_id)
    return _as_stint(shares, stint[0].first_day, stint[0].last_day, cycle)


def _seated_again(share: Assignment | None, former: Assignment, caregiver_id: str) -> Assignment:
    """At an unchanged time the colleagues stay as they are, since some may have changed too."""
    if share is None or share.start != former.start:
        return former
    if caregiver_id in share.caregivers:
        return share
    seat = former.caregivers.index(caregiver_id)
    team = (*share.caregivers[:seat], caregiver_id, *share.caregivers[seat + 1 :])
    return replace(former, caregivers=team)


def joined(stints: Iterable[Stint], cycle: Cycle) -> list[Stint]:
    """A stint runs on through those after it that make the very same visits."""
    found: list[Stint] = []
    for stint in stints:
        if found and _goes_on_with(found[-1], stint, cycle):
            found[-1] = ending_on(found[-1], stint[0].last_day)
        else:
            found.append(stint)
    return found


def _goes_on_with(earlier: Stint, later: Stint, cycle: Cycle) -> bool:
    last_day = earlier[0].last_day
    if last_day is None or later[0].first_day != shifted(last_day, 1) or later[0].by_hand:
        return False
    return _visits_of(earlier, cycle) == _visits_of(later, cycle)


def _visits_of(stint: Stint, cycle: Cycle) -> set[tuple[object, ...]]:
    return {(day, own.start, own.caregivers) for own in stint for day in cycle.days_of(own)}


def _by_day(stint: Stint, cycle: Cycle) -> ShareByDay:
    return {day: share for share in stint for day in cycle.days_of(share)}


def _as_stint(
    shares: ShareByDay, first_day: date | None, last_day: date | None, cycle: Cycle
) -> Stint:
    days_by_share = defaultdict(list)
    for day, share in sorted(shares.items()):
        dated = replace(share, first_day=first_day, last_day=last_day, by_hand=None)
        days_by_share[replace(dated, days=(), weeks=None)].append(day)
    parts = (on_days(share, days, cycle) for share, days in days_by_share.items())
    return tuple(share for part in parts for share in part)
