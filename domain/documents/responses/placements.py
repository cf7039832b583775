"""The answers about places in the standing week: to `solve`, to `check` and to a quote."""

from typing import Annotated, Literal

from pydantic import Field

from domain.caregivers import Caregiver
from domain.fields import Date, response
from domain.patients import Patient
from domain.reasons import Reason
from domain.standing_week import Booking, Move
from domain.violations import Violation
from domain.wall_time import WEEKDAYS, clock_text


@response
class AssignmentResponse:
    """Who visits a patient for one need, on which weekdays (`mon`) and at what time (`09:10`).

    A shared need has several. `weeks` are those of the cycle, where it is not all of them.
    """

    patient: str
    need: str
    caregivers: tuple[str, ...]
    days: tuple[str, ...]
    weeks: tuple[int, ...] | None = None
    start: str
    first_day: Date | None = None
    last_day: Date | None = None


@response
class MoveResponse:
    """An existing need whose time of day changes by `minutes`, which is negative for earlier."""

    patient: str
    need: str
    old_start: Annotated[str, Field(alias="from")]
    new_start: Annotated[str, Field(alias="to")]
    minutes: int
    first_day: Date | None = None


@response
class RefusedPatient:
    """A patient who found no place, and why."""

    patient: str
    reasons: tuple[Reason, ...]


@response
class SolveResult:
    """The patients of a document who can be placed.

    `bound` is a proven upper bound on the sum of their priorities, and `status` is `optimal` only
    where the result meets it. Under the weighted objective, `objective` has to meet
    `objective_bound` instead.
    """

    status: Literal["optimal", "feasible"]
    accepted: tuple[str, ...]
    bound: int
    objective: int | None = None
    objective_bound: int | None = None
    travel_minutes: int | float
    assignments: tuple[AssignmentResponse, ...]
    moved: tuple[MoveResponse, ...]
    refused: tuple[RefusedPatient, ...]
    conflicts: tuple[Violation, ...]
    solve_seconds: float


@response
class Conflicts:
    """The rules that a schedule breaks."""

    conflicts: tuple[Violation, ...]


@response
class Offer(AssignmentResponse):
    """A place for a patient: the first need's assignment, and every need's in `assignments`."""

    assignments: tuple[AssignmentResponse, ...]


@response
class QuoteOption(Offer):
    """A place that can be booked now, with what it would cost the agency."""

    added_travel_minutes: int | float
    visits_needing_cover: int
    moved: tuple[MoveResponse, ...]


@response
class QuoteSuggestion:
    """A change that would make room. `patient` and `caregivers` are the documents as changed."""

    code: str
    text: str
    option: Offer
    patient: Patient
    caregivers: tuple[Caregiver, ...]


@response
class Quote:
    """Options, best first. Where there is none, the reasons and some changes that would work."""

    options: tuple[QuoteOption, ...]
    reasons: tuple[Reason, ...]
    suggestions: tuple[QuoteSuggestion, ...]


def describe_booking(booking: Booking) -> AssignmentResponse:
    """For a booking that has a caregiver in every seat."""
    assignment = booking.assignment
    return AssignmentResponse(
        patient=booking.patient.id,
        need=booking.need.id,
        caregivers=tuple(filter(None, assignment.caregivers)),
        days=tuple(WEEKDAYS[day] for day in assignment.days),
        weeks=assignment.weeks,
        start=clock_text(assignment.start),
        first_day=assignment.first_day,
        last_day=assignment.last_day,
    )


def describe_move(move: Move) -> MoveResponse:
    return MoveResponse(
        patient=move.patient,
        need=move.need,
        old_start=clock_text(move.was),
        new_start=clock_text(move.start),
        minutes=move.start - move.was,
        first_day=move.first_day,
    )
