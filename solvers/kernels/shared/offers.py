"""Judges a complete crew: its days, what it costs, and what it leaves for the other tasks."""

from solvers.arrays import HUGE, uniform
from solvers.compiled import helper, inlined
from solvers.kernels.moves import add, drop
from solvers.kernels.patient_rules import days_ruled_out
from solvers.kernels.shared.days import (
    choose_days,
    leaves_no_choice,
    price_of,
    short_week,
    unevenness,
)
from solvers.kernels.shared.shares import cost_with_share
from solvers.kernels.shared.tables import NEVER, Shared
from solvers.kernels.tables import UNPLACED, Model, Schedule

JUDGED, DAYS_LOST = range(2)

USABLE_MINUTES = 40
"""A start that leaves less than this on both sides of a gap wastes the shorter side."""
WASTED_FOR_A_MINUTE = 4
"""So many wasted minutes weigh as much as one of travel."""


@helper
def judge_crew(m: Model, schedule: Schedule, s: Shared, t: int, slot: int, size: int) -> int:
    """Note the crew as the task's best, if it is.

    Where a member's limits rule some of their days out, those are struck from `s.free`, and the
    answer is DAYS_LOST.
    """
    complete = s.crew[size]
    days = _days_for(m, s, t, slot, size)
    start = s.slots[slot].start
    detours = 0
    wasted = 0
    for at in range(size):
        member = s.crew[at]
        if member.days & days == 0:
            return JUDGED  # the others do without them, and are tried by themselves
        for row in range(s.first_gap[member.caregiver], s.first_gap[member.caregiver + 1]):
            gap = s.gaps[row]
            if gap.first <= start <= gap.last and (member.days & days) >> gap.day & 1:
                detours += gap.detour
                wasted += min(start - gap.first, gap.last - start, USABLE_MINUTES)
    score = complete.penalty + complete.faces * s.notes.face_cost + wasted // WASTED_FOR_A_MINUTE
    score += price_of(s.day_penalty[t], days) + unevenness(m.notes, s, slot, days)
    if score + detours >= s.notes.best_score:
        return JUDGED
    ahead = _cost_to_other_tasks(m, s, t, slot, days, size)
    if ahead == NEVER or score + detours + ahead >= s.notes.best_score:
        return JUDGED
    added = _added_cost(m, schedule, s, t, slot, days, size)
    if added == NEVER:
        return DAYS_LOST
    if score + added + ahead < s.notes.best_score:
        s.notes.best_own_score = score + added
        s.notes.best_score = score + added + ahead
        s.notes.best_slot = slot
        s.notes.best_days = days
        s.notes.best_size = size
        for at in range(size):
            s.best_crew[at] = s.crew[at]
    return JUDGED


@inlined
def _days_for(m: Model, s: Shared, t: int, slot: int, size: int) -> int:
    possible = s.crew[size].filled
    if not leaves_no_choice(s.visits[slot], possible):
        start = s.slots[slot].start
        for day in range(m.notes.days):
            s.day_price[day] = s.day_penalty[t, day]
        for at in range(size):
            member = s.crew[at]
            for row in range(s.first_gap[member.caregiver], s.first_gap[member.caregiver + 1]):
                gap = s.gaps[row]
                if gap.first <= start <= gap.last and member.days >> gap.day & 1:
                    s.day_price[gap.day] += gap.detour
        m.notes.work += 10 * m.notes.days
    return choose_days(m.notes, s, s.tasks[t].rest_days, slot, possible)


@helper
def _cost_to_other_tasks(m: Model, s: Shared, t: int, slot: int, days: int, size: int) -> int:
    """A face for each of the unit's unplaced tasks that those known by then could not make.

    NEVER where one of them would be left without a start.
    """
    task = s.tasks[t]
    job = m.jobs[task.first_job]
    start = s.slots[slot].start
    cost = 0
    for other in range(s.units[task.unit].first_task, s.units[task.unit].past_task):
        peer = s.tasks[other]
        if other == t or peer.slot != UNPLACED:
            continue
        least = NEVER
        for own in range(peer.first_slot, peer.past_slot):
            if s.room[own] == 0:
                continue
            by_known = 0
            for at in range(s.notes.face_count):
                by_known |= s.free[own, s.faces[at]]
            for at in range(size):
                by_known |= s.free[own, s.crew[at].caregiver]
            if by_known == 0 and least < NEVER:
                continue
            m.notes.work += 2
            peer_job = m.jobs[peer.first_job]
            room = s.room[own] & ~days_ruled_out(
                m.notes, job, days, start, peer_job, s.slots[own].start
            )
            if short_week(s.open_days[own], s.visits[own], room & by_known) < 0:
                least = 0
                break
            if short_week(s.open_days[own], s.visits[own], room) < 0:
                least = s.notes.face_cost
        if least == NEVER:
            return NEVER
        cost += least
    return cost


@helper
def _added_cost(
    m: Model, schedule: Schedule, s: Shared, t: int, slot: int, days: int, size: int
) -> int:
    """What the members' weeks cost more, apart from their seats' penalties; or NEVER."""
    first_share = s.tasks[t].first_share
    start = s.slots[slot].start
    added = 0
    taken = 0
    while taken < size:
        member = s.crew[taken]
        c = member.caregiver
        p = first_share + taken
        cost = cost_with_share(m, schedule, s, p, member, member.days & days, start)
        if cost < 0:
            _strike_days(m, schedule, s, p, slot, taken, member.days & days)
            m.patterns[p].days = 0
            added = NEVER
            break
        add(m, schedule, p)
        added += cost - max(schedule.cost[c], 0) - s.terms[c, member.job].penalty
        member.cost_before = schedule.cost[c]
        schedule.cost[c] = cost
        taken += 1
    for at in range(taken - 1, -1, -1):
        drop(m, schedule, first_share + at)
        m.patterns[first_share + at].days = 0
        schedule.cost[s.crew[at].caregiver] = s.crew[at].cost_before
    return added


@helper
def _strike_days(
    m: Model, schedule: Schedule, s: Shared, p: int, slot: int, at: int, days: int
) -> None:
    """Let the member keep as many of these days as their limits allow, and lose at least one.

    They keep first those on which the fewest others are free, and among those, weekdays in a row.
    """
    member = s.crew[at]
    first_weekday = int(7 * uniform(m.random))
    kept = 0
    untried = days
    while untried:
        best_day = 0
        least = HUGE
        for day in range(m.notes.days):
            if untried >> day & 1:
                rank = (day - first_weekday) % 7
                for c in range(len(m.caregivers)):
                    rank += 7 * (s.free[slot, c] >> day & 1)
                if rank < least:
                    best_day = day
                    least = rank
        untried &= ~(1 << best_day)
        more = kept | 1 << best_day
        start = s.slots[slot].start
        if more != days and cost_with_share(m, schedule, s, p, member, more, start) >= 0:
            kept = more
    s.free[slot, member.caregiver] &= kept | ~days
