"""The connections of one client, which remember why they failed and leave no socket behind."""

import time
import traceback
from typing import Any, NamedTuple
from weakref import WeakSet

from kafka.errors import KafkaTimeoutError
from kafka.net.manager import KafkaConnectionManager

from adapters.kafka.failures import cause_of, is_silence

RECENT_SECONDS = 20.0
"""For how long a failed connection is taken to explain a request that runs out of time."""


class _FailedConnection(NamedTuple):
    cause: str
    at: float


class BrokerConnections(KafkaConnectionManager):
    """kafka-python retries a failed connection until time runs out, and reports only the time."""

    def __init__(self, net: Any, **options: Any) -> None:
        super().__init__(net, **options)
        self._loop = net
        self._watched: WeakSet[Any] = WeakSet()
        self._failed: _FailedConnection | None = None

    def recent_failure(self) -> str | None:
        """The broker whose connection failed lately, and why."""
        if self._failed and time.monotonic() < self._failed.at + RECENT_SECONDS:
            return self._failed.cause
        return None

    def get_connection(self, node_id: Any, timeout_ms: Any = None, *more: Any, **named: Any) -> Any:
        connection = super().get_connection(node_id, timeout_ms, *more, **named)
        if connection not in self._watched:
            self._watched.add(connection)
            broker = self.cluster.broker_metadata(node_id)  # type: ignore[no-untyped-call]
            connection.close_future.add_errback(self._note, f"{broker.host}:{broker.port}")
            patience_ms = timeout_ms or self.config["socket_connection_setup_timeout_ms"]
            self._loop.call_later(patience_ms / 1000, lambda: _give_up_opening(connection))
        return connection

    def _note(self, address: str, error: BaseException) -> None:
        # The last attempt has next to no time left, and must not hide why the others failed.
        if not (is_silence(error) and self.recent_failure()):
            self._failed = _FailedConnection(f"{address}: {cause_of(error)}", time.monotonic())
        _release_sockets(error)


def _give_up_opening(connection: Any) -> None:
    """The library would wait for ever for a TLS handshake."""
    if connection.initializing:
        connection.close(KafkaTimeoutError())


def _release_sockets(error: BaseException | None) -> None:
    """A socket that failed to connect is held open by the error's frames, in a cycle."""
    while error is not None:
        traceback.clear_frames(error.__traceback__)
        error = error.__context__
