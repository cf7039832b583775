"""The inner loop of large neighbourhood search (Grenouilleau et al., section 4.2).

Three removal and three repair operators, drawn evenly, under simulated annealing. Three additions
let it reach every schedule: insertion costs carry noise, a patient who is left out grows more
urgent, and an occasional *wild* repair takes patterns at random, including those that need a
later visit as a bridge.
"""

import math
from typing import NamedTuple

from solvers.arrays import HUGE, Array, uniform
from solvers.compiled import helper, kernel
from solvers.kernels.branching import BEST, GAIN, JOB, branch
from solvers.kernels.moves import add, cost_with, drop, drop_unit, load, make_valid, rota_cost
from solvers.kernels.tables import EXACT, HALT, RELAXED, WORK, Model, Schedule

RANDOM_REMOVAL, WORST_REMOVAL, RELATED_REMOVAL = range(3)
RANDOM_REPAIR, GREEDY_REPAIR, REGRET_REPAIR = range(3)
WILD_SHARE = 0.05
WEEKS_SHARE = 0.3
"""While travel is shortened, this share of removals empties whole caregivers' weeks."""
REMOVED_SHARE = 0.3
MOST_REMOVED = 20
COOLING = 0.99975
MOST_URGENT = 4.0
TEAM_WORK, TEAM_PATIENCE = 2_000_000, 5_000
"""Effort for a unit of several jobs: to place it at all, then to place it better."""

# Entries of `Search.gauges`.
TEMPERATURE, WORTH, NOISE, IMPATIENCE, LOGGED = range(5)


class Search(NamedTuple):
    current: Array  # the accepted solution, as each job's pattern
    best: Array
    weights: Array
    felt: Array  # the weights that steer the search
    urgency: Array  # the same, but growing while a unit is left out
    windows: Array  # each unit's earliest start, latest end and visits a week
    scores: Array  # scratch, one for each unit
    offers: Array  # [job, carer]: the best pattern, -1 for none, -2 for not worked out yet
    prices: Array  # [job, carer]: what that pattern adds, with noise
    stack: Array
    seen: Array  # [hash of a week]: the hash and its least cost
    log: Array  # weeks found: caregiver, cost, count, patterns
    gauges: Array  # WORTH is the cost that counts as much as one unit of weight


@kernel
def anneal(m: Model, plan: Schedule, s: Search, iterations: int, work: int, goal: int) -> int:
    """Run until `iterations` or `work` are spent, the log fills up or the weight reaches `goal`.

    The first iteration removes nothing, so one iteration completes a solution greedily.
    Returns the number done.
    """
    until = m.notes[WORK] + work
    load(m, plan, s.best)
    best_value, best_cost = _totals(m, plan, s)
    load(m, plan, s.current)
    cost = _totals(m, plan, s)[1]
    for iteration in range(iterations):
        if iteration == 0:
            _repair(m, plan, s, RANDOM_REPAIR, False, 0.0)
        else:
            if s.gauges[IMPATIENCE] == 0 and uniform(m.notes) < WEEKS_SHARE:
                _remove_weeks(m, plan)
            else:
                _remove(m, plan, s, int(3 * uniform(m.notes)))
            wild, noise = uniform(m.notes) < WILD_SHARE, s.gauges[NOISE] * uniform(m.notes) ** 2
            _repair(m, plan, s, int(3 * uniform(m.notes)), wild, noise)
        _log_weeks(m, plan, s)
        new_value, new_cost = _totals(m, plan, s)
        if new_value > best_value or (new_value == best_value and new_cost < best_cost):
            best_value, best_cost = new_value, new_cost
            _copy(plan.chosen, s.best)
        loss = _urgency_lost(m, plan, s) + (new_cost - cost) / s.gauges[WORTH]
        if loss <= 0 or uniform(m.notes) < math.exp(-loss / s.gauges[TEMPERATURE]):
            cost = new_cost
            _copy(plan.chosen, s.current)
        else:
            load(m, plan, s.current)
        s.gauges[TEMPERATURE] *= COOLING
        log_full = s.gauges[LOGGED] + len(m.jobs) + 3 * len(m.carers) > len(s.log)
        if best_value >= goal or log_full or m.notes[WORK] > until or m.notes[HALT]:
            return iteration + 1
    return iterations


