"""What the checker reads, a `Stop`, and what it reports, a `Violation`."""

from collections.abc import Iterable
from datetime import date
from typing import NamedTuple

from domain.fields import response
from domain.wall_time import DAY, WEEKDAYS, Day, Minute, clock_text, date_of

FIRST_DATED_DAY = 100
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

    `day` is a date, or a weekday of the standing week. `excess` says by how much the rule is
    broken, mostly in minutes. `visits` are the dated visits that have a part in it, the one most
    affected first.
    """

    code: str
    text: str
    caregiver: str | None = None
    patient: str | None = None
    need: str | None = None
    day: str | None = None
    excess: int = 1
    visits: tuple[str, ...] = ()
    first_day: date | None = None

    @property
    def key(self) -> tuple[object, ...]:
        """Equal for two reports of the same violation, even where it has grown."""
        return (self.code, self.caregiver, self.patient, self.need, self.day, self.first_day)


def worse(before: Iterable[Violation], after: Iterable[Violation]) -> list[Violation]:
    """The violations in `after` that are new, or larger than they were."""
    known: dict[tuple[object, ...], int] = {}
    for violation in before:
        known[violation.key] = max(violation.excess, known.get(violation.key, 0))
    return [violation for violation in after if violation.excess > known.get(violation.key, 0)]


def day_text(day: Day) -> str:
    """`mon` for a day of the standing week, and `2027-01-04` for one of the calendar."""
    return WEEKDAYS[day % 7] if day < FIRST_DATED_DAY else date_of(day).isoformat()


def when(minute: Minute) -> str:
    """`mon 09:00` or `2027-01-04 09:00`, for a message."""
    return f"{day_text(minute // DAY)} {clock_text(minute % DAY)}"


def visit_ids(stops: Iterable[Stop]) -> tuple[str, ...]:
    return tuple(stop.visit for stop in stops if stop.visit)
