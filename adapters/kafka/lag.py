"""Watches how far the reading of a topic is behind, and whether any partition goes unread.

Polling is silent about a lost broker. Asking for offsets is not, so this is also the health check.
"""

import time
from collections.abc import Mapping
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
    """Compares a topic's offsets with those that it saw at the last look.

    The `onlooker` is a consumer of the group that never joins it. A broker serves a connection's
    requests one at a time, so a member's questions would wait for as long as its joining does.
    """

    def __init__(self, onlooker: Any, topic: str) -> None:
        self._onlooker = onlooker
        self._topic = topic
        self._behind: dict[TopicPartition, _Behind] = {}

    def partitions(self) -> set[TopicPartition]:
        numbers = self._onlooker.partitions_for_topic(self._topic) or [0]
        return {TopicPartition(self._topic, number) for number in numbers}

    def look(self, own_positions: Mapping[TopicPartition, int]) -> Lag:
        """A partition ends at its first open transaction, since nothing beyond can be read yet."""
        now = time.monotonic()
        unread = 0
        behind = {}
        ends = self._onlooker.end_offsets(list(self.partitions()), TIMEOUT_MS)
        for partition, end in ends.items():
            if partition in own_positions:
                unread += max(end - own_positions[partition], 0)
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
        return self._onlooker.committed(partition, timeout_ms=TIMEOUT_MS) or 0
