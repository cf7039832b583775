"""What the checker reads, a `Stop`, and what it reports, a `Violation`."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from domain.cycles import WEEKLY, Cycle
from domain.fields import response
from domain.wall_time import DAY, WEEKDAYS, Day, Minute, clock_text, date_of

FIRST_DATED_DAY = 1000
"""Days below this belong to the standing week and its repeats, not to the calendar."""


class Stop(NamedTuple):
    """A visit on a timeline. Only a dated one has the id of a `visit`."""

    start: Minute
    end: Minute
    place: str
    patient: str
    need: str
    visit: str | None = None


@response
class Violation:
    """A broken rule. One that the schedule is known to break is called a conflict.

    `day` is a date, or a weekday of the standing week; in a cycle, `week` then says which. `excess`
    says by how much the rule is broken, mostly in minutes. `visits` are the dated visits that have
    a part in it, the one most affected first.
    """

    code: str
    text: str
    caregiver: str | None = None
    patient: str | None = None
    need: str | None = None
    day: str | None = None
    week: int | None = None
    excess: int = 1
    visits: tuple[str, ...] = ()
    first_day: date | None = None

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for two reports of the same violation, even where it has grown."""
        who = (self.caregiver, self.patient, self.need)
        return (self.code, *who, self.day, self.week, self.first_day)


def worse(before: Iterable[Violation], after: Iterable[Violation]) -> list[Violation]:
    """The violations in `after` that are new, or larger than they were."""
    known: dict[tuple[object, ...], int] = {}
    for violation in before:
        known[violation.key] = max(violation.excess, known.get(violation.key, 0))
    return [violation for violation in after if violation.excess > known.get(violation.key, 0)]


def day_text(day: Day) -> str:
    """`mon` for a day of the standing week, and `2027-01-04` for one of the calendar."""
    return WEEKDAYS[day % 7] if day < FIRST_DATED_DAY else date_of(day).isoformat()


def standing_week_of(day: Day, cycle: Cycle) -> int | None:
    """Its week of the cycle, for a day that its `day_text` alone does not tell from others."""
    return cycle.week_of(day) if cycle.weeks > 1 and day < FIRST_DATED_DAY else None


def which_day(day: Day, cycle: Cycle) -> str:
    """`mon`, `mon of week 2` or `2027-01-04`, for a message."""
    week = standing_week_of(day, cycle)
    return f"{day_text(day)} of week {week}" if week else day_text(day)


def when(minute: Minute, cycle: Cycle = WEEKLY) -> str:
    """`mon 09:00` or `2027-01-04 09:00`, for a message. A date needs no `cycle`."""
    return f"{which_day(minute // DAY, cycle)} {clock_text(minute % DAY)}"


def visit_ids(stops: Iterable[Stop]) -> tuple[str, ...]:
    return tuple(stop.visit for stop in stops if stop.visit)
