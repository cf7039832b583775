"""Turns what was fetched from a partition into committed records, and never stops at a bad batch.

kafka-python's own reader raises at such a batch without saying where it ends, so the consumer can
neither keep it nor step over it. It also unpacks without a limit.
"""

import struct
from collections.abc import Iterator
from itertools import pairwise
from typing import Any, NamedTuple

from kafka.consumer.fetcher import Fetcher
from kafka.record.default_records import DefaultRecordBatch

from adapters.kafka.compression import Undecodable
from adapters.kafka.records import HEADER_BYTES, Entry, entries_of, old_entries_of

_FRAME = struct.Struct(">qi4xb")
"""How a batch of any format begins: an offset, the length of the rest, and the format."""
_BEFORE_THE_REST = 12
_FORMAT = 2
_OLD_FORMATS = (0, 1)


class KafkaRecord(NamedTuple):
    """A record from a topic. With a `fault`, `value` holds the bytes that could not be decoded."""

    topic: str
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    fault: str | None


class _RawBatch(NamedTuple):
    offset: int
    """Of its first record; in the old formats, of its last."""
    format: int
    data: bytes

    def header(self) -> Any:
        """None unless it is of today's format."""
        is_current = self.format == _FORMAT and len(self.data) >= HEADER_BYTES
        return DefaultRecordBatch(self.data) if is_current else None


class CheckedRecords(Fetcher.PartitionRecords):
    """One partition's share of a fetch. The consumer's position follows `next_fetch_offset`."""

    next_fetch_offset: int

    def _unpack_records(self, partition: Any, records: Any, *_: Any) -> Iterator[KafkaRecord]:
        for entry in self._entries(bytes(records._buffer)):
            if entry.offset >= self.next_fetch_offset:  # a fetch can begin inside a batch
                self.next_fetch_offset = entry.offset + 1
                self.bytes_read += len(entry.value or b"")
                yield KafkaRecord(partition.topic, partition.partition, *entry)
        self.drain()

    def _entries(self, fetched: bytes) -> Iterator[Entry]:
        for batch, following in pairwise([*_split(fetched), None]):
            assert batch is not None
            try:
                yield from self._entries_of(batch)
            except Undecodable as fault:
                first = max(batch.offset, self.next_fetch_offset)
                end = _end_of_damaged(batch, following, first)
                if first < end:
                    cause = f"{fault}; offsets {first} to {end - 1} are not read"
                    yield Entry(first, -1, None, batch.data, cause)
                    self.next_fetch_offset = end
                    # It may have been an abort marker. The next fetch says afresh what is aborted.
                    return

    def _entries_of(self, batch: _RawBatch) -> Iterator[Entry]:
        if batch.format in _OLD_FORMATS:
            yield from old_entries_of(batch.data, batch.format)
            return
        header = batch.header()
        if header is None:
            raise Undecodable("the batch is of an unknown format")
        if not header.validate_crc():
            raise Undecodable("the batch's checksum is wrong")
        self.leader_epoch = header.leader_epoch
        if self._holds_committed_records(header):
            yield from entries_of(header, batch.data)
        self.next_fetch_offset = max(self.next_fetch_offset, header.next_offset)

    def _holds_committed_records(self, header: Any) -> bool:
        """A producer's batches are aborted from the offset that the broker names, to its marker."""
        aborted = self.aborted_transactions
        while aborted and aborted[0].first_offset <= header.last_offset:
            self.aborted_producer_ids.add(aborted.popleft().producer_id)
        if header.is_control_batch:
            self.aborted_producer_ids.discard(header.producer_id)
            return False
        return not (header.is_transactional and header.producer_id in self.aborted_producer_ids)


def _split(fetched: bytes) -> Iterator[_RawBatch]:
    """The whole batches. A broker may cut the last one short, and it then comes again."""
    start = 0
    while start + _FRAME.size <= len(fetched):
        offset, length, magic = _FRAME.unpack_from(fetched, start)
        end = start + _BEFORE_THE_REST + max(length, 0)
        if end > len(fetched):
            return
        yield _RawBatch(offset, magic, fetched[start:end])
        if end < start + _FRAME.size:  # the length is wrong, so the next batch cannot be found
            return
        start = end


def _end_of_damaged(batch: _RawBatch, following: _RawBatch | None, first: int) -> int:
    """The offset after a batch whose header may be wrong. In doubt, it is only one further on."""
    if following and following.format == _FORMAT:
        return following.offset
    header = batch.header()
    if header and header.records_count == header.last_offset_delta + 1:
        return int(header.next_offset)
    return first + 1
