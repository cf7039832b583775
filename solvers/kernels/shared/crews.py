"""Searches the crews that could make a task's visits at one start.

Caregivers join one at a time, each taking every day on which they are free and the seat is not yet
filled. A crew that fills all the seats is judged by `offers`.
"""

from solvers.arrays import Array
from solvers.compiled import helper, inlined
from solvers.kernels.shared.days import choose_days, count_of, short_week
from solvers.kernels.shared.offers import DAYS_LOST, judge_crew
from solvers.kernels.shared.tables import Shared
from solvers.kernels.tables import Model, Schedule

MOST_STEPS = 6_000
MOST_CREWS = 48
"""For one start. The most promising caregivers are tried first."""
MORE_DAYS = 4
"""One more free day ranks a candidate as high as this many minutes less of travel a day."""


@helper
def search_crews(
    m: Model, schedule: Schedule, s: Shared, t: int, slot: int, most_faces: int, luck: int
) -> None:
    """Note the best crew with at most so many new faces, if it beats the task's best so far."""
    task = s.tasks[t]
    count = _list_candidates(m, s, t, slot)
    depth = _begin(m, s, t, slot, luck)
    steps = 0
    crews = 0
    while depth >= 0 and steps < MOST_STEPS and crews < MOST_CREWS:
        steps += 1
        member = s.crew[depth]
        if member.cursor == count:
            depth -= 1
            continue
        member.caregiver = s.candidates[member.cursor]
        member.cursor += 1
        if not _joins(m, s, t, slot, depth, most_faces):
            continue
        if not _seek_next(m, s, task, slot, s.crew[depth + 1]):
            depth += s.crew[depth + 1].wanted != 0
        elif judge_crew(m, schedule, s, t, slot, depth + 1) == DAYS_LOST:
            depth = _begin(m, s, t, slot, luck)
        else:
            crews += 1
    m.notes.work += steps


@inlined
def _list_candidates(m: Model, s: Shared, t: int, slot: int) -> int:
    """Those who are free on some day, in order of what they are likely to cost."""
    task = s.tasks[t]
    start = s.slots[slot].start
    count = 0
    for c in range(len(m.caregivers)):
        days = s.free[slot, c] & s.room[slot]
        if days == 0:
            continue
        detours = 0
        for row in range(s.first_gap[c], s.first_gap[c + 1]):
            gap = s.gaps[row]
            if gap.first <= start <= gap.last and days >> gap.day & 1:
                detours += gap.detour
        rank = detours // count_of(days) - MORE_DAYS * count_of(days) + s.luck[c]
        rank += max(s.terms[c, task.first_job].penalty, 0)
        if not (s.has_share[c] or s.is_familiar[c, task.unit]):
            rank += s.notes.face_cost
        at = count
        while at and s.ranks[at - 1] > rank:
            s.ranks[at] = s.ranks[at - 1]
            s.candidates[at] = s.candidates[at - 1]
            at -= 1
        s.ranks[at] = rank
        s.candidates[at] = c
        count += 1
    return count


@helper
def _begin(m: Model, s: Shared, t: int, slot: int, luck: int) -> int:
    """Start with nobody, and give the depth."""
    first = s.crew[0]
    first.job = s.tasks[t].first_job
    first.room = s.room[slot]
    first.filled = 0
    first.penalty = s.slots[slot].penalty + luck
    first.regulars = 0
    first.faces = 0
    first.strangers = s.notes.strangers
    _seek_next(m, s, s.tasks[t], slot, first)
    return 0


@inlined
def _joins(m: Model, s: Shared, t: int, slot: int, depth: int, most_faces: int) -> bool:
    """Whether the caregiver at this depth helps, within every cap. It writes the next step."""
    member = s.crew[depth]
    c = member.caregiver
    days = s.free[slot, c] & s.may_go[c, member.job] & member.room & ~member.filled
    if days & member.wanted == 0:
        return False
    is_new_to_crew = True
    for earlier in range(depth):
        if s.crew[earlier].caregiver == c:
            days &= ~s.crew[earlier].days
            is_new_to_crew = False
    is_new_to_unit = is_new_to_crew and not s.has_share[c]
    after = s.crew[depth + 1]
    after.regulars = member.regulars + (is_new_to_crew and not s.is_regular[c, t])
    after.faces = member.faces + (is_new_to_unit and not s.is_familiar[c, s.tasks[t].unit])
    after.strangers = member.strangers + (is_new_to_unit and s.terms[c, member.job].stranger != 0)
    after.penalty = member.penalty + s.terms[c, member.job].penalty + s.luck[c]
    after.job = member.job
    after.room = member.room
    after.filled = member.filled | days
    member.days = days
    return bool(
        days & member.wanted != 0
        and after.regulars <= s.tasks[t].most_regulars
        and after.faces <= most_faces
        and after.strangers <= m.jobs[member.job].max_strangers
        and after.penalty + after.faces * s.notes.face_cost < s.notes.best_score
    )


@inlined
def _seek_next(m: Model, s: Shared, task: Array, slot: int, step: Array) -> bool:
    """Work out which seat and days want somebody next. True where the crew is complete."""
    step.cursor = 0
    while True:
        week = short_week(s.open_days[slot], s.visits[slot], step.filled)
        if week >= 0:
            possible = step.room & s.open_days[slot, week]
            step.wanted = possible & ~step.filled
            if count_of(possible) == s.visits[slot, week]:
                step.wanted &= -step.wanted  # every day has to be filled, so take the first
            return False
        if task.rest_days and not choose_days(m.notes, s, task.rest_days, slot, step.filled):
            step.wanted = step.room & ~step.filled
            return False
        if step.job == task.past_job - 1:
            return True
        step.job += 1
        step.room = step.filled
        step.filled = 0
