"""What the daemon needs from the outside world."""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import NamedTuple, Protocol

from domain.agency import Agency
from domain.decisions import Decision
from domain.events import Event
from domain.state import Kind, State, Write
from domain.visits import Visit

MOST_UNDECIDED = 10_000


class UnknownAgency(Exception):
    pass


class AgencyExists(Exception):
    pass


class IdReused(Exception):
    """An event with this id was stored before, with other content."""


class QueueFull(Exception):
    """The agency has `MOST_UNDECIDED` events waiting already."""


class Superseded(Exception):
    """Someone else has taken the agency's lease, or changed it since its state was read."""


class Unavailable(Exception):
    """Storage cannot be reached or written. A retry is safe."""


class Arrival(NamedTuple):
    agency: str
    event: Event
    sender: str


class Receipt(NamedTuple):
    """`decision` is the JSON text of the decision, where a repeated event has one already."""

    is_new: bool
    decision: str | None = None


Declined = UnknownAgency | IdReused | QueueFull


class StoredEvent(NamedTuple):
    """A stored event that awaits its decision."""

    number: int
    event: Event
    received: datetime
    sender: str


class DecidedEvent(NamedTuple):
    """A decision with its JSON text. The daily advance has no entry, and so no number."""

    number: int | None
    decision: Decision
    text: str


class Snapshot(NamedTuple):
    """An agency's records after `version` decisions."""

    records: list[Write]
    version: int


class Store(Protocol):
    """Every method is one transaction, durable on return."""

    def agencies(self) -> list[str]: ...

    def create(self, origin: Agency, opened: datetime, records: Sequence[Write]) -> None: ...

    def read(self, agency: str, kinds: Collection[Kind] | None = None) -> Snapshot:
        """Of the visits, only those recent enough for a rule to look at."""

    def version(self, agency: str) -> int: ...

    def visits(self, agency: str, first: date, last: date) -> list[Visit]: ...

    def accept(self, arrivals: Sequence[Arrival], received: datetime) -> list[Receipt | Declined]:
        """Store the events that are no repeats, in order."""

    def decisions(self, agency: str, event_ids: Collection[str]) -> dict[str, str | None]:
        """For those of the events that are stored, their decision if they have one."""

    def log(self, agency: str, after: int, most: int) -> list[tuple[int, str]]:
        """Decisions with their versions, in order."""

    def undecided(self, agency: str, most: int) -> list[StoredEvent]:
        """In order of arrival."""

    def backlog(self) -> dict[str, int]:
        """How many events await a decision, for each agency that has any."""

    def claim(self, agency: str) -> int | None:
        """Take or renew the agency's lease and give its version, unless another replica has it."""

    def release(self) -> None:
        """Give up every lease."""

    def commit(self, agency: str, version: int, verdicts: Sequence[DecidedEvent]) -> None:
        """Store the decisions that follow `version`, with their writes, and renew the lease."""


class Monitor(Protocol):
    def decided(self, agency: str, decision: Decision, seconds: float) -> None: ...

    def repeated(self, agency: str, event: Event) -> None: ...

    def failed(self, agency: str, stage: str, error: Exception) -> None: ...

    def observe(self, state: State, now: datetime) -> None: ...


class Clock(Protocol):
    def now(self) -> datetime: ...

    def time_of(self, event: Event, agency_time: datetime) -> datetime:
        """When to decide an event, for an agency that has come as far as `agency_time`."""
