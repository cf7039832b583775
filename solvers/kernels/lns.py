"""The inner loop of large neighbourhood search (Grenouilleau et al., section 4.2).

Three removal and three repair operators, drawn evenly, under simulated annealing. Three additions
let it reach every schedule: insertion costs carry noise, a patient who is left out grows more
urgent, and an occasional *wild* repair takes patterns at random, including those that need a
later visit as a bridge.
"""

import math
from typing import NamedTuple

from solvers.arrays import HUGE, Array, Wide, row_type, uniform
from solvers.compiled import helper, kernel
from solvers.kernels.branching import BEST, GAIN, JOB, branch
from solvers.kernels.moves import add, cost_with, drop, drop_unit, load, make_valid, scheduled_cost
from solvers.kernels.tables import EXACT, RELAXED, Model, Schedule

RANDOM_REMOVAL, WORST_REMOVAL, RELATED_REMOVAL = range(3)
RANDOM_REPAIR, GREEDY_REPAIR, REGRET_REPAIR = range(3)
WILD_SHARE = 0.05
WEEKS_SHARE = 0.3
"""While travel is shortened, this share of removals empties whole caregivers' weeks."""
REMOVED_SHARE = 0.3
MOST_REMOVED = 20
COOLING = 0.99975
MOST_URGENT = 4.0
TEAM_WORK = 2_000_000
"""For a unit of several jobs, to place it at all."""
TEAM_PATIENCE = 5_000
"""After that, to place it better."""

NO_OFFER = -1
NOT_WORKED_OUT = -2
LOG_HEADER = 3
"""A logged week is its caregiver, its cost and its count of patterns, and then the patterns."""


class Gauges(NamedTuple):
    """The settings and the progress of a run."""

    temperature: float = 0.0
    worth: float = 0.0  # the cost that counts as much as one unit of weight
    noise: float = 0.0  # the most that chance adds to a price
    impatience: float = 0.0  # how fast urgency grows; 0 while only travel is shortened
    logged: Wide = 0  # how much of `Search.log` is filled


class Window(NamedTuple):
    """When a unit's visits can be, which tells how closely two units compete."""

    opens: Wide
    closes: Wide
    visits: Wide  # in a week


GAUGES = row_type(Gauges)
WINDOW = row_type(Window)


class Search(NamedTuple):
    """All that the search keeps from one iteration to the next."""

    current: Array  # the accepted solution, as each job's pattern
    best: Array
    weights: Array
    surrogate: Array  # the weights that steer the search
    urgency: Array  # the same, but growing while a unit is left out
    windows: Array  # [unit]: a `Window`
    scores: Array  # scratch, one for each unit
    offers: Array  # [job, caregiver]: the best pattern, NO_OFFER or NOT_WORKED_OUT
    prices: Array  # [job, caregiver]: what that pattern adds, with noise
    stack: Array
    seen: Array  # [hash of a week]: the hash and its least cost
    log: Array  # the weeks found
    gauges: Array  # one row of `GAUGES`


@kernel
def anneal(
    m: Model, schedule: Schedule, search: Search, iterations: int, work: int, goal: int
) -> int:
    """Run until `iterations` or `work` are spent, the log fills up or the weight reaches `goal`.

    The first iteration removes nothing, so one iteration completes a solution greedily.
    Returns the number done.
    """
    until = m.notes.work + work
    load(m, schedule, search.best)
    best_value, best_cost = _totals(m, schedule, search)
    load(m, schedule, search.current)
    cost = _totals(m, schedule, search)[1]
    for iteration in range(iterations):
        if iteration == 0:
            _repair(m, schedule, search, RANDOM_REPAIR, False, 0.0)
        else:
            if search.gauges.impatience == 0 and uniform(m.random) < WEEKS_SHARE:
                _remove_weeks(m, schedule)
            else:
                _remove(m, schedule, search, int(3 * uniform(m.random)))
            wild = uniform(m.random) < WILD_SHARE
            noise = search.gauges.noise * uniform(m.random) ** 2
            _repair(m, schedule, search, int(3 * uniform(m.random)), wild, noise)
        _log_weeks(m, schedule, search)
        new_value, new_cost = _totals(m, schedule, search)
        if new_value > best_value or (new_value == best_value and new_cost < best_cost):
            best_value = new_value
            best_cost = new_cost
            _copy(schedule.chosen, search.best)
        loss = _urgency_lost(m, schedule, search) + (new_cost - cost) / search.gauges.worth
        if loss <= 0 or uniform(m.random) < math.exp(-loss / search.gauges.temperature):
            cost = new_cost
            _copy(schedule.chosen, search.current)
        else:
            load(m, schedule, search.current)
        search.gauges.temperature *= COOLING
        most_logged_next = len(m.jobs) + LOG_HEADER * len(m.caregivers)
        log_full = search.gauges.logged + most_logged_next > len(search.log)
        if best_value >= goal or log_full or m.notes.work > until or m.notes.halt:
            return iteration + 1
    return iterations


