"""Consumes events. An offset is committed only after its event is stored or dead-lettered.

A crash in between delivers the event again, and its id then makes it a repeat. That is all that
"exactly once" needs: no offset has to be kept in step with the database.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from kafka import OffsetAndMetadata, TopicPartition
from kafka.errors import (
    CommitFailedError,
    IllegalGenerationError,
    RebalanceInProgressError,
    UnknownMemberIdError,
)

from adapters.kafka.connection import LEAST_SESSION_SECONDS, TIMEOUT_MS, Cluster, Service, deliver
from adapters.kafka.dead_letters import MOST_RECORD_BYTES, dead_letter, origin_of
from adapters.monitoring import Metrics, log
from daemon.ports import Arrival, IdReused, QueueFull, Unavailable, UnknownAgency
from daemon.runtime.engine import Engine
from domain.documents.json import BadInput, parse_json, read_event
from domain.documents.validation import Fault

PROBE_SECONDS = 2.0
ALONE_SECONDS = 120.0
FULL_PAUSE_SECONDS = 0.5


@dataclass
class EventConsumer:
    """Replicas share the partitions as a group. A daemon that is `alone` simply takes them all,
    and so has no rebalance to wait for after a crash.

    So, for a while, does a replica that sees a partition go unread: its owner may be cut off from
    the database, or the group may fail to settle. Reading a record twice is harmless.
    """

    cluster: Cluster
    engine: Engine
    metrics: Metrics
    session_seconds: float
    alone: bool
    _alone_until: float = 0.0

    def __call__(self, service: Service) -> None:
        self.cluster.create_topics()
        producer = self.cluster.producer()
        try:
            consumer = self.cluster.consumer(self.cluster.group, self.session_seconds)
            try:
                in_group = not self.alone and time.monotonic() >= self._alone_until
                if in_group:
                    consumer.subscribe([self.cluster.events])
                self._consume(service, consumer, producer, in_group)
            finally:
                consumer.close(autocommit=False, timeout_ms=1_000)
        finally:
            producer.close(timeout=1)

    def _consume(self, service: Service, consumer: Any, producer: Any, in_group: bool) -> None:
        probed, watch = 0.0, _Watch(consumer, self.cluster.events)
        patience = 2 * max(self.session_seconds, LEAST_SESSION_SECONDS)
        while not service.stopping.is_set():
            if time.monotonic() > probed + PROBE_SECONDS:
                if not in_group and watch.partitions() != consumer.assignment():
                    consumer.assign(sorted(watch.partitions()))
                lag, unread_for = watch.look()
                self.metrics.consumer_lag.set(lag)
                probed, service.healthy = time.monotonic(), True
                if in_group and unread_for > patience:
                    log.warning("a partition goes unread, so this replica reads all for a while")
                    self._alone_until = probed + ALONE_SECONDS
                    return
                if not (in_group or self.alone) and probed > self._alone_until:
                    return
            offsets = {}
            for partition, records in consumer.poll(timeout_ms=200, max_records=200).items():
                taken = self._take(records, producer)
                if taken:
                    offsets[partition] = OffsetAndMetadata(records[taken - 1].offset + 1, "", -1)
                if taken < len(records):
                    consumer.seek(partition, records[taken].offset)
                    service.stopping.wait(FULL_PAUSE_SECONDS)
            # After a rebalance the new owner reads these again, as repeats.
            with suppress(
                CommitFailedError,
                RebalanceInProgressError,
                UnknownMemberIdError,
                IllegalGenerationError,
            ):
                if offsets:
                    consumer.commit(offsets, timeout_ms=TIMEOUT_MS)

    def _take(self, records: list[Any], producer: Any) -> int:
        """Returns how many records are dealt with: all, unless storage cannot take them."""
        arrivals, refused = {}, {}
        for at, record in enumerate(records):
            try:
                arrivals[at] = _arrival(record)
            except BadInput as error:
                oversized = len(record.value or b"") > MOST_RECORD_BYTES
                refused[at] = ("too_large" if oversized else "malformed", str(error))
        taken = len(records)
        try:
            receipts = self.engine.accept(list(arrivals.values())) if arrivals else []
        except Unavailable as error:  # no reason to leave the group
            self.metrics.failed("", "storage", error)
            return 0
        for at, receipt in zip(arrivals, receipts, strict=True):
            if isinstance(receipt, QueueFull):
                taken = min(taken, at)
            elif isinstance(receipt, UnknownAgency):
                refused[at] = ("unknown_agency", f'agency: there is no agency "{receipt}"')
            elif isinstance(receipt, IdReused):
                refused[at] = ("id_reused", "id: was used for an event with other content")
        letters = [(records[at], *why) for at, why in sorted(refused.items()) if at < taken]
        deliver(
            producer,
            [(self.cluster.dead_letters, None, dead_letter(*letter)) for letter in letters],
        )
        for record, code, _ in letters:
            self.metrics.dead_letter(code, origin_of(record))
        return taken


class _Watch:
    """Polling is silent about a lost broker. Asking for offsets is not."""

    def __init__(self, consumer: Any, topic: str) -> None:
        self._consumer, self._topic = consumer, topic
        self._stuck: dict[TopicPartition, tuple[int, float]] = {}

    def partitions(self) -> set[TopicPartition]:
        numbers = self._consumer.partitions_for_topic(self._topic) or [0]
        return {TopicPartition(self._topic, number) for number in numbers}

    def look(self) -> tuple[int, float]:
        """The lag of the partitions that are ours or unread, and how long any has gone unread."""
        consumer, now, lag, stuck = self._consumer, time.monotonic(), 0, {}
        for partition, end in consumer.end_offsets(list(self.partitions()), TIMEOUT_MS).items():
            if partition in consumer.assignment():
                lag += max(end - (consumer.position(partition, TIMEOUT_MS) or 0), 0)
            elif end and (read := consumer.committed(partition, timeout_ms=TIMEOUT_MS) or 0) < end:
                was_read, since = self._stuck.get(partition, (-1, now))
                stuck[partition] = read, since if read == was_read else now
                lag += (end - read) * (read == was_read)
        self._stuck = stuck
        return lag, max((now - since for _, since in stuck.values()), default=0.0)


def _arrival(record: Any) -> Arrival:
    if len(record.value or b"") > MOST_RECORD_BYTES:
        raise BadInput(
            [Fault("", f"the record is over the limit of {MOST_RECORD_BYTES >> 10} KiB")]
        )
    event = read_event(parse_json(record.value or b""))
    key = record.key.decode(errors="replace") if record.key else None
    agency = event.agency or key
    if not agency or not agency.isprintable() or len(agency) > 200:
        raise BadInput([Fault("agency", "is required")])
    if key not in (None, agency):
        raise BadInput([Fault("agency", "differs from the record's key")])
    return Arrival(agency, event, f"kafka:{origin_of(record)}")
