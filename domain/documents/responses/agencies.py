"""The answers about making an agency, or adding to it from spreadsheets."""

from domain.agency import Agency
from domain.documents.responses.intakes import IntakeResponse
from domain.events import Admission, Hire, TravelChange
from domain.fields import response
from domain.violations import Violation

ImportEvent = TravelChange | Hire | Admission


@response
class CreatedAgency:
    """The agency exists, and those of its patients who fit have been placed.

    With very many patients, `intake` says that the rest are still being tried.
    """

    id: str
    intake: IntakeResponse | None = None


@response
class ImportPreview:
    """What some spreadsheets come to.

    For a new agency it has the `agency` to put and its `conflicts`. For one that exists it has the
    `events` that add the new people.
    """

    agency: Agency | None = None
    conflicts: tuple[Violation, ...] | None = None
    events: tuple[ImportEvent, ...] | None = None
    notes: tuple[str, ...]
