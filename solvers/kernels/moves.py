"""Small moves on a plan: add a pattern, drop one, and test whether one can join."""

from solvers.arrays import Array, uniform
from solvers.compiled import helper, kernel
from solvers.kernels.feasibility import week_cost
from solvers.kernels.tables import (
    APART,
    CYCLIC,
    DAY,
    EXACT,
    NO_GAP,
    RELAXED,
    WORK,
    Model,
    Schedule,
)


@helper
def add(m: Model, plan: Schedule, p: int) -> None:
    pattern = m.patterns[p]
    rota, at = plan.rota[pattern.carer], plan.size[pattern.carer]
    while at > 0 and m.patterns[rota[at - 1]].start > pattern.start:
        rota[at] = rota[at - 1]
        at -= 1
    rota[at] = p
    plan.size[pattern.carer] += 1
    plan.chosen[pattern.job] = p


@helper
def drop(m: Model, plan: Schedule, p: int) -> None:
    pattern = m.patterns[p]
    rota, kept = plan.rota[pattern.carer], 0
    for at in range(plan.size[pattern.carer]):
        if rota[at] != p:
            rota[kept] = rota[at]
            kept += 1
    plan.size[pattern.carer] = kept
    plan.chosen[pattern.job] = -1


@helper
def rota_cost(m: Model, plan: Schedule, c: int, layer: int) -> int:
    return week_cost(m, c, plan.rota[c], plan.size[c], layer)


@helper
def cost_with(m: Model, plan: Schedule, p: int, layer: int) -> int:
    """What the caregiver's week would cost with pattern `p`; negative where it cannot join."""
    pattern = m.patterns[p]
    c, job = pattern.carer, m.jobs[pattern.job]
    m.notes[WORK] += 1
    for at in range(plan.size[c]):
        other = m.patterns[plan.rota[c, at]]
        if (
            other.days & pattern.days
            and other.end + m.travel[c, APART, other.job, pattern.job] > pattern.start
            and pattern.end + m.travel[c, APART, pattern.job, other.job] > other.start
        ):
            return -NO_GAP
    strangers = pattern.stranger
    for peer in range(job.first_peer, job.past_peer):
        if peer != pattern.job and plan.chosen[peer] >= 0:
            other = m.patterns[plan.chosen[peer]]
            if not suits_patient(m.jobs, pattern, other, m.notes[CYCLIC]):
                return -NO_GAP
            counted = other.carer == c
            for earlier in range(job.first_peer, peer):
                q = plan.chosen[earlier]
                counted |= q >= 0 and m.patterns[q].carer == other.carer
            strangers += other.stranger and not counted
    if strangers > job.room:
        return -NO_GAP
    add(m, plan, p)
    cost = rota_cost(m, plan, c, layer)
    drop(m, plan, p)
    return cost


@helper
def suits_patient(jobs: Array, one: Array, other: Array, cyclic: int) -> bool:
    """Whether two patterns for the same patient go together."""
    a, b = jobs[one.job], jobs[other.job]
    if a.visit == b.visit:
        return bool(
            one.days == other.days and one.start == other.start and one.carer != other.carer
        )
    gap = a.gap if a.need != b.need else 0
    rest_days = min(a.rest_days, b.rest_days)
    at_home = one.days == a.home_day and other.days == b.home_day
    for day in range(7):
        for later in range(-2 + day if cyclic else 0, 3 + day if cyclic else 7):
            if one.days >> day & 1 and other.days >> later % 7 & 1:
                if a.need == b.need and abs(later - day) <= rest_days and not at_home:
                    return False
                shift = (later - day) * DAY
                if one.end + gap > other.start + shift and other.end + shift + gap > one.start:
                    return False
    return True


@kernel
def go_together(m: Model, plan: Schedule, picks: Array) -> bool:
    """Whether all of `picks` can join an empty plan, under every rule."""
    for p in picks:
        if cost_with(m, plan, p, RELAXED) < 0:
            return False
        add(m, plan, p)
    for c in range(len(m.carers)):
        plan.cost[c] = rota_cost(m, plan, c, EXACT)
        if plan.cost[c] < 0:
            return False
    return True


@kernel
def mark_clashes(m: Model, p: int, others: Array, clashes: Array) -> None:
    """Mark those of `others` that the patient cannot have beside pattern `p`."""
    for at in range(len(others)):
        other = m.patterns[others[at]]
        clashes[at] = not suits_patient(m.jobs, m.patterns[p], other, m.notes[CYCLIC])


@helper
def drop_unit(m: Model, plan: Schedule, unit: int) -> None:
    for j in range(m.units[unit].first_job, m.units[unit].past_job):
        if plan.chosen[j] >= 0:
            drop(m, plan, plan.chosen[j])


@kernel
def load(m: Model, plan: Schedule, chosen: Array) -> None:
    """Make `plan` hold `chosen`, less whatever has to go for every week to be valid."""
    for c in range(len(m.carers)):
        plan.size[c] = 0
    for j in range(len(m.jobs)):
        plan.chosen[j] = chosen[j]
        if chosen[j] >= 0:
            add(m, plan, chosen[j])
    make_valid(m, plan)


@helper
def make_valid(m: Model, plan: Schedule) -> None:
    """Cost every week exactly, dropping units at random from any week that fails."""
    c = 0
    while c < len(m.carers):
        plan.cost[c] = rota_cost(m, plan, c, EXACT)
        if plan.cost[c] < 0:
            victim = plan.rota[c, int(uniform(m.notes) * plan.size[c])]
            drop_unit(m, plan, m.jobs[m.patterns[victim].job].unit)
            c = -1
        c += 1
