"""Takes personal data out of storage: one patient's on request, and everyone's with age."""

import json
import re
import secrets
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any
from zoneinfo import ZoneInfo

import sqlalchemy as sa

from adapters.sql.archive import paged
from adapters.sql.database import Database
from adapters.sql.tables import AGENCY, EVENT, FEED, RECORD, VISIT
from daemon.ports import UnknownAgency
from domain.visits import visit_id

NOWHERE = "erased"
SUMMARY = ("agency", "version", "sender", "event", "type", "decided_at", "outcome")
TRIMMED_AT_ONCE = 1000
KEYED_BY_PATIENT = ("departure", "refusal", "gathered", "made_room")


class CannotErase(Exception):
    pass


def erase_patient(database: Database, agency: str, patient: str) -> str:
    """Returns the random id under which their visits remain, as the record of hours worked."""
    with database.writing() as connection:
        database.take_time(connection)
        # Raising the version makes any daemon read the agency again, and locks its writer out.
        own_row = sa.update(AGENCY).where(AGENCY.c.id == agency)
        found = connection.execute(
            own_row.values(version=AGENCY.c.version + 1).returning(AGENCY.c.origin)
        ).first()
        if found is None:
            raise UnknownAgency(agency)
        eraser = _Eraser(connection, agency, patient)
        origin = json.loads(found.origin or "null")
        eraser.survey(origin)
        eraser.scrub()
        theirs = FEED.c.agency == agency, FEED.c.whose == "patient", FEED.c.person == patient
        connection.execute(sa.delete(FEED).where(*theirs))
        if origin:
            origin["patients"] = [p for p in origin["patients"] if p["id"] != patient]
            connection.execute(own_row.values(origin=_json(eraser.clean(origin))))
    database.overwrite_remnants()
    return eraser.alias


def trim(database: Database, agency: str, before: datetime, only_published: bool) -> None:
    """Delete the visits from before then, and cut the events and decisions down to a summary."""
    own_row = sa.update(AGENCY).where(AGENCY.c.id == agency)
    while True:
        with database.writing() as connection:
            row = connection.execute(
                sa.select(AGENCY.c.trimmed, AGENCY.c.published, AGENCY.c.version).where(
                    AGENCY.c.id == agency
                )
            ).one()
            reach = min(
                row.published if only_published else row.version, row.trimmed + TRIMMED_AT_ONCE
            )
            old = connection.execute(
                sa.select(EVENT.c.number, EVENT.c.version, EVENT.c.decision).where(
                    EVENT.c.agency == agency,
                    EVENT.c.version.between(row.trimmed + 1, reach),
                    EVENT.c.decided < before,
                )
            ).all()
            for number, _, text in old:
                decision = json.loads(text)
                summary = {name: decision[name] for name in SUMMARY} | {
                    "admitted": [],
                    "reasons": [],
                    "changes": [],
                    "trimmed": True,
                }
                connection.execute(
                    sa.update(EVENT)
                    .where(EVENT.c.number == number)
                    .values(body=None, decision=_json(summary))
                )
            if not old:
                connection.execute(
                    sa.delete(VISIT).where(VISIT.c.agency == agency, VISIT.c.day < before.date())
                )
                connection.execute(
                    own_row.where(AGENCY.c.opened < before, AGENCY.c.origin.is_not(None)).values(
                        origin=None
                    )
                )
                return
            connection.execute(own_row.values(trimmed=max(version for _, version, _ in old)))


