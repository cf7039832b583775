"""In the flow model, the visits that begin in one shift and end in a shift that joins it.

Such a visit is the last of its route. From it the caregiver drives straight to the first visit of
the next shift, or, if that has none, back to the base. Either way that shift has time for the
drive back.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence

from solvers.rostering.exact.base_model import BaseModel
from solvers.rostering.exact.linear import Sum, total
from solvers.rostering.numbered import Starts

HOME = -1
"""In an arc, the caregiver's start or end, in place of a seat."""

Arcs = dict[tuple[int, int], Sum]
"""By two seats, whether a route goes straight from the first to the second."""


class Crossings:
    """`starts` has, by shift and seat, the starts that the seat can have in that shift."""

    def __init__(self, base: BaseModel, starts: Sequence[Mapping[int, Starts]]) -> None:
        self._base = base
        self._instance = base.instance
        self._starts = starts
        self.exits = defaultdict[int, dict[int, Sum]](dict)
        """By shift and seat, whether its route ends with that visit, after the shift has."""
        self.entries = defaultdict[int, Arcs](dict)
        """By shift, the drives from a visit that lasts into it: to its first seat, or `HOME`."""
        closing = defaultdict(list)
        for shift, hours in enumerate(self._instance.shifts):
            if hours.reach > hours.closes and base.scope.frees(shift):
                closing[hours.caregiver, hours.closes].append(shift)
        for (_, joint), shifts in closing.items():
            for seat in sorted({seat for shift in shifts for seat in starts[shift]}):
                self._add_crossing(seat, joint, shifts)

    def homeward_after(self, shift: int, seat: int) -> Sum:
        """Whether the caregiver goes home from this seat, which has lasted beyond the shift."""
        following = self._instance.joints.after[shift]
        return total(self.entries[later].get((seat, HOME), 0) for later in following)

    def _add_crossing(self, seat: int, joint: int, closing: list[int]) -> None:
        instance = self._instance
        model = self._base.model
        minutes = instance.visit_at(seat).minutes
        shifts = [
            shift
            for shift in closing
            if seat in self._starts[shift] and self._starts[shift][seat][1] + minutes > joint
        ]
        if not shifts:
            return
        earlier = self._base.scope.start_from
        for shift in shifts:
            hint = None
            if earlier:
                crossed = instance.crossed_joint(earlier, seat) is not None
                hint = crossed and earlier.shifts[seat] == shift
            self.exits[shift][seat] = model.flag(hint)
        crosses = total(self.exits[shift][seat] for shift in shifts)
        start = self._base.start[instance.visit_of[seat]]
        model.at_most(joint + 1, start + minutes, crosses)

        soonest_end = max(min(self._starts[own][seat][0] for own in shifts) + minutes, joint + 1)
        following = {later for shift in shifts for later in instance.joints.after[shift]}
        entries = []
        for later in sorted(filter(self._base.scope.frees, following)):
            entries += self._add_entries(seat, soonest_end, later)
        model.equal(total(entries), crosses)

    def _add_entries(self, seat: int, soonest_end: int, shift: int) -> list[Sum]:
        """A flag for each drive from the seat into this shift that there could be time for."""
        instance = self._instance
        base = self._base
        caregiver = instance.worker_of(shift)
        closes = instance.shifts[shift].closes
        finish = base.start[instance.visit_of[seat]] + instance.visit_at(seat).minutes
        homeward = int(instance.drive[caregiver.mode, instance.visit_at(seat).place, caregiver.end])
        if soonest_end + homeward > closes:
            return []
        entries = self.entries[shift]
        entries[seat, HOME] = base.model.flag()
        arcs = [entries[seat, HOME]]
        for goal, (_, latest) in self._starts[shift].items():
            drive = instance.drive_between(caregiver.mode, seat, goal)
            if instance.visit_of[goal] != instance.visit_of[seat] and soonest_end + drive <= latest:
                arc = entries[seat, goal] = base.model.flag()
                base.model.at_most(finish + drive, base.start[instance.visit_of[goal]], arc)
                arcs.append(arc)
        base.model.at_most(finish + homeward, closes, total(arcs))
        return arcs