@helper
def _urgency_lost(m: Model, plan: Schedule, s: Search) -> float:
    """How much less urgency the plan meets than the current solution does. Then time passes."""
    lost = 0.0
    for u in range(len(m.units)):
        had = s.current[m.units[u].first_job] >= 0
        lost += s.urgency[u] * (int(had) - int(_is_placed(m, plan, u)))
        tends_to = s.felt[u] * (1.0 if had else MOST_URGENT)
        s.urgency[u] += (tends_to - s.urgency[u]) * s.gauges[IMPATIENCE]
    return lost


@helper
def _remove(m: Model, plan: Schedule, s: Search, operator: int) -> None:
    placed, seed = 0, 0
    for u in range(len(m.units)):
        if _is_placed(m, plan, u):
            placed += 1
            seed = u if uniform(m.notes) * placed < 1 else seed
    for u in range(len(m.units)):
        s.scores[u] = uniform(m.notes)
        if operator == WORST_REMOVAL and _is_placed(m, plan, u):
            s.scores[u] = (0.5 + s.scores[u]) * _saving(m, plan, u)
        elif operator == RELATED_REMOVAL:
            a, b = s.windows[seed], s.windows[u]
            shared = max(min(a[1], b[1]) - max(a[0], b[0]), 0) / max(a[1] - a[0], 1)
            s.scores[u] += shared + min(1.0, b[2] / max(a[2], 1)) + 3 * (u == seed)
    most = min(max(REMOVED_SHARE * placed, 3.0), MOST_REMOVED)
    for _ in range(min(placed, 1 + int(most * (0.3 + uniform(m.notes))))):
        top = -1
        for u in range(len(m.units)):
            if _is_placed(m, plan, u) and (top < 0 or s.scores[u] > s.scores[top]):
                top = u
        drop_unit(m, plan, top)
    make_valid(m, plan)


@helper
def _remove_weeks(m: Model, plan: Schedule) -> None:
    for _ in range(2 + int(2 * uniform(m.notes))):
        p = plan.chosen[int(uniform(m.notes) * len(m.jobs))]
        while p >= 0 and plan.size[m.patterns[p].carer]:
            drop_unit(m, plan, m.jobs[m.patterns[plan.rota[m.patterns[p].carer, 0]].job].unit)
    make_valid(m, plan)


@helper
def _saving(m: Model, plan: Schedule, u: int) -> float:
    saved = 0.0
    for j in range(m.units[u].first_job, m.units[u].past_job):
        p = plan.chosen[j]
        c = m.patterns[p].carer
        drop(m, plan, p)
        saved += plan.cost[c] - rota_cost(m, plan, c, RELAXED)
        add(m, plan, p)
    return saved


@helper
def _repair(m: Model, plan: Schedule, s: Search, operator: int, wild: bool, noise: float) -> None:
    for j in range(len(m.jobs)):
        for c in range(len(m.carers)):
            s.offers[j, c] = -2
    for u in range(len(m.units)):
        s.scores[u] = uniform(m.notes) if s.weights[u] > 0 and not _is_placed(m, plan, u) else -1.0
    while True:
        top, top_rank = -1, -math.inf
        for u in range(len(m.units)):
            if s.scores[u] < 0:
                continue
            j, rank = m.units[u].first_job, s.scores[u] * s.urgency[u]
            if operator != RANDOM_REPAIR:
                rank = s.urgency[u] * s.gauges[WORTH]
                if j + 1 < m.units[u].past_job:
                    rank += (s.scores[u] - 0.5) * s.gauges[WORTH]
                else:
                    c, first, second = _two_cheapest(m, plan, s, j, wild, noise)
                    if c < 0:
                        s.scores[u] = -1.0
                        continue
                    regret = min(second - first, s.gauges[WORTH] * (0.5 + s.scores[u]))
                    rank += regret if operator == REGRET_REPAIR else -first
            if rank > top_rank:
                top, top_rank = u, rank
        if top < 0:
            break
        s.scores[top] = -1.0
        _insert(m, plan, s, top, wild, noise)
    make_valid(m, plan)


@helper
def _insert(m: Model, plan: Schedule, s: Search, u: int, wild: bool, noise: float) -> None:
    first, count = m.units[u].first_job, m.units[u].past_job - m.units[u].first_job
    if count > 1 and not wild:
        for row in range(count):
            s.stack[row, JOB], s.stack[row, GAIN] = first + row, row == 0
        if branch(m, plan, s.stack, count, 0, -HUGE, TEAM_WORK, TEAM_PATIENCE)[0]:
            for row in range(count):
                _take(m, plan, s, s.stack[row, BEST])
        return
    for j in range(first, first + count):
        c = _two_cheapest(m, plan, s, j, wild, noise)[0]
        if c < 0:
            for taken in range(first, j):
                c = m.patterns[plan.chosen[taken]].carer
                drop(m, plan, plan.chosen[taken])
                _changed(m, plan, s, c)
            return
        _take(m, plan, s, s.offers[j, c])


