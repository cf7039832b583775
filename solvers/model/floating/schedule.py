"""One floating schedule, with the tables in which the kernels work on it."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from domain.wall_time import DAY
from solvers.arrays import Array
from solvers.kernels.floating import annealing, loading, tables
from solvers.kernels.floating.tables import NO_LAG, NO_STOP, START, Floating, FloatingGauges, Timing
from solvers.kernels.tables import PATTERN, UNPLACED
from solvers.model.bare_model import notes_for_each_core
from solvers.model.floating.layout import FloatingLayout
from solvers.model.packing import table_of
from solvers.model.problem import Placed, Placement
from solvers.model.start_times import day_mask

MOST_OFFERS = 4_096
MOST_OPENINGS = 16_384
WORD = np.dtype(np.int64).itemsize


class FloatingSchedule:
    """It starts with nobody placed. Several of one layout can be searched at the same time."""

    def __init__(self, layout: FloatingLayout, seed: int) -> None:
        self._layout = layout
        notes = notes_for_each_core(layout.problem)
        self.halt = notes["halt"]
        """The flags that make its kernels stop, for `Deadline.halting`."""
        self.model = layout.model._replace(
            patterns=np.zeros(len(layout.model.jobs), PATTERN),
            workdays=layout.model.workdays.copy(),
            notes=notes[0],
            random=np.array([seed % 2**63], np.int64),
        )
        self.tables = _empty_tables(layout)
        self.gauges = self.tables.line.gauges
        loading.survey(self.model, self.tables)
        self.clear_up()
        self.empty = self.tables.state.copy()

    @property
    def best(self) -> Array:
        """The `Totals` of the best schedule so far."""
        return self.tables.best_totals[0]

    @property
    def work(self) -> int:
        return int(self.model.notes["work"])

    @property
    def is_whole(self) -> Array:
        """For each unit, whether the schedule places it."""
        return self.tables.progress["missing"] == 0

    @property
    def task_count(self) -> int:
        """How many tasks it places."""
        return int(np.count_nonzero(self.tables.line.places["stop_count"]))

    def drives_to_new_visits(self) -> int:
        line = self.tables.line
        counts = line.places["stop_count"]
        first_stops = np.repeat(line.tasks["first_stop"] - (counts.cumsum() - counts), counts)
        return int(line.stops["drive"][first_stops + np.arange(counts.sum())].sum())

    def add(self, units: Iterable[int]) -> None:
        """Place these units in turn, each at its cheapest."""
        annealing.add_units(self.model, self.tables, np.fromiter(units, np.int64), True)

    def screen(self, units: Iterable[int]) -> None:
        """Note in the layout which of these units could be added, each by itself."""
        annealing.add_units(self.model, self.tables, np.fromiter(units, np.int64), False)

    def take_up(self, state: Array) -> None:
        """Go on from this state, which also counts as the best."""
        self.tables.state[:] = state
        self.clear_up()

    def clear_up(self) -> None:
        """Take out what is not whole or breaks a rule. What is left counts as the best."""
        loading.clear_up(self.model, self.tables)
        annealing.add_up(self.model, self.tables)
        self.tables.best[:] = self.tables.state

    def load(self, placed: Placed) -> None:
        """Go on from these placements, less any that the routes and forms cannot express."""
        layout = self._layout
        self.tables.state[:] = self.empty
        row_of = {key: row for row, key in enumerate(layout.problem.caregiver_ids)}
        for unit, placements in placed.items():
            first_task = layout.units["first_task"][unit]
            for index in range(len(layout.problem.units[unit].tasks)):
                own = [placement for placement in placements if placement.task == index]
                self._put_in(int(first_task + index), own, row_of)
        self.clear_up()

    def placements(self) -> Placed:
        """The schedule in the problem's own terms."""
        caregiver_ids = self._layout.problem.caregiver_ids
        return {
            unit: list(self._placements_of(unit, caregiver_ids))
            for unit in self.is_whole.nonzero()[0].tolist()
        }

    def _placements_of(self, unit: int, caregiver_ids: list[str]) -> Iterator[Placement]:
        """One for each task and each different team."""
        line = self.tables.line
        own = line.units[unit]
        for index, task in enumerate(range(own["first_task"], own["past_task"])):
            first = line.tasks["first_stop"][task]
            stops = line.stops[first : first + line.places["stop_count"][task]]
            teams = defaultdict(list)
            for day, _, caregiver in sorted(stops[["day", "node", "caregiver"]].tolist()):
                teams[day].append(caregiver_ids[caregiver])
            days_by_team = defaultdict(list)
            for day, team in teams.items():
                days_by_team[tuple(team)].append(day)
            start = int(line.times[task, START])
            for team_ids, days in days_by_team.items():
                yield Placement(team=team_ids, days=tuple(days), start=start, task=index)

    def _put_in(self, task: int, placements: Sequence[Placement], row_of: dict[str, int]) -> None:
        row = self._layout.tasks[task]
        start = placements[0].start
        days = sum(day_mask(placement.days) for placement in placements)
        forms = self._layout.forms[row["first_form"] : row["past_form"]]
        holds = (forms["days"] == days) & (forms["first"] <= start) & (start <= forms["last"])
        if not holds.any():
            return
        seats = [
            (job, row_of[member], day_mask(placement.days))
            for placement in placements
            for job, member in enumerate(placement.team, row["first_job"])
        ]
        shares = np.zeros(len(seats), PATTERN)
        shares[["job", "caregiver", "days"]] = seats
        form = int(row["first_form"] + holds.argmax())
        loading.put_in(self.model, self.tables, task, form, start, shares)


