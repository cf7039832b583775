"""Estimates how much future care each pattern would shut out, by playing out sampled futures.

A future is a caregiver's week after some of today's patients have left, and a few referrals that
then take the earliest place they can. It is a rough model, of time and travel only: it ranks
patterns, and never decides whether one is allowed.

One more visit only ever takes room away. So each future is played once without any pattern, and
again for a pattern only from the first referral whose place it takes.
"""

from typing import NamedTuple

from solvers.arrays import HUGE, Array, Wide, row_type
from solvers.compiled import helper, inlined, kernel
from solvers.kernels.tables import Model
from solvers.travel import RoadMap, road_minutes

# The nodes of a future are the referrals, then these, counted from the end of the referrals.
START_NODE, END_NODE, JOB_NODE, FIRST_FIXED_NODE = range(4)

WORK_A_PLAY = 100


class WeeklyVisit(NamedTuple):
    start: Wide
    end: Wide
    node: Wide
    days: Wide


class ReferralRow(NamedTuple):
    place: Wide
    minutes: Wide
    earliest: Wide  # start
    latest: Wide
    open_days: Wide
    worth: Wide  # minutes of care a week


class WorkingHours(NamedTuple):
    """When work may begin on some weekdays, and when it has to end."""

    opens: Wide
    closes: Wide
    days: Wide


class Turn(NamedTuple):
    """What became of one arrival, in the future that was played without a pattern."""

    referral: Wide
    soonest: Wide  # its earliest start beside the fixed visits alone
    start: Wide
    days: Wide  # 0 where it found no place


WEEKLY_VISIT = row_type(WeeklyVisit)
REFERRAL = row_type(ReferralRow)
WORKING_HOURS = row_type(WorkingHours)
TURN = row_type(Turn)


class Futures(NamedTuple):
    """The sampled futures of one caregiver."""

    places: Array  # [node, counted from the end of the referrals]
    fixed: Array  # today's weekly visits
    hours: Array
    suitable: Array  # [referral]: whether this caregiver may take them
    stays: Array  # [future, fixed visit]: whether it is still there
    # The rest is the same for every caregiver.
    referrals: Array
    days_among: Array  # [referral, free days]: the days that it takes out of those, or 0
    arrivals: Array  # [future, turn]: a referral
    travel: Array  # [node, node]. `room_lost` fills in the drives to and from the caregiver's nodes
    week: Array  # scratch: the weekly visits of the future that is being played
    turns: Array  # scratch: the arrivals of that future for whom its fixed visits leave room


@kernel
def fill_between_referrals(roads: RoadMap, referrals: Array, travel: Array) -> None:
    for a in range(len(referrals)):
        for b in range(len(referrals)):
            travel[a, b] = road_minutes(roads, referrals[a].place, referrals[b].place)


@kernel
def room_lost(m: Model, roads: RoadMap, futures: Futures, candidates: Array, losses: Array) -> None:
    """For patterns of one job and caregiver: the mean weekly minutes of care that they cost.

    They are added to `losses`, which has an entry for every pattern.
    """
    futures.places[JOB_NODE] = m.jobs[m.patterns[candidates[0]].job].place
    _fill_own_travel(roads, futures)
    job_node = len(futures.referrals) + JOB_NODE
    for future in range(len(futures.arrivals)):
        size = _keep_those_who_stay(futures, future)
        turn_count = _list_turns(futures, future, size)
        _play(futures, turn_count, size)
        for p in candidates:
            pattern = m.patterns[p]
            _put(futures.week[size], pattern.start, pattern.end, job_node, pattern.days)
            losses[p] += _care_lost(futures, turn_count, size + 1) / len(futures.arrivals)
        m.notes.work += WORK_A_PLAY * len(candidates)


