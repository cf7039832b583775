"""Finds start times for jobs whose days, and order on each day, are settled."""

from solvers.arrays import HUGE, Array
from solvers.compiled import helper
from solvers.kernels.feasibility import DAILY_VISITS
from solvers.kernels.moves import add, drop, scheduled_cost
from solvers.kernels.tables import APART, EXACT, RELAXED, Model, Schedule

TIMED, NEEDS_BRIDGE, IMPOSSIBLE, UNDECIDED = range(4)
PATIENCE = 20_000

# Columns of a sequence: a job's earliest pattern, its latest, and the one being tried.
EARLIEST, LATEST, TRIED = range(3)


@helper
def find_times(
    m: Model, schedule: Schedule, sequence: Array, count: int, hours: Array, limit: int
) -> int:
    """Say whether the sequence can be worked; if so, TRIED holds the patterns.

    A quick search delays only each day's first visit, which is all that weekly hours can ask for.
    Where its answer fails on another rule, a full search tries every start. `schedule` is scratch,
    `hours` is a `DayHours` for each day, and `limit` is what those days may add up to.
    """
    for row in range(count - 1, -1, -1):
        p = m.patterns[sequence[row, EARLIEST]].past_run - 1
        for later in range(row + 1, count):
            while not _precedes(m, p, sequence[later, LATEST]):
                p -= 1
        sequence[row, LATEST] = p
    verdict = UNDECIDED
    for attempt in range(2):
        verdict = _search(m, schedule, sequence, count, hours, limit, attempt == 1)
        if verdict != UNDECIDED:
            break
    return verdict


@helper
def _search(
    m: Model, schedule: Schedule, sequence: Array, count: int, hours: Array, limit: int, full: bool
) -> int:
    c = m.patterns[sequence[0, EARLIEST]].caregiver
    verdict = IMPOSSIBLE
    until = m.notes.work + PATIENCE
    row = 0
    p = sequence[0, EARLIEST]
    while row >= 0 and m.notes.work < until:
        m.notes.work += count
        for earlier in range(row):
            while p <= sequence[row, LATEST] and not _precedes(m, sequence[earlier, TRIED], p):
                p += 1
        if p <= sequence[row, LATEST]:
            sequence[row, TRIED] = p
            add(m, schedule, p)
            possible = _least_hours(m, sequence, row + 1, count, hours) <= limit
            possible = possible and not (full and scheduled_cost(m, schedule, c, RELAXED) < 0)
            if possible and row + 1 < count:
                row += 1
                p = sequence[row, EARLIEST]
                continue
            if possible:
                cost = scheduled_cost(m, schedule, c, EXACT)
                # Only at night can another start move a visit into another working day.
                if cost == -DAILY_VISITS and not m.caregivers[c].nights:
                    verdict = IMPOSSIBLE
                    row = -1
                    break
                verdict = TIMED if cost >= 0 else NEEDS_BRIDGE
                if verdict == TIMED or not full:
                    break
        elif (row := row - 1) < 0:
            break
        p = sequence[row, TRIED]
        drop(m, schedule, p)
        p = p + 1 if full or _opens_a_day(m, sequence, row, hours) else HUGE
    while schedule.size[c]:
        drop(m, schedule, schedule.picks[c, 0])
    return verdict if verdict == TIMED or row < 0 else UNDECIDED


@helper
def _precedes(m: Model, p: int, q: int) -> bool:
    one = m.patterns[p]
    other = m.patterns[q]
    ready = one.end + m.travel[one.caregiver, APART, one.job, other.job]
    return bool(one.days & other.days == 0 or ready <= other.start)


@helper
def _opens_a_day(m: Model, sequence: Array, row: int, hours: Array) -> bool:
    pattern = m.patterns[sequence[row, TRIED]]
    days = pattern.days
    for earlier in range(row):
        days &= ~m.patterns[sequence[earlier, TRIED]].days
    for day in range(7):
        if days >> day & 1 and pattern.start < hours[day].fixed_first:
            return True
    return False


@helper
def _least_hours(m: Model, sequence: Array, timed: int, count: int, hours: Array) -> int:
    """A lower bound on the week's hours once the first `timed` jobs have their starts."""
    for day in range(7):
        hours[day].first = hours[day].fixed_first
        hours[day].last = hours[day].fixed_last
    for row in range(count):
        late = m.patterns[sequence[row, TRIED if row < timed else LATEST]]
        early = m.patterns[sequence[row, TRIED if row < timed else EARLIEST]]
        for day in range(7):
            if late.days >> day & 1:
                hours[day].first = min(hours[day].first, late.start)
                hours[day].last = max(hours[day].last, early.end)
    total = 0
    for day in range(7):
        total += max(hours[day].last - hours[day].first, 0)
    return total
