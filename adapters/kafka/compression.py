"""Kafka's four codecs, with a limit: a small batch can be made to unpack to gigabytes."""

import gzip
import io
import struct
from collections.abc import Callable, Iterator

import lz4.frame  # type: ignore[import-untyped]
import snappy  # type: ignore[import-untyped]
import zstandard

MOST_UNPACKED_BYTES = 32 * 1024 * 1024
"""Thirty-two times what a producer with default limits puts in a request."""

_JAVA_SNAPPY = b"\x82SNAPPY\x00"
_JAVA_SNAPPY_HEADER_BYTES = 16
_BLOCK_LENGTH = struct.Struct(">I")


class Undecodable(Exception):
    """Bytes that hold no records. The message says why, and quotes none of them."""


def unpack(codec: int, packed: bytes) -> bytes:
    """The bytes that a producer compressed with the codec of this number. 0 is none."""
    if codec == 0:
        return packed
    if codec not in _CODECS:
        raise Undecodable(f"the batch is compressed with the unknown codec {codec}")
    try:
        unpacked = _CODECS[codec](packed)
    except Undecodable:
        raise
    except Exception:  # each library has errors of its own
        raise Undecodable("the batch's compressed data is damaged") from None
    _check_size(len(unpacked))
    return unpacked


def _check_size(size: int) -> None:
    if size > MOST_UNPACKED_BYTES:
        raise Undecodable(f"the batch unpacks to more than {MOST_UNPACKED_BYTES // 2**20} MiB")


def _gzip(packed: bytes) -> bytes:
    with gzip.open(io.BytesIO(packed)) as stream:
        return stream.read(MOST_UNPACKED_BYTES + 1)


def _lz4(packed: bytes) -> bytes:
    with lz4.frame.open(io.BytesIO(packed)) as stream:
        return bytes(stream.read(MOST_UNPACKED_BYTES + 1))


def _zstd(packed: bytes) -> bytes:
    with zstandard.ZstdDecompressor().stream_reader(packed, read_across_frames=True) as stream:
        return stream.read(MOST_UNPACKED_BYTES + 1)


def _snappy(packed: bytes) -> bytes:
    unpacked = bytearray()
    for block in _snappy_blocks(packed):
        _check_size(len(unpacked) + _stated_size(block))
        unpacked += snappy.decompress(block)
    return bytes(unpacked)


def _snappy_blocks(packed: bytes) -> Iterator[bytes]:
    """Java's producers send a header and many blocks, and others one bare block."""
    if not packed.startswith(_JAVA_SNAPPY):
        yield packed
        return
    stream = io.BytesIO(packed[_JAVA_SNAPPY_HEADER_BYTES:])
    while length := stream.read(_BLOCK_LENGTH.size):
        yield stream.read(*_BLOCK_LENGTH.unpack(length))


def _stated_size(block: bytes) -> int:
    """A snappy block begins with its unpacked size, seven bits to a byte."""
    size = 0
    for place, byte in enumerate(block[:5]):
        size |= (byte & 0x7F) << (7 * place)
        if byte < 0x80:
            break
    return size


_CODECS: dict[int, Callable[[bytes], bytes]] = {1: _gzip, 2: _snappy, 3: _lz4, 4: _zstd}
