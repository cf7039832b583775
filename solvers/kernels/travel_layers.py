"""Fills each caregiver's travel layers."""

from solvers.arrays import Array
from solvers.compiled import helper, kernel
from solvers.kernels.tables import APART, EXACT, RELAXED, Model
from solvers.travel import NO_ROAD, RoadMap, road_minutes


@kernel
def fill_exact(m: Model, caregivers: Array, roads: RoadMap, numbers: Array) -> None:
    """Fill the EXACT layer of these caregivers, who share a mode of transport.

    `numbers` has the number that `roads` gives each of the model's places.
    """
    count = len(m.jobs)
    for c in caregivers:
        first = m.caregivers[c].first_node - count
        nodes = m.caregivers[c].past_node - first
        for a in range(nodes):
            origin = numbers[m.jobs[a].place if a < count else m.nodes[first + a].place]
            for b in range(nodes):
                if c != caregivers[0] and a < count and b < count:
                    m.travel[c, EXACT, a, b] = m.travel[caregivers[0], EXACT, a, b]
                else:
                    goal = numbers[m.jobs[b].place if b < count else m.nodes[first + b].place]
                    m.travel[c, EXACT, a, b] = road_minutes(roads, origin, goal)
        for a in range(0 if m.caregivers[c].commutes else nodes):
            for base in range(count, count + 2):
                m.travel[c, EXACT, base, a] = 0
                m.travel[c, EXACT, a, base] = 0


@helper
def close_travel(m: Model, c: int, usable: Array) -> None:
    """Derive RELAXED and APART by Floyd and Warshall's method. Only `usable` jobs can be stops."""
    caregiver = m.caregivers[c]
    count = len(m.jobs)
    nodes = count + caregiver.past_node - caregiver.first_node
    exact = m.travel[c, EXACT]
    relaxed = m.travel[c, RELAXED]
    apart = m.travel[c, APART]
    for a in range(nodes):
        for b in range(nodes):
            relaxed[a, b] = exact[a, b]
    for k in range(count):
        if usable[k] and _note_shortcuts(m.jobs[k], exact, nodes, k):
            _pass_through(relaxed, nodes, k, m.jobs[k].minutes)
        if usable[k] and caregiver.joins:
            _note_trips_saved(m.jobs[k], exact, nodes)
    chained = caregiver.on_shift and _can_be_driven(m, c)
    for a in range(nodes):
        for b in range(nodes):
            apart[a, b] = relaxed[a, b] if chained else 0
    # Between two shifts a caregiver gets from `end` to `start` in no time, as far as we know.
    apart[count + 1, count] = 0
    for k in range(count, nodes if count > 1 else 0):
        _pass_through(apart, nodes, k, m.nodes[caregiver.first_node + k - count].stay)


@helper
def _note_shortcuts(job: Array, exact: Array, nodes: int, k: int) -> bool:
    """Record the most driving that a stop at this job can save; say whether it can save time."""
    saving = 0
    gain = 0
    for a in range(nodes):
        there = exact[a, k]
        for b in range(nodes):
            gain = max(gain, exact[a, b] - there - exact[k, b])
            saving = max(saving, known(exact[a, b]) - known(there) - known(exact[k, b]))
    job.bridges |= gain > job.minutes
    job.detour = min(job.detour, -saving)
    return bool(gain > job.minutes)


@helper
def _note_trips_saved(job: Array, exact: Array, nodes: int) -> None:
    """A visit across the joint of two shifts saves the ways to the base and back."""
    longest = 0
    for a in range(nodes):
        for b in range(nodes):
            longest = max(longest, known(exact[a, b]))
    job.bridges = 1
    job.detour = min(job.detour, -2 * longest)


@helper
def known(drive: int) -> int:
    """The minutes that a drive costs: none, where its time is unknown."""
    return drive if drive < NO_ROAD else 0


@helper
def _pass_through(minutes: Array, nodes: int, via: int, stay: int) -> None:
    for a in range(nodes):
        there = minutes[a, via] + stay
        if there < NO_ROAD:
            for b in range(nodes):
                minutes[a, b] = min(minutes[a, b], there + minutes[via, b])


@helper
def _can_be_driven(m: Model, c: int) -> bool:
    """Whether the fixed visits leave time for every drive. If not, nothing follows from them."""
    base = len(m.jobs)
    first = m.fixed_weeks[m.caregivers[c].first_week].first_day
    past = m.fixed_weeks[m.caregivers[c].past_week - 1].past_day
    for w in range(first, past):
        for row in range(m.workdays[w].first_shift, m.workdays[w].past_shift):
            shift = m.shifts[row]
            node = base
            ready = shift.opens
            for s in range(shift.first_stop, shift.past_stop):
                if ready + m.travel[c, EXACT, node, m.stops[s].node] > m.stops[s].start:
                    return False
                node = m.stops[s].node
                ready = m.stops[s].end
            if node != base and ready + m.travel[c, EXACT, node, base + 1] > shift.closes:
                return False
    return True
