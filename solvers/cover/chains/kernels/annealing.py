"""Ruin and recreate, under annealing.

A visit that is left out grows more urgent until it takes the place of others, which are then the
ones to find a place. That is how a chain forms. Only a plan in which every visit keeps the seats
that it had can be the best.
"""

import math

from solvers.arrays import Array, uniform
from solvers.compiled import helper, inlined, kernel
from solvers.cover.chains.kernels.insertion import link, put_in, settle_around, take_out
from solvers.cover.chains.kernels.judging import (
    caregiver_of,
    is_changed,
    is_whole,
    judged_driving,
    plan_cost,
    suits_its_patient,
    touched_keep_the_rules,
)
from solvers.cover.chains.kernels.tables import (
    BARRED,
    FELT,
    NOTHING,
    REAL,
    REAL_COST,
    WORTH_MISSED,
    ChainScratch,
    ChainTables,
    DayPlan,
)
from solvers.cover.chains.kernels.timing import nearest_free_start
from solvers.kernels.feasibility import SURVEY, week_cost
from solvers.kernels.tables import EXACT, Model

MOST_RUINED = 4
"""The caregivers who are drawn at random for one ruin."""
WIDEST_RUIN = 3.0
"""How far a ruin reaches on either side of its visit, in lengths of that visit."""
WHOLE_DAY_SHARE = 0.05
"""Now and then it takes all their visits, since a limit on hours links those far apart."""
PEERS_SHARE = 0.25
"""So often it takes the patient's other visits too."""
STANDING_BACK_SHARE = 0.1
OTHERS_TRIED = 2
"""Besides the visits of the ruin, about so many of those that were left out are tried again."""
LEAST_WEIGHT = 0.2
"""However low a visit's priority is beside the others', it feels worth some changes."""
LOST_SEAT = 1.5
"""Leaving out a visit that had its team feels this much worse than the worthiest uncovered one."""


@kernel
def load(
    m: Model, t: ChainTables, d: DayPlan, w: ChainScratch, lanes: Array, unsuited: Array
) -> None:
    """Begin with each seat in the given lane, at `d.start`. `w.by_start` is in order.

    A caregiver who breaks a rule then has a negative `d.driving`. `unsuited` marks each visit
    that does not suit its patient.
    """
    for c in range(len(d.driving)):
        week_cost(m, c, w.picks, SURVEY, EXACT)
    for at in range(len(t.visits) - 1, -1, -1):
        v = w.by_start[at]
        for s in range(t.visits[v].first_seat, t.visits[v].past_seat):
            if lanes[s] != NOTHING:
                link(d, s, lanes[s], NOTHING, d.head[lanes[s]])
                d.filled[v] += 1
    for c in range(len(d.driving)):
        d.driving[c] = judged_driving(m, t, d, w, c)
    for v in range(len(t.visits)):
        unsuited[v] = d.filled[v] > 0 and not suits_its_patient(m, t, d, v)
    d.score[REAL_COST] = plan_cost(t, d, REAL)


@kernel
def anneal(m: Model, t: ChainTables, d: DayPlan, w: ChainScratch, stage: Array) -> None:
    """Go on from the plan in `d`, and keep the best in `w.best`. It stops early on `halt`."""
    worthiest = 0
    for visit in t.visits:
        worthiest = max(worthiest, visit.worth)
    for v in range(len(t.visits)):
        w.urgency[v] = stage.urgency
    cost = plan_cost(t, d, FELT)
    work_ends = m.notes.work + stage.work
    for _ in range(stage.iterations):
        seed = _draw_seed(t, d, w)
        if seed == NOTHING or m.notes.halt or m.notes.work >= work_ends:
            return
        m.notes.work += len(t.visits)
        _copy(d.whole, w.saved)
        feeling = cost + _left_out(t, d, w, worthiest)
        tolerance = -stage.temperature * math.log(1.0 - uniform(w.random))
        _ruin(t, d, w, seed)
        _recreate(m, t, d, w, seed)
        _bring_home(m, t, d, w)
        is_kept = touched_keep_the_rules(m, t, d, w)
        if is_kept:
            _keep_if_best(t, d, w)
            new_cost = plan_cost(t, d, FELT)
            is_kept = new_cost + _left_out(t, d, w, worthiest) <= feeling + tolerance
        if is_kept:
            cost = new_cost
        else:
            _copy(w.saved, d.whole)
        if _is_wanting(t, d, seed):
            w.urgency[seed] += stage.urgency_growth


