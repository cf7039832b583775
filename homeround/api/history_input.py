"""Reads a simulation's input: an agency, and its events from a list, a file, a log or a table."""

import json
import zlib
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import Any, NamedTuple

from adapters.files import (
    MOST_BYTES,
    MOST_LOG_BYTES,
    archive_lines,
    faults_in,
    read_bytes,
    read_events,
    read_source,
)
from adapters.spreadsheets.imports.stays import read_absences, read_stays
from adapters.spreadsheets.parsing.grids import Reading, Source
from domain.agency import Agency
from domain.documents.faults import Fault
from domain.documents.json import MOST_FAULTS, BadInput, read_agency, read_event
from domain.events import Event, SickCall
from homeround.api.documents import Argument, DocumentOrPath, PathText
from simulation.replay import History, TimedEvent, history_of

EventsOrPath = Sequence[Mapping[str, Any]] | PathText

MOST_YEARS = 30
MOST_DAYS_OUT_OF_ORDER = 14
_BEFORE_JSON = b"\xef\xbb\xbf\xff\xfe\0 \t\r\n"
"""Byte-order marks and white space, in any encoding of JSON."""
_UNREADABLE = (OSError, EOFError, zlib.error)


class _ExportedLog(NamedTuple):
    """An agency as it was opened, and its events at the times at which they were decided."""

    agency: Agency
    opened: datetime
    events: list[TimedEvent]


def read_history(
    agency_document: DocumentOrPath,
    events: EventsOrPath,
    absences: Path | None = None,
    reading: Reading | None = None,
) -> tuple[Agency, History]:
    """Whatever had to be assumed about a table is added to `reading.notes`."""
    reading = reading or Reading()
    agency = _read_agency(Argument("agency", agency_document))
    source = Argument("events", events)
    if source.path and _is_archive(source.path):
        history = _history_from_log(source, _read_log(source.path), agency)
    else:
        history = _history_from_events(source, _read_events(source, agency, reading), agency)
    if history.end - history.start > timedelta(days=MOST_YEARS * 366):
        raise source.fault(f"the events span more than {MOST_YEARS} years", field="at")
    sick_calls = read_absences(read_source(absences), agency, reading) if absences else []
    return agency, history.with_events([*history.events, *_within(history, sick_calls)])


def _read_agency(source: Argument) -> Agency:
    if source.path and _is_archive(source.path):
        return _read_log(source.path).agency
    return source.read(read_agency)


def _history_from_log(source: Argument, log: _ExportedLog, agency: Agency) -> History:
    as_decided = [replace(event, at=now) for now, event in log.events]
    _check_events(source, as_decided, agency)
    first_and_last = [as_decided[0], as_decided[-1]]
    return history_of(agency, first_and_last, log.opened)._replace(events=log.events)


def _history_from_events(source: Argument, events: list[Event], agency: Agency) -> History:
    _check_events(source, events, agency)
    history = history_of(agency, events)
    for now, event in history.events:
        if event.at and now - event.at > timedelta(days=MOST_DAYS_OUT_OF_ORDER):
            raise source.fault(
                f"is over {MOST_DAYS_OUT_OF_ORDER} days before {now.date()}, "
                "the date of an earlier line: put the file in order of time",
                field=f'event "{event.id}": at',
            )
    return history


def _check_events(source: Argument, events: list[Event], agency: Agency) -> None:
    if not any(event.at for event in events):
        raise source.fault("has no event that says when it happened")
    for event in events:
        if event.agency not in (None, agency.id):
            cause = f'has events of "{event.agency}", not of "{agency.id}"'
            raise source.fault(cause, field="agency")


def _within(history: History, absences: Sequence[Event]) -> list[TimedEvent]:
    """The absences that touch the history. One that is under way at its start is known by then."""
    return [
        TimedEvent(max(absence.start, absence.at or absence.start, history.start), absence)
        for absence in absences
        if isinstance(absence, SickCall)
        if history.start < absence.until and absence.start < history.end
    ]


def _read_events(source: Argument, agency: Agency, reading: Reading) -> list[Event]:
    if source.path is None:
        return _listed_events(source)
    with faults_in(source.path):
        data = read_bytes(source.path, MOST_LOG_BYTES)
    first_character = data[:4096].lstrip(_BEFORE_JSON)[:1]
    if first_character in (b"{", b"[", b""):
        return read_events(source.path, data=data)
    if len(data) > MOST_BYTES:
        raise source.fault(f"is larger than the limit of {MOST_BYTES >> 20} MiB for a table")
    events = read_stays(Source(source.where, data), agency, reading)
    return sorted(events, key=lambda event: event.at or datetime.min.replace(tzinfo=UTC))


def _listed_events(source: Argument) -> list[Event]:
    if not isinstance(source.value, Sequence) or isinstance(source.value, bytes):
        raise source.fault("must be a list of events or a path")
    events = []
    faults: list[Fault] = []
    for index, document in enumerate(source.value):
        try:
            with faults_in(f"{source.name}[{index}]"):
                events.append(
                    read_event(dict(document) if isinstance(document, Mapping) else document)
                )
        except BadInput as error:
            faults += error.faults
        if len(faults) >= MOST_FAULTS:
            break
    if faults:
        raise BadInput(faults)
    return events


def _is_archive(path: Path) -> bool:
    try:
        return path.is_file() and next(archive_lines(path), b"").startswith(b'{"homeround_archive"')
    except _UNREADABLE:
        return False


def _read_log(path: Path) -> _ExportedLog:
    with faults_in(path):
        try:
            return _parse_log(path)
        except (ValueError, KeyError, TypeError, *_UNREADABLE):
            raise BadInput([Fault("", "is not the whole export of one agency")]) from None


def _parse_log(path: Path) -> _ExportedLog:
    from adapters.sql.archive.seal import unsealed  # not at the top, since it loads SQLAlchemy

    entries = (json.loads(line.text) for line in unsealed(archive_lines(path)))
    lines = [line for line in entries if "agency" in line or "event" in line]
    (head,) = (line for line in lines if "agency" in line)
    if head["origin"] is None:
        raise BadInput([Fault("", "retention has removed the beginning of this log")])
    decided = [line for line in lines if line.get("event") and line["version"]]
    decided.sort(key=lambda line: line["version"])
    events = [
        TimedEvent(datetime.fromisoformat(line["decided"]), read_event(line["event"]))
        for line in decided
    ]
    return _ExportedLog(read_agency(head["origin"]), datetime.fromisoformat(head["opened"]), events)
