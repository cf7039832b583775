"""The answers about staff: a roster for a plan document, and extra shifts for a running agency."""

from typing import Annotated, Literal

from pydantic import Field

from domain.caregivers import Caregiver
from domain.documents.responses.visits import VisitResponse
from domain.documents.responses.waiting_list import WaitingEntry
from domain.events import AddedShift, AddShifts, Hire
from domain.fields import Clock, Date, EndClock, response
from domain.reasons import Reason
from domain.rostering.problem import Term

Amount = int | float
"""A whole amount stays an `int`, since an objective may have more digits than a `float` holds."""
RosterStatus = Literal["optimal", "feasible", "infeasible", "unknown"]


@response
class RosteredShift:
    """A shift on the roster, with the ids of its visits.

    An `extra` one was chosen from the candidates. A `reserve` one is a regular shift that has no
    visits, and so is free for emergencies.
    """

    caregiver: str
    day: Date
    start: Annotated[Clock, Field(alias="from")]
    end: Annotated[EndClock, Field(alias="to")]
    extra: bool
    agency: bool
    reserve: bool
    visits: tuple[str, ...]
    working_minutes: int
    travel_minutes: int


@response
class RosteredVisit:
    """A visit that the roster covers."""

    id: str
    patient: str
    day: Date
    start: Clock
    end: EndClock
    minutes: int
    caregivers: tuple[str, ...]


@response
class UncoveredVisit:
    """A visit that the roster leaves out, and why."""

    id: str
    patient: str
    reasons: tuple[Reason, ...]


@response
class RosterFigures:
    """A roster in a few numbers. A mean is null where there is nothing to take it over."""

    visits_covered: int
    caregivers_used: int
    reserve_shifts: int
    agency_hours: float
    share_at_preferred: float | None
    caregivers_per_patient: float | None


@response
class NoFigures:
    """Stands for the figures where there is no roster."""


@response
class SensitivityRun:
    """What comes of multiplying the weight of one `term` by `factor`."""

    term: Term
    factor: float
    status: RosterStatus
    objective: Amount | None
    bound: Amount | None
    terms: dict[Term, Amount]
    figures: RosterFigures | NoFigures


@response
class RosterResult:
    """The roster for a plan document.

    `bound` is a proven lower bound on `objective`, and `status` is `optimal` only where the two
    meet. Where there is no roster, `objective` is null and `reasons` says why. The status is then
    `infeasible` if it is proved that there is none, and otherwise `unknown`.
    """

    id: str
    method: str
    status: RosterStatus
    objective: Amount | None
    bound: Amount | None
    terms: dict[Term, Amount]
    weighted_terms: dict[Term, Amount]
    figures: RosterFigures | NoFigures
    shifts: tuple[RosteredShift, ...]
    visits: tuple[RosteredVisit, ...]
    uncovered: tuple[UncoveredVisit, ...]
    reasons: tuple[Reason, ...]
    solve_seconds: float
    sensitivity: tuple[SensitivityRun, ...] | None = None


@response
class ProposedShift(AddedShift):
    """An extra shift, on one `day` or on `days` of all or some `weeks`. `agency` marks a hire."""

    minutes: int
    agency: bool


@response
class DayReserve:
    """The caregivers who have a shift on this day with no visit and no absence in it."""

    day: Date
    caregivers: tuple[str, ...]


@response
class StaffingProposal:
    """Extra shifts for a running agency, what they would achieve, and the events that add them.

    `finished` is false where time ran out before everything was tried. A daemon gives the version
    of the agency that it started from in `as_of_version`.
    """

    as_of_version: int | None = None
    finished: bool
    shifts: tuple[ProposedShift, ...]
    agency_workers: tuple[Caregiver, ...]
    admitted: tuple[str, ...]
    covered: tuple[VisitResponse, ...]
    waiting: tuple[WaitingEntry, ...]
    uncovered: tuple[VisitResponse, ...]
    reserve: tuple[DayReserve, ...]
    events: tuple[Hire | AddShifts, ...]