@helper
def _urgency_lost(m: Model, schedule: Schedule, search: Search) -> float:
    """How much less urgency the schedule meets than the current solution does. Then time passes."""
    lost = 0.0
    for u in range(len(m.units)):
        had = search.current[m.units[u].first_job] >= 0
        lost += search.urgency[u] * (int(had) - int(_is_placed(m, schedule, u)))
        tends_to = search.surrogate[u] * (1.0 if had else MOST_URGENT)
        search.urgency[u] += (tends_to - search.urgency[u]) * search.gauges.impatience
    return lost


@helper
def _remove(m: Model, schedule: Schedule, search: Search, operator: int) -> None:
    placed = 0
    seed = 0
    for u in range(len(m.units)):
        if _is_placed(m, schedule, u):
            placed += 1
            seed = u if uniform(m.random) * placed < 1 else seed
    for u in range(len(m.units)):
        search.scores[u] = uniform(m.random)
        if operator == WORST_REMOVAL and _is_placed(m, schedule, u):
            search.scores[u] = (0.5 + search.scores[u]) * _saving(m, schedule, u)
        elif operator == RELATED_REMOVAL:
            a = search.windows[seed]
            b = search.windows[u]
            shared = max(min(a.closes, b.closes) - max(a.opens, b.opens), 0) / max(
                a.closes - a.opens, 1
            )
            search.scores[u] += shared + min(1.0, b.visits / max(a.visits, 1)) + 3 * (u == seed)
    most = min(max(REMOVED_SHARE * placed, 3.0), MOST_REMOVED)
    for _ in range(min(placed, 1 + int(most * (0.3 + uniform(m.random))))):
        top = -1
        for u in range(len(m.units)):
            if _is_placed(m, schedule, u) and (top < 0 or search.scores[u] > search.scores[top]):
                top = u
        drop_unit(m, schedule, top)
    make_valid(m, schedule)


@helper
def _remove_weeks(m: Model, schedule: Schedule) -> None:
    for _ in range(2 + int(2 * uniform(m.random))):
        p = schedule.chosen[int(uniform(m.random) * len(m.jobs))]
        while p >= 0 and schedule.size[m.patterns[p].caregiver]:
            drop_unit(
                m, schedule, m.jobs[m.patterns[schedule.picks[m.patterns[p].caregiver, 0]].job].unit
            )
    make_valid(m, schedule)


@helper
def _saving(m: Model, schedule: Schedule, u: int) -> float:
    saved = 0.0
    for j in range(m.units[u].first_job, m.units[u].past_job):
        p = schedule.chosen[j]
        c = m.patterns[p].caregiver
        drop(m, schedule, p)
        saved += schedule.cost[c] - scheduled_cost(m, schedule, c, RELAXED)
        add(m, schedule, p)
    return saved


@helper
def _repair(
    m: Model, schedule: Schedule, search: Search, operator: int, wild: bool, noise: float
) -> None:
    for j in range(len(m.jobs)):
        for c in range(len(m.caregivers)):
            search.offers[j, c] = NOT_WORKED_OUT
    for u in range(len(m.units)):
        search.scores[u] = (
            uniform(m.random) if search.weights[u] > 0 and not _is_placed(m, schedule, u) else -1.0
        )
    while True:
        top = -1
        top_rank = -math.inf
        for u in range(len(m.units)):
            if search.scores[u] < 0:
                continue
            j = m.units[u].first_job
            rank = search.scores[u] * search.urgency[u]
            if operator != RANDOM_REPAIR:
                rank = search.urgency[u] * search.gauges.worth
                if j + 1 < m.units[u].past_job:
                    rank += (search.scores[u] - 0.5) * search.gauges.worth
                else:
                    c, first, second = _two_cheapest(m, schedule, search, j, wild, noise)
                    if c < 0:
                        search.scores[u] = -1.0
                        continue
                    regret = min(second - first, search.gauges.worth * (0.5 + search.scores[u]))
                    rank += regret if operator == REGRET_REPAIR else -first
            if rank > top_rank:
                top = u
                top_rank = rank
        if top < 0:
            break
        search.scores[top] = -1.0
        _insert(m, schedule, search, top, wild, noise)
    make_valid(m, schedule)


