"""The rules of a caregiver's time, one function each.

The same functions judge the standing week, dated visits and rosters.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from itertools import pairwise

from domain.rules.meal_breaks import FreeStretch, holds_meal
from domain.rules.timeline import Findings, Timeline
from domain.rules.workdays import Workday, drive_home, drive_out, drives_to_stops
from domain.wall_time import DAY, Day, week_start

CaregiverRule = Callable[[Timeline], Findings]


def one_visit_at_a_time(line: Timeline) -> Findings:
    stops = sorted([stop for day in line.days for stop in day.stops])
    for index, (earlier, following) in enumerate(pairwise(stops)):
        if following.start >= earlier.end:
            continue
        for later in stops[index + 1 :]:
            if later.start >= earlier.end:
                break
            text = f"overlaps the visit to {earlier.patient}"
            yield line.at_stop("overlap", text, later, earlier)


def time_to_drive(line: Timeline) -> Findings:
    roads = line.roads.by(line.caregiver.transport)
    way = "drive" if roads is line.roads else "way"
    for day in line.days:
        for route in day.routes:
            stops = [route.comes_from, *route.stops] if route.comes_from else route.stops
            for earlier, later in pairwise(stops):
                spare = later.start - earlier.end
                drive = roads.minutes(earlier.place, later.place)
                if drive is None:
                    text = f"no travel time is known from {earlier.patient}"
                    yield line.at_stop("travel", text, later, earlier, excess=DAY)
                elif 0 <= spare < drive:
                    text = f"the {way} from {earlier.patient} takes {drive} min, with {spare} free"
                    yield line.at_stop("travel", text, later, earlier, excess=drive - spare)


def inside_the_shift(line: Timeline) -> Findings:
    """The shift holds each visit, the drive to the first and the drive back from the last."""
    for day in line.days:
        for route in day.routes:
            first = route.stops[0]
            last = route.stops[-1]
            for stop in route.stops:
                out = drive_out(line.caregiver, route, line.roads) if stop is first else 0
                back = drive_home(line.caregiver, route, line.roads) if stop is last else 0
                if out is None or back is None:
                    text = "no travel time is known to or from the caregiver's base"
                    yield line.at_stop("shift", text, stop, excess=2 * DAY)
                    continue
                too_early = route.opens - (stop.start - out)
                too_late = stop.end + back - (route.runs_until or route.closes)
                if too_early > 0 or too_late > 0:
                    text = "the visit and its travel do not fit in a shift"
                    excess = max(too_early, 0) + max(too_late, 0)
                    yield line.at_stop("shift", text, stop, excess=excess)


def daily_hours(line: Timeline) -> Findings:
    limit = line.caregiver.max_daily_minutes
    if limit is None:
        return
    for day in line.days:
        if day.minutes > limit:
            text = f"works {day.minutes} min, over the daily limit of {limit}"
            yield line.on_day("daily_hours", text, day.day, day.stops, day.minutes - limit)


def weekly_hours(line: Timeline) -> Findings:
    limit = line.caregiver.max_weekly_minutes
    if limit is None:
        return
    weeks: dict[Day, list[Workday]] = defaultdict(list)
    for day in line.days:
        weeks[week_start(day.day, line.first_weekday)].append(day)
    for first_day, days in weeks.items():
        worked = sum(day.minutes for day in days)
        if worked > limit:
            text = f"works {worked} min in the week from this day, over the limit of {limit}"
            stops = [stop for day in days for stop in day.stops]
            yield line.on_day("weekly_hours", text, first_day, stops, worked - limit)


def meal_break(line: Timeline) -> Findings:
    meal = line.caregiver.meal_break
    if meal is None:
        return
    for day in line.days:
        if day.minutes <= meal.after_minutes:
            continue
        shifts = line.caregiver.shifts_on(day.day, line.cycle)
        first_shift_opens = min((opens for opens, _ in shifts), default=day.day * DAY)
        if not holds_meal(meal, _free_stretches(line, day), first_shift_opens):
            text = f"works {day.minutes} min with no {meal.minutes} min free for a meal"
            yield line.on_day("meal_break", text, day.day, day.stops, day.minutes)


def _free_stretches(line: Timeline, day: Workday) -> Iterator[FreeStretch]:
    """The time between visits, and all the time before the first and after the last."""
    long_before = (day.day - 2) * DAY
    long_after = (day.day + 4) * DAY
    free_since = long_before
    homeward = 0  # the drive back from the shift before, in a split shift
    for route in day.routes:
        drives = drives_to_stops(line.caregiver, route, line.roads)
        for stop, drive in zip(route.stops, drives, strict=True):
            yield FreeStretch(free_since, stop.start, homeward + (drive or 0))
            free_since = max(free_since, stop.end)
            homeward = 0
        if not route.goes_on:
            homeward = drive_home(line.caregiver, route, line.roads) or 0
    yield FreeStretch(free_since, long_after, homeward)


def rest_between_days(line: Timeline) -> Findings:
    least = line.caregiver.min_rest_minutes
    if not least:
        return
    for earlier, later in pairwise(line.days):
        rest = later.begins - earlier.ends
        if rest < least:
            text = f"has {rest} min of rest before this day, and needs {least}"
            stops = [earlier.stops[-1], later.stops[0]]
            yield line.on_day("rest", text, later.day, stops, least - rest)


def days_in_a_row(line: Timeline) -> Findings:
    most = line.caregiver.max_days_in_row
    if most is None:
        return
    for index in range(most, len(line.days)):
        run = line.days[index - most : index + 1]
        unbroken = run[-1].day - run[0].day == most
        if unbroken:
            stops = [stop for day in run for stop in day.stops]
            yield line.on_day("days_in_row", f"over {most} days in a row", run[-1].day, stops)


def visits_a_day(line: Timeline) -> Findings:
    most = line.caregiver.max_visits_a_day
    if most is None:
        return
    for day in line.days:
        if len(day.stops) > most:
            text = f"makes {len(day.stops)} visits, over the daily limit of {most}"
            yield line.on_day("daily_visits", text, day.day, day.stops, len(day.stops) - most)


ALWAYS: tuple[CaregiverRule, ...] = (one_visit_at_a_time, time_to_drive, inside_the_shift)
"""The rules that hold for everyone, whatever their limits."""

LIMIT_RULES: dict[str, CaregiverRule] = {
    "daily_hours": daily_hours,
    "weekly_hours": weekly_hours,
    "meal_break": meal_break,
    "rest": rest_between_days,
    "days_in_row": days_in_a_row,
    "daily_visits": visits_a_day,
}
"""The check for each of `domain.caregivers.LIMITS`, by its code."""

RULES = (*ALWAYS, *LIMIT_RULES.values())
