"""Commits how far a consumer has read."""

import time
from contextlib import suppress

from kafka import TopicPartition
from kafka.errors import (
    CommitFailedError,
    IllegalGenerationError,
    RebalanceInProgressError,
    UnknownMemberIdError,
)

from adapters.kafka.clients import Consumer
from adapters.kafka.connection import TIMEOUT_MS, resume_at

RENEW_SECONDS = 3600.0
"""Outside a group, the broker forgets an offset that has not been committed for a week."""

_REBALANCED = (
    CommitFailedError,
    RebalanceInProgressError,
    UnknownMemberIdError,
    IllegalGenerationError,
)


class Committer:
    """Commits positions, which also pass the transaction markers and the aborted records."""

    def __init__(self, consumer: Consumer) -> None:
        self._consumer = consumer
        self._committed: dict[TopicPartition, int] = {}
        self._renew_at = 0.0

    def commit(self) -> None:
        """Call this only when each polled record is dealt with, or has been sought back to."""
        if time.monotonic() >= self._renew_at:
            self._committed = {}
            self._renew_at = time.monotonic() + RENEW_SECONDS
        positions = self._consumer.positions()
        moved = {
            partition: resume_at(offset)
            for partition, offset in positions.items()
            if offset != self._committed.get(partition)
        }
        if moved:
            with suppress(*_REBALANCED):  # the new owner reads these again, as repeats
                self._consumer.commit(moved, timeout_ms=TIMEOUT_MS)
                self._committed = positions
