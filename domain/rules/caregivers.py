"""The rules of a caregiver's time, one function each. They serve standing and dated weeks alike.

Each rule yields its violations with the minute at which they fall, so that callers can leave out
what is past or repeated.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from domain.agency import Caregiver, MealBreak
from domain.rules.workdays import Workday
from domain.travel import Roads
from domain.violations import Stop, Violation, day_text, ids, when
from domain.wall_time import DAY, week_start

Findings = Iterator[tuple[int, Violation]]


@dataclass(frozen=True, slots=True)
class Timeline:
    caregiver: Caregiver
    days: list[Workday]
    roads: Roads
    first_weekday: int

    def at_stop(
        self, code: str, text: str, stop: Stop, *others: Stop, excess: int = 1
    ) -> tuple[int, Violation]:
        return stop.start, Violation(
            code=code,
            text=f"{self.caregiver.id}, {when(stop.start)}, {stop.patient}: {text}",
            caregiver=self.caregiver.id,
            patient=stop.patient,
            need=stop.need,
            day=day_text(stop.start // DAY),
            excess=excess,
            visits=ids([stop, *others]),
        )

    def on_day(
        self, code: str, text: str, day: int, stops: Sequence[Stop], excess: int = 1
    ) -> tuple[int, Violation]:
        return max(stop.start for stop in stops), Violation(
            code=code,
            text=f"{self.caregiver.id}, {day_text(day)}: {text}",
            caregiver=self.caregiver.id,
            day=day_text(day),
            excess=excess,
            visits=ids(reversed(stops)),
        )


def one_visit_at_a_time(line: Timeline) -> Findings:
    stops = sorted(stop for day in line.days for stop in day.stops)
    for index, earlier in enumerate(stops):
        for position in range(index + 1, len(stops)):
            if (later := stops[position]).start >= earlier.end:
                break
            yield line.at_stop(
                "overlap", f"overlaps the visit to {earlier.patient}", later, earlier
            )


def time_to_drive(line: Timeline) -> Findings:
    for day in line.days:
        for route in day.routes:
            for earlier, later in pairwise(route.stops):
                spare = later.start - earlier.end
                drive = line.roads.minutes(earlier.place, later.place)
                if drive is None:
                    text = f"no travel time is known from {earlier.patient}"
                    yield line.at_stop("travel", text, later, earlier, excess=DAY)
                elif 0 <= spare < drive:
                    text = f"the drive from {earlier.patient} takes {drive} min, with {spare} free"
                    yield line.at_stop("travel", text, later, earlier, excess=drive - spare)


def inside_the_shift(line: Timeline) -> Findings:
    caregiver, end_place, drive = line.caregiver, line.caregiver.end_place, line.roads.minutes
    for day in line.days:
        for route in day.routes:
            first, last = route.stops[0], route.stops[-1]
            for stop in route.stops:
                out = drive(caregiver.start, stop.place) if stop is first else 0
                back = drive(stop.place, end_place) if stop is last else 0
                if out is None or back is None:
                    text = "no travel time is known to or from the caregiver's base"
                    yield line.at_stop("shift", text, stop, excess=2 * DAY)
                elif stop.start - out < route.opens or stop.end + back > route.closes:
                    early, late = route.opens - stop.start + out, stop.end + back - route.closes
                    text = "the visit and its travel do not fit in a shift"
                    yield line.at_stop("shift", text, stop, excess=max(early, 0) + max(late, 0))


def daily_hours(line: Timeline) -> Findings:
    limit = line.caregiver.max_daily_minutes
    for day in line.days:
        if limit is not None and day.minutes > limit:
            text = f"works {day.minutes} min, over the daily limit of {limit}"
            yield line.on_day("daily_hours", text, day.day, day.stops, day.minutes - limit)


def weekly_hours(line: Timeline) -> Findings:
    limit = line.caregiver.max_weekly_minutes
    weeks: dict[int, list[Workday]] = defaultdict(list)
    for day in line.days:
        weeks[week_start(day.day, line.first_weekday)].append(day)
    for first_day, days in weeks.items():
        if limit is not None and (worked := sum(day.minutes for day in days)) > limit:
            text = f"works {worked} min in the week from this day, over the limit of {limit}"
            stops = [stop for day in days for stop in day.stops]
            yield line.on_day("weekly_hours", text, first_day, stops, worked - limit)


def meal_break(line: Timeline) -> Findings:
    meal = line.caregiver.meal_break
    for day in line.days:
        if meal and day.minutes > meal.after_minutes and not _has_break(line, day, meal):
            text = f"works {day.minutes} min with no {meal.minutes} min free for a meal"
            yield line.on_day("meal_break", text, day.day, day.stops, day.minutes)


def _has_break(line: Timeline, day: Workday, meal: MealBreak) -> bool:
    """Any free stretch will do, at home or on the road, if the driving also fits around it."""
    caregiver = line.caregiver

    def drive(origin: str, goal: str) -> int:
        return line.roads.minutes(origin, goal) or 0

    stretches = []
    free_since, homeward = (day.day - 2) * DAY, 0
    for route in day.routes:
        place = caregiver.start
        for stop in route.stops:
            stretches.append((free_since, stop.start, homeward + drive(place, stop.place)))
            free_since, homeward, place = max(free_since, stop.end), 0, stop.place
        homeward = drive(place, caregiver.end_place)
    stretches.append((free_since, (day.day + 4) * DAY, homeward))

    # The window in question is the first that is still open when the day's first shift begins.
    first_shift = min((opens for opens, _ in caregiver.shifts_on(day.day)), default=day.day * DAY)
    opens = (day.day - 1) * DAY + meal.start
    while opens + meal.length <= first_shift:
        opens += DAY
    return any(
        min(until, opens + meal.length) - max(since, opens) >= meal.minutes
        and until - since - driving >= meal.minutes
        for since, until, driving in stretches
    )


def rest_between_days(line: Timeline) -> Findings:
    least = line.caregiver.min_rest_minutes
    for earlier, later in pairwise(line.days):
        if least and (rest := later.begins - earlier.ends) < least:
            text = f"has {rest} min of rest before this day, and needs {least}"
            stops = [earlier.stops[-1], later.stops[0]]
            yield line.on_day("rest", text, later.day, stops, least - rest)


def days_in_a_row(line: Timeline) -> Findings:
    if not (most := line.caregiver.max_days_in_row):
        return
    for index in range(most, len(line.days)):
        run = line.days[index - most : index + 1]
        if run[-1].day - run[0].day == most:
            stops = [stop for day in run for stop in day.stops]
            yield line.on_day("days_in_row", f"over {most} days in a row", run[-1].day, stops)


RULES = (
    one_visit_at_a_time,
    time_to_drive,
    inside_the_shift,
    daily_hours,
    weekly_hours,
    meal_break,
    rest_between_days,
    days_in_a_row,
)
