"""Batches as producers write them, and as nobody should."""

import struct

from kafka import codec
from kafka.record.util import calc_crc32c, encode_varint

CODECS = {
    "none": (0, bytes),
    "gzip": (1, codec.gzip_encode),
    "snappy": (2, codec.snappy_encode),
    "bare snappy": (2, lambda data: codec.snappy_encode(data, xerial_compatible=False)),
    "lz4": (3, codec.lz4_encode),
    "zstd": (4, codec.zstd_encode),
}
TRANSACTIONAL, CONTROL = 16, 32
MAGIC_AT, LAST_OFFSET_DELTA_AT, HEADER_BYTES = 16, 23, 61


def number(value):
    encoded = bytearray()
    encode_varint(value, encoded.append)
    return bytes(encoded)


def chunk(data):
    return number(-1) if data is None else number(len(data)) + data


def laid_out(index, key, value):
    """One record of a batch, without headers."""
    return chunk(b"\0" + number(0) + number(index) + chunk(key) + chunk(value) + number(0))


def sealed(payload, count, attributes=0, producer=-1):
    """A header with a right checksum, before any payload at all."""
    checked = struct.pack(">hiqqqhii", attributes, count - 1, 0, 0, producer, 0, 0, count) + payload
    return struct.pack(">qiibI", 0, len(checked) + 9, 0, 2, calc_crc32c(checked)) + checked


def batch(records, codec="none", producer=-1):
    """Of (key, value) records. With a producer, it is part of that producer's transaction."""
    attributes, pack = CODECS[codec]
    if producer >= 0:
        attributes |= TRANSACTIONAL
    payload = b"".join(laid_out(index, *record) for index, record in enumerate(records))
    return sealed(pack(payload), len(records), attributes, producer)


def marker(producer, commit):
    record = laid_out(0, struct.pack(">hh", 0, commit), bytes(6))
    return sealed(record, 1, TRANSACTIONAL | CONTROL, producer)


def flipped(data, place, bits=0xFF):
    damaged = bytearray(data)
    damaged[place] ^= bits
    return bytes(damaged)
