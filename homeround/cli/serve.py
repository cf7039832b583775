"""The demonstration: a real daemon on a generated agency, in a database that is thrown away."""

import json
import tempfile
from collections import Counter
from datetime import UTC, datetime
from pathlib import Path

from domain.documents.json import read_event
from homeround.bootstrap import listen, running, until_signalled
from homeround.cli.render import schedule as render
from homeround.errors import CommandError
from homeround.settings import Settings, read_settings
from homeround.warming import warm
from simulation.generators.example import example_agency, example_events, next_monday_morning


def run_demo(once: bool, port: int | None) -> None:
    warm()
    monday, agency = next_monday_morning(datetime.now(UTC).date()), example_agency()
    with until_signalled() as stop, tempfile.TemporaryDirectory(prefix="homeround-") as folder:
        # Built field by field, so that variables meant for a real daemon have no effect here.
        settings = Settings.model_construct(
            db=f"sqlite:///{Path(folder, 'demo.db')}",
            port=_port(once, port),
            now=monday,
            log_level="warning",
        )
        with running(settings, [agency]) as (engine, url):
            state = engine.view(agency.id)
            placed = len(state.patients) - len(state.waiting_list())
            render.say(
                f"A generated agency has {len(state.caregivers)} caregivers and {placed} patients, "
                f"each with a fixed weekly place. It is {monday:%A %d %B, %H:%M}."
            )
            due = Counter(v.team[0] for v in state.visits.values() if v.date == monday.date())
            for story, event in example_events(monday, falls_ill=str(due.most_common()[0][0])):
                render.say(f"\n{story}", "bold")
                render.decided(json.loads(engine.submit(agency.id, read_event(event)).result()))
            if not once:
                render.say(f"\nThe board is at {url}/  Press Ctrl-C to stop.", "bold")
                render.say(f"For programs:  curl '{url}/v1/agencies/{agency.id}/visits'")
                stop.wait()


def _port(once: bool, asked: int | None) -> int:
    """The usual port where it is wanted and free, else any."""
    port = read_settings(port=asked).port
    if asked is not None:
        return port
    try:
        listen("127.0.0.1", port).close()
    except CommandError:
        return 0
    return 0 if once else port
