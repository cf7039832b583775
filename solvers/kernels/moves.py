"""Small moves on a schedule: add a pattern, drop one, and test whether one can join."""

from solvers.arrays import Array, uniform
from solvers.compiled import helper, kernel
from solvers.kernels.feasibility import week_cost
from solvers.kernels.patient_rules import suits_patient
from solvers.kernels.tables import (
    APART,
    EXACT,
    NO_GAP,
    RELAXED,
    Model,
    Schedule,
)


@helper
def add(m: Model, schedule: Schedule, p: int) -> None:
    """Put a pattern into its caregiver's week, unchecked. The cost is left as it was."""
    pattern = m.patterns[p]
    picks = schedule.picks[pattern.caregiver]
    at = schedule.size[pattern.caregiver]
    while at > 0 and m.patterns[picks[at - 1]].start > pattern.start:
        picks[at] = picks[at - 1]
        at -= 1
    picks[at] = p
    schedule.size[pattern.caregiver] += 1
    schedule.chosen[pattern.job] = p


@helper
def drop(m: Model, schedule: Schedule, p: int) -> None:
    pattern = m.patterns[p]
    picks = schedule.picks[pattern.caregiver]
    kept = 0
    for at in range(schedule.size[pattern.caregiver]):
        if picks[at] != p:
            picks[kept] = picks[at]
            kept += 1
    schedule.size[pattern.caregiver] = kept
    schedule.chosen[pattern.job] = -1


@helper
def scheduled_cost(m: Model, schedule: Schedule, c: int, layer: int) -> int:
    """What the caregiver's week costs as scheduled, or its negated fault."""
    return week_cost(m, c, schedule.picks[c], schedule.size[c], layer)


@helper
def cost_with(m: Model, schedule: Schedule, p: int, layer: int) -> int:
    """What the caregiver's week would cost with pattern `p`; negative where it cannot join."""
    pattern = m.patterns[p]
    c = pattern.caregiver
    job = m.jobs[pattern.job]
    m.notes.work += 1
    for at in range(schedule.size[c]):
        other = m.patterns[schedule.picks[c, at]]
        if (
            other.days & pattern.days
            and other.end + m.travel[c, APART, other.job, pattern.job] > pattern.start
            and pattern.end + m.travel[c, APART, pattern.job, other.job] > other.start
        ):
            return -NO_GAP
    strangers = pattern.stranger
    for peer in range(job.first_peer, job.past_peer):
        if peer != pattern.job and schedule.chosen[peer] >= 0:
            other = m.patterns[schedule.chosen[peer]]
            if not suits_patient(m.jobs, pattern, other, m.notes):
                return -NO_GAP
            counted = other.caregiver == c
            for earlier in range(job.first_peer, peer):
                q = schedule.chosen[earlier]
                counted |= q >= 0 and m.patterns[q].caregiver == other.caregiver
            strangers += other.stranger and not counted
    if strangers > job.max_strangers:
        return -NO_GAP
    add(m, schedule, p)
    cost = scheduled_cost(m, schedule, c, layer)
    drop(m, schedule, p)
    return cost


@kernel
def go_together(m: Model, schedule: Schedule, picks: Array) -> bool:
    """Whether all of `picks` can join an empty schedule, under every rule."""
    for p in picks:
        if cost_with(m, schedule, p, RELAXED) < 0:
            return False
        add(m, schedule, p)
    for c in range(len(m.caregivers)):
        schedule.cost[c] = scheduled_cost(m, schedule, c, EXACT)
        if schedule.cost[c] < 0:
            return False
    return True


@kernel
def mark_clashes(m: Model, p: int, others: Array, clashes: Array) -> None:
    """Mark those of `others` that the patient cannot have beside pattern `p`."""
    for at in range(len(others)):
        other = m.patterns[others[at]]
        clashes[at] = not suits_patient(m.jobs, m.patterns[p], other, m.notes)


@helper
def drop_unit(m: Model, schedule: Schedule, unit: int) -> None:
    for j in range(m.units[unit].first_job, m.units[unit].past_job):
        if schedule.chosen[j] >= 0:
            drop(m, schedule, schedule.chosen[j])


@kernel
def load(m: Model, schedule: Schedule, chosen: Array) -> None:
    """Make `schedule` hold `chosen`, less whatever has to go for every week to be valid."""
    for c in range(len(m.caregivers)):
        schedule.size[c] = 0
    for j in range(len(m.jobs)):
        schedule.chosen[j] = chosen[j]
        if chosen[j] >= 0:
            add(m, schedule, chosen[j])
    make_valid(m, schedule)


@helper
def make_valid(m: Model, schedule: Schedule) -> None:
    """Cost every week exactly, dropping units at random from any week that fails."""
    c = 0
    while c < len(m.caregivers):
        schedule.cost[c] = scheduled_cost(m, schedule, c, EXACT)
        if schedule.cost[c] < 0:
            victim = schedule.picks[c, int(uniform(m.random) * schedule.size[c])]
            drop_unit(m, schedule, m.jobs[m.patterns[victim].job].unit)
            c = -1
        c += 1
