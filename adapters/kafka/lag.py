"""Watches how far the reading of a topic is behind, and whether any partition goes unread.

Polling is silent about a lost broker. Asking for offsets is not, so this is also the health check.
"""

import time
from typing import Any, NamedTuple

from kafka import TopicPartition

from adapters.kafka.connection import TIMEOUT_MS


class Lag(NamedTuple):
    records: int
    """Unread in our own partitions, and in others that have not moved since the last look."""
    longest_unread_seconds: float
    """For how long another consumer's partition has had records, and not moved."""


class _Behind(NamedTuple):
    """Another consumer's partition has records beyond `offset`, and has stood there `since`."""

    offset: int
    since: float


class LagWatch:
    """Compares a topic's offsets with those that it saw at the last look."""

    def __init__(self, consumer: Any, topic: str) -> None:
        self._consumer = consumer
        self._topic = topic
        self._behind: dict[TopicPartition, _Behind] = {}

    def partitions(self) -> set[TopicPartition]:
        numbers = self._consumer.partitions_for_topic(self._topic) or [0]
        return {TopicPartition(self._topic, number) for number in numbers}

    def look(self) -> Lag:
        consumer = self._consumer
        now = time.monotonic()
        unread = 0
        behind = {}
        for partition, end in consumer.end_offsets(list(self.partitions()), TIMEOUT_MS).items():
            if partition in consumer.assignment():
                position = consumer.position(partition, TIMEOUT_MS) or 0
                unread += max(end - position, 0)
            elif end and (offset := self._committed(partition)) < end:
                before = self._behind.get(partition)
                if before and before.offset == offset:
                    behind[partition] = before
                    unread += end - offset
                else:
                    behind[partition] = _Behind(offset, since=now)
        self._behind = behind
        oldest = min((partition.since for partition in behind.values()), default=now)
        return Lag(records=unread, longest_unread_seconds=now - oldest)

    def _committed(self, partition: TopicPartition) -> int:
        return self._consumer.committed(partition, timeout_ms=TIMEOUT_MS) or 0
