"""The variables that every exact model has: which shifts are worked, and when visits start.

How visits follow each other is stated apart: as routes in `flow_model`, as slots in
`time_indexed_model`, or only as totals in `shift_master`, which gives a bound.
"""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

from domain.wall_time import DAY
from solvers.building import need_time
from solvers.deadline import Deadline
from solvers.rostering.exact.linear import ONE, ZERO, LinearModel, Sum, total
from solvers.rostering.instance import RosterInstance
from solvers.rostering.numbered import NOWHERE, Solution, Starts

SMALL_PROBLEM = 1_000
"""In visits and shifts. With more, a model is begun only where there is time for all of those."""
SECONDS_A_ROW = 2e-5
SECONDS_AN_OPTION = 3e-7


def seconds_for_any_model(instance: RosterInstance) -> float:
    """Whatever its scope, a model goes through every visit, shift and option. 0 if they are few."""
    rows = len(instance.visits) + len(instance.shifts)
    if rows <= SMALL_PROBLEM:
        return 0
    return rows * SECONDS_A_ROW + len(instance.seat_options.shifts) * SECONDS_AN_OPTION


@dataclass(frozen=True, slots=True)
class SearchScope:
    """What a model may change. By default that is everything."""

    start_from: Solution | None = None
    """The solver gets it as a hint."""
    free: Collection[int] | None = None
    """Only the visits in these shifts may change, together with those that are left out."""
    everyone: bool = False
    """Each visit in scope must be covered."""
    keep_order: bool = False
    """Only times may change."""

    @property
    def is_whole(self) -> bool:
        """Whether a bound on this scope is a bound on the problem."""
        return self.free is None and not self.keep_order

    def frees(self, shift: int) -> bool:
        return self.free is None or shift in self.free


@dataclass(kw_only=True)
class WorkVariables:
    """Who does which work. Each model fills this in, and the rules and the objective read it."""

    goes: list[dict[int, Sum]]
    """By seat and caregiver, whether they take it."""
    busy: list[Sum]
    """By shift, whether it has a visit. Where whole shifts count, only a regular one need say."""
    begins: list[Sum]
    ends: list[Sum]
    minutes: list[Sum]
    """By shift: when its work begins and ends, and how long that is."""
    holds: dict[int, list[Sum]] = field(default_factory=lambda: defaultdict(list))
    """By shift, flags that add up to its number of visits, provided that it is on the roster."""
    entered: dict[int, list[Sum]] = field(default_factory=lambda: defaultdict(list))
    """By regular shift, flags of which one is 1 if a visit of the shift before lasts into it."""
    travel: Sum = field(default_factory=Sum)

    def goes_to(self, seats: range, caregiver: int) -> Sum:
        """Whether the caregiver takes any of these seats of one visit."""
        return total(self.goes[seat].get(caregiver, ZERO) for seat in seats)

    def who_may_take(self, seats: range) -> set[int]:
        return {caregiver for seat in seats for caregiver in self.goes[seat]}