@helper
def _copy(source: Array, target: Array) -> None:
    for at in range(len(source)):
        target[at] = source[at]


@inlined
def _is_wanting(t: ChainTables, d: DayPlan, v: int) -> bool:
    visit = t.visits[v]
    return bool(d.filled[v] < visit.held or (visit.worth and not is_whole(t, d, v)))


@inlined
def _weight(t: ChainTables, d: DayPlan, v: int, worthiest: int) -> float:
    """How much a visit lacks, where all that the worthiest uncovered one lacks is 1."""
    visit = t.visits[v]
    if is_whole(t, d, v):
        return 0.0
    of_its_worth = max(float(visit.worth / worthiest), LEAST_WEIGHT) if visit.worth else 0.0
    return of_its_worth + (LOST_SEAT if d.filled[v] < visit.held else 0.0)


@helper
def _left_out(t: ChainTables, d: DayPlan, w: ChainScratch, worthiest: int) -> float:
    felt = 0.0
    for v in range(len(t.visits)):
        felt += w.urgency[v] * _weight(t, d, v, worthiest)
    return felt


@inlined
def _keep_if_best(t: ChainTables, d: DayPlan, w: ChainScratch) -> None:
    missed = 0
    for v in range(len(t.visits)):
        if d.filled[v] < t.visits[v].held:
            return
        missed += 0 if is_whole(t, d, v) else t.visits[v].worth
    best = w.best[-len(d.score) :]
    if missed > best[WORTH_MISSED]:
        return
    d.score[WORTH_MISSED] = missed
    d.score[REAL_COST] = plan_cost(t, d, REAL)
    if missed < best[WORTH_MISSED] or d.score[REAL_COST] < best[REAL_COST]:
        _copy(d.whole, w.best)


@inlined
def _draw_seed(t: ChainTables, d: DayPlan, w: ChainScratch) -> int:
    """A visit that lacks somebody or, as often, one that has changed."""
    wanting = 0
    changed = 0
    for v in range(len(t.visits)):
        if _is_wanting(t, d, v):
            w.queue[wanting] = v
            wanting += 1
        elif d.filled[v] > t.visits[v].held or (d.filled[v] and is_changed(t, d, v)):
            w.pending[changed] = v
            changed += 1
    if wanting and (not changed or uniform(w.random) < 0.5):
        return int(w.queue[int(uniform(w.random) * wanting)])
    return int(w.pending[int(uniform(w.random) * changed)]) if changed else NOTHING


@helper
def _ruin(t: ChainTables, d: DayPlan, w: ChainScratch, seed: int) -> None:
    """Take out what a few caregivers do around the seed's time."""
    visit = t.visits[seed]
    if _is_wanting(t, d, seed):
        middle = visit.first + uniform(w.random) * (visit.last - visit.first)
    else:
        middle = visit.home if uniform(w.random) < 0.5 else d.start[seed]
    reach = uniform(w.random) * WIDEST_RUIN * visit.minutes
    if uniform(w.random) < WHOLE_DAY_SHARE:
        reach = math.inf
    since = middle - reach
    until = middle + visit.minutes + reach
    for c in range(len(w.is_ruined)):
        w.is_ruined[c] = False
        w.is_touched[c] = False
    for v in range(len(t.visits)):
        w.is_taken_out[v] = False
    _ruin_visit(t, d, w, seed, True)
    _draw_caregivers(t, w, seed, since, until)
    follows_the_chain = uniform(w.random) < 0.5
    takes_its_peers = uniform(w.random) < PEERS_SHARE
    for tie in t.ties[visit.first_tie : visit.past_tie if takes_its_peers else 0]:
        _ruin_visit(t, d, w, tie.other, False)
    for _ in range(1 + follows_the_chain):
        for v in range(len(t.visits)):
            is_in_reach = since < d.start[v] + t.visits[v].minutes and d.start[v] < until
            if is_in_reach and _is_with_the_ruined(t, d, w, v):
                _ruin_visit(t, d, w, v, follows_the_chain and is_changed(t, d, v))


