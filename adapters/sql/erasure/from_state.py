"""Erases a patient from an agency's records, visits, first document and calendar links."""

import json
from typing import Any, NamedTuple

import sqlalchemy as sa

from adapters.sql.damage import decoding_origin, decoding_record
from adapters.sql.database import Database
from adapters.sql.erasure.scrubbing import ERASED, Scrubber, json_text
from adapters.sql.erasure.survey import Findings
from adapters.sql.record_rows import ChangedRecords, RecordWriter, StoredRecord
from adapters.sql.tables import FEED, ORIGIN
from adapters.sql.visit_rows import VisitWriter, changed_weeks, line_of
from adapters.sql.visit_weeks import VisitLine
from domain.visits import Visit

KEYED_BY_PATIENT = ("departure", "refusal", "gathered", "made_room", "untried")


class StateChanges(NamedTuple):
    origin: str | None
    """None where it stays as it is."""
    records: ChangedRecords
    visits: dict[str, VisitLine | None]


class StateEraser:
    """It remembers what it has worked out for each row, so that a second time costs little."""

    def __init__(self, agency: str, scrubber: Scrubber) -> None:
        self._agency = agency
        self.scrubber = scrubber
        self._patient = scrubber.traces.patient
        self._new_bodies: dict[StoredRecord, bytes | None] = {}
        self._new_origins: dict[bytes, str] = {}

    def changes(self, findings: Findings) -> StateChanges:
        visits: dict[str, VisitLine | None] = {visit.id: None for visit in findings.visits}
        visits.update(self._as_hours_worked(visit) for visit in findings.visits)
        visits.update((visit.id, line_of(visit.without_offer())) for visit in findings.with_offers)
        return StateChanges(self._origin(findings.origin), self._records(findings.records), visits)

    def write(self, database: Database, connection: sa.Connection, changes: StateChanges) -> None:
        RecordWriter(database).write(connection, changes.records)
        weeks = changed_weeks(connection, self._agency, changes.visits)
        VisitWriter(database).write(connection, weeks)
        if changes.origin is not None:
            own_origin = sa.update(ORIGIN).where(ORIGIN.c.agency == self._agency)
            connection.execute(own_origin.values(body=changes.origin))
        their_feeds = sa.delete(FEED).where(
            FEED.c.agency == self._agency, FEED.c.whose == "patient", FEED.c.person == self._patient
        )
        connection.execute(their_feeds)

    def _as_hours_worked(self, visit: Visit) -> tuple[str, VisitLine]:
        """The visit's new id, and its line."""
        fields = self.scrubber.scrubbed(json.loads(line_of(visit).json))
        fields["place"] = ERASED
        fields.pop("reasons", None)
        return fields["id"], VisitLine(visit.day, json_text(fields).encode())

    def _origin(self, body: bytes | None) -> str | None:
        if body is None or not self.scrubber.may_be_in(body):
            return None
        if body not in self._new_origins:
            with decoding_origin(self._agency):
                origin = json.loads(body)
                others = [each for each in origin["patients"] if each["id"] != self._patient]
                scrubbed = self.scrubber.scrubbed(origin | {"patients": others})
            self._new_origins[body] = json_text(scrubbed)
        return self._new_origins[body]

    def _records(self, records: list[StoredRecord]) -> ChangedRecords:
        changed = ChangedRecords(put=[], removed=[])
        for record in records:
            if record not in self._new_bodies:
                self._new_bodies[record] = self._new_body(record)
            body = self._new_bodies[record]
            if body is None:
                changed.remove(self._agency, record.kind, record.key)
            elif body != record.body:
                changed.set(self._agency, record.kind, record.key, body)
        return changed

    def _new_body(self, record: StoredRecord) -> bytes | None:
        """None where the record is to go."""
        if self._is_theirs(record):
            return None
        if record.kind != "travel" and not self.scrubber.may_be_in(record.body):
            return record.body
        with decoding_record(self._agency, record.kind, record.key):
            value = json.loads(record.body)
            scrubbed = self._scrubbed_record(record, value)
        if scrubbed is None:
            return None
        return record.body if scrubbed == value else json_text(scrubbed).encode()

    def _scrubbed_record(self, record: StoredRecord, value: Any) -> Any:
        if record.kind == "travel":  # their visits need a place that is known
            travel = self.scrubber.without_places(value)
            legs = [leg for leg in travel.get("legs", ()) if leg[0] != ERASED]
            return travel | {"legs": [*legs, [ERASED, ERASED, 0]]}
        if record.kind == "made_room":
            return [move for move in value if move["patient"] != self._patient] or None
        return self.scrubber.scrubbed(value)

    def _is_theirs(self, record: StoredRecord) -> bool:
        if record.kind == "latest":
            matter, _, person_id = record.key.partition("/")
            return person_id == self._patient and not matter.startswith("caregiver")
        if record.kind == "conflicts":
            role, _, timescale_and_id = record.key.partition("/")
            return role == "patient" and timescale_and_id.partition("/")[2] == self._patient
        return record.kind in KEYED_BY_PATIENT and record.key == self._patient