@helper
def _fill_own_travel(roads: RoadMap, futures: Futures) -> None:
    for own in range(len(futures.places)):
        node = len(futures.referrals) + own
        for r in range(len(futures.referrals)):
            place = futures.referrals[r].place
            futures.travel[node, r] = road_minutes(roads, futures.places[own], place)
            futures.travel[r, node] = road_minutes(roads, place, futures.places[own])


@inlined
def _keep_those_who_stay(futures: Futures, future: int) -> int:
    """Begin the week with the fixed visits that this future still has, and count them."""
    size = 0
    for row in range(len(futures.fixed)):
        if futures.stays[future, row]:
            fixed = futures.fixed[row]
            _put(futures.week[size], fixed.start, fixed.end, fixed.node, fixed.days)
            size += 1
    return size


@inlined
def _list_turns(futures: Futures, future: int, size: int) -> int:
    """List the arrivals who fit beside the first `size` visits of the week, and count them."""
    count = 0
    for r in futures.arrivals[future]:
        if futures.suitable[r]:
            start, days = _earliest(futures, r, futures.referrals[r].earliest, size)
            if days:
                futures.turns[count].referral = r
                futures.turns[count].soonest = start
                count += 1
    return count


@inlined
def _play(futures: Futures, turn_count: int, size: int) -> None:
    """Note the place that each turn takes, beside the first `size` visits of the week."""
    for at in range(turn_count):
        turn = futures.turns[at]
        turn.start, turn.days = _earliest(futures, turn.referral, turn.soonest, size)
        if turn.days:
            end = turn.start + futures.referrals[turn.referral].minutes
            _put(futures.week[size], turn.start, end, turn.referral, turn.days)
            size += 1


@inlined
def _care_lost(futures: Futures, turn_count: int, size: int) -> int:
    """How much less care the turns get, now that the last of the week's `size` visits is there."""
    added = futures.week[size - 1]
    lost = 0
    as_before = True
    for at in range(turn_count):
        turn = futures.turns[at]
        r = turn.referral
        referral = futures.referrals[r]
        start = turn.start
        days = turn.days
        if days & added.days and _is_in_the_way(futures, added, r, start):
            as_before = False
        if not as_before:
            start, days = _earliest(futures, r, turn.soonest, size)
            lost += referral.worth * (int(turn.days != 0) - int(days != 0))
        if days:
            _put(futures.week[size], start, start + referral.minutes, r, days)
            size += 1
    return lost


@inlined
def _earliest(futures: Futures, r: int, start: int, size: int) -> tuple[int, int]:
    """The first start from `start` on at which referral `r` fits, and its days, or 0 for those."""
    referral = futures.referrals[r]
    own = len(futures.referrals)
    drive_there = futures.travel[own + START_NODE, r]
    until_home = referral.minutes + futures.travel[r, own + END_NODE]
    while start <= referral.latest:
        free_days = 0
        next_start = HUGE  # no day comes free before it
        for row in range(len(futures.hours)):
            hours = futures.hours[row]
            if start < hours.opens + drive_there:
                next_start = min(next_start, hours.opens + drive_there)
            elif start + until_home <= hours.closes:
                free_days |= hours.days
        for row in range(size):
            visit = futures.week[row]
            if _is_in_the_way(futures, visit, r, start):
                free_days &= ~visit.days
                next_start = min(next_start, visit.end + futures.travel[visit.node, r])
        days = futures.days_among[r, free_days & referral.open_days]
        if days:
            return start, days
        start = next_start
    return start, 0


@inlined
def _is_in_the_way(futures: Futures, visit: Array, r: int, start: int) -> bool:
    """Whether referral `r` cannot have this start on a day of the visit."""
    too_soon_after = start < visit.end + futures.travel[visit.node, r]
    arrives = start + futures.referrals[r].minutes + futures.travel[r, visit.node]
    return bool(too_soon_after & (arrives > visit.start))


@helper
def _put(visit: Array, start: int, end: int, node: int, days: int) -> None:
    visit.start = start
    visit.end = end
    visit.node = node
    visit.days = days
