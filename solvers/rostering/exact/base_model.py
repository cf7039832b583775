"""What every exact model of a plan holds: shifts, starts, and the rules between them.

How visits follow each other is stated apart: as routes (`flows`), as slots (`slots`), or only as
totals (`totals`), which gives a bound.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import pairwise

from domain.rostering.objective import wage
from domain.rostering.rosters import Span
from domain.wall_time import DAY
from solvers.arrays import HUGE
from solvers.rostering.exact.linear import ONE, ZERO, Model, Sum, total
from solvers.rostering.instance import Link, RosterInstance, Solution


@dataclass(frozen=True, slots=True)
class Scope:
    """Only the visits in the `free` shifts of `base` may change, with those that it leaves out.

    With `everyone`, each visit in scope must be covered. With `keep_order`, only times change.
    """

    base: Solution | None = None
    free: Collection[int] | None = None
    everyone: bool = False
    keep_order: bool = False

    def frees(self, s: int) -> bool:
        return self.free is None or s in self.free


@dataclass
class Work:
    """What sequencing tells the rules. `goes` is by seat and caregiver, the rest by shift."""

    goes: list[dict[int, Sum]]
    busy: list[Sum]
    begins: list[Sum]
    ends: list[Sum]
    minutes: list[Sum]
    travel: Sum = field(default_factory=Sum)


class Core:
    """With `by_slot`, every start that a visit can have is a window of its own."""

    def __init__(self, layout: RosterInstance, scope: Scope, by_slot: bool = False) -> None:
        self.layout, self.scope, self.model, base = layout, scope, Model(), scope.base
        self.on = [
            ONE if duty.regular
            else self.model.flag(base and s in base.on) if scope.frees(s)
            else Sum(int(base is not None and s in base.on))
            for s, duty in enumerate(layout.duties)
        ]  # fmt: skip
        self.options = [self._options(seat) for seat in range(len(layout.visit))]
        self.served, self.start = list[Sum](), list[Sum]()
        self.windows: list[dict[Span, Sum]] = []
        for v in range(len(layout.seats_of)):
            self._add_visit(v, by_slot)

    def range_in(self, v: int, s: int) -> Span | None:
        """The first and the last start that the visit can have in the shift."""
        parts = [
            (max(a, c), min(b, d))
            for a, b in self.layout.starts_in(v, s)
            for c, d in self.windows[v]
            if max(a, c) <= min(b, d)
        ]
        return (min(a for a, _ in parts), max(b for _, b in parts)) if parts else None

    def day(self, v: int) -> Sum:
        return total(chosen * (a // DAY) for (a, _), chosen in self.windows[v].items())

    def hinted(self, seat: int, duties: Collection[int]) -> bool | None:
        return self.scope.base.duties[seat] in duties if self.scope.base else None

    def _options(self, seat: int) -> list[int]:
        base, scope = self.scope.base, self.scope
        held = base.duties[seat] if base else -1
        if held >= 0 and (scope.keep_order or not scope.frees(held)):
            return [held]
        return [] if scope.keep_order else [s for s in self.layout.options[seat] if scope.frees(s)]

    def _add_visit(self, v: int, by_slot: bool) -> None:
        layout, model, scope, seats = self.layout, self.model, self.scope, self.layout.seats_of[v]
        was = scope.base.starts[v] if scope.base else None
        pinned = scope.base and any(
            s >= 0 and not scope.frees(s) for s in scope.base.duties[seats.start : seats.stop]
        )
        spans = [(was, was)] if pinned and was is not None else self._reachable(v)
        if by_slot:
            spans = sorted({(t, t) for a, b in spans for t in range(a, b + 1, layout.grid[v])})
        needed = pinned or layout.plan.visits[v].fixed or scope.everyone
        if not spans or not all(self.options[seat] for seat in seats):
            model.impossible |= bool(needed)
            self.served.append(ZERO)
            spans = []
        else:
            kept = needed or scope.keep_order
            self.served.append(ONE if kept else model.flag(None if was is None else was >= 0))
        held = next((span for span in spans if was is not None and span[0] <= was <= span[1]), None)
        chosen = {span: model.flag(held and span == held) if spans[1:] else ONE for span in spans}
        self.windows.append(chosen)
        if spans:
            model.equal(total(chosen.values()), 1)
        first, last = (total(flag * span[end] for span, flag in chosen.items()) for end in (0, 1))
        if all(a == b for a, b in spans):
            self.start.append(first)
            return
        grid = layout.grid[v]
        steps = model.number(spans[0][0] // grid, max(b for _, b in spans) // grid)
        if held and was is not None:
            model.hints[next(iter(steps.factors))] = was // grid
        self.start.append(steps * grid)
        model.at_most(first, self.start[v])
        model.at_most(self.start[v], last)

    def _reachable(self, v: int) -> list[Span]:
        duties = [self.layout.duties[s] for s in self.options[self.layout.seats_of[v][0]]]
        hours = {(duty.opens, duty.closes) for duty in duties}
        return [w for w in self.layout.windows[v] if any(w[0] < b and a <= w[1] for a, b in hours)]

    def keep_links(self) -> None:
        for link in self.layout.links:
            both = self.served[link.first], self.served[link.second]
            if any(flag.is_always(0) for flag in both):
                continue
            of = self.day if link.in_days else self.start.__getitem__
            later_by = of(link.second) - of(link.first)
            if link.before == HUGE:
                self.model.at_most(link.after, later_by, *both)
            elif all(a == b for v in link[:2] for a, b in self.windows[v]):
                self._keep_slots_apart(link, both)
            else:
                base = self.scope.base
                first = self.model.flag(base and base.starts[link.first] < base.starts[link.second])
                self.model.at_most(link.after, later_by, first, *both)
                self.model.at_most(link.before, later_by * -1, 1 - first, *both)

    def _keep_slots_apart(self, link: Link, both: Sequence[Sum]) -> None:
        for (t, _), chosen in self.windows[link.first].items():
            others = self.windows[link.second].items()
            close = [flag for (u, _), flag in others if -link.before < u - t < link.after]
            self.model.at_most(total([chosen, *close]), 1, *both)

    def off_preferred(self) -> Sum:
        model, parts = self.model, []
        for v, visit in enumerate(self.layout.plan.visits):
            if (wish := visit.preferred_start) is None or not self.windows[v]:
                continue
            windows, served = self.windows[v], self.served[v]
            if served.is_always(1) and all(a == b for a, b in windows):
                parts += [flag * abs(t % DAY - wish) for (t, _), flag in windows.items()]
                continue
            late, off = self.start[v] - self.day(v) * DAY - wish, model.number(0, DAY)
            model.at_most(late, off, served)
            model.at_most(late * -1, off, served)
            parts.append(off)
        return total(parts)

    def keep_teams(self, work: Work) -> None:
        """Each seat is filled once, by different people, and alike throughout a series."""
        layout, model, series = self.layout, self.model, defaultdict(list)
        for v, seats in enumerate(layout.seats_of):
            for seat in seats:
                model.equal(total(work.goes[seat].values()), self.served[v])
            for c in {c for seat in seats for c in work.goes[seat]} if len(seats) > 1 else ():
                model.at_most(total(work.goes[seat].get(c, ZERO) for seat in seats), 1)
            if name := layout.plan.visits[v].series:
                series[name].append(v)
        for v, w in (pair for own in series.values() for pair in pairwise(own)):
            model.equal(self.served[v], self.served[w])
            apart = self.start[v] - self.start[w] - (self.day(v) - self.day(w)) * DAY
            model.at_most(apart, 0, self.served[v])
            model.at_most(0, apart, self.served[v])
            for one, other in zip(layout.seats_of[v], layout.seats_of[w], strict=True):
                for c in work.goes[one].keys() | work.goes[other].keys():
                    model.equal(work.goes[one].get(c, ZERO), work.goes[other].get(c, ZERO))

    def keep_continuity(self, work: Work) -> dict[tuple[int, int], Sum]:
        """Gives, by patient and caregiver, whether they meet, wherever that matters."""
        layout, calls = self.layout, defaultdict[tuple[int, int], list[Sum]](list)
        caps = [layout.caps(p) for p in range(len(layout.plan.patients))]
        for v, seats in enumerate(layout.seats_of):
            if caps[p := layout.patient[v]] or layout.weights.of("patient_caregiver_pairs"):
                for c in {c for seat in seats for c in work.goes[seat]}:
                    calls[p, c].append(total(work.goes[seat].get(c, ZERO) for seat in seats))
        meets = {pair: self.model.any_of(flags) for pair, flags in calls.items()}
        for p, own in enumerate(caps):
            for group, most in own:
                self.model.at_most(total(meets.get((p, c), ZERO) for c in group), most)
        return meets

    def set_objective(self, work: Work, pairs: Sum, off_preferred: Sum) -> None:
        layout, weights, plan = self.layout, self.layout.weights, self.layout.plan
        whole = plan.work_time == "whole_shift"
        parts = [
            (1 - served) * worth for served, worth in zip(self.served, layout.worth, strict=True)
        ]
        charged = [
            work.busy[s] if duty.regular else self.on[s] for s, duty in enumerate(layout.duties)
        ]
        for s, duty in enumerate(layout.duties):
            parts.append(charged[s] * layout.cost_of_duty(s))
            if duty.regular:
                parts.append(
                    Sum(weights.of("wages") * wage(plan.caregivers[duty.carer], layout.shifts[s]))
                )
            if duty.regular or not whole:
                parts.append(work.minutes[s] * weights.of("working_minutes"))
        for caregiver, duties in zip(plan.caregivers, layout.duties_of, strict=True):
            if price := weights.of("staff_cost") * caregiver.cost:
                parts.append(self.model.any_of([charged[s] for s in duties]) * price)
        parts.append(work.travel * weights.of("travel_minutes"))
        parts.append(pairs * weights.of("patient_caregiver_pairs"))
        parts.append(off_preferred * weights.of("minutes_from_preferred"))
        if weights.of("imbalance"):
            parts.append(self._imbalance(work) * weights.of("imbalance"))
        self.model.objective = total(parts)

    def _imbalance(self, work: Work) -> Sum:
        layout, model, longest = self.layout, self.model, sum(self.layout.minutes)
        most, spread, calls = model.number(0, longest), model.number(0, longest), defaultdict(list)
        for seat, goes in enumerate(work.goes):
            for c, flag in goes.items():
                calls[c].append((flag, layout.minutes[layout.visit[seat]]))
        for own in calls.values():
            care = total(flag * minutes for flag, minutes in own)
            model.at_most(care, most)
            model.at_most(most - care, spread, model.any_of([flag for flag, _ in own]))
        return spread

    def finish(self, work: Work) -> dict[tuple[int, int], Sum]:
        """State the rules that rest on who goes, and the objective."""
        self.keep_links()
        self.keep_teams(work)
        meets = self.keep_continuity(work)
        wanted = self.layout.weights.of("minutes_from_preferred")
        self.set_objective(work, total(meets.values()), self.off_preferred() if wanted else ZERO)
        return meets

    def solution(self, work: Work, values: Sequence[int]) -> Solution:
        layout = self.layout
        on = frozenset(s for s, flag in enumerate(self.on) if flag.at(values))
        starts = [
            t.at(values) if made.at(values) else -1
            for t, made in zip(self.start, self.served, strict=True)
        ]

        def duty_of(seat: int) -> int:
            start = starts[layout.visit[seat]]
            own = (
                s
                for c, flag in work.goes[seat].items()
                if flag.at(values)
                for s in layout.duties_of[c]
            )
            return next(
                (
                    s
                    for s in own
                    if s in on and layout.duties[s].opens <= start < layout.duties[s].closes
                ),
                -1,
            )

        return Solution(starts, [duty_of(seat) for seat in range(len(layout.visit))], on)
