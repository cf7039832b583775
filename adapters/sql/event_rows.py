"""Decodes the columns of a stored event."""

import json
from datetime import UTC, datetime

from adapters.sql.damage import decoding_decision, decoding_event
from adapters.sql.packing import unpack
from domain.documents.json import EVENT_TYPES, load
from domain.events import Event


def parse_event(agency: str, number: int, body: bytes) -> Event:
    with decoding_event(agency, number):
        document = json.loads(body)
        return load(EVENT_TYPES[document["type"]], document)


def decision_text(agency: str, version: int, packed: bytes) -> str:
    with decoding_decision(agency, version):
        return unpack(packed).decode()


def in_utc(stored: datetime | str) -> datetime:
    """A stored instant in UTC. SQLite keeps instants as text without their zone."""
    instant = stored if isinstance(stored, datetime) else datetime.fromisoformat(stored)
    return instant.astimezone(UTC) if instant.tzinfo else instant.replace(tzinfo=UTC)
