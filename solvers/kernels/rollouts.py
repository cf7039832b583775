"""Estimates how much future care each pattern would shut out, by playing out sampled futures.

A future is a caregiver's week after some of today's patients have left, and a few referrals that
then take the earliest place they can. It is a rough model, of time and travel only: it ranks
patterns, and never decides whether one is allowed.
"""

from typing import NamedTuple

from solvers.arrays import HUGE, Array, Wide, row_type
from solvers.compiled import helper, kernel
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
    minutes: Wide
    earliest: Wide  # start
    latest: Wide
    worth: Wide  # minutes of care a week
    first_mask: Wide
    past_mask: Wide


class WorkingHours(NamedTuple):
    """When work may begin on a weekday, and when it has to end."""

    opens: Wide
    closes: Wide


WEEKLY_VISIT = row_type(WeeklyVisit)
REFERRAL = row_type(ReferralRow)
WORKING_HOURS = row_type(WorkingHours)


class Futures(NamedTuple):
    """The sampled futures of one caregiver."""

    places: Array  # [node]
    fixed: Array  # today's weekly visits
    hours: Array  # [weekday]
    referrals: Array
    masks: Array  # the sets of days that referrals can have
    suitable: Array  # [referral]: whether this caregiver may take them
    arrivals: Array  # [future, turn]: a referral
    stays: Array  # [future, fixed visit]: whether it is still there
    travel: Array  # scratch: [node, node]
    week: Array  # scratch: the weekly visits of the future that is being played


@kernel
def room_lost(m: Model, roads: RoadMap, futures: Futures, candidates: Array, losses: Array) -> None:
    """For patterns of one job and caregiver: the mean weekly minutes of care that they cost."""
    for a in range(len(futures.places)):
        for b in range(len(futures.places)):
            futures.travel[a, b] = road_minutes(roads, futures.places[a], futures.places[b])
    job_node = len(futures.referrals) + JOB_NODE
    for future in range(len(futures.arrivals)):
        size = 0
        for row in range(len(futures.fixed)):
            if futures.stays[future, row]:
                fixed = futures.fixed[row]
                _put(futures.week[size], fixed.start, fixed.end, fixed.node, fixed.days)
                size += 1
        without = _play(futures, future, size)
        for at in range(len(candidates)):
            pattern = m.patterns[candidates[at]]
            _put(futures.week[size], pattern.start, pattern.end, job_node, pattern.days)
            losses[at] += (without - _play(futures, future, size + 1)) / len(futures.arrivals)
        m.notes.work += WORK_A_PLAY * len(candidates)


@helper
def _play(futures: Futures, future: int, size: int) -> int:
    """The care that one future's referrals get, beside the first `size` visits of the week."""
    worth = 0
    for r in futures.arrivals[future]:
        if not futures.suitable[r]:
            continue
        referral = futures.referrals[r]
        best = HUGE
        best_days = 0
        for at in range(referral.first_mask, referral.past_mask):
            start = _earliest(futures, r, futures.masks[at], size)
            if start < best:
                best = start
                best_days = futures.masks[at]
        if best < HUGE:
            _put(futures.week[size], best, best + referral.minutes, r, best_days)
            size += 1
            worth += referral.worth
    return worth


@helper
def _earliest(futures: Futures, r: int, days: int, size: int) -> int:
    """The earliest start at which referral `r` fits on these days, or HUGE."""
    travel = futures.travel
    own = len(futures.referrals)
    minutes = futures.referrals[r].minutes
    start = futures.referrals[r].earliest
    latest = futures.referrals[r].latest
    for day in range(7):
        if days >> day & 1:
            start = max(start, futures.hours[day].opens + travel[own + START_NODE, r])
            latest = min(latest, futures.hours[day].closes - travel[r, own + END_NODE] - minutes)
    row = 0
    while row < size and start <= latest:
        visit = futures.week[row]
        ready = visit.end + travel[visit.node, r]
        if (
            visit.days & days
            and start < ready
            and start + minutes + travel[r, visit.node] > visit.start
        ):
            start = ready
            row = 0
        else:
            row += 1
    return int(start) if start <= latest else HUGE


@helper
def _put(visit: Array, start: int, end: int, node: int, days: int) -> None:
    visit.start = start
    visit.end = end
    visit.node = node
    visit.days = days
