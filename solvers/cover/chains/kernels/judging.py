"""Whether a day's plan keeps the rules, and what it costs."""

from solvers.arrays import Array
from solvers.compiled import helper, inlined
from solvers.cover.chains.kernels.tables import (
    NEW_FACE,
    NOTHING,
    OWN,
    ChainScratch,
    ChainTables,
    DayPlan,
)
from solvers.kernels.feasibility import week_cost
from solvers.kernels.patient_rules import suits_patient
from solvers.kernels.tables import EXACT, Model


@inlined
def caregiver_of(t: ChainTables, d: DayPlan, s: int) -> int:
    return NOTHING if d.lane[s] == NOTHING else int(t.lanes[d.lane[s]].caregiver)


@inlined
def is_whole(t: ChainTables, d: DayPlan, v: int) -> bool:
    return bool(d.filled[v] == t.visits[v].past_seat - t.visits[v].first_seat)


@inlined
def is_changed(t: ChainTables, d: DayPlan, v: int) -> bool:
    """Whether it differs in its start, or in a seat that somebody had."""
    visit = t.visits[v]
    changed = d.start[v] != visit.home
    for s in range(visit.first_seat, visit.past_seat):
        holder = t.seats[s].holder
        changed |= holder != NOTHING and holder != caregiver_of(t, d, s)
    return bool(changed)


@inlined
def counts_as_change(visit: Array, filled: int) -> bool:
    """Whether a change to it is one more: a visit that gets covered changes in any case."""
    return bool(filled == visit.held)


@inlined
def seat_cost(t: ChainTables, view: int, c: int, s: int) -> int:
    role = t.roles[c, s]
    costs = t.costs[view]
    return int(costs.stand_in * (role != OWN) + costs.new_face * (role == NEW_FACE))


@inlined
def start_cost(t: ChainTables, view: int, v: int, start: int) -> int:
    costs = t.costs[view]
    minutes = abs(start - t.visits[v].home)
    if t.visits[v].held:
        return int(costs.minute_moved * minutes)
    return int(costs.other_time * (minutes > 0) + costs.minute_off * minutes)


@helper
def plan_cost(t: ChainTables, d: DayPlan, view: int) -> int:
    """Of the visits that are made. Every caregiver has been judged."""
    cost = 0
    for driving in d.driving:
        cost += driving * t.costs[view].travel_minute
    for v in range(len(t.visits)):
        if not d.filled[v]:
            continue
        cost += start_cost(t, view, v, d.start[v])
        if counts_as_change(t.visits[v], d.filled[v]) and is_changed(t, d, v):
            cost += t.costs[view].change
        for s in range(t.visits[v].first_seat, t.visits[v].past_seat):
            if d.lane[s] != NOTHING:
                cost += seat_cost(t, view, caregiver_of(t, d, s), s)
    return cost


@inlined
def _write_pattern(m: Model, t: ChainTables, d: DayPlan, s: int) -> None:
    """Each seat has one pattern in the model, which follows the plan when it is judged."""
    v = t.seats[s].visit
    pattern = m.patterns[s]
    pattern.caregiver = caregiver_of(t, d, s)
    pattern.start = d.start[v]
    pattern.end = d.start[v] + t.visits[v].minutes


@helper
def judged_driving(m: Model, t: ChainTables, d: DayPlan, w: ChainScratch, c: int) -> int:
    """The caregiver's minutes of travel, or a negative number where they break a rule."""
    count = 0
    for lane in range(t.first_lane[c], t.first_lane[c + 1]):
        s = d.head[lane]
        while s != NOTHING:
            _write_pattern(m, t, d, s)
            w.picks[count] = s
            count += 1
            s = d.after[s]
    return week_cost(m, c, w.picks, count, EXACT)


@helper
def touched_keep_the_rules(m: Model, t: ChainTables, d: DayPlan, w: ChainScratch) -> bool:
    """Judge the caregivers whose days have changed, and note their travel."""
    for c in range(len(d.driving)):
        if not w.is_touched[c]:
            continue
        d.driving[c] = judged_driving(m, t, d, w, c)
        if d.driving[c] < 0:
            return False
        for lane in range(t.first_lane[c], t.first_lane[c + 1]):
            if t.lanes[lane].is_bridged and d.head[lane] == NOTHING:
                return False
    return True


@helper
def suits_its_patient(m: Model, t: ChainTables, d: DayPlan, v: int) -> bool:
    """Whether the visit goes together with the patient's others, and within their cap on faces."""
    job = m.jobs[t.visits[v].first_seat]
    faces = 0
    for s in range(job.first_peer, job.past_peer):
        if d.lane[s] != NOTHING:
            _write_pattern(m, t, d, s)
            faces += _is_one_more_face(t, d, job.first_peer, s)
    for s in range(t.visits[v].first_seat, t.visits[v].past_seat):
        for other in range(job.first_peer, job.past_peer):
            are_both_filled = other != s and NOTHING not in (d.lane[s], d.lane[other])
            if are_both_filled and not suits_patient(
                m.jobs, m.patterns[s], m.patterns[other], m.notes
            ):
                return False
    return bool(faces <= job.max_strangers)


@inlined
def _is_one_more_face(t: ChainTables, d: DayPlan, first_peer: int, s: int) -> bool:
    c = caregiver_of(t, d, s)
    for earlier in range(first_peer, s):
        if caregiver_of(t, d, earlier) == c and t.counts_to_cap[c, earlier]:
            return False
    return bool(t.counts_to_cap[c, s])
