"""What the daemon needs from the outside world."""

from collections.abc import Collection, Sequence
from datetime import date, datetime
from typing import NamedTuple, Protocol

from domain.decisions import Decision
from domain.events import Event
from domain.state import Kind, State, Write
from domain.visits import Visit


class UnknownAgency(Exception):
    pass


class AgencyExists(Exception):
    pass


class IdReused(Exception):
    """An event with this id was stored before, with other content."""


class Superseded(Exception):
    """Someone else has decided for this agency since its state was read."""


class Unavailable(Exception):
    """Storage cannot be reached or written. Nothing was stored, and a retry is safe."""


class Entry(NamedTuple):
    """A stored event. `decision` is its JSON text, once there is one."""

    number: int
    event: Event
    received: datetime
    decision: str | None = None


class Snapshot(NamedTuple):
    """An agency's records after `version` decisions."""

    records: list[Write]
    version: int


class Store(Protocol):
    """Every method is one transaction, durable on return."""

    def agencies(self) -> list[str]: ...

    def create(self, agency: str, records: Sequence[Write]) -> None: ...

    def read(self, agency: str, kinds: Collection[Kind] | None = None) -> Snapshot:
        """Of the visits, only those recent enough for a rule to look at."""

    def visits(self, agency: str, first: date, last: date) -> list[Visit]: ...

    def accept(self, agency: str, event: Event, received: datetime) -> tuple[Entry, bool]:
        """Store an event unless it is a repeat. Gives its entry, and whether it is new."""

    def entry(self, agency: str, event_id: str) -> Entry | None: ...

    def undecided(self, agency: str, most: int) -> list[Entry]:
        """In order of arrival."""

    def commit(
        self, agency: str, version: int, number: int | None, decision: Decision, text: str
    ) -> None:
        """Store the decision on entry `number` with its writes, as decision `version + 1`."""


class Monitor(Protocol):
    def decided(self, agency: str, decision: Decision, seconds: float) -> None: ...

    def repeated(self, agency: str, event: Event) -> None: ...

    def failed(self, agency: str, stage: str, error: Exception) -> None: ...

    def observe(self, state: State, now: datetime) -> None: ...


class Clock(Protocol):
    def now(self) -> datetime: ...

    def time_of(self, event: Event, agency_time: datetime) -> datetime:
        """When to decide an event, for an agency that has come as far as `agency_time`."""
