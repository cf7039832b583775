"""The records inside one batch, as Kafka lays them out. A bad one does not spoil the others."""

import struct
from collections.abc import Iterator
from typing import Any, NamedTuple

from kafka.errors import KafkaError
from kafka.record.default_records import DefaultRecordBatch
from kafka.record.legacy_records import LegacyRecordBatch
from kafka.record.util import decode_varint

from adapters.kafka.compression import Undecodable, unpack

HEADER_BYTES: int = DefaultRecordBatch.HEADER_STRUCT.size


class Entry(NamedTuple):
    """A record of a batch. One with a `fault` stands for `value`, which could not be decoded."""

    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    fault: str | None = None


class _Cursor:
    """Reads a record's fields in turn. Raises `ValueError` or `IndexError` where they are wrong."""

    def __init__(self, data: bytes, place: int = 0) -> None:
        self._data = data
        self._place = place

    def number(self) -> int:
        number, self._place = decode_varint(self._data, self._place)
        return int(number)

    def chunk(self) -> bytes | None:
        length = self.number()
        if length < 0:
            return None
        start = self._place
        self._place += length
        if self._place > len(self._data):
            raise ValueError("the field is cut short")
        return self._data[start : self._place]


def entries_of(header: Any, batch: bytes) -> Iterator[Entry]:
    """Raises `Undecodable` once no further record can be found."""
    cursor = _Cursor(unpack(header.compression_type, batch[HEADER_BYTES:]))
    earliest = header.base_offset
    for _ in range(header.records_count):
        try:
            record = cursor.chunk() or b""
        except (ValueError, IndexError):
            raise Undecodable("the batch ends before its last record") from None
        if earliest > header.last_offset:
            return
        entry = _entry(header, record, earliest)
        earliest = entry.offset + 1
        yield entry


def _entry(header: Any, record: bytes, earliest: int) -> Entry:
    """The record's headers are of no use to us, so they are not read."""
    malformed = Entry(earliest, -1, None, record, fault="the record's fields are malformed")
    fields = _Cursor(record, place=1)  # after a byte of attributes that Kafka does not use
    try:
        timestamp = header.first_timestamp + fields.number()
        offset = header.base_offset + fields.number()
        key = fields.chunk()
        value = fields.chunk()
    except (ValueError, IndexError):
        return malformed
    if not earliest <= offset <= header.last_offset:
        return malformed
    return Entry(offset, timestamp, key, value)


class _OldBatch(LegacyRecordBatch):
    """The library's reader, with our limit on what is unpacked."""

    def _decompress(self, key_offset: int) -> bytes:
        _, packed = self._read_key_value(key_offset)  # type: ignore[attr-defined]
        return unpack(self.compression_type, packed)


def old_entries_of(batch: bytes, magic: int) -> list[Entry]:
    """The records of a batch in a format from before Kafka 0.11."""
    try:
        old: Any = _OldBatch(batch, magic)
        if not old.validate_crc():
            raise Undecodable("the batch's checksum is wrong")
        return [Entry(each.offset, each.timestamp or -1, each.key, each.value) for each in old]
    except (KafkaError, struct.error, AssertionError, IndexError):
        raise Undecodable("the batch's fields are malformed") from None
