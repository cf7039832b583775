"""`staffing`: extra shifts for an agency in a document, the database or a daemon."""

import json
from datetime import datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from homeround.cli.inputs import AgencySource
from homeround.cli.options import AgencyName, AsJson, DaemonUrl, Db, positive_seconds
from homeround.cli.outputs import refuse_existing
from homeround.errors import CommandError
from homeround.warming import warm

if TYPE_CHECKING:
    from domain.documents.json import JsonObject
    from domain.documents.responses.rosters import StaffingProposal
    from domain.state import State

commands = typer.Typer()


@commands.command()
def staffing(
    agency: AgencyName = None,
    shift: Annotated[
        list[str] | None,
        typer.Option(metavar="HH:MM-HH:MM", help="Offer only these.  [default: fitted hours]"),
    ] = None,
    agency_workers: Annotated[int, typer.Option(min=0, max=50, help="The most to call in.")] = 5,
    time_limit: Annotated[
        float, typer.Option(max=100, help="Seconds.", callback=positive_seconds)
    ] = 20.0,
    url: DaemonUrl = None,
    db: Db = None,
    now: Annotated[
        str | None, typer.Option(metavar="INSTANT", help="Without --url: plan as of this instant.")
    ] = None,
    events: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Write the events, for `homeround send`.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Propose extra shifts that would clear an agency's waiting list and uncovered visits."""
    from homeround.api.options import read_now
    from homeround.cli.render.rosters import print_proposal
    from homeround.cli.render.terminal import print_json

    if events:
        refuse_existing(events)
    request = {
        "shifts": [_hours(text) for text in shift] if shift else None,
        "agency_workers": agency_workers,
        "time_limit": time_limit,
    }
    source = AgencySource.named(agency, url, db)
    if source.kind == "daemon":
        with source.open_daemon() as (client, agency_id):
            proposal = client.preview_staffing(agency_id, request)
    else:
        agency_id, proposal = _propose_here(source, request, read_now(now))
    if as_json:
        print_json(proposal)
    else:
        print_proposal(proposal)
    if events:
        _write_events(events, proposal, agency_id)


def _hours(text: str) -> "JsonObject":
    """`17:00-21:00` as a request has it. Whoever reads the request finds what is wrong with it."""
    start, dash, end = text.partition("-")
    return {"from": start, "to": end} if dash else {"from": start}


def _propose_here(
    source: AgencySource, document: "JsonObject", now: datetime
) -> tuple[str, "StaffingProposal"]:
    """The agency's id and a proposal for it, worked out in this process."""
    warm()
    from daemon.policy import Policy
    from daemon.rostering.proposals import propose, read_staffing_request
    from domain.documents.json import BadInput

    try:
        request = read_staffing_request(document)
    except BadInput as error:
        raise CommandError(f"--shift: must be like 17:00-21:00 ({error.faults[0]})") from None
    state = _state_at(source, now)
    return state.settings.id, propose(state, request, now, Policy().without_steps())


def _state_at(source: AgencySource, now: datetime) -> "State":
    """The agency as a daemon would have it at that instant. Nothing is stored."""
    from daemon.decide import decide
    from daemon.handlers.new_day import advance_due, advance_event
    from daemon.handlers.open_agency import open_agency
    from daemon.policy import Policy
    from domain.state import State

    if source.kind == "file":
        state = open_agency(source.read_file(), now)
    else:
        with source.open_database() as (store, agency_id):
            state = State(store.read(agency_id).records)
    if advance_due(state, now):
        state.apply(decide(state, advance_event(state, now), now, Policy().without_steps()).writes)
    return state


def _write_events(path: Path, proposal: "StaffingProposal", agency_id: str) -> None:
    from adapters.files import write_file
    from domain.documents.json import dump

    lines = [json.dumps(dump(event) | {"agency": agency_id}) + "\n" for event in proposal.events]
    write_file(path, "".join(lines).encode())
