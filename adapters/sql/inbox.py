"""The inbox: the stored events that await their decision."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from datetime import UTC, datetime
from typing import NamedTuple

import sqlalchemy as sa

from adapters.sql.damage import DamagedRow, decoding_event
from adapters.sql.database import Database
from adapters.sql.event_rows import decision_text, in_utc, parse_event
from adapters.sql.statements import AGENCY_ID, Statement, as_bytes, insert_of
from adapters.sql.tables import AGENCY, EVENT
from daemon import ports
from daemon.ports import Arrival, Declined, Receipt, StoredEvent
from domain.documents.json import dump_text
from domain.events import Event

_IS_UNDECIDED = EVENT.c.version.is_(None)
_HIGHEST_NUMBER = sa.select(sa.func.max(EVENT.c.number)).scalar_subquery()
_LAST_NUMBER = Statement(sa.select(_HIGHEST_NUMBER).where(AGENCY.c.id == AGENCY_ID))
"""Among all agencies' events. Gives no row for an unknown agency."""
_QUEUE_LENGTH = Statement(
    sa.select(sa.func.count()).where(EVENT.c.agency == AGENCY_ID, _IS_UNDECIDED)
)
_EVENT_BY_ID = Statement(
    sa.select(
        EVENT.c.number, as_bytes(EVENT.c.body), EVENT.c.version, as_bytes(EVENT.c.decision)
    ).where(EVENT.c.agency == AGENCY_ID, EVENT.c.id == sa.bindparam("with_id"))
)
_UNDECIDED = Statement(
    sa.select(EVENT.c.number, as_bytes(EVENT.c.body), EVENT.c.received, EVENT.c.sender)
    .where(EVENT.c.agency == AGENCY_ID, _IS_UNDECIDED)
    .order_by(EVENT.c.number)
    .limit(sa.bindparam("most", type_=sa.Integer))
)
_BACKLOG = Statement(
    sa.select(EVENT.c.agency, sa.func.count()).where(_IS_UNDECIDED).group_by(EVENT.c.agency)
)


class _QueueLength(NamedTuple):
    """How long an agency's queue was when the database's last event had this number."""

    length: int
    last_number: int


class Inbox:
    """`daemon.ports.Store` says what each method promises."""

    def __init__(self, database: Database) -> None:
        self._database = database
        self._counts: dict[str, _QueueLength] = {}
        insert = insert_of(database.insert(EVENT), "agency", "id", "body", "sender", "received")
        self._add = Statement(insert.on_conflict_do_nothing())

    def accept(self, arrivals: Sequence[Arrival], received: datetime) -> list[Receipt | Declined]:
        rows = [
            {
                "agency": arrival.agency,
                "id": arrival.event.id,
                "body": dump_text(_as_stored(arrival.event)),
                "sender": arrival.sender,
                "received": received.astimezone(UTC),
            }
            for arrival in arrivals
        ]
        wanted = Counter(arrival.agency for arrival in arrivals)
        receipts: list[Receipt | Declined] = []
        with self._database.writing() as connection:
            rooms = {agency: self._room(connection, agency, wanted[agency]) for agency in wanted}
            for arrival, row in zip(arrivals, rows, strict=True):
                room = rooms[arrival.agency]
                if room is None:
                    receipts.append(ports.UnknownAgency(arrival.agency))
                elif room > 0 and self._add.run(connection, [row]):
                    rooms[arrival.agency] = room - 1
                    receipts.append(Receipt(is_new=True))
                else:
                    receipts.append(_why_not_added(connection, arrival))
        return receipts

    def undecided(self, agency: str, most: int) -> list[StoredEvent]:
        with self._database.glancing() as connection:
            rows = _UNDECIDED.rows(connection, of=agency, most=most)
        events = []
        for number, body, received, sender in rows:
            with decoding_event(agency, number):
                event = parse_event(agency, number, body)
                events.append(StoredEvent(number, event, in_utc(received), sender))
        return events

    def backlog(self) -> dict[str, int]:
        with self._database.glancing() as connection:
            return dict(_BACKLOG.rows(connection))

    def _room(self, connection: sa.Connection, agency: str, wanted: int) -> int | None:
        """How many more events the queue takes, at least. None for an unknown agency.

        Whoever adds an event uses up a number. So a queue cannot have grown by more than the
        numbers have since it was counted, and is counted again only if that might have filled it.
        """
        rows = _LAST_NUMBER.rows(connection, of=agency)
        if not rows:
            return None
        last_number: int = rows[0][0] or 0
        count = self._counts.get(agency)
        if count and count.last_number <= last_number:
            room = ports.MOST_UNDECIDED - count.length - (last_number - count.last_number)
            if room >= wanted:
                return room
        length: int = _QUEUE_LENGTH.value(connection, of=agency)
        self._counts[agency] = _QueueLength(length, last_number)
        return ports.MOST_UNDECIDED - length


def _why_not_added(connection: sa.Connection, arrival: Arrival) -> Receipt | Declined:
    """The event is a repeat, or its id is taken, or else the queue is full."""
    agency = arrival.agency
    event = _as_stored(arrival.event)
    rows = _EVENT_BY_ID.rows(connection, of=agency, with_id=event.id)
    if not rows:
        return ports.QueueFull(agency)
    number, body, version, packed = rows[0]
    try:
        # Retention and erasure delete the body. Any event with that id then counts as a repeat.
        if body is not None and parse_event(agency, number, body) != event:
            return ports.IdReused(event.id)
        decision = None if packed is None else decision_text(agency, version, packed)
    except DamagedRow:
        # The rest of the batch must still be stored. Whoever asks for the decision is told.
        decision = None
    return Receipt(is_new=False, decision=decision)


def _as_stored(event: Event) -> Event:
    """Without its agency, so that it is the same whether it came over HTTP or Kafka."""
    return event if event.agency is None else replace(event, agency=None)
