"""The thesis's model: a caregiver and a slot for each seat. It needs whole shifts and no travel."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Iterator, Sequence

from solvers.rostering.exact.base_model import Core, Scope, Work
from solvers.rostering.exact.labour_rules import keep_labour_rules
from solvers.rostering.exact.linear import ZERO, Sum, total
from solvers.rostering.instance import RosterInstance, Solution

MOST_SLOTS = 200_000

Use = tuple[int, int, Sum]
"""From when until when something takes a caregiver's time, if its flag is up."""


def suits_slots(layout: RosterInstance) -> bool:
    starts = [
        sum((b - a) // grid + 1 for a, b in own)
        for own, grid in zip(layout.windows, layout.grid, strict=True)
    ]
    carers = [len({layout.duties[s].carer for s in options}) for options in layout.options]
    size = sum(starts[v] * count for v, count in zip(layout.visit, carers, strict=True))
    return layout.plan.work_time == "whole_shift" and not layout.drive.any() and size <= MOST_SLOTS


def whole_shifts(core: Core) -> Work:
    duties = core.layout.duties
    return Work(
        goes=[{} for _ in core.layout.visit],
        busy=[ZERO] * len(duties),
        begins=[Sum(duty.opens) for duty in duties],
        ends=[Sum(duty.closes) for duty in duties],
        minutes=[on * (duty.closes - duty.opens) for on, duty in zip(core.on, duties, strict=True)],
    )


def meal_starts(layout: RosterInstance, s: int, ends: Sequence[int]) -> list[int]:
    """A break can always begin as its window opens or as a visit ends. `ends` are sorted."""
    duty = layout.duties[s]
    first, last = duty.meal[0], duty.meal[1] - layout.limits[duty.carer].meal_minutes
    return (
        [first, *ends[bisect_left(ends, first + 1) : bisect_left(ends, last + 1)]]
        if first <= last
        else []
    )


def at_once(uses: list[Use]) -> Iterator[tuple[int, Sum]]:
    """At each moment at which something begins, how many things run."""
    running: list[Use] = []
    uses = sorted(uses, key=lambda use: use[0])
    for at, use in enumerate(uses):
        running = [other for other in (*running, use) if other[1] > use[0]]
        if at + 1 == len(uses) or uses[at + 1][0] > use[0]:
            yield use[0], total(flag for _, _, flag in running)


class Slots:
    """Each of `overlaps` must be at most 1. They are left to the caller, who may relax them."""

    def __init__(self, layout: RosterInstance, scope: Scope) -> None:
        self.core = core = Core(layout, scope, by_slot=True)
        self.layout, self.model, self.work = layout, core.model, whole_shifts(core)
        self._uses = defaultdict[int, list[Use]](list)
        self._in_regular = defaultdict[int, list[Sum]](list)
        for seat in range(len(layout.visit)):
            self._add_seat(seat)
        for s, flags in self._in_regular.items():
            self.work.busy[s] = self.model.any_of(flags)
        for c in range(len(layout.limits)):
            self._add_meals(c)
        self.overlaps = [
            running
            for uses in self._uses.values()
            for _, running in at_once(uses)
            if self.model.most(running) > 1
        ]
        keep_labour_rules(core, self.work)
        core.finish(self.work)

    def solution(self, values: Sequence[int]) -> Solution:
        return self.core.solution(self.work, values)

    def _add_seat(self, seat: int) -> None:
        layout, core, model, v = self.layout, self.core, self.model, self.layout.visit[seat]
        base, goes = core.scope.base, defaultdict(list)
        for (t, _), chosen in core.windows[v].items():
            holding, flags = defaultdict(list), []
            for s in core.options[seat]:
                duty = layout.duties[s]
                if duty.opens <= t <= duty.closes - layout.minutes[v] and not core.on[s].is_always(
                    0
                ):
                    holding[duty.carer].append(s)
            for c, duties in holding.items():
                flags.append(
                    flag := model.flag(base and base.starts[v] == t and core.hinted(seat, duties))
                )
                model.at_most(flag, total(core.on[s] for s in duties))
                goes[c].append(flag)
                self._uses[c].append((t, t + layout.minutes[v], flag))
                for s in (s for s in duties if layout.duties[s].regular):
                    self._in_regular[s].append(flag)
            model.at_most(total(flags), chosen)
        self.work.goes[seat] = {c: total(flags) for c, flags in goes.items()}

    def _add_meals(self, c: int) -> None:
        layout, limits = self.layout, self.layout.limits[c]
        ends = sorted({until for _, until, _ in self._uses[c]})
        for s in layout.duties_of[c]:
            duty, on = layout.duties[s], self.core.on[s]
            if duty.closes - duty.opens > limits.meal_after and not on.is_always(0):
                breaks = [
                    (t, t + limits.meal_minutes, self.model.flag())
                    for t in meal_starts(layout, s, ends)
                ]
                self.model.equal(total(flag for _, _, flag in breaks), on)
                self._uses[c] += breaks
