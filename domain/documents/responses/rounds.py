"""Caregivers' days: their shifts, absences and visits, with the drives between them."""

from typing import Annotated, Literal

from pydantic import Field

from domain.documents.responses.visits import VisitResponse
from domain.fields import Date, Instant, response

Coordinates = tuple[float, float]
"""Latitude and longitude."""


@response
class TimeSpan:
    """A stretch of time. `end` is exclusive."""

    start: Instant
    end: Instant


@response
class AbsenceResponse(TimeSpan):
    """A time in which a caregiver is away."""

    kind: Literal["sick_call", "leave"]


@response
class VisitDetails(VisitResponse):
    """A visit with what a screen shows beside it. `seats` is how many caregivers it takes."""

    seats: int
    patient_name: str | None
    address: str | None
    coordinates: Coordinates | None = None


@response
class RoundVisit(VisitDetails):
    """A visit with the drive to it, which is null where no travel time is known.

    The last visit of a shift also has `drive_home_minutes`.
    """

    drive_minutes: int | None


@response
class LastRoundVisit(RoundVisit):
    """The last visit of a shift, with the drive from it to where the shift ends."""

    drive_home_minutes: int | None


@response
class CaregiverRound:
    """One caregiver's days. `coordinates` are those of the place where they start."""

    id: str
    name: str | None
    coordinates: Coordinates | None = None
    shifts: tuple[TimeSpan, ...]
    absences: tuple[AbsenceResponse, ...]
    visits: tuple[LastRoundVisit | RoundVisit, ...]


@response
class Rounds:
    """The caregivers' days between two dates, both included, and the visits that lack someone."""

    first: Annotated[Date, Field(alias="from")]
    last: Annotated[Date, Field(alias="to")]
    caregivers: tuple[CaregiverRound, ...]
    uncovered: tuple[VisitDetails, ...]