class _Eraser:
    def __init__(self, connection: sa.Connection, agency: str, patient: str) -> None:
        self._connection, self._agency, self._patient = connection, agency, patient
        self.alias = f"erased-{secrets.token_hex(6)}"
        self._prefix = visit_id(patient, "", "").removesuffix(":")
        self._word = re.compile(rf"(?<![\w:-]){re.escape(patient)}(?![\w-]|:\d)")
        self._places: set[str] = set()
        self._own_changes: set[str] = set()
        """The ids of the events that changed their plan, which a withdrawal names."""

    def survey(self, origin: Any) -> None:
        """Refuse if it is too early, and find the places that were this patient's alone."""
        records = {
            (row.kind, row.key): json.loads(row.body) for row in self._rows(RECORD.c.position)
        }
        if ("patient", self._patient) in records:
            raise CannotErase(
                "the patient has not been discharged, or their last day has not passed"
            )
        now = datetime.fromisoformat(records["progress", ""]["now"])
        today: date = now.astimezone(ZoneInfo(records["settings", ""]["timezone"])).date()
        people = list(records.values())
        if origin:
            people += [*origin["patients"], *origin["caregivers"]]
        known = ("departure", self._patient) in records
        for row in self._rows(VISIT.c.id):
            people.append(visit := json.loads(row.body))
            if (
                visit["patient"] == self._patient
                and row.day >= today
                and not visit.get("cancelled")
            ):
                raise CannotErase(
                    f"they have a visit on {row.day}: try again from {row.day + timedelta(days=1)}"
                )
        for row in self._rows(EVENT.c.number):
            people.append(event := json.loads(row.body or "{}"))
            known |= self._is_about(event)
            if event.get("type") == "plan_change" and self._is_about(event):
                self._own_changes.add(event["id"])
            if row.version is None and self._is_about(event):
                raise CannotErase("an event about them has not been decided yet")
        theirs, others = set[str](), set[str]()
        for person in (person for item in people for person in _people_in(item)):
            if "place" in person:
                own = person.get("patient", person.get("id")) == self._patient
                (theirs if own else others).add(person["place"])
            elif "shifts" in person and "start" in person:  # a caregiver, not `add_shifts`
                others.update(filter(None, (person["start"], person.get("end"))))
        if not (theirs or known):
            raise CannotErase("the agency holds nothing about this patient")
        self._places = theirs - others

    def scrub(self) -> None:
        for row in self._rows(RECORD.c.position):
            own, body = RECORD.c.position == row.position, self.clean(json.loads(row.body))
            if row.kind == "travel":
                body = self._without_places(body)
                body["legs"] = [
                    *(leg for leg in body.get("legs", ()) if leg[0] != NOWHERE),
                    [NOWHERE, NOWHERE, 0],
                ]
            if row.kind == "made_room":
                body = [move for move in body if move["patient"] != self.alias]
            no_moves_left = row.kind == "made_room" and not body
            if no_moves_left or self._is_their_record(row.kind, row.key):
                self._connection.execute(sa.delete(RECORD).where(own))
            elif body != json.loads(row.body):
                self._connection.execute(sa.update(RECORD).where(own).values(body=_json(body)))
        for row in [row for row in self._rows(VISIT.c.id) if row.id.startswith(self._prefix)]:
            visit = self.clean(json.loads(row.body)) | {"place": NOWHERE, "reasons": []}
            own_visit = sa.update(VISIT).where(VISIT.c.agency == self._agency, VISIT.c.id == row.id)
            self._connection.execute(own_visit.values(id=visit["id"], body=_json(visit)))
        for row in self._rows(EVENT.c.number):
            event, decision = json.loads(row.body or "null"), json.loads(row.decision or "null")
            cleaned = None if event is None or self._is_about(event) else self.clean(event)
            answer = self.clean(
                decision | {"reasons": []} if event and cleaned is None else decision
            )
            if (cleaned, answer) != (event, decision):
                values = {"body": cleaned and _json(cleaned), "decision": answer and _json(answer)}
                self._connection.execute(
                    sa.update(EVENT).where(EVENT.c.number == row.number).values(**values)
                )

    def clean(self, value: Any, field: str = "") -> Any:
        if isinstance(value, list):
            return [self.clean(item, field) for item in value]
        if isinstance(value, dict):
            value = self._without_places(value) if field == "travel" else value
            return {key: self.clean(item, key) for key, item in value.items()}
        if field in ("patient", "admitted") and value == self._patient:
            return self.alias
        if (
            field in ("id", "visit", "visits")
            and isinstance(value, str)
            and value.startswith(self._prefix)
        ):
            return f"{self.alias}:{value.removeprefix(self._prefix)}"
        return self._word.sub(self.alias, value) if field == "text" else value

    def _is_their_record(self, kind: str, key: str) -> bool:
        if kind == "latest":
            matter, _, person_id = key.partition("/")
            return person_id == self._patient and not matter.startswith("caregiver")
        return kind in KEYED_BY_PATIENT and key == self._patient

    def _is_about(self, event: dict[str, Any]) -> bool:
        who = event.get("patient")
        named = who["id"] if isinstance(who, dict) else who
        if named == self._patient or event.get("change") in self._own_changes:
            return True
        visit_ids = [event.get("visit", ""), *event.get("visits", ())]
        return any(named_id.startswith(self._prefix) for named_id in visit_ids)

    def _without_places(self, travel: dict[str, Any]) -> dict[str, Any]:
        gone, travel = self._places, dict(travel)
        if "places" in travel:
            kept = [at for at, place in enumerate(travel["places"]) if place not in gone]
            travel["minutes"] = [[travel["minutes"][a][b] for b in kept] for a in kept]
            travel["places"] = [travel["places"][at] for at in kept]
        if "legs" in travel:
            travel["legs"] = [leg for leg in travel["legs"] if not gone.intersection(leg[:2])]
        if "coordinates" in travel:
            travel["coordinates"] = {
                p: at for p, at in travel["coordinates"].items() if p not in gone
            }
        return travel

    def _rows(self, key: sa.Column[Any]) -> Any:
        return paged(self._connection, key, self._agency)


def _people_in(item: Any) -> Iterator[dict[str, Any]]:
    """The person whom a record or an event holds, or else itself; then their pending changes."""
    if not isinstance(item, dict):
        return
    held = (item.get(kind) for kind in ("patient", "caregiver"))
    person = next((one for one in held if isinstance(one, dict)), item)
    yield person
    for change in person.get("pending_changes") or ():
        yield from _people_in(change)


def _json(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
