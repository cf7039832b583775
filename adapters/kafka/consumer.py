"""Consumes events. An offset is committed only after its event is stored or dead-lettered.

A crash in between delivers the event again, and its id then makes it a repeat. That is all that
"exactly once" needs: no offset has to be kept in step with the database.
"""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from adapters.kafka.batches import KafkaRecord
from adapters.kafka.clients import Consumer
from adapters.kafka.connection import LEAST_SESSION_SECONDS, POLL_MS, Cluster, Service, deliver
from adapters.kafka.lag import Lag, LagWatch
from adapters.kafka.letters import (
    MOST_RECORD_BYTES,
    UNDECODABLE,
    Unusable,
    dead_letter,
    is_oversized,
    origin_of,
)
from adapters.kafka.offsets import Committer
from adapters.kafka.retention import keep_for_ever
from adapters.monitoring.logs import log
from adapters.monitoring.metrics import Metrics
from daemon.ports import (
    Arrival,
    IdReused,
    QueueFull,
    Unavailable,
    UnknownAgency,
    could_be_agency_id,
)
from daemon.runtime.engine import Engine
from domain.documents.faults import Fault
from domain.documents.json import BadInput, parse_json, read_event

RECORDS_AT_ONCE = 200
PROBE_SECONDS = 2.0
"""How often the lag is looked at."""
ALONE_SECONDS = 120.0
"""For how long a replica reads every partition, once it has seen one go unread."""
FULL_PAUSE_SECONDS = 0.5
"""The pause after storage could not take a record."""


@dataclass
class EventConsumer:
    """The session of a `Service` that hands the topic's events to the engine.

    Replicas share the partitions as a group. A daemon that is `alone` simply takes them all, and so
    has no rebalance to wait for after a crash.

    So, for a while, does a replica that sees a partition go unread: its owner may be cut off from
    the database, or the group may fail to settle. Reading a record twice is harmless.
    """

    cluster: Cluster
    engine: Engine
    metrics: Metrics
    session_seconds: float
    alone: bool
    _alone_until: float = 0.0
    _retention_checked: bool = False

    def __call__(self, service: Service) -> None:
        """Returns to join or to leave the group. The service then calls it again."""
        self.cluster.create_topics()
        if not self._retention_checked:
            self._check_retention()
        with (
            self.cluster.producer() as producer,
            self.cluster.consumer(self.cluster.group, self.session_seconds) as consumer,
            self.cluster.consumer(self.cluster.group) as onlooker,
        ):
            self._consume(service, consumer, producer, LagWatch(onlooker, self.cluster.events))

    def _check_retention(self) -> None:
        with self.cluster.admin() as admin:
            for topic in (self.cluster.dead_letters, self.cluster.marks):
                if cause := keep_for_ever(admin, topic):
                    log.warning("a dead-letter topic may expire", topic=topic, cause=cause)
        self._retention_checked = True

    def _belongs_in_group(self) -> bool:
        return not self.alone and time.monotonic() >= self._alone_until

    def _consume(
        self, service: Service, consumer: Consumer, producer: Any, watch: LagWatch
    ) -> None:
        in_group = self._belongs_in_group()
        if in_group:
            consumer.subscribe([self.cluster.events])
        committer = Committer(consumer)
        next_probe = 0.0
        while not service.stopping.is_set():
            if time.monotonic() > next_probe:
                if not in_group and watch.partitions() != consumer.assignment():
                    consumer.assign(sorted(watch.partitions()))
                self._report(watch.look(consumer.positions()), in_group)
                service.healthy = True
                next_probe = time.monotonic() + PROBE_SECONDS
                if in_group != self._belongs_in_group():
                    return
            self._poll(service, consumer, producer)
            committer.commit()

    def _report(self, lag: Lag, in_group: bool) -> None:
        """Report the lag, and go it alone if a partition has been unread for two sessions."""
        self.metrics.consumer_lag.set(lag.records)
        patience = 2 * max(self.session_seconds, LEAST_SESSION_SECONDS)
        if in_group and lag.longest_unread_seconds > patience:
            log.warning("a partition goes unread, so this replica reads all for a while")
            self._alone_until = time.monotonic() + ALONE_SECONDS

    def _poll(self, service: Service, consumer: Any, producer: Any) -> None:
        """Take the next records of each partition, and go back to the first that was not taken."""
        polled = consumer.poll(timeout_ms=POLL_MS, max_records=RECORDS_AT_ONCE)
        for partition, records in polled.items():
            taken = self._take(records, producer)
            if taken < len(records):
                consumer.seek(partition, records[taken].offset)
                service.stopping.wait(FULL_PAUSE_SECONDS)

    def _take(self, records: Sequence[KafkaRecord], producer: Any) -> int:
        """Store or dead-letter records. Returns how many of the first ones are dealt with."""
        arrivals: dict[int, Arrival] = {}
        unusable: dict[int, Unusable] = {}
        for index, record in enumerate(records):
            if record.fault:
                unusable[index] = Unusable(record, UNDECODABLE, record.fault)
                continue
            try:
                arrivals[index] = _arrival(record)
            except BadInput as error:
                code = "too_large" if is_oversized(record) else "malformed"
                unusable[index] = Unusable(record, code, str(error))
        try:
            receipts = self.engine.accept(list(arrivals.values())) if arrivals else []
        except Unavailable as error:  # no reason to leave the group
            self.metrics.monitor.failed("", "storage", error)
            return 0

        taken = len(records)
        for index, receipt in zip(arrivals, receipts, strict=True):
            trouble = self.engine.notices.trouble_of(arrivals[index].agency)
            if isinstance(receipt, QueueFull) and trouble == "unreadable":
                # That queue will not shorten, and other agencies share the partition.
                cause = "agency: its stored data is damaged, and its queue is full"
                unusable[index] = Unusable(records[index], "queue_full", cause)
            elif isinstance(receipt, QueueFull):
                taken = min(taken, index)
            elif isinstance(receipt, UnknownAgency):
                cause = f'agency: there is no agency "{receipt}"'
                unusable[index] = Unusable(records[index], "unknown_agency", cause)
            elif isinstance(receipt, IdReused):
                cause = "id: was used for an event with other content"
                unusable[index] = Unusable(records[index], "id_reused", cause)
        self._set_aside([unusable[index] for index in sorted(unusable) if index < taken], producer)
        return taken

    def _set_aside(self, unusable: Sequence[Unusable], producer: Any) -> None:
        topic = self.cluster.dead_letters
        deliver(producer, [(topic, None, dead_letter(each)) for each in unusable])
        for each in unusable:
            self.metrics.dead_letter(each.code, origin_of(each.record))


def _arrival(record: KafkaRecord) -> Arrival:
    """The record's event. Its agency is the one that it names, or else the record's key."""
    if is_oversized(record):
        cause = f"the record is over the limit of {MOST_RECORD_BYTES // 1024} KiB"
        raise BadInput([Fault("", cause)])
    event = read_event(parse_json(record.value or b""))
    key = record.key.decode(errors="replace") if record.key else None
    agency = event.agency or key
    if not agency or not could_be_agency_id(agency):
        raise BadInput([Fault("agency", "is required")])
    if key not in (None, agency):
        raise BadInput([Fault("agency", "differs from the record's key")])
    return Arrival(agency, event, sender=f"kafka:{origin_of(record)}")
