"""The commands that send events: from a file, and from the dead letters."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

from kafka.errors import KafkaError

from adapters.files import read_events
from adapters.http.client import NotSent
from adapters.kafka.connection import Cluster, deliver
from adapters.kafka.dead_letters import MOST_RECORD_BYTES, dead_letters, original_of
from domain.documents.json import BadInput, dump_text
from homeround.cli.render import schedule as render
from homeround.errors import CommandError
from homeround.settings import Settings

AT_ONCE = 500


def send_file(
    settings: Settings, path: Path, agency: str | None, over_http: bool, wait: bool
) -> None:
    """The whole file is checked before any of it is sent."""
    try:
        events = [replace(e, agency=e.agency or agency) for e in read_events(path)]
    except BadInput as error:
        raise CommandError(error) from None
    for event in events:
        if event.agency is None or agency not in (None, event.agency):
            raise CommandError(
                f'{path}: event "{event.id}": needs one agency, in the event or as --agency'
            )
    if settings.kafka and not over_http:
        if wait:
            raise CommandError("--wait needs HTTP: over Kafka, decisions come on their own topic")
        records = [(str(event.agency).encode(), dump_text(event).encode()) for event in events]
        if large := [
            e.id
            for e, (_, value) in zip(events, records, strict=True)
            if len(value) > MOST_RECORD_BYTES
        ]:
            raise CommandError(
                f'{path}: event "{large[0]}": is too large for Kafka; send it over HTTP'
            )
        with _kafka(settings) as cluster:
            _produce(cluster, records)
    else:
        sent = 0
        try:
            client = settings.client()
            for event in events:
                answer = client.send(str(event.agency), event, wait)
                sent += 1
                if wait:
                    print(json.dumps(answer), flush=True)
        except NotSent as error:
            raise CommandError(
                f"stopped after {sent} of {len(events)} events: {error}", 1
            ) from None
    if not wait:
        render.say(f"Sent {len(events)} events.")


def list_dead_letters(settings: Settings, everything: bool, as_json: bool) -> None:
    with _kafka(settings) as cluster, dead_letters(cluster) as topic:
        letters = topic.read(everything)
    if as_json:
        print("".join(f"{json.dumps(letter)}\n" for letter in letters), end="")
    else:
        render.table(
            ["Origin", "Code", "Cause"], [[x["origin"], x["code"], x["cause"]] for x in letters]
        )


def settle_dead_letters(settings: Settings, origins: list[str], resubmit: bool) -> None:
    """With no `origins`, take all that are new and mark them as dealt with."""
    with _kafka(settings) as cluster, dead_letters(cluster) as topic:
        letters = [x for x in topic.read(bool(origins)) if not origins or x["origin"] in origins]
        if unknown := set(origins) - {letter["origin"] for letter in letters}:
            raise CommandError(f"no dead letter has the origin {min(unknown)}")
        whole = [letter for letter in letters if resubmit and not letter["truncated"]]
        _produce(cluster, [original_of(letter) for letter in whole])
        if not origins:
            topic.mark_dealt_with()
    left = len(letters) - len(whole)
    render.say(
        f"Sent {len(whole)} again; {left} {'were too large to keep' if resubmit else 'dismissed'}."
    )


def _produce(cluster: Cluster, records: Sequence[tuple[bytes | None, bytes]]) -> None:
    cluster.create_topics()
    producer = cluster.producer()
    try:
        for first in range(0, len(records), AT_ONCE):
            deliver(
                producer, [(cluster.events, *record) for record in records[first : first + AT_ONCE]]
            )
    finally:
        producer.close(timeout=1)


@contextmanager
def _kafka(settings: Settings) -> Iterator[Cluster]:
    if (cluster := settings.cluster()) is None:
        raise CommandError("--kafka (HOMEROUND_KAFKA): is required")
    try:
        yield cluster
    except (KafkaError, OSError) as error:
        raise CommandError(f"Kafka at {cluster.servers} failed: {error}", 1) from None
