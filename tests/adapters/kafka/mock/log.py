"""A partition's log."""

import struct
from typing import NamedTuple

from tests.adapters.kafka.mock.batches import LAST_OFFSET_DELTA_AT, marker


class Stored(NamedTuple):
    first: int
    last: int
    data: bytes


class Aborted(NamedTuple):
    producer: int
    first: int
    marker: int


class Log:
    def __init__(self):
        self.batches = []
        self.end = 0
        self._open = {}
        self._aborted = []

    @property
    def stable_end(self):
        """Where the first open transaction begins."""
        return min(self._open.values(), default=self.end)

    def append(self, data, count=None):
        """Give the `count` of records where the header does not, or not truly."""
        count = count or struct.unpack_from(">i", data, LAST_OFFSET_DELTA_AT)[0] + 1
        first = self.end
        self.batches.append(Stored(first, first + count - 1, struct.pack(">q", first) + data[8:]))
        self.end += count
        return first

    def begin(self, producer):
        self._open[producer] = self.end

    def finish(self, producer, commit):
        offset = self.append(marker(producer, commit))
        if not commit:
            self._aborted.append(Aborted(producer, self._open[producer], offset))
        del self._open[producer]

    def damage(self, index, change):
        self.batches[index] = self.batches[index]._replace(data=change(self.batches[index].data))

    def read(self, offset, end, most_bytes):
        """From the batch that holds the offset. Only the first is sure to be whole."""
        if offset >= end:
            return b""
        wanted = [each.data for each in self.batches if each.last >= offset and each.first < end]
        return b"".join(wanted)[: max(most_bytes, len(wanted[0]))] if wanted else b""

    def aborted_from(self, offset):
        return [each for each in self._aborted if each.marker >= offset]
