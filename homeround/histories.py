"""Reads a simulation's input: an agency, and an event file, an exported log or a table of stays."""

import json
import zlib
from dataclasses import replace
from datetime import UTC, datetime, timedelta
from pathlib import Path

from adapters.files import (
    MOST_BYTES,
    MOST_LOG_BYTES,
    archive_lines,
    located,
    read_bytes,
    read_document,
    read_events,
    read_source,
)
from adapters.spreadsheets.imports.stays import read_absences, read_stays
from adapters.spreadsheets.parsing.grids import Reading, Source
from domain.agency import Agency
from domain.documents.json import BadInput, read_agency, read_event
from domain.events import Event, SickCall
from homeround.cli.render import schedule as render
from homeround.errors import CommandError
from simulation.replay import History, TimedEvent, history_of

LONGEST, LATEST = timedelta(days=30 * 366), timedelta(days=14)


def read_history(
    agency_path: Path,
    events_path: Path,
    absences: Path | None = None,
    reading: Reading | None = None,
) -> tuple[Agency, History]:
    reading = reading or Reading()
    try:
        agency = (
            _from_archive(agency_path)[0]
            if _is_archive(agency_path)
            else read_document(agency_path, read_agency)
        )
        if _is_archive(events_path):
            _, opened, timed = _from_archive(events_path)
            events, start = [event for _, event in timed], opened
        else:
            events, start, timed = _events(events_path, agency, reading), None, []
        extra = read_absences(read_source(absences), agency, reading) if absences else []
    except BadInput as error:
        raise CommandError(error) from None
    render.notes(reading.notes)
    if not timed and not any(event.at for event in events):
        raise CommandError(f"{events_path}: has no event that says when it happened")
    if strangers := {event.agency for event in events} - {None, agency.id}:
        raise CommandError(
            f'{events_path}: agency: has events of "{strangers.pop()}", not of "{agency.id}"'
        )
    timed = timed or history_of(agency, events).events
    for now, event in timed if start is None else ():
        if event.at and now - event.at > LATEST:
            raise CommandError(
                f'{events_path}: event "{event.id}": at: is over {LATEST.days} days before '
                f"{now.date()}, the date of an earlier line: put the file in order of time"
            )
    span = history_of(agency, [replace(e, at=now) for now, e in (timed[0], timed[-1])], start)
    if span.end - span.start > LONGEST:
        raise CommandError(f"{events_path}: at: the events span more than 30 years")
    # An absence that is under way when the replay starts is known from the start.
    timed += [
        TimedEvent(max(e.start, e.at or e.start, span.start), e)
        for e in extra
        if isinstance(e, SickCall) and span.start < e.until and e.start < span.end
    ]
    return agency, span.with_events(timed)


def _events(path: Path, agency: Agency, reading: Reading) -> list[Event]:
    try:
        data = read_bytes(path, MOST_LOG_BYTES)
    except BadInput as error:
        raise located(error, str(path)) from None
    if data[:4096].lstrip(b"\xef\xbb\xbf\xff\xfe\0 \t\r\n")[:1] in b"{[":
        return read_events(path, data=data)
    if len(data) > MOST_BYTES:
        raise CommandError(
            f"{path}: is larger than the limit of {MOST_BYTES >> 20} MiB for a table"
        )
    events = read_stays(Source(str(path), data), agency, reading)
    return sorted(events, key=lambda event: event.at or datetime.min.replace(tzinfo=UTC))


def _is_archive(path: Path) -> bool:
    try:
        return path.is_file() and next(archive_lines(path), b"").startswith(b'{"homeround_archive"')
    except (OSError, EOFError, zlib.error):
        return False


def _from_archive(path: Path) -> tuple[Agency, datetime, list[TimedEvent]]:
    """The agency as it was opened, and its events at the times at which they were decided."""
    try:
        lines = [
            line
            for line in map(json.loads, archive_lines(path))
            if "agency" in line or "event" in line
        ]
        (head,) = (line for line in lines if "agency" in line)
        if head["origin"] is None:
            raise CommandError(f"{path}: retention has removed the beginning of this log")
        decided = sorted(
            (x for x in lines if x.get("event") and x["version"]), key=lambda x: x["version"]
        )
        timed = [
            TimedEvent(datetime.fromisoformat(x["decided"]), read_event(x["event"]))
            for x in decided
        ]
        return read_agency(head["origin"]), datetime.fromisoformat(head["opened"]), timed
    except BadInput as error:
        raise located(error, str(path)) from None
    except (ValueError, KeyError, TypeError, OSError, EOFError, zlib.error):
        raise CommandError(f"{path}: is not the whole export of one agency") from None
