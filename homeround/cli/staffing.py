"""`homeround staffing`: extra shifts for an agency in a document, the database or a daemon."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import Any
from urllib.parse import quote

from adapters.files import write_file
from adapters.http.client import NotSent
from adapters.sql.store import SqlStore
from domain.documents.json import BadInput, dump, load, read_agency
from domain.documents.responses.rosters import StaffingProposal
from domain.fields import STORED
from domain.state import State
from homeround.cli.admin import opened
from homeround.cli.render import rosters as render_plans
from homeround.cli.show import is_document, the_only
from homeround.cli.solve import read_all, read_now
from homeround.errors import CommandError
from homeround.settings import Settings, read_settings
from homeround.warming import warm

Document = dict[str, Any]


def propose_staffing(
    agency: str | None,
    request: Document,
    url: str | None,
    db: str | None,
    now: str | None,
    events: Path | None,
    as_json: bool,
) -> None:
    if events and events.exists():
        raise CommandError(f"{events}: exists already, and is not overwritten")
    settings = read_settings(url=url, db=db)
    if url:
        name, proposal = _from_daemon(settings, agency, request)
    else:
        instant = read_now(now) or datetime.now(UTC)
        name, proposal = _from_state(settings, agency, request, instant, is_document(agency, db))
    if as_json:
        print(json.dumps(dump(proposal)))
    else:
        render_plans.proposed(proposal)
    if events:
        lines = (json.dumps(dump(event) | {"agency": name}) + "\n" for event in proposal.events)
        try:
            write_file(events, "".join(lines).encode())
        except BadInput as error:
            raise CommandError(error) from None


def _from_daemon(
    settings: Settings, agency: str | None, request: Document
) -> tuple[str, StaffingProposal]:
    try:
        client = settings.client()
        name = agency or the_only(client.get("")["agencies"])
        answer = client.post(f"/{quote(name, safe='')}/staffing/previews", json.dumps(request))
        return name, load(StaffingProposal, answer, STORED)
    except NotSent as error:
        raise CommandError(error, 1) from None


def _from_state(
    settings: Settings, agency: str | None, request: Document, now: datetime, in_file: bool
) -> tuple[str, StaffingProposal]:
    warm()
    from daemon.decide import decide
    from daemon.handlers.new_day import advance_due, advance_event
    from daemon.handlers.open_agency import open_agency
    from daemon.policy import Policy
    from daemon.rostering.proposals import propose, read_staffing_request

    try:
        asked = read_staffing_request(request)
    except BadInput as error:
        raise CommandError(f"--shift: must be like 17:00-21:00 ({error.faults[0]})") from None
    if agency and in_file:
        state = open_agency(read_all([Path(agency)], read_agency)[0], now)
    else:
        with opened(settings.db) as database:
            store = SqlStore(database)
            state = State(store.read(agency or the_only(store.agencies())).records)
    if advance_due(state, now):
        state.apply(decide(state, advance_event(state, now), now, Policy()).writes)
    return state.settings.id, propose(state, asked, now, Policy())
