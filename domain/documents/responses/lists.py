"""The answers that are one list: of visits, of waiting patients or of agencies."""

from domain.documents.responses.many_visits import CommonInstant
from domain.documents.responses.visits import VisitResponse
from domain.documents.responses.waiting_list import WaitingEntry
from domain.fields import response
from domain.reasons import Reason


@response
class ListedVisit(VisitResponse):
    """A dated visit. It has `conflicts` where it is the visit that a broken rule affects most."""

    start: CommonInstant
    end: CommonInstant
    conflicts: tuple[Reason, ...] | None = None
    expected: bool | None = None
    """It lies beyond the horizon, and will be made when its week comes into view."""


@response
class VisitList:
    """Dated visits in order of their start, cancelled ones too."""

    visits: tuple[ListedVisit, ...]


@response
class WaitingList:
    """The patients who wait for a place, with the one who is served first at the top."""

    waiting: tuple[WaitingEntry, ...]


@response
class AgencyList:
    """The ids of the agencies that the caller may read."""

    agencies: tuple[str, ...]
