"""Caregivers' days: their shifts, absences and visits, with the drives between them."""

from typing import Annotated, Literal

from pydantic import Field

from domain.documents.responses.many_visits import CommonInstant, MinutesOrNull, TextOrNull
from domain.documents.responses.visits import VisitResponse
from domain.fields import Date, response

Coordinates = tuple[float, float]
"""Latitude and longitude."""


@response
class TimeSpan:
    """A stretch of time. `end` is exclusive."""

    start: CommonInstant
    end: CommonInstant


@response
class AbsenceResponse(TimeSpan):
    """A time in which a caregiver is away."""

    kind: Literal["sick_call", "leave"]


@response
class VisitDetails(VisitResponse):
    """A visit with what a screen shows beside it. `seats` is how many caregivers it takes."""

    start: CommonInstant
    end: CommonInstant
    seats: int
    patient_name: TextOrNull
    address: TextOrNull
    coordinates: Coordinates | None = None


@response
class RoundVisit(VisitDetails):
    """A visit with the drive to it. The last visit of a shift also has the drive home.

    A drive is null where no travel time is known. Its minutes are by the caregiver's `transport`
    on that day, which is the car where it is left out.
    """

    drive_minutes: MinutesOrNull
    drive_home_minutes: MinutesOrNull | None = None
    transport: str | None = None


@response
class CaregiverRound:
    """One caregiver's days. `coordinates` are those of the place where they start."""

    id: str
    name: TextOrNull
    coordinates: Coordinates | None = None
    shifts: tuple[TimeSpan, ...]
    absences: tuple[AbsenceResponse, ...]
    visits: tuple[RoundVisit, ...]


@response
class Rounds:
    """The caregivers' days between two dates, both included, and the visits that lack someone."""

    first: Annotated[Date, Field(alias="from")]
    last: Annotated[Date, Field(alias="to")]
    caregivers: tuple[CaregiverRound, ...]
    uncovered: tuple[VisitDetails, ...]
