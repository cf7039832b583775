"""Records a release: `python -m tests.releases.record CHECKOUT`, where CHECKOUT is a git checkout.

The release runs in scratch folders, through its command line and HTTP only. The commands for
Kafka need the stand-in broker of `make broker`.
"""

import json
import shutil
import sqlite3
import subprocess
import sys
import tempfile
from contextlib import closing, suppress
from pathlib import Path

import httpx

from tests.releases import commands, requests, story
from tests.releases.product import Product, answer_request, flags_of, metrics_of, routes_of
from tests.releases.recording import FOLDER, Recording
from tests.support.daemons import COMMAND, NORTH, client, free_port, send, until
from tests.support.services import StandIn, Topics

TOKENS = {
    "desk": "--agency north --scope write --name front-desk",
    "owner": "--all-agencies --scope write --name owner",
    "monitor": "--all-agencies --scope read --name prometheus",
    "revoked": "--all-agencies --scope write --name former",
}


def record(checkout, scratch):
    product = Product(checkout)
    git = ["git", "-C", checkout, "rev-parse", "--short=7", "HEAD"]
    commit = subprocess.check_output(git, text=True).strip()
    recording = Recording(FOLDER / f"commit_{commit}")
    (recording.folder / "inputs").mkdir(parents=True)

    tokens, token_ids = create_tokens(product, scratch)
    feeds = live_the_story(product, scratch, tokens)
    store_without_deciding(product, scratch, tokens)
    keep_files(product, scratch, recording.folder)

    facts = {"now": story.REOPENED, "tokens": tokens, "flags": flags_of(product, scratch)}
    write_facts(recording, facts)
    write_facts(recording, facts | ask_requests(product, scratch / "asked", recording, feeds))
    run_commands(product, scratch, recording, commands.commands(tokens, token_ids["desk"]))


def create_tokens(product, scratch):
    """The secret and the id of each."""
    secrets, token_ids = {}, {}
    for name, options in TOKENS.items():
        done = product.run(f"token create {options}", scratch)
        secrets[name] = done.stdout.strip()
        token_ids[name] = done.stderr.partition("Token ")[2].split()[0]
    product.must_run(f"token revoke {token_ids['revoked']}", scratch)
    return secrets, token_ids


def live_the_story(product, scratch, tokens):
    """Gives the calendar feeds."""
    options = ("--db", f"sqlite:///{scratch}/homeround.db", "--now", story.OPENED)
    with product.serve(scratch, *options) as daemon:
        http = daemon.http
        http.headers["Authorization"] = f"Bearer {tokens['owner']}"
        for document in (story.NORTH_AGENCY, story.SOUTH_AGENCY):
            http.put(f"/v1/agencies/{document['id']}", json=document).raise_for_status()
        send(http, story.SOUTH_DISCHARGE, requests.SOUTH)
        http.headers["Authorization"] = f"Bearer {tokens['desk']}"
        for event in story.FIRST_WEEK:
            send(http, event)
        product.must_run("erase north erased", scratch)
        for event in story.SECOND_WEEK:
            send(http, event)
        people = [{"caregiver": "a1"}, {"patient": "uncovered"}]
        return [http.post(f"{NORTH}/feeds", json=person).json() for person in people]


def store_without_deciding(product, scratch, tokens):
    """A daemon stores events while it compiles its solver. This one is killed before it is done."""
    port = free_port()
    serve = [*COMMAND, "serve", "--port", str(port), "--now", story.REOPENED]
    cold = product.environment({"NUMBA_CACHE_DIR": str(scratch / "no-machine-code")})
    with (
        subprocess.Popen(serve, cwd=scratch, env=cold, stderr=subprocess.DEVNULL) as child,
        client(f"http://127.0.0.1:{port}") as http,
    ):
        try:
            until(lambda: is_alive(http))
            http.headers["Authorization"] = f"Bearer {tokens['owner']}"
            http.post(f"{requests.SOUTH}/events", json=story.UNDECIDED).raise_for_status()
        finally:
            child.kill()
    archive = product.must_run("export south", scratch).splitlines()
    (stored,) = [own for own in map(json.loads, archive) if own.get("id") == story.UNDECIDED["id"]]
    assert stored["decision"] is None


def is_alive(http):
    with suppress(httpx.TransportError):
        return http.get("/healthz").is_success
    return False


def keep_files(product, scratch, folder):
    product.must_run("backup backup.jsonl.gz", scratch)
    product.must_run("export north -o north.jsonl", scratch)
    for name in ("backup.jsonl.gz", "north.jsonl"):
        shutil.copyfile(scratch / name, folder / name)
    with closing(sqlite3.connect(scratch / "homeround.db")) as connection:
        (folder / "database.sql").write_text("\n".join(connection.iterdump()) + "\n")
    inputs = folder / "inputs"
    for name, text in commands.INPUTS.items():
        (inputs / name).write_text(text.rstrip("\n") + "\n")
    for name, line in commands.GENERATED_INPUTS.items():
        (inputs / name).write_text(product.must_run(line, inputs))


def ask_requests(product, folder, recording, feeds):
    """Gives the routes, and the metrics as they are after these requests."""
    tokens = recording.facts["tokens"]
    asked = {
        "undecided": requests.south_requests(),
        "reads": requests.reads(feeds),
        "requests": requests.later_requests(feeds),
    }
    with recording.serve(product, folder, recording.unpack(folder)) as daemon:
        for kind, own in asked.items():
            answers = [answer_request(daemon.http, request, tokens) for request in own]
            write_questions(recording, kind, own, answers)
        metrics = metrics_of(daemon.http, tokens["monitor"])
        return {"routes": routes_of(daemon.http), "metrics": metrics}


def run_commands(product, scratch, recording, asked):
    broker = StandIn(scratch / "broker")
    broker.start()
    answers = []
    try:
        for number, command in enumerate(asked):
            topics = Topics(broker.address) if "{kafka}" in command["line"] else None
            answer, errors = recording.answer(product, command, scratch / str(number), topics)
            print(answer["status"], command["line"], errors if answer["status"] else "", flush=True)
            answers.append(answer)
    finally:
        broker.stop()
    write_questions(recording, "commands", asked, answers)
    for command, answer in zip(asked, answers, strict=True):
        assert answer["status"] == command["exits"], command["line"]
        assert answer["mentions"] == command["mentions"], command["line"]
        assert list(answer["files"]) == command["writes"], command["line"]


def write_facts(recording, facts):
    (recording.folder / "facts.json").write_text(json.dumps(facts, indent=1) + "\n")


def write_questions(recording, kind, questions, answers):
    lines = [
        json.dumps(question | {"answer": answer}, separators=(",", ":")) + "\n"
        for question, answer in zip(questions, answers, strict=True)
    ]
    (recording.folder / f"{kind}.jsonl").write_text("".join(lines))


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        record(sys.argv[1], Path(temporary))
