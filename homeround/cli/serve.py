"""`serve`, `demo` and `warm-up`: the commands that run the daemon, or get it ready."""

import signal
import sys
import threading
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from homeround.cli.options import Db, Kafka, Now
from homeround.errors import CommandError
from homeround.warming import tune_interpreter, warm, warm_planner

if TYPE_CHECKING:
    from daemon.runtime.engine import Engine
    from domain.agency import Agency

commands = typer.Typer()

ANY_FREE_PORT = 0

Port = Annotated[
    int | None, typer.Option(help="The port to listen on; 0 takes a free one.  [default: 8080]")
]


@commands.command()
def serve(
    agency: Annotated[
        list[Path] | None,
        typer.Option(metavar="FILE", help="Create this agency unless the database has it."),
    ] = None,
    db: Db = None,
    kafka: Kafka = None,
    host: Annotated[
        str | None, typer.Option(help="The address to listen on.  [default: 127.0.0.1]")
    ] = None,
    port: Port = None,
    public_url: Annotated[
        str | None, typer.Option(metavar="URL", help="Where others reach the daemon.")
    ] = None,
    workers: Annotated[
        int | None, typer.Option(help="Processes that decide events.  [default: one a core]")
    ] = None,
    now: Now = None,
    time_limit: Annotated[
        float | None, typer.Option(help="Seconds of solving for one event.  [default: 10]")
    ] = None,
    policy: Annotated[
        str | None, typer.Option(help="greedy, batch or lookahead.  [default: lookahead]")
    ] = None,
    retention_days: Annotated[
        int | None, typer.Option(help="Delete visits and event details older than this.")
    ] = None,
    log_level: Annotated[
        str | None, typer.Option(help="debug, info, warning or error.  [default: info]")
    ] = None,
) -> None:
    """Run the daemon. Each option can also come from a variable: --db from HOMEROUND_DB."""
    from domain.documents.json import read_agency
    from homeround.api.documents import read_all
    from homeround.bootstrap import running
    from homeround.settings import read_settings

    settings = read_settings(
        agency=agency,
        db=db,
        kafka=kafka,
        policy=policy,
        retention_days=retention_days,
        host=host,
        port=port,
        public_url=public_url,
        workers=workers,
        now=now,
        time_limit=time_limit,
        log_level=log_level,
    )
    stop = _set_on_signal()
    agencies = read_all("agency", settings.agency, read_agency)
    with running(settings, agencies) as daemon:
        tune_interpreter()
        print(f"Homeround is ready at {daemon.url}", file=sys.stderr, flush=True)
        stop.wait()


@commands.command()
def demo(
    once: Annotated[bool, typer.Option("--once", help="Exit after the events.")] = False,
    port: Port = None,
) -> None:
    """Run the daemon on a generated agency, and tell what it decides about a few events."""
    import tempfile

    from homeround.bootstrap import running
    from homeround.cli.render.terminal import say
    from homeround.settings import Settings
    from simulation.generators.example import example_agency, next_monday_morning

    warm()
    monday = next_monday_morning(datetime.now(UTC).date())
    agency = example_agency(monday.date())
    stop = _set_on_signal()
    with tempfile.TemporaryDirectory(prefix="homeround-") as folder:
        # Built field by field, so that variables meant for a real daemon have no effect here.
        settings = Settings.model_construct(
            db=f"sqlite:///{Path(folder, 'demo.db')}",
            port=_demo_port(port, once),
            now=monday,
            log_level="warning",
            workers=0,
        )
        with running(settings, [agency]) as daemon:
            _tell_the_story(daemon.engine, agency, monday)
            if not once:
                say(f"\nThe board is at {daemon.url}/  Press Ctrl-C to stop.", "bold")
                say(f"For programs:  curl '{daemon.url}/v1/agencies/{agency.id}/visits'")
                stop.wait()


@commands.command("warm-up")
def warm_up(
    planner: Annotated[bool, typer.Option("--planner", help="That of `plan` instead.")] = False,
) -> None:
    """Compile the solver now, so that the first real run need not."""
    if planner:
        warm_planner()
    else:
        warm()


def _set_on_signal() -> threading.Event:
    """An event that Ctrl-C or a request to terminate will set."""
    stop = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stop.set())
    return stop


def _demo_port(asked_for: int | None, once: bool) -> int:
    """The port asked for. Otherwise the usual one, if it is free and the board will be used."""
    from homeround.bootstrap import listen
    from homeround.settings import read_settings

    port = read_settings(port=asked_for).port
    if asked_for is not None:
        return port
    if once:
        return ANY_FREE_PORT
    try:
        listen("127.0.0.1", port).close()
    except CommandError:
        return ANY_FREE_PORT
    return port


def _tell_the_story(engine: "Engine", agency: "Agency", monday: datetime) -> None:
    """Submit the example's events, and print what is decided about each."""
    from daemon.ports import Arrival
    from domain.documents.json import load, parse_json, read_event
    from domain.documents.responses.decisions import DecisionResponse
    from domain.fields import STORED
    from homeround.cli.render.story import tell_decision
    from homeround.cli.render.terminal import say
    from simulation.generators.example import example_events

    state = engine.view(agency.id)
    placed = len(state.patients) - len(state.waiting_list())
    say(
        f"A generated agency has {len(state.caregivers)} caregivers, who work alternate weekends, "
        f"and {placed} patients with one to four calls on every day. "
        f"It is {monday:%A %d %B, %H:%M}."
    )
    today = [visit for visit in state.visits.values() if visit.date == monday.date()]
    ((busiest_id, _),) = Counter(str(visit.team[0]) for visit in today).most_common(1)
    for story, event in example_events(agency, monday, falls_ill=busiest_id):
        say(f"\n{story}", "bold")
        arrival = Arrival(agency.id, read_event(event), sender="local")
        decision = engine.decision_of(agency.id, arrival.event.id)
        engine.intake.hand_in(arrival).result()
        stored = decision.result()
        tell_decision(load(DecisionResponse, parse_json(stored.encode()), STORED))
