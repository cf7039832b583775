"""How to reach Kafka, and how to keep at it."""

import logging
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

from kafka import OffsetAndMetadata
from kafka.errors import KafkaError

from adapters.kafka.clients import Admin, Consumer, Producer
from adapters.kafka.retention import UNLIMITED

TIMEOUT_MS = 5_000
TIMEOUT_SECONDS = TIMEOUT_MS / 1000
POLL_MS = 200
FIRST_RETRY_SECONDS = 0.2
LONGEST_RETRY_SECONDS = 5.0
LEAST_SESSION_SECONDS = 6  # brokers refuse less, by default
PARTITIONS = 12

# The client's own messages may quote records, and failures are reported where they are handled.
logging.getLogger("kafka").setLevel(logging.CRITICAL + 1)


@dataclass(frozen=True)
class Cluster:
    """A Kafka cluster and our topics on it. `security` holds the TLS and SASL options."""

    servers: str
    events: str = "homeround.events"
    decisions: str = "homeround.decisions"
    dead_letters: str = "homeround.dead-letters"
    group: str = "homeround"
    security: dict[str, Any] = field(default_factory=dict, repr=False)

    @property
    def marks(self) -> str:
        """The topic that says which dead letters have been dealt with."""
        return f"{self.dead_letters}.marks"

    def options(self) -> dict[str, Any]:
        """The options that every kind of client takes."""
        return {
            "bootstrap_servers": [server.strip() for server in self.servers.split(",")],
            "client_id": "homeround",
            "bootstrap_timeout_ms": TIMEOUT_MS,
            "reconnect_backoff_max_ms": 1_000,
            **self.security,
        }

    def admin(self) -> Admin:
        return Admin(**self.options(), request_timeout_ms=2 * TIMEOUT_MS)

    def producer(self) -> Producer:
        return Producer(
            **self.options(),
            enable_idempotence=True,
            acks="all",
            max_block_ms=TIMEOUT_MS,
            request_timeout_ms=TIMEOUT_MS,
            delivery_timeout_ms=2 * TIMEOUT_MS,
        )

    def consumer(self, group: str, session_seconds: float = 10) -> Consumer:
        session_ms = int(1000 * max(session_seconds, LEAST_SESSION_SECONDS))
        return Consumer(
            **self.options(),
            group_id=group,
            enable_auto_commit=False,
            auto_offset_reset="earliest",
            isolation_level="read_committed",
            session_timeout_ms=session_ms,
            # Polling never waits for a solver, so a rebalance need not wait long for a member.
            max_poll_interval_ms=session_ms,
            heartbeat_interval_ms=1_000,
            fetch_max_wait_ms=POLL_MS,
            metrics_enabled=False,
        )

    def create_topics(self) -> None:
        """Create those that are missing. Where that is not allowed, an administrator does it."""
        shared_out = {"num_partitions": PARTITIONS}
        kept = {"num_partitions": 1, "configs": UNLIMITED}
        wanted: dict[str, Any] = {
            self.events: shared_out,
            self.decisions: shared_out,
            self.dead_letters: kept,
            self.marks: kept,
        }
        with self.admin() as admin:
            for topic in sorted(wanted.keys() - admin.list_topics()):
                with suppress(KafkaError):
                    admin.create_topics({topic: wanted[topic]}, TIMEOUT_MS, wait_for_metadata=True)


def deliver(producer: Any, records: Sequence[tuple[str, bytes | None, bytes]]) -> None:
    """Send (topic, key, value) records in order, and return only once the broker has them all."""
    acknowledgements = [producer.send(topic, value, key) for topic, key, value in records]
    for acknowledgement in acknowledgements:
        acknowledgement.get(timeout=3 * TIMEOUT_SECONDS)


def resume_at(offset: int) -> OffsetAndMetadata:
    """What a consumer commits once it has dealt with every record before this one."""
    return OffsetAndMetadata(offset=offset, metadata="", leader_epoch=-1)


class Service:
    """Runs `session` on a thread until stopped, and again after each failure, with back-off.

    The session sets `healthy` when the broker has answered, and returns once `stopping` is set.
    """

    def __init__(
        self, session: Callable[["Service"], None], on_failure: Callable[[Exception], None]
    ) -> None:
        self._session = session
        self._on_failure = on_failure
        self._thread = threading.Thread(target=self._run, name="kafka", daemon=True)
        self.stopping = threading.Event()
        self.healthy = False

    def __enter__(self) -> "Service":
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stopping.set()
        self._thread.join(2 * TIMEOUT_SECONDS)

    def _run(self) -> None:
        pause = FIRST_RETRY_SECONDS
        while not self.stopping.is_set():
            try:
                self._session(self)
            except Exception as error:
                longer_pause = min(2 * pause, LONGEST_RETRY_SECONDS)
                pause = FIRST_RETRY_SECONDS if self.healthy else longer_pause
                self.healthy = False
                self._on_failure(error)
                self.stopping.wait(pause)