@helper
def _insert(m: Model, schedule: Schedule, search: Search, u: int, wild: bool, noise: float) -> None:
    first = m.units[u].first_job
    count = m.units[u].past_job - m.units[u].first_job
    if count > 1 and not wild:
        for row in range(count):
            search.stack[row, JOB] = first + row
            search.stack[row, GAIN] = row == 0
        if branch(m, schedule, search.stack, count, 0, -HUGE, TEAM_WORK, TEAM_PATIENCE)[0]:
            for row in range(count):
                _take(m, schedule, search, search.stack[row, BEST])
        return
    for j in range(first, first + count):
        c = _two_cheapest(m, schedule, search, j, wild, noise)[0]
        if c < 0:
            for taken in range(first, j):
                c = m.patterns[schedule.chosen[taken]].caregiver
                drop(m, schedule, schedule.chosen[taken])
                _changed(m, schedule, search, c)
            return
        _take(m, schedule, search, search.offers[j, c])


@helper
def _take(m: Model, schedule: Schedule, search: Search, p: int) -> None:
    add(m, schedule, p)
    _changed(m, schedule, search, m.patterns[p].caregiver)
    job = m.jobs[m.patterns[p].job]
    for peer in range(job.first_peer, job.past_peer):
        for c in range(len(m.caregivers)):
            search.offers[peer, c] = NOT_WORKED_OUT


@helper
def _changed(m: Model, schedule: Schedule, search: Search, c: int) -> None:
    schedule.cost[c] = scheduled_cost(m, schedule, c, RELAXED)
    for j in range(len(m.jobs)):
        search.offers[j, c] = NOT_WORKED_OUT


@helper
def _two_cheapest(
    m: Model, schedule: Schedule, search: Search, j: int, wild: bool, noise: float
) -> tuple[int, float, float]:
    """The cheapest caregiver for a job or -1, their price, and the next caregiver's price."""
    cheapest = -1
    first = math.inf
    second = math.inf
    for c in range(len(m.caregivers)):
        if search.offers[j, c] == NOT_WORKED_OUT:
            _make_offer(m, schedule, search, j, c, wild, noise)
        if search.prices[j, c] < first:
            cheapest, first, second = c, search.prices[j, c], first
        else:
            second = min(second, search.prices[j, c])
    return cheapest, first, second


@helper
def _make_offer(
    m: Model, schedule: Schedule, search: Search, j: int, c: int, wild: bool, noise: float
) -> None:
    """A start that overlaps one that works lies in the same gaps, and adds the same travel. So it
    is only tried in full where its price would win."""
    search.offers[j, c] = NO_OFFER
    search.prices[j, c] = math.inf
    days = 0
    until = 0
    travel = 0
    for p in range(m.spans[c, j, 0], m.spans[c, j, 1]):
        pattern = m.patterns[p]
        luck = uniform(m.random)
        extra = luck if wild else (noise + 0.5) * luck + pattern.penalty
        known = wild or (pattern.days == days and pattern.start < until)
        if known and extra + travel >= search.prices[j, c]:
            continue
        total = cost_with(m, schedule, p, RELAXED if wild else EXACT)
        if total >= 0:
            days = pattern.days
            until = pattern.end
            travel = 0 if wild else total - schedule.cost[c] - pattern.penalty
            if extra + travel < search.prices[j, c]:
                search.offers[j, c] = p
                search.prices[j, c] = extra + travel


@helper
def _log_weeks(m: Model, schedule: Schedule, search: Search) -> None:
    """Append each week whose set of jobs is new, or cheaper than before."""
    for c in range(len(m.caregivers)):
        code = c + 1
        for at in range(schedule.size[c]):
            j = m.patterns[schedule.picks[c, at]].job
            linked = m.jobs[j].past_peer - m.jobs[j].first_peer > 1
            mixed = (len(m.jobs) + schedule.picks[c, at] if linked else j + 1) * 0x2545F4914F6CDD1D
            code += (mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D
        entry = search.seen[(code ^ (code >> 32)) & (len(search.seen) - 1)]
        if schedule.size[c] and (entry[0] != code or schedule.cost[c] < entry[1]):
            entry[0] = code
            entry[1] = schedule.cost[c]
            row = search.gauges.logged
            search.log[row] = c
            search.log[row + 1] = schedule.cost[c]
            search.log[row + 2] = schedule.size[c]
            for at in range(schedule.size[c]):
                search.log[row + LOG_HEADER + at] = schedule.picks[c, at]
            search.gauges.logged += LOG_HEADER + schedule.size[c]


@helper
def _is_placed(m: Model, schedule: Schedule, u: int) -> bool:
    return bool(schedule.chosen[m.units[u].first_job] >= 0)


@helper
def _totals(m: Model, schedule: Schedule, search: Search) -> tuple[int, int]:
    value = 0
    cost = 0
    for u in range(len(m.units)):
        value += search.weights[u] * _is_placed(m, schedule, u)
    for c in range(len(m.caregivers)):
        cost += schedule.cost[c]
    return value, cost


@helper
def _copy(source: Array, target: Array) -> None:
    for j in range(len(source)):
        target[j] = source[j]
