"""What needs a coordinator now."""

from domain.agency import AgencySettings
from domain.documents.responses.intakes import IntakeResponse
from domain.documents.responses.rounds import AbsenceResponse, VisitDetails
from domain.documents.responses.waiting_list import WaitingEntry
from domain.fields import Date, Instant, response
from domain.violations import Violation


@response
class Viewer:
    """Who is asking: the name under which their events are stored, and whether they may write."""

    sender: str
    can_write: bool


@response
class OverviewCounts:
    """The totals behind an overview."""

    visits_today: int
    covered_today: int
    uncovered: int
    conflicts: int
    waiting: int


@response
class CaregiverAbsence(AbsenceResponse):
    """An absence, and whose it is."""

    caregiver: str


@response
class HoursWarning:
    """A patient's authorised hours are not enough from `runs_out` on. They end on `last_day`."""

    patient: str
    runs_out: Date
    last_day: Date


@response
class Overview:
    """What needs a coordinator, after `version` decisions.

    `uncovered`, `conflicts` and `waiting` each hold their first hundred, and `counts` has the
    totals. `absent` is for the rest of today and tomorrow. Visits exist through `horizon`.
    `hours_running_out` has the first hundred of those that run out within two weeks or have.
    """

    version: int
    you: Viewer
    settings: AgencySettings
    now: Instant
    horizon: Date
    counts: OverviewCounts
    uncovered: tuple[VisitDetails, ...]
    conflicts: tuple[Violation, ...]
    waiting: tuple[WaitingEntry, ...]
    absent: tuple[CaregiverAbsence, ...]
    hours_running_out: tuple[HoursWarning, ...] | None = None
    intake: IntakeResponse | None = None
