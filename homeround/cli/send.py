"""`send` and `dead-letters`: the commands that submit events."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from homeround.cli.options import AsJson, Kafka
from homeround.errors import CommandError, ExitStatus

if TYPE_CHECKING:
    from adapters.kafka.connection import Cluster
    from adapters.kafka.dead_letters import DeadLetters
    from domain.events import Event
    from homeround.settings import Settings

commands = typer.Typer()
dead_letter_commands = typer.Typer(
    help="List and resubmit the Kafka records that were refused.", no_args_is_help=True
)

RECORDS_AT_ONCE = 500


@commands.command()
def send(
    file: Annotated[Path, typer.Argument(help="Events, one JSON object a line.")],
    url: Annotated[str | None, typer.Option(help="[default: http://127.0.0.1:8080]")] = None,
    kafka: Kafka = None,
    agency: Annotated[str | None, typer.Option(help="For events that name none.")] = None,
    wait: Annotated[bool, typer.Option("--wait", help="Print each decision.")] = False,
) -> None:
    """Submit events over HTTP, with the token in HOMEROUND_TOKEN, or over Kafka."""
    from homeround.cli.render.terminal import say
    from homeround.settings import read_settings

    settings = read_settings(url=url, kafka=kafka)
    events = _addressed_events(file, agency)
    if url is not None or not settings.kafka:
        _send_over_http(settings, events, wait)
    elif wait:
        raise CommandError("--wait needs HTTP: over Kafka, decisions come on their own topic")
    else:
        _send_over_kafka(settings, events, file)
    if not wait:
        say(f"Sent {len(events)} events.")


@dead_letter_commands.command("list")
def list_letters(
    kafka: Kafka = None,
    everything: Annotated[
        bool, typer.Option("--all", help="Also those that were dealt with.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Show each record's origin and cause; with --json, the record too."""
    from adapters.kafka.dead_letters import dead_letters
    from homeround.cli.render.terminal import print_table
    from homeround.settings import read_settings

    with _using_kafka(read_settings(kafka=kafka)) as cluster, dead_letters(cluster) as topic:
        letters = topic.read(everything)
    if as_json:
        for letter in letters:
            print(json.dumps(letter))
    else:
        rows = [[letter["origin"], letter["code"], letter["cause"]] for letter in letters]
        print_table(["Origin", "Code", "Cause"], rows)


@dead_letter_commands.command("resubmit")
def resubmit_letters(
    origins: Annotated[list[str] | None, typer.Argument()] = None, kafka: Kafka = None
) -> None:
    """Send these records again; or all that are listed, which takes them off the list."""
    from adapters.kafka.dead_letters import dead_letters
    from adapters.kafka.letters import UNDECODABLE, original_of
    from homeround.cli.render.terminal import say
    from homeround.settings import read_settings

    with _using_kafka(read_settings(kafka=kafka)) as cluster, dead_letters(cluster) as topic:
        letters = topic.read(dealt_with_too=bool(origins))
        if origins:
            letters = [letter for letter in letters if letter["origin"] in origins]
            if unknown := set(origins) - {letter["origin"] for letter in letters}:
                raise CommandError(f"no dead letter has the origin {min(unknown)}")
        decoded = [letter for letter in letters if letter["code"] != UNDECODABLE]
        whole = [letter for letter in decoded if not letter["truncated"]]
        _produce(cluster, [original_of(letter) for letter in whole])
        if not origins:
            _mark_dealt_with(cluster, topic)
    say(f"Sent {len(whole)} again; {len(decoded) - len(whole)} were too large to keep.")
    if undecodable := len(letters) - len(decoded):
        say(f"{undecodable} could not be decoded. Their senders must send those events again.")


@dead_letter_commands.command("dismiss")
def dismiss_letters(kafka: Kafka = None) -> None:
    """Take all records off the list without sending them."""
    from adapters.kafka.dead_letters import dead_letters
    from homeround.cli.render.terminal import say
    from homeround.settings import read_settings

    with _using_kafka(read_settings(kafka=kafka)) as cluster, dead_letters(cluster) as topic:
        letters = topic.read(dealt_with_too=False)
        _mark_dealt_with(cluster, topic)
    say(f"Sent 0 again; {len(letters)} dismissed.")


def _mark_dealt_with(cluster: "Cluster", topic: "DeadLetters") -> None:
    from homeround.cli.render.terminal import print_notes

    if not topic.mark_dealt_with():
        note = (
            f"the topic {cluster.marks} is missing, so these will be listed again "
            "once the broker expires their offsets, by default in a week"
        )
        print_notes([note])


def _addressed_events(path: Path, agency_id: str | None) -> list["Event"]:
    """The file's events, each with its agency. All are checked before any is sent."""
    from adapters.files import read_events

    events = [replace(event, agency=event.agency or agency_id) for event in read_events(path)]
    for event in events:
        names_another = agency_id is not None and event.agency != agency_id
        if event.agency is None or names_another:
            raise CommandError(
                f'{path}: event "{event.id}": needs one agency, in the event or as --agency'
            )
    return events


def _send_over_http(settings: "Settings", events: Sequence["Event"], wait: bool) -> None:
    from adapters.http.client import NotSent

    sent = 0
    try:
        with settings.client() as client:
            for event in events:
                answer = client.send(str(event.agency), event, wait)
                sent += 1
                if wait:
                    print(json.dumps(answer), flush=True)
    except NotSent as error:
        message = f"stopped after {sent} of {len(events)} events: {error}"
        raise CommandError(message, ExitStatus.NO) from None


def _send_over_kafka(settings: "Settings", events: Sequence["Event"], path: Path) -> None:
    from adapters.kafka.letters import MOST_RECORD_BYTES
    from domain.documents.json import dump_text

    records = []
    for event in events:
        value = dump_text(event).encode()
        if len(value) > MOST_RECORD_BYTES:
            raise CommandError(
                f'{path}: event "{event.id}": is too large for Kafka; send it over HTTP'
            )
        records.append((str(event.agency).encode(), value))
    with _using_kafka(settings) as cluster:
        _produce(cluster, records)


def _produce(cluster: "Cluster", records: Sequence[tuple[bytes | None, bytes]]) -> None:
    """Put records, each a key and a value, on the topic of events."""
    from adapters.kafka.connection import deliver

    cluster.create_topics()
    with cluster.producer() as producer:
        for first in range(0, len(records), RECORDS_AT_ONCE):
            batch = records[first : first + RECORDS_AT_ONCE]
            deliver(producer, [(cluster.events, key, value) for key, value in batch])


@contextmanager
def _using_kafka(settings: "Settings") -> Iterator["Cluster"]:
    from adapters.kafka.failures import KafkaFailed

    cluster = settings.cluster()
    if cluster is None:
        raise CommandError("--kafka (HOMEROUND_KAFKA): is required")
    try:
        yield cluster
    except KafkaFailed as error:
        raise CommandError(f"Kafka at {cluster.servers} failed: {error}", ExitStatus.NO) from None
