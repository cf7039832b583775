"""Places whole units: one task after another, each at its best start with its best crew."""

from solvers.arrays import Array, uniform
from solvers.compiled import helper, inlined, kernel
from solvers.kernels.moves import add, scheduled_cost
from solvers.kernels.shared.crews import search_crews
from solvers.kernels.shared.days import short_week
from solvers.kernels.shared.gaps import find_gaps
from solvers.kernels.shared.shares import (
    days_left_by_peers,
    note_faces,
    note_place,
    take_out,
    write_share,
)
from solvers.kernels.shared.tables import NEVER, Shared
from solvers.kernels.tables import EXACT, UNPLACED, Model, Schedule

NO_TASK = -1
STUCK = -2

WORK = 400_000
"""For one task and one number of new faces."""
LAST_HOPE_WORK = 3_000_000
"""The same, while the task has no place and may have no more faces than this."""


@kernel
def place_units(m: Model, schedule: Schedule, s: Shared, units: Array, noise: int) -> None:
    """Place whatever these units lack, in this order. One that cannot be whole is taken out."""
    s.notes.noise = noise
    for u in units:
        if not _complete(m, schedule, s, u):
            for t in range(s.units[u].first_task, s.units[u].past_task):
                take_out(m, schedule, s, t)
        note_faces(m, s, u)


@helper
def _complete(m: Model, schedule: Schedule, s: Shared, u: int) -> bool:
    surveyed = NO_TASK
    for own in range(s.units[u].first_task, s.units[u].past_task):
        if s.tasks[own].slot == UNPLACED:
            find_gaps(m, schedule, s, own, EXACT)
            surveyed = own
            if _note_room(m, s, own) == 0:
                return False
    while True:
        t = _most_pressed(m, s, u)
        if t < 0:
            return t == NO_TASK
        if t != surveyed:
            find_gaps(m, schedule, s, t, EXACT)
            _note_room(m, s, t)
        surveyed = NO_TASK
        note_faces(m, s, u)
        if not _place_task(m, schedule, s, t):
            return False


@helper
def _note_room(m: Model, s: Shared, t: int) -> int:
    """Fill the task's rows of `s.room`, with 0 for a slot that has too little. Counts the rest."""
    count = 0
    for slot in range(s.tasks[t].first_slot, s.tasks[t].past_slot):
        anyone = 0
        for c in range(len(m.caregivers)):
            anyone |= s.free[slot, c]
        room = anyone & days_left_by_peers(m, s, t, slot)
        is_enough = short_week(s.open_days[slot], s.visits[slot], room) < 0
        s.room[slot] = room if is_enough else 0
        count += is_enough
    return count


@helper
def _most_pressed(m: Model, s: Shared, u: int) -> int:
    """The unplaced task with the fewest starts left, give or take chance; NO_TASK or STUCK."""
    found = NO_TASK
    least = 0.0
    for t in range(s.units[u].first_task, s.units[u].past_task):
        if s.tasks[t].slot == UNPLACED:
            starts = _note_room(m, s, t)
            if starts == 0:
                return STUCK
            rank = starts * (uniform(m.random) if s.notes.noise else 1.0)
            if found == NO_TASK or rank < least:
                found = t
                least = rank
    return found


@helper
def _place_task(m: Model, schedule: Schedule, s: Shared, t: int) -> bool:
    """Try with no new face, then with one, and so on, for as long as that could be better."""
    task = s.tasks[t]
    for c in range(len(m.caregivers)):
        s.luck[c] = int(s.notes.noise * uniform(m.random))
    s.notes.best_score = NEVER
    s.notes.best_own_score = NEVER
    floor = _least_penalty(m, s, t)
    seats = task.past_job - task.first_job
    for faces in range(max(seats - s.notes.face_count, 0), task.most_regulars + 1):
        if floor + faces * s.notes.face_cost > s.notes.best_own_score:
            break
        _try_starts(m, schedule, s, t, faces)
    if s.notes.best_score == NEVER:
        return False
    slot = s.notes.best_slot
    days = s.notes.best_days
    note_place(m, s, t, slot, days)
    for at in range(s.notes.best_size):
        member = s.best_crew[at]
        p = task.first_share + at
        write_share(m, s, p, member.job, member.caregiver, member.days & days, s.slots[slot].start)
        add(m, schedule, p)
        schedule.cost[member.caregiver] = scheduled_cost(m, schedule, member.caregiver, EXACT)
    return True


@inlined
def _try_starts(m: Model, schedule: Schedule, s: Shared, t: int, faces: int) -> None:
    """Where the work does not reach to all of them, chance says which are left out."""
    task = s.tasks[t]
    began = m.notes.work
    count = task.past_slot - task.first_slot
    first = int(count * uniform(m.random)) if s.notes.noise else 0
    for step in range(count):
        is_last_hope = faces == task.most_regulars and s.notes.best_score == NEVER
        if m.notes.work - began > (LAST_HOPE_WORK if is_last_hope else WORK):
            return
        slot = task.first_slot + (first + step) % count
        if s.room[slot] and s.slots[slot].penalty + faces * s.notes.face_cost < s.notes.best_score:
            search_crews(m, schedule, s, t, slot, faces, int(s.notes.noise * uniform(m.random)))


@helper
def _least_penalty(m: Model, s: Shared, t: int) -> int:
    """What the task's start and seats cost at the very least."""
    task = s.tasks[t]
    total = NEVER
    for slot in range(task.first_slot, task.past_slot):
        if s.room[slot]:
            total = min(total, s.slots[slot].penalty)
    for j in range(task.first_job, task.past_job):
        least = NEVER
        for c in range(len(m.caregivers)):
            if s.may_go[c, j]:
                least = min(least, s.terms[c, j].penalty)
        total += least if least < NEVER else 0
    return total
