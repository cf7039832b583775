"""The starts that suit a need whose days are chosen one by one, and the days that each leaves."""

from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from domain.cycles import Cycle
from domain.needs import Need, regulars_in
from domain.patients import Patient
from domain.stints import has_right_count, right_counts, visits_by_week
from domain.timetables import fixed_days, has_fixed_days
from domain.wall_time import DAY, day_of
from solvers.admission import penalties
from solvers.admission.request import AdmissionRequest
from solvers.admission.slots import allowed_minutes, penalty_for_time
from solvers.arrays import Array
from solvers.kernels.tables import SLOT
from solvers.model.problem import Placement, Sharing
from solvers.model.start_times import count_days, day_mask, day_sets, days_from_start, times_of_day


class SharedSlots(NamedTuple):
    slots: Array
    sharing: Sharing


def shared_slots(request: AdmissionRequest, patient: Patient, need: Need) -> SharedSlots:
    """For the whole need, or for its vacant shares where other regulars keep theirs."""
    cycle = request.agency.settings.rota
    kept = request.kept_shares(need)
    former = request.former_of(patient, need)
    usual_starts = sorted({share.start for share in (*former, *need.last_stint)})
    starts = times_of_day(request.agency.settings.slot_minutes, usual_starts)
    days = days_at(allowed_minutes(request, patient, need), starts)
    days &= ~_too_near_to_kept(request, need, starts)
    starts = starts[days != 0]
    open_days = days[days != 0, None] & _weeks_at(need, starts, cycle)

    # One slot for each start and each choice of weeks. A fortnightly need has two such choices.
    counts = np.array(_counts_wanted(request, need), np.int64).reshape(-1, cycle.weeks)
    visits = np.repeat(counts, len(starts), axis=0)
    open_days = np.tile(open_days, (len(counts), 1)) * (visits > 0)
    starts = np.tile(starts, len(counts))
    if has_fixed_days(need):
        rows, open_days = _with_fixed_days(request, need, starts, open_days, visits)
        starts = starts[rows]
        visits = visits[rows]
    slots = np.zeros(len(visits), SLOT)
    slots["start"] = starts
    slots["days"] = np.bitwise_or.reduce(open_days, axis=1)
    slots["penalty"] = penalty_for_time(need, slots["start"]) * cycle.weeks
    if usual_starts:
        other_time = penalties.SECOND_TIME if kept else penalties.OTHER_TIME
        slots["penalty"] += other_time * ~np.isin(slots["start"], usual_starts)
    usable = (count_days(open_days) >= visits).all(axis=1)
    in_care = _visits_in_care(request, patient, need)
    if in_care and not former:
        usable &= slots["days"] & day_mask(tuple(np.flatnonzero(in_care).tolist())) != 0
    regulars = frozenset(regulars_in(kept))
    sharing = Sharing(
        open_days=open_days[usable],
        visits=visits[usable],
        most_regulars=request.most_regulars(patient, need) - len(regulars),
        regulars=regulars,
        day_penalties=_day_penalties(request, patient, need, in_care),
    )
    return SharedSlots(slots[usable], sharing)


def settled_sharing(placements: Sequence[Placement], slot_count: int, cycle: Cycle) -> Sharing:
    """For a task that keeps these teams on these days, in each of its slots."""
    held_by: list[dict[str, int]] = [defaultdict(int) for _ in placements[0].team]
    all_days = 0
    for placement in placements:
        all_days |= day_mask(placement.days)
        for days_of, member in zip(held_by, placement.team, strict=True):
            days_of[member] |= day_mask(placement.days)
    open_days = np.tile(all_days & _week_masks(cycle), (slot_count, 1))
    return Sharing(
        open_days=open_days,
        visits=count_days(open_days),
        most_regulars=len(set().union(*held_by)),
        held_by=held_by,
    )


def _week_masks(cycle: Cycle) -> Array:
    return 0b1111111 << 7 * np.arange(cycle.weeks)


