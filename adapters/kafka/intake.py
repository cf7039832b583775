"""Consumes events. An offset is committed only after its event is stored or dead-lettered.

A crash in between delivers the event again, and its id then makes it a repeat. That is all that
"exactly once" needs: no offset has to be kept in step with the database.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from kafka import ConsumerRebalanceListener, OffsetAndMetadata, TopicPartition
from kafka.errors import (
    CommitFailedError,
    IllegalGenerationError,
    KafkaTimeoutError,
    RebalanceInProgressError,
    UnknownMemberIdError,
)

from adapters.kafka.connection import LEAST_SESSION_SECONDS, TIMEOUT_MS, Cluster, Service, deliver
from adapters.kafka.dead_letters import MOST_RECORD_BYTES, dead_letter, origin_of
from adapters.monitoring import Metrics
from daemon.engine import Engine
from daemon.ports import Arrival, IdReused, QueueFull, Unavailable, UnknownAgency
from domain.consistency import Fault
from domain.documents import BadInput, parse_json, read_event

PROBE_SECONDS = 2.0
ALONE_SECONDS = 120.0
FULL_PAUSE_SECONDS = 0.5


@dataclass
class Intake:
    """Replicas share the partitions as a group. A daemon that is `alone` simply takes them all,
    and so has no rebalance to wait for after a crash. So, for a while, does a replica whose group
    will not settle: reading a record twice is harmless."""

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
                membership = (
                    None if self.alone or time.monotonic() < self._alone_until else _Membership()
                )
                if membership:
                    consumer.subscribe([self.cluster.events], listener=membership)
                self._consume(service, consumer, producer, membership)
            finally:
                consumer.close(autocommit=False, timeout_ms=1_000)
        finally:
            producer.close(timeout=1)

    def _consume(
        self, service: Service, consumer: Any, producer: Any, membership: "_Membership | None"
    ) -> None:
        probed = 0.0
        while not service.stopping.is_set():
            if time.monotonic() > probed + PROBE_SECONDS:
                if membership and membership.unsettled_for > 2 * max(
                    self.session_seconds, LEAST_SESSION_SECONDS
                ):
                    self._alone_until = time.monotonic() + ALONE_SECONDS
                    raise KafkaTimeoutError("the consumer group does not settle")
                if not (membership or self.alone) and time.monotonic() > self._alone_until:
                    return
                self._probe(consumer, take_all=membership is None)
                probed, service.healthy = time.monotonic(), True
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

    def _probe(self, consumer: Any, take_all: bool) -> None:
        """Polling is silent about a lost broker. Asking for the end offsets is not."""
        topic = self.cluster.events
        if take_all:
            every = {TopicPartition(topic, p) for p in consumer.partitions_for_topic(topic) or [0]}
            if every != consumer.assignment():
                consumer.assign(sorted(every))
        mine = consumer.assignment()
        ends = consumer.end_offsets(list(mine) or [TopicPartition(topic, 0)], timeout_ms=TIMEOUT_MS)
        read = {
            p: consumer.position(p, timeout_ms=TIMEOUT_MS) for p in mine & consumer.assignment()
        }
        self.metrics.consumer_lag.set(sum(max(ends[p] - (at or 0), 0) for p, at in read.items()))


class _Membership(ConsumerRebalanceListener):
    """Notices a rebalance that never ends. The client calls it on its I/O thread."""

    def __init__(self) -> None:
        self._unsettled_since: float | None = time.monotonic()

    def on_partitions_revoked(self, revoked: object) -> None:
        self._unsettled_since = self._unsettled_since or time.monotonic()

    def on_partitions_assigned(self, assigned: object) -> None:
        self._unsettled_since = None

    @property
    def unsettled_for(self) -> float:
        return time.monotonic() - (self._unsettled_since or time.monotonic())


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
