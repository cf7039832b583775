"""Wall-clock time as whole numbers.

Every rule is reckoned on the agency's wall clock, which keeps a 09:00 visit at 09:00 through
clock changes. The standing week uses the same scale as the calendar, with days 0 to 6.
"""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

# These are aliases and not `NewType`s, since every sum of two would be a plain `int` again.
Day = int
"""Days since a Monday long ago, so that `day % 7` is the weekday."""
Minute = int
"""`day * DAY` plus the minutes since midnight."""
Span = tuple[Minute, Minute]
"""When something begins, and the first minute after it."""

DAY = 24 * 60
WEEK = 7 * DAY
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def day_of(on: date) -> Day:
    return on.toordinal() - 1


def date_of(day: Day) -> date:
    return date.fromordinal(day + 1)


def shifted(on: date, days: int) -> date:
    return on + timedelta(days=days)


def earliest_of(*dates: date | None) -> date | None:
    """The earliest of the dates that are given, if any is."""
    return min(filter(None, dates), default=None)


def latest_of(*dates: date | None) -> date | None:
    """The latest of the dates that are given, if any is."""
    return max(filter(None, dates), default=None)


def week_start(day: Day, first_weekday: int) -> Day:
    """The first day of the week that holds `day`."""
    return day - (day - first_weekday) % 7


def clock_text(minute: Minute) -> str:
    """`09:30` for the time of day of any minute, and `24:00` for the end of day 0."""
    since_midnight = DAY if minute == DAY else minute % DAY
    hours, minutes = divmod(since_midnight, 60)
    return f"{hours:02}:{minutes:02}"


def wall_minute(instant: datetime, zone: ZoneInfo) -> Minute:
    """The furthest that the wall clock has come by `instant`: it waits out a repeated hour."""
    moment = instant.astimezone(UTC)
    while (local := moment.astimezone(zone)).fold:
        moment -= timedelta(minutes=1)
    return day_of(local.date()) * DAY + local.hour * 60 + local.minute


def first_minute_from(instant: datetime, zone: ZoneInfo) -> Minute:
    """The earliest wall-clock start that is not before `instant`. See `instant_of` for a skip."""
    return wall_minute(instant.astimezone(UTC) - timedelta(minutes=1), zone) + 1


@lru_cache(maxsize=8192)
def instant_of(minute: Minute, zone: ZoneInfo) -> datetime:
    """When the wall clock first reaches `minute`. A skipped time falls at the end of the skip."""
    day, since_midnight = divmod(minute, DAY)
    local = datetime.combine(date_of(day), time(*divmod(since_midnight, 60)), zone)
    while _is_skipped(local):
        local += timedelta(minutes=1)
    return local


def _is_skipped(local: datetime) -> bool:
    """In the hour that the clocks jump over, the second reading of a time is the earlier one."""
    return local.replace(fold=1).timestamp() < local.timestamp()
