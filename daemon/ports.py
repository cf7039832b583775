"""What the daemon needs from the outside world: a store and a monitor."""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import NamedTuple, Protocol

from domain.agency import Agency
from domain.decisions import Decision
from domain.events import Event
from domain.state import Kind, State, Write
from domain.visits import Visit

MOST_UNDECIDED = 10_000
"""How many events of one agency may await their decision."""
LONGEST_AGENCY_ID = 200
LONGEST_LEASE_SECONDS = 600
DAEMON_SENDER = "homeround"
"""The sender of the events that the daemon raises itself."""


def could_be_agency_id(text: str) -> bool:
    """Whether text from outside is fit to be looked up in the store."""
    return text.isprintable() and len(text) <= LONGEST_AGENCY_ID


class UnknownAgency(Exception):
    """The store has no agency with this id."""


class AgencyExists(Exception):
    """The store has an agency with this id already."""


class IdReused(Exception):
    """An event with this id was stored before, with other content."""


class QueueFull(Exception):
    """The agency has `MOST_UNDECIDED` events waiting already."""


class Superseded(Exception):
    """Someone else has taken the agency's lease, or changed it since its state was read."""


class Unavailable(Exception):
    """Storage cannot be reached or written. A retry is safe."""


class Unreadable(Unavailable):
    """Something that is stored for one agency is damaged. Other agencies are not affected."""


class Arrival(NamedTuple):
    """An event that has come in for an agency, and is not stored yet."""

    agency: str
    event: Event
    sender: str


class Receipt(NamedTuple):
    """The store has the event. A repeat may have its `decision` already, as JSON text."""

    is_new: bool
    decision: str | None = None


Declined = UnknownAgency | IdReused | QueueFull
"""Why an event was not stored. It is returned, not raised, since others in its batch may be."""


class StoredEvent(NamedTuple):
    """An event that awaits its decision. `number` gives the order of arrival."""

    number: int
    event: Event
    received: datetime
    sender: str


class DecidedEvent(NamedTuple):
    """A decision to store, with its JSON text and the `number` of its stored event.

    The daily advance is not stored before it is decided, and so has no number.
    """

    number: int | None
    decision: Decision
    text: str


class LoggedDecision(NamedTuple):
    """The JSON text of a `StoredDecision`, and the version to which it brought the agency."""

    version: int
    text: str


class Snapshot(NamedTuple):
    """An agency's records at one version: all of them, or the changes that lead to it."""

    records: list[Write]
    version: int


class Leap(NamedTuple):
    """An agency's time moves on by more than a day at once, after downtime or by a wrong clock."""

    start: datetime
    end: datetime


class Store(Protocol):
    """Keeps agencies, their events and their decisions.

    Every method is one transaction, durable on return. An agency's *version* rises by one with each
    decision. Only the replica that holds its *lease* may commit decisions. A method that meets a
    damaged row raises `Unreadable`.
    """

    writes_at_once: int
    """How many transactions that write are worth running side by side."""

    def agencies(self) -> list[str]:
        """Every agency's id, in order."""

    def create(self, origin: Agency, opened: datetime, records: Sequence[Write]) -> None:
        """Add an agency with its first records. `origin` is the document that they came from."""

    def read(self, agency: str, kinds: Collection[Kind] | None = None) -> Snapshot:
        """Its records of these kinds, or of all. Visits too old for any rule are left out."""

    def read_since(self, agency: str, version: int) -> Snapshot | None:
        """The writes that take a copy of the state at `version` to the latest version.

        Apply them, and then forget old visits. None where the copy has to be read anew.
        """

    def version(self, agency: str) -> int:
        """Raises `UnknownAgency`."""

    def visits(self, agency: str, first: date, last: date) -> list[Visit]:
        """The visits that start on these days, however old, in order of start."""

    def accept(self, arrivals: Sequence[Arrival], received: datetime) -> list[Receipt | Declined]:
        """Store the events that are no repeats, in order, and say what became of each."""

    def decisions(self, agency: str, event_ids: Collection[str]) -> dict[str, str | None]:
        """For those of the events that are stored, their decision if they have one."""

    def log(self, agency: str, after: int, most: int) -> list[LoggedDecision]:
        """The first decisions whose version is above `after`."""

    def undecided(self, agency: str, most: int) -> list[StoredEvent]:
        """The first events that await a decision, in order of arrival."""

    def backlog(self) -> dict[str, int]:
        """How many events await a decision, for each agency that has any."""

    def claim(self, agency: str) -> int | None:
        """Take or renew the agency's lease and give its version, unless another replica has it."""

    def release(self) -> None:
        """Give up every lease."""

    def save(self, agency: str, snapshot: Snapshot, leap: Leap) -> None:
        """Keep the whole state from before a leap for a while, so that the leap can be undone."""

    def commit(self, agency: str, version: int, decided: Sequence[DecidedEvent]) -> None:
        """Store the decisions that follow `version`, with their writes, and renew the lease."""


class Monitor(Protocol):
    """Hears what the daemon does, for logs and metrics."""

    def decided(self, agency: str, decision: Decision, seconds: float) -> None:
        """A decision is committed. `seconds` is the time to make and store it."""

    def repeated(self, agency: str, event_type: str) -> None:
        """An event arrived that was stored already."""

    def failed(self, agency: str, stage: str, error: Exception) -> None:
        """`stage` says what failed. `docs/runbook.md` lists them."""

    def observe(self, state: State, now: datetime, seconds_ahead: float) -> None:
        """A chance to measure the agency. `seconds_ahead` is its time less the clock's, or 0."""
