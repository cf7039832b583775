"""The agency document: its settings, with its caregivers, patients and travel times."""

from datetime import date
from functools import lru_cache
from typing import Annotated, Literal

from pydantic import Field

from domain.caregivers import Caregiver
from domain.cycles import WEEKLY, Cycle
from domain.fields import (
    Date,
    Flag,
    Id,
    Minutes,
    Name,
    Weekday,
    Whole,
    Zone,
    record,
)
from domain.needs import Need, Regulars
from domain.patients import Patient
from domain.sizes import (
    MOST_CAREGIVERS,
    MOST_HOLIDAYS,
    MOST_PATIENTS,
)
from domain.travel import Travel
from domain.wall_time import DAY, Day, day_of

Holidays = Annotated[tuple[Date, ...], Field(max_length=MOST_HOLIDAYS)]
"""The dates on which only essential needs are visited."""


@record
class Retiming:
    """Existing visits may change their time of day, to let a patient in or to cover a visit."""

    limit_minutes: Minutes | None = None
    admissions: Flag = True
    notice_days: Annotated[Whole, Field(ge=1, le=28)] = 7
    cover: Flag = True
    cover_notice_minutes: Annotated[Whole, Field(ge=0, le=7 * DAY)] = 60
    reassign: Flag | None = None
    """Cover may also hand colleagues' visits of that day to others."""

    @property
    def cover_limit(self) -> int | None:
        """How far cover may move a visit from its usual time. None is no limit."""
        return self.limit_minutes if self.cover else 0


@record
class AgencySettings:
    """What holds for the whole agency."""

    format: Literal[1] = 1
    id: Id
    name: Name | None = None
    timezone: Zone
    slot_minutes: Annotated[Whole, Field(ge=1, le=240)] = 5
    week_starts: Weekday = 0
    hold_days: Annotated[Whole, Field(ge=0, le=365)] = 14
    retiming: Retiming | None = None
    cycle: Cycle | None = None
    max_regulars: Regulars | None = None
    """For the needs that give none of their own."""
    holidays: Holidays | None = None

    @property
    def rota(self) -> Cycle:
        """The cycle in force: a single week, where the agency gives none."""
        return self.cycle or WEEKLY

    @property
    def holiday_days(self) -> frozenset[Day]:
        return _as_days(self.holidays or ())

    def regulars_for(self, need: Need) -> int:
        """How many caregivers may share the need's days, for each one that a visit takes."""
        return need.max_regulars or self.max_regulars or 1


@lru_cache(maxsize=256)
def _as_days(dates: tuple[date, ...]) -> frozenset[Day]:
    return frozenset(map(day_of, dates))


@record
class Agency(AgencySettings):
    """The document that describes a team, for `solve`, `serve` and `simulate` alike."""

    caregivers: Annotated[tuple[Caregiver, ...], Field(max_length=MOST_CAREGIVERS)]
    patients: Annotated[tuple[Patient, ...], Field(max_length=MOST_PATIENTS)] = ()
    travel: Travel