class BaseModel:
    """With `by_slot`, every start that a visit can have is a window of its own.

    Raises `NotBuilt`, as any later step in building its `model` may.
    """

    def __init__(
        self,
        instance: RosterInstance,
        scope: SearchScope,
        deadline: Deadline,
        by_slot: bool = False,
    ) -> None:
        self.instance = instance
        self.scope = scope
        self.model = LinearModel(deadline)
        if least_seconds := seconds_for_any_model(instance):
            need_time(deadline, least_seconds)
        self.on = [self._on_roster(shift) for shift in range(len(instance.shifts))]
        """By shift, whether it is on the roster."""
        self.options = [self._options(seat) for seat in range(len(instance.visit_of))]
        """By seat, the shifts that may hold it within the scope."""
        self.served: list[Sum] = []
        """By visit, whether it is covered."""
        self.windows: list[dict[Starts, Sum]] = []
        """By visit and window, whether it starts there. One is chosen even if it is left out."""
        self.start: list[Sum] = []
        for visit in range(len(instance.visits)):
            self._add_visit(visit, by_slot)

    def starts_in(self, visit: int, shift: int) -> Starts | None:
        """The first and the last start that the visit can have in the shift."""
        self.model.spend(len(self.windows[visit]))
        parts = [
            (max(soonest, first), min(latest, last))
            for soonest, latest in self.instance.starts_in(visit, shift)
            for first, last in self.windows[visit]
            if max(soonest, first) <= min(latest, last)
        ]
        if not parts:
            return None
        return min(first for first, _ in parts), max(last for _, last in parts)

    def day(self, visit: int) -> Sum:
        windows = self.windows[visit]
        return total(chosen * (first // DAY) for (first, _), chosen in windows.items())

    def has_only_slots(self, visit: int) -> bool:
        """Whether each of the visit's windows is a single start."""
        return all(first == last for first, last in self.windows[visit])

    def whole_shift_work(self) -> WorkVariables:
        """The work where whole shifts count, with no visits entered yet."""
        shifts = self.instance.shifts
        return WorkVariables(
            goes=[{} for _ in self.instance.visit_of],
            busy=[ZERO] * len(shifts),
            begins=[Sum(hours.opens) for hours in shifts],
            ends=[Sum(hours.closes) for hours in shifts],
            minutes=[on * hours.minutes for on, hours in zip(self.on, shifts, strict=True)],
        )

    def shifts_on_roster(self, values: Sequence[int]) -> frozenset[int]:
        return frozenset(shift for shift, on in enumerate(self.on) if on.at(values))

    def solution(self, work: WorkVariables, values: Sequence[int]) -> Solution:
        """Read a solver's values as a roster."""
        instance = self.instance
        on = self.shifts_on_roster(values)
        starts = [
            start.at(values) if served.at(values) else NOWHERE
            for start, served in zip(self.start, self.served, strict=True)
        ]

        def shift_of(seat: int) -> int:
            start = starts[instance.visit_of[seat]]
            going = (caregiver for caregiver, goes in work.goes[seat].items() if goes.at(values))
            for caregiver in going:
                for shift in instance.caregivers[caregiver].shifts:
                    if shift in on and instance.shifts[shift].is_running_at(start):
                        return shift
            return NOWHERE

        return Solution(starts, [shift_of(seat) for seat in range(len(work.goes))], on)

    def _on_roster(self, shift: int) -> Sum:
        if self.instance.shifts[shift].regular:
            return ONE
        earlier = self.scope.start_from
        was_on = shift in earlier.on if earlier else None
        if self.scope.frees(shift):
            return self.model.flag(hint=was_on)
        return ONE if was_on else ZERO

    def _options(self, seat: int) -> list[int]:
        scope = self.scope
        held_by = scope.start_from.shifts[seat] if scope.start_from else NOWHERE
        if held_by != NOWHERE and (scope.keep_order or not scope.frees(held_by)):
            return [held_by]
        if scope.keep_order:
            return []
        return [shift for shift in self.instance.options[seat] if scope.frees(shift)]

    def _add_visit(self, visit: int, by_slot: bool) -> None:
        scope = self.scope
        wanted = self.instance.visits[visit]
        self.model.spend(len(wanted.windows))
        old_start = scope.start_from.starts[visit] if scope.start_from else None
        pinned = self._is_pinned(visit)
        if pinned and old_start is not None:
            windows = [(old_start, old_start)]
        else:
            windows = self._reachable_windows(visit)
        if by_slot:
            slots = {
                slot for first, last in windows for slot in range(first, last + 1, wanted.grid)
            }
            windows = [(slot, slot) for slot in sorted(slots)]

        required = pinned or wanted.fixed or scope.everyone
        if not windows or not all(self.options[seat] for seat in wanted.seats):
            self.model.impossible |= required
            self.served.append(ZERO)
            self.windows.append({})
            self.start.append(ZERO)
            return
        if required or scope.keep_order:
            self.served.append(ONE)
        else:
            was_served = None if old_start is None else old_start != NOWHERE
            self.served.append(self.model.flag(hint=was_served))
        self._add_start(visit, windows, old_start)

    def _add_start(self, visit: int, windows: list[Starts], old_start: int | None) -> None:
        """Choose one of the windows, and a start on the grid inside it."""
        model = self.model
        old_window = None
        if old_start is not None:
            old_window = next((own for own in windows if own[0] <= old_start <= own[1]), None)
        if len(windows) == 1:
            chosen = {windows[0]: ONE}
        else:
            chosen = {own: model.flag(own == old_window if old_window else None) for own in windows}
        self.windows.append(chosen)
        model.equal(total(chosen.values()), 1)
        soonest = total(flag * first for (first, _), flag in chosen.items())
        latest = total(flag * last for (_, last), flag in chosen.items())
        if self.has_only_slots(visit):
            self.start.append(soonest)
            return
        grid = self.instance.visits[visit].grid
        steps = model.number(
            windows[0][0] // grid,
            max(last for _, last in windows) // grid,
            hint=old_start // grid if old_window and old_start is not None else None,
        )
        start = steps * grid
        self.start.append(start)
        model.at_most(soonest, start)
        model.at_most(start, latest)

    def _is_pinned(self, visit: int) -> bool:
        """Whether one of its seats is in a shift that may not change."""
        earlier = self.scope.start_from
        if earlier is None:
            return False
        held_by = (earlier.shifts[seat] for seat in self.instance.visits[visit].seats)
        return any(shift != NOWHERE and not self.scope.frees(shift) for shift in held_by)

    def _reachable_windows(self, visit: int) -> list[Starts]:
        """Those of its windows that meet a shift which may hold its first seat."""
        wanted = self.instance.visits[visit]
        shifts = (self.instance.shifts[shift] for shift in self.options[wanted.seats[0]])
        spans = {(hours.opens, hours.closes) for hours in shifts}
        return [
            (first, last)
            for first, last in wanted.windows
            if any(first < closes and opens <= last for opens, closes in spans)
        ]
