"""Wall-clock time as whole numbers.

Every rule is reckoned on the agency's wall clock, which keeps a 09:00 visit at 09:00 through
clock changes. A *day* counts from a Monday, so `day % 7` is its weekday, and a *minute* is
`day * DAY + minutes since midnight`. The standing week uses the same scale with days 0 to 6.
"""

from datetime import UTC, date, datetime, time, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

DAY = 24 * 60
WEEK = 7 * DAY
WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def day_of(on: date) -> int:
    return on.toordinal() - 1


def date_of(day: int) -> date:
    return date.fromordinal(day + 1)


def shifted(on: date, days: int) -> date:
    return on + timedelta(days=days)


def week_start(day: int, first_weekday: int) -> int:
    """The first day of the week that holds `day`."""
    return day - (day - first_weekday) % 7


def clock_text(minute: int) -> str:
    """`09:30` for the time of day of any minute, and `24:00` for the end of day 0."""
    hours, minutes = divmod(minute if minute == DAY else minute % DAY, 60)
    return f"{hours:02}:{minutes:02}"


def wall_minute(instant: datetime, zone: ZoneInfo) -> int:
    """The furthest that the wall clock has come by `instant`: it waits out a repeated hour."""
    moment = instant.astimezone(UTC)
    while (local := moment.astimezone(zone)).fold:
        moment -= timedelta(minutes=1)
    return day_of(local.date()) * DAY + local.hour * 60 + local.minute


@lru_cache(maxsize=8192)
def instant_of(minute: int, zone: ZoneInfo) -> datetime:
    """When the wall clock first reaches `minute`. A skipped time falls at the end of the skip."""
    day, clock = divmod(minute, DAY)
    local = datetime.combine(date_of(day), time(*divmod(clock, 60)), zone)
    while zone.utcoffset(local) < zone.utcoffset(local.replace(fold=1)):  # type: ignore[operator]
        local += timedelta(minutes=1)
    return local
