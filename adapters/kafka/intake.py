"""Consumes events. An offset is committed only after its event is stored or dead-lettered.

A crash in between delivers the event again, and its id then makes it a repeat. That is all that
"exactly once" needs: no offset has to be kept in step with the database.
"""

import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from kafka import OffsetAndMetadata, TopicPartition
from kafka.errors import CommitFailedError, RebalanceInProgressError

from adapters.kafka.connection import TIMEOUT_MS, Cluster, Service, deliver
from adapters.kafka.dead_letters import MOST_RECORD_BYTES, dead_letter, origin_of
from adapters.monitoring import Metrics
from daemon.engine import Engine
from daemon.ports import Arrival, IdReused, QueueFull, UnknownAgency
from domain.consistency import Fault
from domain.documents import BadInput, parse_json, read_event

PROBE_SECONDS = 2.0
FULL_PAUSE_SECONDS = 0.2


@dataclass
class Intake:
    cluster: Cluster
    engine: Engine
    metrics: Metrics
    session_seconds: float

    def __call__(self, service: Service) -> None:
        self.cluster.create_topics()
        producer = self.cluster.producer()
        try:
            consumer = self.cluster.consumer(self.cluster.group, self.session_seconds)
            try:
                consumer.subscribe([self.cluster.events])
                self._consume(service, consumer, producer)
            finally:
                consumer.close(autocommit=False, timeout_ms=1_000)
        finally:
            producer.close(timeout=1)

    def _consume(self, service: Service, consumer: Any, producer: Any) -> None:
        probed = 0.0
        while not service.stopping.is_set():
            offsets = {}
            for partition, records in consumer.poll(timeout_ms=200, max_records=200).items():
                taken = self._take(records, producer)
                if taken:
                    offsets[partition] = OffsetAndMetadata(records[taken - 1].offset + 1, "", -1)
                if taken < len(records):
                    consumer.seek(partition, records[taken].offset)
                    service.stopping.wait(FULL_PAUSE_SECONDS)
            # After a rebalance the new owner reads these again, as repeats.
            with suppress(CommitFailedError, RebalanceInProgressError):
                if offsets:
                    consumer.commit(offsets, timeout_ms=TIMEOUT_MS)
            if time.monotonic() > probed + PROBE_SECONDS:
                self._probe(consumer)
                probed, service.healthy = time.monotonic(), True

    def _take(self, records: list[Any], producer: Any) -> int:
        """Returns how many of the records are dealt with: all, unless an agency's queue is full."""
        arrivals, refused = {}, {}
        for at, record in enumerate(records):
            try:
                arrivals[at] = _arrival(record)
            except BadInput as error:
                oversized = len(record.value or b"") > MOST_RECORD_BYTES
                refused[at] = ("too_large" if oversized else "malformed", str(error))
        taken = len(records)
        receipts = self.engine.accept(list(arrivals.values())) if arrivals else []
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

    def _probe(self, consumer: Any) -> None:
        """Polling is silent about a lost broker. Asking for the end offsets is not."""
        topic, mine = self.cluster.events, consumer.assignment()
        ends = consumer.end_offsets(list(mine) or [TopicPartition(topic, 0)], timeout_ms=TIMEOUT_MS)
        read = {
            p: consumer.position(p, timeout_ms=TIMEOUT_MS) for p in mine & consumer.assignment()
        }
        self.metrics.consumer_lag.set(sum(max(ends[p] - (at or 0), 0) for p, at in read.items()))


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
