"""Replicas in a consumer group, on a broker that holds a JoinGroup as Apache Kafka does."""

import json

import pytest

from adapters.kafka import consumer
from tests.adapters.kafka.events import committed, is_stored, record
from tests.adapters.kafka.mock.batches import batch
from tests.support.build import agency, caregiver
from tests.support.daemons import Process, metric, served, until
from tests.support.office import iso


@pytest.mark.long
def test_a_replica_that_restarts_before_its_old_session_ends_reads_on(
    broker, mocked, log, postgres, tmp_path
):
    (tmp_path / "north.json").write_text(json.dumps(agency([caregiver("a")])))
    url = postgres.new_database()
    options = ("--db", url, "--now", iso("01-04 06:00"), "--agency", tmp_path / "north.json")
    group = broker.groups[mocked.cluster.group]
    with Process(tmp_path / "first.log", *options, env=mocked.env) as first:
        log.append(batch([record("before")]))
        until(lambda: committed(broker, mocked.cluster) == 1)
        first.kill()
    (dead,) = group.members.values()
    dead.session_seconds = dead.rebalance_seconds = 3600  # however slowly the next one starts

    log.append(batch([record("after")]))
    with served(tmp_path, db=url, **mocked.settings) as http:
        until(lambda: len(group.members) == 2, 30)
        # The lag is watched while the JoinGroup is held.
        until(lambda: metric(http, "consumer_lag") == 1, 30)
        log.append(batch([record("later")]))
        until(lambda: metric(http, "consumer_lag") == 2, 30)
        assert not is_stored(http, "after")
        dead.session_seconds = 0
        until(lambda: committed(broker, mocked.cluster) == 3, 30)
        assert is_stored(http, "after")
        assert metric(http, "failures_total", stage="kafka") == 0
        assert len(group.members) == 1


@pytest.mark.long
def test_a_replica_reads_alone_when_the_group_never_settles(
    broker, mocked, log, postgres, tmp_path, monkeypatch
):
    monkeypatch.setattr(consumer, "LEAST_SESSION_SECONDS", 0)
    broker.stalled.add("JoinGroup")
    log.append(batch([record("p")]))
    settings = mocked.settings | {"db": postgres.new_database(), "lease_seconds": 1}
    with served(tmp_path, agency([caregiver("a")]), **settings) as http:
        until(lambda: committed(broker, mocked.cluster) == 1, 30)
        assert is_stored(http, "p")