def _with_fixed_days(
    request: AdmissionRequest,
    need: Need,
    starts: Array,
    open_days: Array,
    visits: Array,
) -> tuple[list[int], Array]:
    """For an order such as `1d3`: the rows to keep, perhaps several times, and their open days.

    A week that has an ordered day is left with no choice, so each choice becomes a slot.
    """
    cycle = request.agency.settings.rota
    kept = {day for share in request.kept_shares(need) for day in days_from_start(share, cycle)}
    in_every_week = sum(1 << 7 * week for week in range(cycle.weeks))
    choices = np.array(day_sets(need.days_a_week, 0))[:, None] * in_every_week
    rows: list[int] = []
    narrowed = [open_days[:0]]
    for row, start in enumerate(starts.tolist()):
        dated = fixed_days(need, request.first_day, None, start)
        fixed = day_mask(tuple({(day - cycle.days.start) % cycle.length for day in dated} - kept))
        is_bound = open_days[row] & fixed != 0
        days = np.unique(np.where(is_bound, open_days[row] & choices, open_days[row]), axis=0)
        suits = np.bitwise_or.reduce(days, axis=1) & fixed == fixed
        suits &= (count_days(days) == visits[row])[:, is_bound].all(axis=1)
        rows += [row] * int(suits.sum())
        narrowed.append(days[suits])
    return rows, np.concatenate(narrowed)


def days_at(allowed: Array, starts: Array) -> Array:
    """For each time of day, the days on which `allowed` permits it."""
    by_day = allowed.reshape(-1, DAY)[:, starts]
    return (1 << np.arange(len(by_day))) @ by_day


def _weeks_at(need: Need, starts: Array, cycle: Cycle) -> Array:
    """By start and week: the days on which a visit at that time counts for that week."""
    weeks = np.tile(_week_masks(cycle), (len(starts), 1))
    for row in np.flatnonzero(starts < need.night_ends).tolist():
        for week, first_day in enumerate(cycle.days[::7]):
            if need.care_day(first_day * DAY + starts[row]) < first_day:
                weeks[row, week] &= ~(1 << 7 * week)
                weeks[row, week - 1] |= 1 << 7 * week
    return weeks


def _counts_wanted(request: AdmissionRequest, need: Need) -> list[list[int]]:
    """The visits to place in each week. Care that is owed keeps the weeks that it has."""
    cycle = request.agency.settings.rota
    was = need.last_stint
    if request.kept_shares(need):
        return [visits_by_week(need, (share for share in was if not share.staffed), cycle)]
    if was and has_right_count(need, was, cycle):
        return [visits_by_week(need, was, cycle)]
    return right_counts(need, cycle)


def _too_near_to_kept(request: AdmissionRequest, need: Need, starts: Array) -> Array:
    """For each start, the days of the shares that stay, with their rest days.

    A visit after midnight belongs to the night before, so the days depend on the time.
    """
    cycle = request.agency.settings.rota
    rest = range(-need.min_rest_days, need.min_rest_days + 1)
    taken = {
        (need.care_day(day * DAY + share.start) + step) % cycle.length
        for share in request.kept_shares(need)
        for day in cycle.days_of(share)
        for step in rest
    }

    def too_near_at(start: int) -> int:
        care_days = (need.care_day(day * DAY + start) % cycle.length for day in cycle.days)
        return day_mask(tuple(at for at, day in enumerate(care_days) if day in taken))

    if not taken:
        return np.zeros(len(starts), np.int64)
    found = np.full(len(starts), too_near_at(need.night_ends))
    after_midnight = np.flatnonzero(starts < need.night_ends)
    found[after_midnight] = [too_near_at(start) for start in starts[after_midnight].tolist()]
    return found


def _visits_in_care(request: AdmissionRequest, patient: Patient, need: Need) -> list[int]:
    """For care that has an end: how often each day of the cycle comes round before it."""
    last_day = request.last_day_of(patient, need)
    if request.first_day is None or last_day is None:
        return []
    cycle = request.agency.settings.rota
    first = day_of(request.first_day)
    turns, odd_days = divmod(day_of(last_day) + 1 - first, cycle.length)
    return [turns + ((day - first) % cycle.length < odd_days) for day in cycle.days]


def _day_penalties(
    request: AdmissionRequest, patient: Patient, need: Need, in_care: list[int]
) -> Sequence[int]:
    """A need that is placed again keeps its days. Care that ends takes the days that it holds."""
    cycle = request.agency.settings.rota
    if need.days_a_week == 7 and (need.every_weeks or 1) == 1:
        return ()
    if former := request.former_of(patient, need) or need.last_stint:
        usual = {day for share in former for day in days_from_start(share, cycle)}
        added_and_dropped = 2 * penalties.OTHER_DAYS
        return [0 if day in usual else added_and_dropped for day in range(cycle.length)]
    return [penalties.MISSED_VISIT * (max(in_care) - count) for count in in_care]
