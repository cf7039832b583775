"""The three sets of valid inequalities of Algendi et al., section 5.

A *period* is the hours that some shifts share, and a *kind* the skills that some seats need.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterator, Sequence
from itertools import pairwise

from domain.rostering.rosters import Span
from domain.wall_time import DAY
from solvers.rostering.exact.flow_model import Flows
from solvers.rostering.exact.linear import ONE, total
from solvers.rostering.instance import RosterInstance


def add_inequalities(flows: Flows, sets: Collection[int]) -> None:
    for number in sets:
        _SETS[number](flows)


def least_drives_in(layout: RosterInstance) -> list[int]:
    """For each visit, the shortest drive to it that would count as work."""
    on_day = defaultdict(list)
    for v, windows in enumerate(layout.windows):
        for day in {a // DAY + n for a, _ in windows for n in (-1, 0, 1)}:
            on_day[day].append(v)
    found = []
    for v, windows in enumerate(layout.windows):
        carers = {layout.duties[s].carer for n in layout.seats_of[v] for s in layout.options[n]}
        origins = [layout.bases[c][0] for c in carers] + [
            layout.place[w]
            for w in {w for a, _ in windows for w in on_day[a // DAY]} - {v}
            if any(
                c + layout.minutes[w] <= b < d + DAY
                for c, d in layout.windows[w]
                for _, b in windows
            )
        ]
        counted = carers and all(map(layout.door_to_door, carers))
        found.append(int(layout.drive[origins, layout.place[v]].min()) if counted else 0)
    return found


def kinds_of(layout: RosterInstance) -> dict[frozenset[str], list[int]]:
    """For each kind, its seats and those that need more skills still."""
    needs = [visit.seat_skills(seat) for visit in layout.plan.visits for seat in range(visit.seats)]
    return {
        kind: [n for n, own in enumerate(needs) if kind <= own]
        for kind in sorted(set(needs), key=sorted)
    }


def _enough_for_each_visit(flows: Flows) -> None:
    """(30) to (36): enough caregivers both have a route in the period and see the patient."""
    layout, model, both = flows.layout, flows.model, {}
    for seats in kinds_of(layout).values():
        taken = defaultdict[tuple[int, Span], list[tuple[int, int]]](list)
        for seat in seats:
            for s in (s for s in layout.options[seat] if seat in flows.takes[s]):
                taken[layout.visit[seat], _period(layout, s)].append((s, seat))
        for (v, _), own in taken.items():
            p, duties = layout.patient[v], {s for s, _ in own}
            for s in (s for s in duties if (s, p) not in both):
                both[s, p] = model.flag()
                model.at_most(both[s, p], flows.work.busy[s])
                model.at_most(both[s, p], flows.meets.get((p, layout.duties[s].carer), ONE))
            model.at_most(
                total(flows.takes[s][seat] for s, seat in own), total(both[s, p] for s in duties)
            )


def _enough_routes(flows: Flows) -> None:
    """(40) and (41): the work that must fall in one or two periods needs so many routes."""
    layout = flows.layout
    for duties, loads in _loads(flows):
        longest = max(layout.duties[s].closes - layout.duties[s].opens for s in duties)
        certain = sum(minutes for v, minutes in loads if flows.core.served[v].is_always(1))
        flows.model.at_most(math.ceil(certain / longest), total(flows.work.busy[s] for s in duties))


def _long_enough_routes(flows: Flows) -> None:
    """(42), (43) and (46). Here (44) and (45) follow from each seat being filled once."""
    for duties, loads in _loads(flows):
        needed = total(flows.core.served[v] * minutes for v, minutes in loads)
        flows.model.at_most(needed, total(flows.work.minutes[s] for s in duties))
    for takes, busy in zip(flows.takes, flows.work.busy, strict=True):
        flows.model.at_most(total(takes.values()), busy * len(takes))


def _loads(flows: Flows) -> Iterator[tuple[set[int], Sequence[tuple[int, int]]]]:
    """For each kind, and each period or two in a row: the shifts, and the visits bound to them."""
    layout, drives = flows.layout, least_drives_in(flows.layout)
    periods = sorted({_period(layout, s) for s in range(len(layout.duties))})
    groups = [{period} for period in periods] + [
        {a, b} for a, b in pairwise(periods) if a[1] == b[0]
    ]
    reach = [{_period(layout, s) for s in options} for options in layout.options]
    for seats in kinds_of(layout).values():
        for group in groups:
            if bound := [seat for seat in seats if reach[seat] and reach[seat] <= group]:
                visits = [layout.visit[seat] for seat in bound]
                duties = {s for seat in bound for s in layout.options[seat]}
                yield duties, [(v, layout.minutes[v] + drives[v]) for v in visits]


def _period(layout: RosterInstance, s: int) -> Span:
    return layout.duties[s].opens, layout.duties[s].closes


_SETS: dict[int, Callable[[Flows], None]] = {
    1: _enough_for_each_visit,
    2: _enough_routes,
    3: _long_enough_routes,
}
