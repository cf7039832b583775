"""Fills each caregiver's travel layers."""

import math
from typing import NamedTuple

from solvers.arrays import Array
from solvers.compiled import helper, kernel
from solvers.kernels.tables import APART, DAY, EXACT, NO_ROAD, RELAXED, Model


class RoadMap(NamedTuple):
    """An agency's travel times. It is dense only as far as the agency's own matrix is."""

    matrix: Array
    leg_keys: Array  # origin * places + goal, ascending
    leg_minutes: Array
    points: Array  # [place]: a point on the unit sphere, or not a number
    minutes_a_radian: float


@kernel
def fill_exact(m: Model, roads: RoadMap) -> None:
    count = len(m.jobs)
    for c in range(len(m.carers)):
        first = m.carers[c].first_node - count
        for a in range(m.carers[c].past_node - first):
            origin = m.jobs[a].place if a < count else m.nodes[first + a].place
            for b in range(m.carers[c].past_node - first):
                if c > 0 and a < count and b < count:
                    m.travel[c, EXACT, a, b] = m.travel[0, EXACT, a, b]
                else:
                    goal = m.jobs[b].place if b < count else m.nodes[first + b].place
                    m.travel[c, EXACT, a, b] = road_minutes(roads, origin, goal)


@kernel
def fill_minutes(roads: RoadMap, origins: Array, goal: int, minutes: Array) -> None:
    for at in range(len(origins)):
        minutes[at] = road_minutes(roads, origins[at], goal)


@helper
def road_minutes(roads: RoadMap, origin: int, goal: int) -> int:
    key, low, high = origin * len(roads.points) + goal, 0, len(roads.leg_keys)
    while low < high:
        middle = (low + high) // 2
        if roads.leg_keys[middle] == key:
            return int(roads.leg_minutes[middle])
        low, high = (middle + 1, high) if roads.leg_keys[middle] < key else (low, middle)
    if max(origin, goal) < len(roads.matrix) and roads.matrix[origin, goal] < NO_ROAD:
        return int(roads.matrix[origin, goal])
    if origin == goal:
        return 0
    squared = 0.0
    for axis in range(3):
        squared += (roads.points[origin, axis] - roads.points[goal, axis]) ** 2
    if math.isnan(squared):
        return NO_ROAD
    # The nudge keeps rounding from ever making this shorter than the rule checker has it.
    angle = 2 * math.asin(min(1.0, math.sqrt(squared) / 2)) * (1 + 1e-9)
    return math.ceil(min(angle * roads.minutes_a_radian, 3 * DAY))


@helper
def close_travel(m: Model, c: int, usable: Array) -> None:
    """Derive RELAXED and APART by Floyd and Warshall's method. Only `usable` jobs can be stops."""
    carer, count = m.carers[c], len(m.jobs)
    nodes = count + carer.past_node - carer.first_node
    exact, relaxed, apart = m.travel[c, EXACT], m.travel[c, RELAXED], m.travel[c, APART]
    for a in range(nodes):
        for b in range(nodes):
            relaxed[a, b] = exact[a, b]
    for k in range(count):
        if usable[k] and _note_shortcuts(m.jobs[k], exact, nodes, k):
            _pass_through(relaxed, nodes, k, m.jobs[k].minutes)
    chained = carer.on_shift and _can_be_driven(m, c)
    for a in range(nodes):
        for b in range(nodes):
            apart[a, b] = relaxed[a, b] if chained else 0
    # Between two shifts a caregiver gets from `end` to `start` in no time, as far as we know.
    apart[count + 1, count] = 0
    for k in range(count, nodes if count > 1 else 0):
        _pass_through(apart, nodes, k, m.nodes[carer.first_node + k - count].stay)


@helper
def _note_shortcuts(job: Array, exact: Array, nodes: int, k: int) -> bool:
    """Record the most driving that a stop at this job can save; say whether it can save time."""
    saving, gain = 0, 0
    for a in range(nodes):
        there = exact[a, k]
        for b in range(nodes):
            gain = max(gain, exact[a, b] - there - exact[k, b])
            saving = max(saving, known(exact[a, b]) - known(there) - known(exact[k, b]))
    job.bridges |= gain > job.minutes
    job.detour = min(job.detour, -saving)
    return bool(gain > job.minutes)


@helper
def known(drive: int) -> int:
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
    first, past = (
        m.views[m.carers[c].first_view].first_day,
        m.views[m.carers[c].past_view - 1].past_day,
    )
    for w in range(first, past):
        for row in range(m.workdays[w].first_lane, m.workdays[w].past_lane):
            lane = m.lanes[row]
            node, ready = base, lane.opens
            for s in range(lane.first_stop, lane.past_stop):
                if ready + m.travel[c, EXACT, node, m.stops[s].node] > m.stops[s].start:
                    return False
                node, ready = m.stops[s].node, m.stops[s].end
            if node != base and ready + m.travel[c, EXACT, node, base + 1] > lane.closes:
                return False
    return True
