"""The slow part of each request that takes a document. A worker process runs it.

Each goes from the bytes of the body to those of the answer, so that a large one is never read or
written by the process that answers everyone.
"""

from typing import NamedTuple

from adapters.http.imports import Uploads, import_preview
from adapters.http.recording import patients_in
from daemon.ports import Arrival
from daemon.rostering.proposals import read_staffing_request
from daemon.runtime.errands import Stored, Workbench
from domain.documents.faults import Fault
from domain.documents.json import (
    BadInput,
    dump_text,
    load,
    parse_json,
    read_agency,
    read_event,
    read_referral,
)
from domain.events import Admission, Event, Referral


class ErrandAnswer(NamedTuple):
    """The JSON of an answer, and the agency's patients whose data is in it."""

    body: bytes
    patient_ids: set[str]


def create_agency(agency: str, body: bytes, workbench: Workbench) -> None:
    """The document may leave its id to the address."""
    given = parse_json(body)
    document = read_agency({"id": agency, **given} if isinstance(given, dict) else given)
    _refuse_another_agency("id", document.id, agency)
    workbench.create(document)


def store_event(sender: str, agency: str, body: bytes, workbench: Workbench) -> Stored:
    return workbench.store_event(Arrival(agency, read_event_for(agency, body), sender))


def quote(agency: str, body: bytes, workbench: Workbench) -> ErrandAnswer:
    referral = read_referral(parse_json(body))
    return _answer(workbench.quote(agency, referral), tried=referral)


def preview(agency: str, body: bytes, workbench: Workbench) -> ErrandAnswer:
    event = read_event(parse_json(body))
    return _answer(workbench.preview(agency, event), tried=event)


def preview_import(agency: str, body: bytes, workbench: Workbench) -> ErrandAnswer:
    """It gives back the patients that were uploaded, and none that are stored."""
    imported = import_preview(workbench, agency, load(Uploads, parse_json(body)))
    return ErrandAnswer(dump_text(imported).encode(), patient_ids=set())


def propose_shifts(agency: str, body: bytes, workbench: Workbench) -> ErrandAnswer:
    return _answer(workbench.propose(agency, read_staffing_request(parse_json(body))))


def _answer(record: object, tried: Event | Referral | None = None) -> ErrandAnswer:
    """A patient who is only tried out is not the agency's, and their id may be any text."""
    text = dump_text(record)
    patient_ids = patients_in(text)
    if isinstance(tried, Admission | Referral):
        patient_ids.discard(tried.patient.id)
    return ErrandAnswer(text.encode(), patient_ids)


def read_event_for(agency: str, body: bytes) -> Event:
    event = read_event(parse_json(body))
    _refuse_another_agency("agency", event.agency, agency)
    return event


def _refuse_another_agency(field: str, in_body: str | None, in_address: str) -> None:
    if in_body not in (None, in_address):
        raise BadInput([Fault(field, f'is "{in_body}", but the address says "{in_address}"')])
