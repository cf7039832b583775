"""kafka-python's three clients, made to leave nothing behind and to say why they failed.

Use each in a `with` block. It is closed at the end, and a failure inside becomes `KafkaFailed`.
"""

from contextlib import suppress
from typing import Any, Self

from kafka import KafkaAdminClient, KafkaConsumer, KafkaProducer, TopicPartition
from kafka.errors import KafkaError, RetriableError
from kafka.net.compat import KafkaNetClient
from kafka.net.selector import NetworkSelector

from adapters.kafka.batches import CheckedRecords
from adapters.kafka.failures import KafkaFailed, cause_of
from adapters.kafka.network import BrokerConnections

CLOSE_SECONDS = 1.0


class _Tidy:
    """Owns the client's thread and sockets, which the library drops when a constructor fails."""

    _network: Any = None
    _connections: BrokerConnections | None = None

    def __init__(self, **options: Any) -> None:
        try:
            super().__init__(**options, kafka_client=self._open_network)  # type: ignore[call-arg]
        except BaseException as error:
            self._close_network()
            self._raise_explained(error)
            raise

    def __enter__(self) -> Self:
        return self

    def __exit__(self, _kind: Any, error: BaseException | None, _traceback: Any) -> None:
        try:
            with suppress(KafkaError):
                self._take_leave()
        finally:
            self._close_network()
        self._raise_explained(error)

    def _take_leave(self) -> None:
        """Close the client, without waiting long for the broker."""
        raise NotImplementedError

    def _open_network(self, **options: Any) -> KafkaNetClient:
        loop = NetworkSelector(**options)
        self._connections = BrokerConnections(loop, **options)
        network = self._network = KafkaNetClient(net=loop, manager=self._connections)
        return network

    def _close_network(self) -> None:
        if self._network is not None:
            self._network.close()

    def _raise_explained(self, error: BaseException | None) -> None:
        """Raise `KafkaFailed` in place of an error of the library's. Leave any other alone."""
        if not isinstance(error, KafkaError | OSError):
            return
        cause = cause_of(error)
        if isinstance(error, RetriableError) and self._connections:
            cause = self._connections.recent_failure() or cause
        raise KafkaFailed(cause).with_traceback(error.__traceback__) from None


class Admin(_Tidy, KafkaAdminClient):
    def _take_leave(self) -> None:
        self.close()


class Producer(_Tidy, KafkaProducer):
    _sender: Any

    def _take_leave(self) -> None:
        try:
            self.close(timeout=CLOSE_SECONDS)
        except KafkaError:  # records are unsent, and the library leaves its thread at them
            self._closed = True
            self._sender.force_close()
        self._sender.join()


class Consumer(_Tidy, KafkaConsumer):
    """Its `poll` gives `KafkaRecord`s, and gives one too for whatever cannot be decoded."""

    _fetcher: Any
    _subscription: Any

    def __init__(self, **options: Any) -> None:
        super().__init__(**options)
        self._fetcher.PartitionRecords = CheckedRecords

    def positions(self) -> dict[TopicPartition, int]:
        """The next offset of each partition that is being read.

        `position` may ask the group's coordinator, and so wait for a rebalance. This never asks.
        """
        known = self._subscription.all_consumed_offsets()
        return {partition: position.offset for partition, position in known.items()}

    def _take_leave(self) -> None:
        self.close(autocommit=False, timeout_ms=int(1000 * CLOSE_SECONDS))