@helper
def _take(m: Model, plan: Schedule, s: Search, p: int) -> None:
    add(m, plan, p)
    _changed(m, plan, s, m.patterns[p].carer)
    job = m.jobs[m.patterns[p].job]
    for peer in range(job.first_peer, job.past_peer):
        for c in range(len(m.carers)):
            s.offers[peer, c] = -2


@helper
def _changed(m: Model, plan: Schedule, s: Search, c: int) -> None:
    plan.cost[c] = rota_cost(m, plan, c, RELAXED)
    for j in range(len(m.jobs)):
        s.offers[j, c] = -2


@helper
def _two_cheapest(
    m: Model, plan: Schedule, s: Search, j: int, wild: bool, noise: float
) -> tuple[int, float, float]:
    """The cheapest caregiver for a job or -1, their price, and the next caregiver's price."""
    cheapest, first, second = -1, math.inf, math.inf
    for c in range(len(m.carers)):
        if s.offers[j, c] == -2:
            _make_offer(m, plan, s, j, c, wild, noise)
        if s.prices[j, c] < first:
            cheapest, first, second = c, s.prices[j, c], first
        else:
            second = min(second, s.prices[j, c])
    return cheapest, first, second


@helper
def _make_offer(
    m: Model, plan: Schedule, s: Search, j: int, c: int, wild: bool, noise: float
) -> None:
    """A start that overlaps one that works lies in the same gaps, and adds the same travel. So it
    is only tried in full where its price would win."""
    s.offers[j, c], s.prices[j, c] = -1, math.inf
    days, until, travel = 0, 0, 0
    for p in range(m.spans[c, j, 0], m.spans[c, j, 1]):
        pattern, luck = m.patterns[p], uniform(m.notes)
        extra = luck if wild else (noise + 0.5) * luck + pattern.penalty
        known = wild or (pattern.days == days and pattern.start < until)
        if known and extra + travel >= s.prices[j, c]:
            continue
        total = cost_with(m, plan, p, RELAXED if wild else EXACT)
        if total >= 0:
            days, until = pattern.days, pattern.end
            travel = 0 if wild else total - plan.cost[c] - pattern.penalty
            if extra + travel < s.prices[j, c]:
                s.offers[j, c], s.prices[j, c] = p, extra + travel


@helper
def _log_weeks(m: Model, plan: Schedule, s: Search) -> None:
    """Append each week whose set of jobs is new, or cheaper than before."""
    for c in range(len(m.carers)):
        code = c + 1
        for at in range(plan.size[c]):
            j = m.patterns[plan.rota[c, at]].job
            linked = m.jobs[j].past_peer - m.jobs[j].first_peer > 1
            mixed = (len(m.jobs) + plan.rota[c, at] if linked else j + 1) * 0x2545F4914F6CDD1D
            code += (mixed ^ (mixed >> 29)) * 0x5851F42D4C957F2D
        entry = s.seen[(code ^ (code >> 32)) & (len(s.seen) - 1)]
        if plan.size[c] and (entry[0] != code or plan.cost[c] < entry[1]):
            entry[0], entry[1] = code, plan.cost[c]
            row = int(s.gauges[LOGGED])
            s.log[row], s.log[row + 1], s.log[row + 2] = c, plan.cost[c], plan.size[c]
            for at in range(plan.size[c]):
                s.log[row + 3 + at] = plan.rota[c, at]
            s.gauges[LOGGED] += 3 + plan.size[c]


@helper
def _is_placed(m: Model, plan: Schedule, u: int) -> bool:
    return bool(plan.chosen[m.units[u].first_job] >= 0)


@helper
def _totals(m: Model, plan: Schedule, s: Search) -> tuple[int, int]:
    value, cost = 0, 0
    for u in range(len(m.units)):
        value += s.weights[u] * _is_placed(m, plan, u)
    for c in range(len(m.carers)):
        cost += plan.cost[c]
    return value, cost


@helper
def _copy(source: Array, target: Array) -> None:
    for j in range(len(source)):
        target[j] = source[j]