@inlined
def _ruin_visit(t: ChainTables, d: DayPlan, w: ChainScratch, v: int, with_its_teams: bool) -> None:
    """`with_its_teams` draws those who make it, and those who had it, into the ruin."""
    for s in range(t.visits[v].first_seat, t.visits[v].past_seat if with_its_teams else 0):
        for c in (caregiver_of(t, d, s), t.seats[s].holder):
            if c != NOTHING:
                w.is_ruined[c] = True
    take_out(t, d, w, v)
    w.is_taken_out[v] = True


@inlined
def _draw_caregivers(
    t: ChainTables, w: ChainScratch, seed: int, since: float, until: float
) -> None:
    """Some who are at work then. The first may make the seed, if any such is drawn."""
    wanted = int(uniform(w.random) * (MOST_RUINED + 1))
    drawn = 0
    for _ in range(2 * len(t.lanes)):
        if drawn == wanted:
            return
        lane = t.lanes[int(uniform(w.random) * len(t.lanes))]
        is_barred = t.roles[lane.caregiver, t.visits[seed].past_seat - 1] == BARRED
        if lane.opens < until and since < lane.closes and not (is_barred and drawn == 0):
            w.is_ruined[lane.caregiver] = True
            drawn += 1


@inlined
def _is_with_the_ruined(t: ChainTables, d: DayPlan, w: ChainScratch, v: int) -> bool:
    for s in range(t.visits[v].first_seat, t.visits[v].past_seat):
        if d.lane[s] != NOTHING and w.is_ruined[caregiver_of(t, d, s)]:
            return True
    return False


@helper
def _recreate(m: Model, t: ChainTables, d: DayPlan, w: ChainScratch, seed: int) -> None:
    """Put the visits back in an order of chance, in which the urgent and the teams come sooner."""
    left_out = 0
    for v in range(len(t.visits)):
        left_out += not (w.is_taken_out[v] or d.filled[v]) and _is_wanting(t, d, v)
    count = 0
    for v in range(len(t.visits)):
        if d.filled[v] or not _is_wanting(t, d, v):
            continue
        if w.is_taken_out[v] or uniform(w.random) * left_out < OTHERS_TRIED:
            seats = t.visits[v].past_seat - t.visits[v].first_seat
            w.keys[v] = uniform(w.random) * w.urgency[v] * seats
            w.queue[count] = v
            count += 1
    if uniform(w.random) < 0.5:
        w.keys[seed] = math.inf
    for left in range(count, 0, -1):
        soonest = 0
        for at in range(left):
            if w.keys[w.queue[at]] > w.keys[w.queue[soonest]]:
                soonest = at
        v = w.queue[soonest]
        w.queue[soonest] = w.queue[left - 1]
        if not m.notes.halt:
            _put_back(m, t, d, w, v)


@inlined
def _put_back(m: Model, t: ChainTables, d: DayPlan, w: ChainScratch, v: int) -> None:
    """Whole, or else with the seats that it had. Now and then it leaves the room to others."""
    visit = t.visits[v]
    seats = visit.past_seat - visit.first_seat
    stands_back = visit.held < seats and (
        not visit.worth or uniform(w.random) < STANDING_BACK_SHARE
    )
    if not stands_back and put_in(m, t, d, w, v, seats):
        return
    if 0 < visit.held < seats:
        put_in(m, t, d, w, v, visit.held)


@helper
def _bring_home(m: Model, t: ChainTables, d: DayPlan, w: ChainScratch) -> None:
    """Let each visit drift towards its own time: the late ones from the first, then the early."""
    count = len(t.visits)
    for turn in range(2 * count):
        v = w.by_start[turn if turn < count else 2 * count - 1 - turn]
        was = d.start[v]
        is_its_turn = was > t.visits[v].home if turn < count else was < t.visits[v].home
        if d.filled[v] and is_its_turn:
            d.start[v] = nearest_free_start(t, d, v)
            if d.start[v] != was and not settle_around(m, t, d, w, v):
                d.start[v] = was
