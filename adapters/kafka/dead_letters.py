"""Records that could not be taken as events: how they are kept, listed and sent again."""

import base64
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, NotRequired, TypedDict, cast

from kafka import TopicPartition
from kafka.errors import KafkaTimeoutError

from adapters.kafka.connection import (
    CLOSE_MS,
    POLL_MS,
    TIMEOUT_MS,
    TIMEOUT_SECONDS,
    Cluster,
    KafkaRecord,
    resume_at,
)

MOST_RECORD_BYTES = 512 * 1024
"""Small enough for a dead letter to hold the record whole, on a broker with default limits."""
KEPT_OF_OVERSIZED = 1024
MOST_KEY_BYTES = 1000
MOST_CAUSE_CHARACTERS = 4000
LONGEST_SILENCE_SECONDS = 3 * TIMEOUT_SECONDS


class Unusable(NamedTuple):
    """A record that is no event for us, with a code and a sentence that say why."""

    record: KafkaRecord
    code: str
    cause: str


class Letter(TypedDict):
    """A dead letter's JSON. The record is in `value` if it is text, else in `value_base64`."""

    origin: str
    code: str
    cause: str
    key: str | None
    truncated: bool
    value: NotRequired[str]
    value_base64: NotRequired[str]


def origin_of(record: KafkaRecord) -> str:
    return f"{record.topic}/{record.partition}/{record.offset}"


def is_oversized(record: KafkaRecord) -> bool:
    return len(record.value or b"") > MOST_RECORD_BYTES


def dead_letter(unusable: Unusable) -> bytes:
    """What is written to the dead-letter topic."""
    record = unusable.record
    letter = Letter(
        origin=origin_of(record),
        code=unusable.code,
        cause=unusable.cause[:MOST_CAUSE_CHARACTERS],
        key=record.key[:MOST_KEY_BYTES].decode(errors="replace") if record.key else None,
        truncated=is_oversized(record),
    )
    value = record.value or b""
    if letter["truncated"]:
        value = value[:KEPT_OF_OVERSIZED]
    text = value.decode(errors="replace")
    is_text = text.encode() == value
    if is_text and len(json.dumps(text)) <= MOST_RECORD_BYTES:
        letter["value"] = text
    else:
        letter["value_base64"] = base64.b64encode(value).decode()
    return json.dumps(letter).encode()


def original_of(letter: Letter) -> tuple[bytes | None, bytes]:
    """The key and value of the record."""
    key = letter["key"].encode() if letter["key"] else None
    if "value" in letter:
        return key, letter["value"].encode()
    return key, base64.b64decode(letter["value_base64"])


class DeadLetters:
    """The topic as it stood when opened. A consumer group's offsets mark what was dealt with."""

    def __init__(self, consumer: Any, topic: str) -> None:
        self._consumer = consumer
        numbers = sorted(consumer.partitions_for_topic(topic) or ())
        self._partitions = [TopicPartition(topic, number) for number in numbers]
        self._ends = consumer.end_offsets(self._partitions, TIMEOUT_MS) if numbers else {}

    def read(self, dealt_with_too: bool) -> list[Letter]:
        """Each letter once, though a crash may have written it twice."""
        by_origin = {}
        for partition in self._partitions:
            for record in self._records(partition, dealt_with_too):
                if letter := _parse_letter(record.value):
                    by_origin[letter["origin"]] = letter
        return list(by_origin.values())

    def mark_dealt_with(self) -> None:
        if self._ends:
            self._consumer.assign(self._partitions)
            offsets = {partition: resume_at(end) for partition, end in self._ends.items()}
            self._consumer.commit(offsets, TIMEOUT_MS)

    def _records(self, partition: TopicPartition, dealt_with_too: bool) -> Iterator[KafkaRecord]:
        consumer = self._consumer
        consumer.assign([partition])
        start = consumer.beginning_offsets([partition], TIMEOUT_MS)[partition]
        if not dealt_with_too:
            start = max(start, consumer.committed(partition, timeout_ms=TIMEOUT_MS) or 0)
        end = self._ends[partition]
        consumer.seek(partition, start)
        last_heard = time.monotonic()
        while consumer.position(partition) < end:
            if records := consumer.poll(timeout_ms=POLL_MS).get(partition):
                yield from (record for record in records if record.offset < end)
                last_heard = time.monotonic()
            elif time.monotonic() > last_heard + LONGEST_SILENCE_SECONDS:
                raise KafkaTimeoutError("the dead letters could not be read")


@contextmanager
def dead_letters(cluster: Cluster) -> Iterator[DeadLetters]:
    consumer = cluster.consumer(f"{cluster.group}.dead-letters")
    try:
        yield DeadLetters(consumer, cluster.dead_letters)
    finally:
        consumer.close(autocommit=False, timeout_ms=CLOSE_MS)


def _parse_letter(value: bytes | None) -> Letter | None:
    """None for whatever else someone has written to the topic."""
    try:
        parsed = json.loads(value or b"")
    except ValueError:
        return None
    if isinstance(parsed, dict) and "origin" in parsed and "cause" in parsed:
        return cast(Letter, parsed)
    return None
