"""The dead-letter topic: which letters it holds, and which of them have been dealt with.

A consumer group's offsets say how far they have been dealt with, but the broker forgets those after
a week. So a mark on a topic of its own says it too, by naming the last record that was dealt with.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from kafka import TopicPartition
from kafka.errors import KafkaTimeoutError

from adapters.kafka.batches import KafkaRecord
from adapters.kafka.connection import (
    POLL_MS,
    TIMEOUT_MS,
    TIMEOUT_SECONDS,
    Cluster,
    deliver,
    resume_at,
)
from adapters.kafka.letters import Letter, origin_of, parse_letter

LONGEST_SILENCE_SECONDS = 3 * TIMEOUT_SECONDS


class DeadLetters:
    """The topic as it stood when opened."""

    def __init__(self, cluster: Cluster, consumer: Any) -> None:
        self._cluster = cluster
        self._consumer = consumer
        self._ends = self._ends_of(cluster.dead_letters)
        self._mark_ends = self._ends_of(cluster.marks)
        self._last_read: dict[TopicPartition, KafkaRecord] = {}

    def read(self, dealt_with_too: bool) -> list[Letter]:
        """Each letter once, though a crash may have written it twice."""
        marks = set() if dealt_with_too else self._marks()
        by_origin: dict[str, Letter] = {}
        for partition, end in self._ends.items():
            committed = self._consumer.committed(partition, timeout_ms=TIMEOUT_MS) or 0
            start = 0 if dealt_with_too else committed
            letters: list[Letter] = []
            for record in self._records(partition, end):
                self._last_read[partition] = record
                if self._mark_of(record) in marks:
                    letters.clear()
                elif record.offset >= start and (letter := parse_letter(record.value)):
                    letters.append(letter)
            by_origin |= {letter["origin"]: letter for letter in letters}
        return list(by_origin.values())

    def mark_dealt_with(self) -> bool:
        """Take all that was read off the list. False if that lasts only as long as the offsets."""
        if not self._last_read:
            return True
        if self._mark_ends:
            marks = [self._mark_of(record) for record in self._last_read.values()]
            with self._cluster.producer() as producer:
                deliver(producer, [(self._cluster.marks, None, mark) for mark in marks])
        self._consumer.assign(list(self._ends))
        offsets = {partition: resume_at(end) for partition, end in self._ends.items()}
        self._consumer.commit(offsets, TIMEOUT_MS)
        return bool(self._mark_ends)

    def _mark_of(self, record: KafkaRecord) -> bytes:
        """With the record's time, since a topic that is made anew uses the same offsets again."""
        return f"{self._cluster.group} {origin_of(record)} {record.timestamp}".encode()

    def _marks(self) -> set[bytes | None]:
        return {
            record.value
            for partition, end in self._mark_ends.items()
            for record in self._records(partition, end)
        }

    def _ends_of(self, topic: str) -> dict[TopicPartition, int]:
        numbers = sorted(self._consumer.partitions_for_topic(topic) or ())
        partitions = [TopicPartition(topic, number) for number in numbers]
        ends = self._consumer.end_offsets(partitions, TIMEOUT_MS) if partitions else {}
        return {partition: ends[partition] for partition in partitions}

    def _records(self, partition: TopicPartition, end: int) -> Iterator[KafkaRecord]:
        consumer = self._consumer
        consumer.assign([partition])
        position = consumer.beginning_offsets([partition], TIMEOUT_MS)[partition]
        consumer.seek(partition, position)
        last_moved = time.monotonic()
        while position < end:
            records = consumer.poll(timeout_ms=POLL_MS).get(partition, [])
            yield from (record for record in records if record.offset < end)
            reached = consumer.positions().get(partition, position)
            if reached != position:
                position = reached
                last_moved = time.monotonic()
            elif time.monotonic() > last_moved + LONGEST_SILENCE_SECONDS:
                raise KafkaTimeoutError


@contextmanager
def dead_letters(cluster: Cluster) -> Iterator[DeadLetters]:
    with cluster.consumer(f"{cluster.group}.dead-letters") as consumer:
        yield DeadLetters(cluster, consumer)