def _empty_tables(layout: FloatingLayout) -> Floating:
    problem = layout.problem
    task_count = len(layout.tasks)
    unit_count = len(layout.units)
    job_count = len(layout.model.jobs)
    staff = len(layout.carers)
    stops = np.zeros(layout.stop_count, tables.ROUTE_STOP)
    stops["before"] = NO_STOP
    stops[: len(layout.fixed.stops)] = table_of(layout.fixed.stops, tables.ROUTE_STOP)
    progress = np.zeros(unit_count, tables.PROGRESS)
    progress["missing"] = layout.units["past_task"] - layout.units["first_task"]
    state, (totals, stops, places, times, lags, progress, loads) = _in_one_array(
        np.zeros(1, tables.TOTALS),
        stops,
        table_of([tables.PlaceRow()] * task_count, tables.PLACE),
        np.zeros((task_count + 1, 3), np.int32),
        np.full(layout.lag_count, NO_LAG, np.int32),
        progress,
        np.zeros(staff, tables.LOAD),
    )
    best = state.copy()
    minutes = np.arange(DAY + 1)
    gauges = FloatingGauges(
        grid=problem.grid, face_cost=problem.face_cost if problem.is_shared else 0
    )
    line = Timing(
        units=layout.units,
        tasks=layout.tasks,
        forms=layout.forms,
        round_up=minutes + -minutes % problem.grid,
        round_down=minutes - minutes % problem.grid,
        stops=stops,
        places=places,
        times=times,
        lags=lags,
        stack=np.zeros(task_count, np.int64),
        is_stacked=np.zeros(task_count, bool),
        moved=np.zeros(task_count, np.int64),
        is_moved=np.zeros(task_count, bool),
        times_before=times.copy(),
        gauges=np.array([gauges], tables.GAUGES)[0],
    )
    most_seats = int((layout.tasks["past_job"] - layout.tasks["first_job"]).max())
    largest_crew = most_seats * problem.day_count
    return Floating(
        line=line,
        slots=layout.slots,
        routes=layout.routes,
        carers=layout.carers,
        blocks=layout.blocks,
        terms=layout.terms,
        is_regular=layout.is_regular,
        is_familiar=layout.is_familiar,
        related=layout.related,
        time_prices=np.zeros(problem.day_count),
        burden=layout.units["care"] / layout.units["weight"],
        credit=np.zeros(task_count),
        bonus=np.zeros(unit_count),
        state=state,
        progress=progress,
        loads=loads,
        totals=totals,
        saved=state.copy(),
        best=best,
        best_totals=best.view(np.uint8)[: totals.nbytes].view(tables.TOTALS),
        openings=np.zeros(MOST_OPENINGS, tables.OPENING),
        offers=np.zeros(MOST_OFFERS, tables.OFFER),
        offered=np.zeros((MOST_OFFERS, problem.day_count), np.int32),
        order=np.zeros(MOST_OFFERS, np.int64),
        crew=np.zeros(largest_crew + 2, tables.SEAT),
        best_crew=np.zeros(largest_crew, tables.SEAT),
        stamps=np.zeros(staff, np.int64),
        asked=np.zeros(staff, np.int64),
        is_asked=np.zeros(staff, bool),
        dirty=np.zeros(staff, np.int64),
        is_dirty=np.zeros(staff, bool),
        is_ruined=np.zeros(staff, bool),
        share_of=np.full(job_count, UNPLACED, np.int64),
        picks=np.zeros(job_count, np.int64),
        queue=np.zeros(unit_count, np.int64),
        is_queued=np.zeros(unit_count, bool),
        keys=np.zeros(unit_count),
    )


def _in_one_array(*parts: Array) -> tuple[Array, list[Array]]:
    """An array of whole words that holds these tables in turn, and a view of each."""
    sizes = [-(-part.nbytes // WORD) for part in parts]
    whole = np.zeros(sum(sizes), np.int64)
    views = []
    first = 0
    for part, size in zip(parts, sizes, strict=True):
        view = whole[first:].view(np.uint8)[: part.nbytes].view(part.dtype).reshape(part.shape)
        view[...] = part
        views.append(view)
        first += size
    return whole, views
