"""Cuts each caregiver's shifts into lanes, at their fixed visits and their absences."""

from collections.abc import Iterator

from domain.wall_time import DAY
from solvers.cover.chains.kernels.tables import LaneRow
from solvers.kernels.tables import EXACT, NO_NODE, Model, ShiftRow, StopRow
from solvers.model.caregiver_tables import first_workdays
from solvers.model.problem import InsertionProblem


def lanes_of(
    model: Model, problem: InsertionProblem, caregiver: int, midnight: int
) -> list[LaneRow]:
    """Those in which a visit can start on the day from `midnight`, in order and in its time.

    A lane `is_bridged` here wherever the direct way through it is too long.
    """
    away = [(block.start, block.end) for block in problem.calendars[caregiver].blocked]
    lanes = [
        lane
        for shift in _shifts_around(model, caregiver, midnight)
        for lane in _between_stops(model, caregiver, shift)
    ]
    for start, end in away:
        lanes = [part for lane in lanes for part in _without(lane, start, end)]
    from_now = (lane._replace(opens=max(lane.opens, problem.now)) for lane in lanes)
    return [
        lane._replace(opens=lane.opens - midnight, closes=lane.closes - midnight)
        for lane in from_now
        if lane.opens < midnight + DAY and max(lane.opens, midnight) < lane.closes
    ]


def _shifts_around(model: Model, caregiver: int, midnight: int) -> list[ShiftRow]:
    """Shifts that join count as one, where a visit may run across the joint."""
    workdays = first_workdays(model, caregiver)
    near = workdays[abs(workdays["day"] - midnight // DAY) <= 1]
    if not len(near):
        return []
    shifts: list[ShiftRow] = []
    for row in model.shifts[near["first_shift"][0] : near["past_shift"][-1]].tolist():
        shift = ShiftRow(*row)
        if shifts and shift.is_joined and shifts[-1].closes == shift.opens:
            shifts[-1] = shifts[-1]._replace(closes=shift.closes, past_stop=shift.past_stop)
        else:
            shifts.append(shift)
    return shifts


def _between_stops(model: Model, caregiver: int, shift: ShiftRow) -> Iterator[LaneRow]:
    base = len(model.jobs)
    stops = [StopRow(*row) for row in model.stops[shift.first_stop : shift.past_stop].tolist()]
    opens = shift.opens
    origin = base
    for stop in [*stops, StopRow(start=shift.closes, end=shift.closes, node=base + 1)]:
        closes = min(stop.start, shift.closes)
        direct = int(model.travel[caregiver, EXACT, origin, stop.node]) if stops else 0
        yield LaneRow(caregiver, opens, closes, origin, stop.node, opens + direct > closes)
        opens = max(opens, stop.end)
        origin = stop.node


def _without(lane: LaneRow, start: int, end: int) -> Iterator[LaneRow]:
    """What is left of the lane on either side of a stretch. Drives may pass through that."""
    if end <= lane.opens or lane.closes <= start:
        yield lane
        return
    if lane.opens < start:
        yield lane._replace(closes=start, goal=NO_NODE)
    if end < lane.closes:
        yield lane._replace(opens=end, origin=NO_NODE)
