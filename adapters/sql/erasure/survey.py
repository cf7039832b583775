"""Finds a patient's traces in an agency, and whether they may be erased yet."""

import json
from collections.abc import Iterator
from dataclasses import replace
from datetime import date, timedelta
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from adapters.sql.damage import decoding_event, decoding_origin, decoding_record, decoding_visits
from adapters.sql.erasure.scrubbing import Traces, places_named
from adapters.sql.paging import Connect, paged
from adapters.sql.record_rows import StoredRecord, fetch_records
from adapters.sql.state_rows import ALWAYS_THERE, require_whole
from adapters.sql.statements import as_bytes
from adapters.sql.tables import EVENT, ORIGIN, VISIT
from adapters.sql.visit_rows import fetch_weeks, visits_by_id, visits_on
from adapters.sql.visit_weeks import unpack_week, week_of
from domain.documents.json import JsonObject
from domain.state import RECORD_TYPES
from domain.visits import Visit
from domain.wall_time import day_of

_UNDECIDED = "an event about them has not been decided yet"


class CannotErase(Exception):
    """The patient may not be erased, for the reason given."""


class NothingHeld(CannotErase):
    """There is no trace of the patient."""


class Findings(NamedTuple):
    """The patient's traces, and the rows of the agency's state in which they may be."""

    traces: Traces
    origin: bytes | None
    records: list[StoredRecord]
    visits: list[Visit]
    """The patient's own."""
    with_offers: list[Visit]
    """Other patients' visits, which were offered a chain that names them."""


