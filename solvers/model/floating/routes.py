"""Lays the caregivers' shifts out as routes that hold only their fixed visits."""

from collections import defaultdict
from itertools import pairwise
from typing import NamedTuple

from domain.caregivers import NEAR_SHIFTS
from domain.wall_time import DAY
from solvers.arrays import HUGE, Array
from solvers.kernels.floating.tables import NO_STOP, CarerRow, RouteRow, RouteStopRow
from solvers.kernels.tables import FORBIDDEN, Model, ShiftRow, StopRow, WorkdayRow


class FixedRoutes(NamedTuple):
    carers: list[CarerRow]
    routes: list[RouteRow]
    stops: list[RouteStopRow]


def fixed_routes(model: Model, blocks: Array) -> FixedRoutes:
    """A route has the visits of all the caregiver's fixed weeks, and new ones keep clear."""
    builder = _RouteBuilder(model, blocks)
    for caregiver in range(len(model.caregivers)):
        builder.add_caregiver(caregiver)
    return builder.built


class _RouteBuilder:
    def __init__(self, model: Model, blocks: Array) -> None:
        self._model = model
        self._blocks = blocks
        self._workdays = list(map(WorkdayRow._make, model.workdays.tolist()))
        self._shifts = list(map(ShiftRow._make, model.shifts.tolist()))
        self._stops = list(map(StopRow._make, model.stops.tolist()))
        self.built = FixedRoutes([], [], [])

    def add_caregiver(self, caregiver: int) -> None:
        row = self._model.caregivers[caregiver]
        weeks = self._model.fixed_weeks[row["first_week"] : row["past_week"]]
        visits: dict[RouteRow, set[StopRow]] = defaultdict(set)
        for day in self._workdays[weeks["first_day"][0] : weeks["past_day"][-1]]:
            for shift in self._shifts[day.first_shift : day.past_shift]:
                route = RouteRow(
                    day=day.day,
                    opens=shift.opens,
                    closes=shift.closes,
                    meal_opens=day.meal_opens,
                    meal_closes=day.meal_closes,
                    head=NO_STOP,
                )
                # A fixed visit after the shift would open the time before it to new ones.
                stops = self._stops[shift.first_stop : shift.past_stop]
                visits[route].update(stop for stop in stops if stop.start < shift.closes)
        routes = sorted(route for route in visits if route.opens < route.closes)
        first_route = len(self.built.routes)
        for route in routes:
            self._add_route(caregiver, route, sorted(visits[route]))

        penalties = self._blocks["penalty"][row["first_block"] : row["past_block"]]
        is_strict = bool(
            row["has_limits"]
            or len(weeks) > 1
            or FORBIDDEN in penalties
            or not row["on_shift"]
            or (not row["commutes"] and self._has_near_shifts(routes))
        )
        has_contracts = self._model.notes["spare_weight"] > 0
        carer = CarerRow(
            first_route=first_route,
            past_route=len(self.built.routes),
            is_strict=is_strict,
            minds_times=bool(is_strict or len(penalties) or has_contracts),
            most_busy=HUGE if len(weeks) > 1 else self._most_busy(row),
        )
        self.built.carers.append(carer)

    def _add_route(self, caregiver: int, route: RouteRow, visits: list[StopRow]) -> None:
        base = int(self._model.caregivers["base"][caregiver])
        head = len(self.built.stops)
        stops = [RouteStopRow(offset=route.opens, minutes=0, node=base, caregiver=caregiver)]
        busy_until = route.opens
        for visit in visits:
            busy_until = max(busy_until, visit.end)
            minutes = busy_until - visit.start
            stops.append(RouteStopRow(visit.start, minutes, visit.node, caregiver))
        stops.append(RouteStopRow(route.closes, minutes=0, node=base + 1, caregiver=caregiver))
        last = head + len(stops) - 1
        self.built.stops.extend(
            stop._replace(
                before=row - 1 if row > head else NO_STOP, after=row + 1 if row < last else NO_STOP
            )
            for row, stop in enumerate(stops, head)
        )
        self.built.routes.append(route._replace(head=head))

    def _has_near_shifts(self, routes: list[RouteRow]) -> bool:
        turn = int(self._model.notes["days"]) * DAY
        next_turn = [route._replace(opens=route.opens + turn) for route in routes[:1]]
        pairs = pairwise([*routes, *next_turn])
        return any(later.opens - earlier.closes < NEAR_SHIFTS for earlier, later in pairs)

    def _most_busy(self, row: Array) -> int:
        weeks = int(self._model.notes["days"]) // 7
        return min(int(row["max_weekly_minutes"]) * weeks, HUGE)
