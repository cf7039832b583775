"""Every codec is read, and what cannot be decoded costs nothing but itself."""

import base64
import json
import struct
import tracemalloc
from functools import partial

import pytest
from kafka import KafkaProducer, TopicPartition
from kafka.record.legacy_records import LegacyRecordBatchBuilder

from adapters.kafka import compression
from tests.adapters.kafka.events import committed, is_stored, record
from tests.adapters.kafka.mock.batches import (
    CODECS,
    LAST_OFFSET_DELTA_AT,
    MAGIC_AT,
    batch,
    chunk,
    flipped,
    laid_out,
    sealed,
)
from tests.support.build import agency, caregiver
from tests.support.daemons import metric, run, served, until

COMPRESSING = [name for name in CODECS if name != "none"]


def of(*values, **more):
    return batch([(None, value) for value in values], **more)


class Reader:
    """Gives the value of each record up to the log's end, or the offset of one with a fault."""

    def __init__(self, consumer, topic, log):
        self._consumer, self._log = consumer, log
        self._partition = TopicPartition(topic, 0)
        consumer.assign([self._partition])
        self.faults = []

    def seek(self, offset):
        self._consumer.seek(self._partition, offset)

    def read(self):
        records = []

        def has_all():
            records.extend(self._consumer.poll(50, max_records=2).get(self._partition, []))
            return self._consumer.positions().get(self._partition) == self._log.end

        until(has_all, 20)
        self.faults += [each.fault for each in records if each.fault]
        return [each.offset if each.fault else each.value for each in records]


@pytest.fixture
def reader(mocked, log):
    with mocked.cluster.consumer("reader") as consumer:
        yield Reader(consumer, mocked.cluster.events, log)


def test_a_daemon_takes_every_codec_and_sets_a_bad_batch_aside(broker, mocked, log, tmp_path):
    names = [codec.replace(" ", "-") for codec in CODECS]
    for name, codec in zip(names, CODECS, strict=True):
        log.append(batch([record(name)], codec))
    log.append(flipped(batch([record("lost"), record("too")]), -5))
    damaged = log.batches[-1].data
    log.append(batch([record("after")]))
    with served(tmp_path, agency([caregiver("a")]), **mocked.settings) as http:
        until(lambda: committed(broker, mocked.cluster) == log.end, 20)
        assert [name for name in [*names, "after"] if not is_stored(http, name)] == []
        assert metric(http, "dead_letters_total", cause="undecodable") == 1
        assert metric(http, "failures_total", stage="kafka") == 0

    letter = json.loads(run("dead-letters", "list", "--json", env=mocked.env).stdout)
    assert (letter["origin"], letter["code"]) == (f"{mocked.cluster.events}/0/6", "undecodable")
    assert letter["cause"] == "the batch's checksum is wrong; offsets 6 to 7 are not read"
    assert base64.b64decode(letter["value_base64"]) == damaged
    said = run("dead-letters", "resubmit", env=mocked.env).stdout
    assert said.startswith("Sent 0 again; 0 were too large to keep.\n1 could not be decoded.")


@pytest.mark.parametrize("codec", ["gzip", "snappy", "lz4", "zstd"])
def test_what_a_real_producer_compresses_is_read(mocked, log, reader, codec):
    values = [bytes([index]) * 100_000 for index in range(3)]
    with KafkaProducer(**mocked.cluster.options(), compression_type=codec) as producer:
        for value in values:
            producer.send(mocked.cluster.events, value, partition=0, headers=[("trace", b"1")])
    assert sum(len(each.data) for each in log.batches) < 100_000
    assert reader.read() == values


BAD_BATCHES = {
    "checksum": (flipped(of(b"x", b"y"), -2), "checksum is wrong"),
    "format": (flipped(of(b"x", b"y"), MAGIC_AT, 0x10), "unknown format"),
    "codec": (sealed(b"data", 2, attributes=7), "unknown codec 7"),
    "no records": (sealed(b"", 2), "ends before its last record"),
    **{
        name: (sealed(b"\x10" + b"\xff" * 30, 2, CODECS[name][0]), "compressed data is damaged")
        for name in ("gzip", "snappy", "lz4", "zstd")
    },
}


@pytest.mark.parametrize(("bad", "cause"), BAD_BATCHES.values(), ids=BAD_BATCHES)
def test_a_bad_batch_is_given_once_between_its_neighbours(log, reader, bad, cause):
    for each in (of(b"a"), bad, of(b"b")):
        log.append(each)
    assert reader.read() == [b"a", 1, b"b"]
    assert cause in reader.faults[0]
    assert reader.faults[0].endswith("offsets 1 to 2 are not read")


@pytest.mark.parametrize("place", [LAST_OFFSET_DELTA_AT + 1, MAGIC_AT])
def test_a_damaged_header_at_the_end_of_the_log_skips_nothing_that_comes_later(log, reader, place):
    log.append(of(b"a"))
    log.append(flipped(of(b"x", b"y"), place, 0x02), count=2)
    # A broker that believes the header serves this batch again, ahead of each later one.
    log.batches[1] = log.batches[1]._replace(last=2**17)
    assert reader.read() == [b"a", 1, 2]
    log.append(of(b"b"))
    assert reader.read() == [b"b"]


def test_a_bad_record_spares_the_rest_of_its_batch(log, reader):
    records = [laid_out(0, None, b"a"), chunk(b"\0\0\2\x7e"), laid_out(2, None, b"b")]
    log.append(sealed(b"".join(records), 3))
    log.append(sealed(laid_out(0, None, b"c") + laid_out(9000, None, b"x"), 2))
    log.append(sealed(laid_out(0, None, b"d") + b"\x7e", 3))
    log.append(of(b"e"))
    assert reader.read() == [b"a", 1, b"b", b"c", 4, b"d", 6, b"e"]


def test_a_damaged_abort_marker_does_not_hide_the_producers_next_transaction(log, reader):
    for value, commit in ((b"aborted", False), (b"committed", True)):
        log.begin(1)
        log.append(of(value, producer=1))
        log.finish(1, commit)
    log.damage(1, partial(flipped, place=-1))
    assert reader.read() == [1, b"committed"]


def test_reading_resumes_inside_a_batch_and_after_one_that_the_broker_cut_short(log, reader):
    large = b"x" * 700_000
    for each in (of(b"a", b"b", b"c", codec="lz4"), of(large), of(large)):
        log.append(each)
    reader.seek(1)
    assert reader.read() == [b"b", b"c", large, large]


@pytest.mark.parametrize("codec", COMPRESSING)
def test_a_bomb_is_never_unpacked_whole(log, reader, monkeypatch, codec):
    monkeypatch.setattr(compression, "MOST_UNPACKED_BYTES", 2**20)
    for each in (of(b"a"), of(bytes(30 * 2**20), codec=codec), of(b"b")):
        log.append(each)
    tracemalloc.start()
    try:
        assert reader.read() == [b"a", 1, b"b"]
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert "unpacks to more than 1 MiB" in reader.faults[0]
    assert peak < 25 * 2**20


@pytest.mark.parametrize("codec", ["none", "gzip"])
def test_the_format_from_before_transactions_is_read(log, reader, codec):
    def old(value):
        builder = LegacyRecordBatchBuilder(1, CODECS[codec][0], 1000)
        builder.append(0, 0, None, value)
        return bytes(builder.build())

    cut_short = struct.pack(">qiib", 0, 5, 0, 1)
    for each in (old(b"a"), flipped(old(b"x"), -1), cut_short, old(b"b")):
        log.append(each, count=1)
    assert reader.read() == [b"a", 1, 2, b"b"]