class Survey:
    """It remembers what it has read, so that a second look costs little."""

    def __init__(self, agency: str, patient: str) -> None:
        self._agency = agency
        self._traces = Traces(patient=patient)
        self._is_known = False
        self._their_places: set[str] = set()
        self._others_places: set[str] = set()
        self._bodies_read: set[bytes] = set()
        self._version_read = 0
        self._has_read_visits = False
        self._ids_with_offers: set[str] = set()

    def look(self, connect: Connect) -> Findings:
        """Raises `CannotErase`. Only a look under the agency's lock is sure to miss nothing."""
        with connect() as connection:
            records = fetch_records(connection, self._agency, RECORD_TYPES)
            query = sa.select(as_bytes(ORIGIN.c.body)).where(ORIGIN.c.agency == self._agency)
            origin = connection.scalar(query)
        self._read_records(records)
        visits = self._own_visits(connect)
        _refuse_coming_visits(visits, self._today(records))
        self._read_origin(origin)
        self._read_all_visits(connect)
        undecided = self._read_events(connect)
        self._their_places.update(visit.place for visit in visits)
        if not (self._their_places or self._is_known):
            raise NothingHeld("the agency holds nothing about this patient")
        traces = replace(
            self._traces,
            places=tuple(sorted(self._their_places - self._others_places)),
            needs=tuple(dict.fromkeys(visit.need for visit in visits)),
        )
        if any(_names_a_place(body, traces.places) for body in undecided):
            raise CannotErase(_UNDECIDED)
        return Findings(traces, origin, records, visits, self._visits_with_offers(connect))

    def _read_records(self, records: list[StoredRecord]) -> None:
        require_whole(self._agency, ALWAYS_THERE, found={record.kind for record in records})
        own_kinds = {record.kind for record in records if record.key == self._traces.patient}
        if "patient" in own_kinds:
            raise CannotErase(
                "the patient has not been discharged, or their last day has not passed"
            )
        self._is_known |= "departure" in own_kinds
        for kind, key, body in records:
            if kind in ("patient", "caregiver", "departure") and self._is_new(body):
                with decoding_record(self._agency, kind, key):
                    self._note_places(json.loads(body))

    def _today(self, records: list[StoredRecord]) -> date:
        values = {
            record.kind: record.parsed(self._agency).value
            for record in records
            if record.kind in ("settings", "progress")
        }
        today: date = (
            values["progress"].now.astimezone(ZoneInfo(values["settings"].timezone)).date()
        )
        return today

    def _own_visits(self, connect: Connect) -> list[Visit]:
        prefix = self._traces.visit_prefix
        query = sa.select(VISIT.c.week, as_bytes(VISIT.c.body)).where(
            VISIT.c.agency == self._agency, sa.func.substr(VISIT.c.week, 1, len(prefix)) == prefix
        )
        with connect() as connection:
            weeks = [(week, body) for week, body in connection.execute(query)]
        return visits_on(self._agency, weeks, day_of(date.min), day_of(date.max))

    def _read_origin(self, body: bytes | None) -> None:
        if body is not None and self._is_new(body):
            with decoding_origin(self._agency):
                origin = json.loads(body)
                for person in (*origin["patients"], *origin["caregivers"]):
                    self._note_places(person)

    def _read_all_visits(self, connect: Connect) -> None:
        """Once is enough, since a later visit has its place from a record or an event.

        Nor can a later chain name someone who has no visit to come.
        """
        if self._has_read_visits:
            return
        query = sa.select(VISIT.c.week, as_bytes(VISIT.c.body)).where(
            VISIT.c.agency == self._agency
        )
        for week, body in paged(connect, query, VISIT.c.week):
            with decoding_visits(self._agency, week):
                for line in unpack_week(body).values():
                    visit = json.loads(line.json)
                    self._note_places(visit)
                    if self._is_in_its_offer(visit):
                        self._ids_with_offers.add(visit["id"])
        self._has_read_visits = True

    def _is_in_its_offer(self, visit: JsonObject) -> bool:
        steps = (step for reason in visit.get("reasons", ()) for step in reason.get("chain", ()))
        is_named = any(step.get("patient") == self._traces.patient for step in steps)
        return is_named and visit["patient"] != self._traces.patient

    def _visits_with_offers(self, connect: Connect) -> list[Visit]:
        ids = self._ids_with_offers
        with connect() as connection:
            weeks = fetch_weeks(connection, self._agency, set(map(week_of, ids)))
        return list(visits_by_id(self._agency, weeks, ids).values())

    def _read_events(self, connect: Connect) -> list[bytes]:
        """Gives those that are undecided."""
        events = sa.select(EVENT.c.number, EVENT.c.version, as_bytes(EVENT.c.body)).where(
            EVENT.c.agency == self._agency, EVENT.c.body.is_not(None)
        )
        unread = events.where(EVENT.c.version > self._version_read)
        for row in paged(connect, unread, EVENT.c.version):
            self._read_event(row.number, row.body)
            self._version_read = row.version
        undecided = []
        for row in paged(connect, events.where(EVENT.c.version.is_(None)), EVENT.c.number):
            if self._read_event(row.number, row.body):
                raise CannotErase(_UNDECIDED)
            undecided.append(row.body)
        return undecided

    def _read_event(self, number: int, body: bytes) -> bool:
        """Whether it is about the patient."""
        with decoding_event(self._agency, number):
            event = json.loads(body)
            event_type = event["type"]
            self._note_places(event)
            if not self._traces.is_subject_of(event):
                return False
            self._is_known = True
            if event_type == "plan_change":
                self._traces = replace(self._traces, changes=(*self._traces.changes, event["id"]))
        return True

    def _note_places(self, document: JsonObject) -> None:
        for person in _people_in(document):
            if "place" in person:
                is_own = person.get("patient", person.get("id")) == self._traces.patient
                places = self._their_places if is_own else self._others_places
                places.add(person["place"])
            elif "shifts" in person and "start" in person:  # a caregiver, not `add_shifts`
                self._others_places.update(filter(None, (person["start"], person.get("end"))))

    def _is_new(self, body: bytes) -> bool:
        is_new = body not in self._bodies_read
        self._bodies_read.add(body)
        return is_new


def _names_a_place(body: bytes, places: tuple[str, ...]) -> bool:
    """Whether an event's travel times would bring one of these places back."""
    travel = json.loads(body).get("travel") or {}
    return not set(places).isdisjoint(places_named(travel))


def _refuse_coming_visits(visits: list[Visit], today: date) -> None:
    last_day = max((visit.date for visit in visits if not visit.cancelled), default=date.min)
    if last_day >= today:
        day_after = last_day + timedelta(days=1)
        raise CannotErase(f"they have a visit on {last_day}: try again from {day_after}")


def _people_in(item: Any) -> Iterator[JsonObject]:
    """The person whom a record or an event holds, or else itself; then their pending changes."""
    if not isinstance(item, dict):
        return
    held = (item.get(kind) for kind in ("patient", "caregiver"))
    person = next((one for one in held if isinstance(one, dict)), item)
    yield person
    for change in person.get("pending_changes") or ():
        yield from _people_in(change)
