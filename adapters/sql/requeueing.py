"""Takes decisions out of an agency's log, so that their events are decided again."""

from contextlib import nullcontext
from typing import NamedTuple

import sqlalchemy as sa

from adapters.sql.damage import DamagedRow
from adapters.sql.event_rows import parse_event
from adapters.sql.paging import paged
from adapters.sql.statements import as_bytes
from adapters.sql.tables import EVENT


class Requeued(NamedTuple):
    """What became of the events that have no decision now."""

    queued: int
    lost: list[str]
    """The ids of those whose content is damaged or deleted. They can be sent again."""


def undo_decisions(connection: sa.Connection, agency: str, after_version: int) -> None:
    """Events that were sent become undecided. The daemon raises its own anew."""
    later = (EVENT.c.agency == agency, EVENT.c.version > after_version)
    connection.execute(sa.delete(EVENT).where(*later, EVENT.c.id.is_(None)))
    undecided = dict.fromkeys(("version", "decided", "decision", "written"))
    connection.execute(sa.update(EVENT).where(*later).values(undecided))


def sift_queue(connection: sa.Connection, agency: str) -> Requeued:
    """Drop the undecided events that cannot be read, which would hold up all the rest."""
    undecided = sa.select(EVENT.c.number, EVENT.c.id, as_bytes(EVENT.c.body)).where(
        EVENT.c.agency == agency, EVENT.c.version.is_(None)
    )
    queued = 0
    lost = []
    for number, event_id, body in paged(lambda: nullcontext(connection), undecided, EVENT.c.number):
        try:
            parse_event(agency, number, body)
            queued += 1
        except DamagedRow:
            lost.append(event_id)
            connection.execute(sa.delete(EVENT).where(EVENT.c.number == number))
    return Requeued(queued, lost)
