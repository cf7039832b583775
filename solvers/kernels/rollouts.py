"""Estimates how much future care each pattern would shut out, by playing out sampled futures.

A future is a caregiver's week after some of today's patients have left, and a few referrals that
then take the earliest place they can. It is a rough model, of time and travel only: it ranks
patterns, and never decides whether one is allowed.
"""

from typing import NamedTuple

from solvers.arrays import HUGE, Array
from solvers.compiled import helper, kernel
from solvers.kernels.tables import WORK, Model
from solvers.kernels.travel_layers import RoadMap, road_minutes

# Columns of a week's rows, and of the referrals.
START, END, NODE, DAYS = range(4)
MINUTES, EARLIEST, LATEST, WORTH, FIRST_MASK, PAST_MASK = range(6)


class Futures(NamedTuple):
    """For one caregiver. Nodes are the referrals, their start and end, the job, their visits."""

    places: Array  # [node]
    fixed: Array  # today's weekly visits, as rows of a week
    shift: Array  # [weekday]: when work may begin, and must end
    referrals: Array
    masks: Array  # the sets of days that referrals can have
    suitable: Array  # [referral]: whether this caregiver may take them
    arrivals: Array  # [future, turn]: a referral
    stays: Array  # [future, fixed visit]: whether it is still there
    travel: Array  # scratch
    week: Array  # scratch


@kernel
def room_lost(m: Model, roads: RoadMap, f: Futures, candidates: Array, losses: Array) -> None:
    """For patterns of one job and caregiver: the mean weekly minutes of care that they cost."""
    for a in range(len(f.places)):
        for b in range(len(f.places)):
            f.travel[a, b] = road_minutes(roads, f.places[a], f.places[b])
    for future in range(len(f.arrivals)):
        size = 0
        for row in range(len(f.fixed)):
            if f.stays[future, row]:
                _put(
                    f.week,
                    size,
                    f.fixed[row, START],
                    f.fixed[row, END],
                    f.fixed[row, NODE],
                    f.fixed[row, DAYS],
                )
                size += 1
        without = _play(f, future, size)
        for at in range(len(candidates)):
            pattern = m.patterns[candidates[at]]
            _put(f.week, size, pattern.start, pattern.end, len(f.referrals) + 2, pattern.days)
            losses[at] += (without - _play(f, future, size + 1)) / len(f.arrivals)
        m.notes[WORK] += 100 * len(candidates)


@helper
def _play(f: Futures, future: int, size: int) -> int:
    worth = 0
    for r in f.arrivals[future]:
        best, best_days = HUGE, 0
        for at in range(
            f.referrals[r, FIRST_MASK], f.referrals[r, PAST_MASK] if f.suitable[r] else 0
        ):
            start = _earliest(f, r, f.masks[at], size)
            if start < best:
                best, best_days = start, f.masks[at]
        if best < HUGE:
            _put(f.week, size, best, best + f.referrals[r, MINUTES], r, best_days)
            size, worth = size + 1, worth + f.referrals[r, WORTH]
    return worth


@helper
def _earliest(f: Futures, r: int, days: int, size: int) -> int:
    minutes, base = f.referrals[r, MINUTES], len(f.referrals)
    start, latest = f.referrals[r, EARLIEST], f.referrals[r, LATEST]
    for day in range(7):
        if days >> day & 1:
            start = max(start, f.shift[day, 0] + f.travel[base, r])
            latest = min(latest, f.shift[day, 1] - f.travel[r, base + 1] - minutes)
    row = 0
    while row < size and start <= latest:
        visit = f.week[row]
        ready = visit[END] + f.travel[visit[NODE], r]
        if (
            visit[DAYS] & days
            and start < ready
            and start + minutes + f.travel[r, visit[NODE]] > visit[START]
        ):
            start, row = ready, 0
        else:
            row += 1
    return int(start) if start <= latest else HUGE


@helper
def _put(week: Array, row: int, start: int, end: int, node: int, days: int) -> None:
    week[row, START], week[row, END], week[row, NODE], week[row, DAYS] = start, end, node, days
