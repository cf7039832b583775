"""An agency's log of decisions, and the answers about events that are not in it yet."""

from typing import Literal

from domain.decisions import ChangeKind, Outcome
from domain.documents.responses.decisions import ChangeResponse, DecisionResponse
from domain.fields import Instant, response
from domain.reasons import Reason
from domain.violations import Violation


@response
class DecisionSubject:
    """The id of the patient, caregiver or visit that an event was about, if any."""

    patient: str | None = None
    caregiver: str | None = None
    visit: str | None = None


@response
class StoredDecision:
    """What an event led to, as it is stored and published. `version` is its place in the log.

    Retention cuts an old decision down: it is then `trimmed`, its lists are empty, and it has
    neither `conflicts` nor `subject`.
    """

    agency: str
    version: int
    sender: str
    event: str
    type: str
    decided_at: Instant
    outcome: Outcome
    admitted: tuple[str, ...]
    reasons: tuple[Reason, ...]
    changes: tuple[ChangeResponse, ...]
    conflicts: tuple[Violation, ...] | None = None
    subject: DecisionSubject | None = None
    trimmed: bool | None = None


@response
class DecisionLog:
    """Part of the log, oldest first. `version` is the agency's latest."""

    version: int
    decisions: tuple[StoredDecision, ...]


@response
class DecisionSummary:
    """A decision in brief. `changes` counts its visits by the kind of change."""

    version: int
    sender: str
    type: str
    decided_at: Instant
    outcome: Outcome
    subject: DecisionSubject | None = None
    admitted: tuple[str, ...]
    changes: dict[ChangeKind, int]


@response
class Activity:
    """The latest decisions in brief, newest first. `version` is the agency's latest."""

    version: int
    activity: tuple[DecisionSummary, ...]


@response
class DecisionPreview(DecisionResponse):
    """The decision that an event would get, with the agency as it is at `as_of_version`."""

    as_of_version: int


@response
class UndecidedEvent:
    """The event is stored and will be decided. The `Location` header says where to ask."""

    event: str
    status: Literal["stored"] = "stored"
