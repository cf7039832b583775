"""Only committed records count, and what is skipped leaves no lag."""

import json

from kafka import TopicPartition

from adapters.kafka import offsets
from adapters.kafka.dead_letters import dead_letters
from adapters.kafka.lag import LagWatch
from daemon.ports import Unavailable
from tests.adapters.kafka.events import committed, is_stored, record
from tests.adapters.kafka.mock.batches import batch
from tests.support.build import agency, caregiver
from tests.support.daemons import metric, served, until


def transaction(log, producer, records, commit):
    log.begin(producer)
    log.append(batch(records, producer=producer))
    log.finish(producer, commit)


def test_only_committed_events_are_applied(broker, mocked, log, tmp_path):
    log.begin(1)
    log.append(batch([record("aborted")], producer=1))
    transaction(log, 2, [record("between")], commit=True)
    log.append(batch([record("plain")]))
    log.finish(1, commit=False)
    transaction(log, 1, [record("retried")], commit=True)
    settled = log.end
    log.begin(3)
    log.append(batch([record("open")], producer=3))
    with served(tmp_path, agency([caregiver("a")]), **mocked.settings) as http:
        until(lambda: (committed(broker, mocked.cluster) or 0) >= settled, 20)
        names = ["aborted", "between", "plain", "retried", "open"]
        assert [name for name in names if is_stored(http, name)] == ["between", "plain", "retried"]

        with broker.lock:
            log.finish(3, commit=True)
            transaction(log, 3, [record("last")], commit=False)
        until(lambda: committed(broker, mocked.cluster) == log.end, 20)
        assert (is_stored(http, "open"), is_stored(http, "last")) == (True, False)
        until(lambda: metric(http, "consumer_lag") == 0)


def test_an_open_transaction_is_no_lag(mocked, log):
    log.append(batch([record("unread")]))
    log.begin(1)
    log.append(batch([record("p"), record("q")], producer=1))
    cluster = mocked.cluster
    with cluster.consumer(cluster.group) as onlooker:
        watch = LagWatch(onlooker, cluster.events)
        assert watch.look({TopicPartition(cluster.events, 0): 0}).records == 1
        assert [watch.look({}).records for _ in range(2)] == [0, 1]


def test_dead_letters_of_an_aborted_transaction_are_not_listed(broker, mocked):
    def letter(origin):
        fields = {"origin": origin, "code": "malformed", "cause": "", "key": None}
        return None, json.dumps(fields | {"truncated": False, "value": ""}).encode()

    (log,) = broker.logs[mocked.cluster.dead_letters]
    transaction(log, 1, [letter("kept")], commit=True)
    transaction(log, 1, [letter("aborted")], commit=False)
    with dead_letters(mocked.cluster) as topic:
        assert [each["origin"] for each in topic.read(dealt_with_too=False)] == ["kept"]


def test_the_offset_of_a_quiet_partition_is_renewed(broker, mocked, log, tmp_path, monkeypatch):
    monkeypatch.setattr(offsets, "RENEW_SECONDS", 0.1)
    log.append(batch([record("p")]))
    with served(tmp_path, agency([caregiver("a")]), **mocked.settings):
        until(lambda: committed(broker, mocked.cluster) == 1)
        broker.groups[mocked.cluster.group].offsets.clear()
        assert until(lambda: committed(broker, mocked.cluster), 20) == 1


def test_no_offset_is_committed_past_a_record_that_storage_refused(
    broker, mocked, log, tmp_path, monkeypatch
):
    def refuse(_arrivals):
        raise Unavailable("the disk is full")

    with served(tmp_path, agency([caregiver("a")]), **mocked.settings) as http:
        with monkeypatch.context() as patch:
            patch.setattr(http.engine, "accept", refuse)
            with broker.lock:
                transaction(log, 1, [record("aborted")], commit=False)
                transaction(log, 1, [record("p")], commit=True)
            until(lambda: metric(http, "failures_total", stage="storage") >= 2)
            assert committed(broker, mocked.cluster) == 2
        until(lambda: committed(broker, mocked.cluster) == log.end)
        assert is_stored(http, "p")
