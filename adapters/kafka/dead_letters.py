"""Records that could not be taken as events: how they are kept, listed and sent again."""

import base64
import json
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kafka import OffsetAndMetadata, TopicPartition
from kafka.errors import KafkaTimeoutError

from adapters.kafka.connection import TIMEOUT_MS, Cluster

MOST_RECORD_BYTES = 512 * 1024
"""Small enough for a dead letter to hold the record whole, on a broker with default limits."""
KEPT_OF_OVERSIZED = 1024

Letter = dict[str, Any]


def origin_of(record: Any) -> str:
    return f"{record.topic}/{record.partition}/{record.offset}"


def dead_letter(record: Any, code: str, cause: str) -> bytes:
    value: bytes = record.value or b""
    truncated = len(value) > MOST_RECORD_BYTES
    value = value[:KEPT_OF_OVERSIZED] if truncated else value
    key = record.key[:1000].decode(errors="replace") if record.key else None
    letter = {
        "origin": origin_of(record),
        "code": code,
        "cause": cause[:4000],
        "key": key,
        "truncated": truncated,
    }
    text = value.decode(errors="replace")
    if text.encode() == value and len(json.dumps(text)) <= MOST_RECORD_BYTES:
        return json.dumps(letter | {"value": text}).encode()
    return json.dumps(letter | {"value_base64": base64.b64encode(value).decode()}).encode()


def original_of(letter: Letter) -> tuple[bytes | None, bytes]:
    """The key and value of the record."""
    value = (
        letter["value"].encode() if "value" in letter else base64.b64decode(letter["value_base64"])
    )
    return letter["key"] and letter["key"].encode(), value


class DeadLetters:
    """The topic as it stood when opened. A consumer group's offsets mark what was dealt with."""

    def __init__(self, consumer: Any, topic: str) -> None:
        self._consumer = consumer
        self._partitions = [
            TopicPartition(topic, p) for p in sorted(consumer.partitions_for_topic(topic) or ())
        ]
        self._ends = consumer.end_offsets(self._partitions, TIMEOUT_MS) if self._partitions else {}

    def read(self, dealt_with_too: bool) -> list[Letter]:
        """Each once, though a crash may have written it twice."""
        consumer, letters = self._consumer, {}
        for partition in self._partitions:
            consumer.assign([partition])
            first = consumer.beginning_offsets([partition], TIMEOUT_MS)[partition]
            marked = 0 if dealt_with_too else consumer.committed(partition, timeout_ms=TIMEOUT_MS)
            consumer.seek(partition, max(first, marked or 0))
            heard = time.monotonic()
            while consumer.position(partition) < self._ends[partition]:
                for record in consumer.poll(timeout_ms=200).get(partition, ()):
                    heard = time.monotonic()
                    if record.offset < self._ends[partition] and (letter := _parsed(record.value)):
                        letters[letter["origin"]] = letter
                if time.monotonic() > heard + 3 * TIMEOUT_MS / 1000:
                    raise KafkaTimeoutError("the dead letters could not be read")
        return list(letters.values())

    def mark_dealt_with(self) -> None:
        if self._ends:
            self._consumer.assign(self._partitions)
            self._consumer.commit(
                {p: OffsetAndMetadata(end, "", -1) for p, end in self._ends.items()}, TIMEOUT_MS
            )


@contextmanager
def dead_letters(cluster: Cluster) -> Iterator[DeadLetters]:
    consumer = cluster.consumer(f"{cluster.group}.dead-letters")
    try:
        yield DeadLetters(consumer, cluster.dead_letters)
    finally:
        consumer.close(autocommit=False, timeout_ms=1_000)


def _parsed(value: bytes | None) -> Letter | None:
    try:
        letter = json.loads(value or b"")
    except ValueError:
        return None
    return letter if isinstance(letter, dict) and {"origin", "cause"} <= letter.keys() else None
