"""Neither dead letters nor the marks on them expire."""

import json

import pytest

from adapters.kafka.connection import Cluster, deliver
from adapters.kafka.dead_letters import dead_letters
from adapters.kafka.retention import keep_for_ever
from tests.support.daemons import run, served, until

FOR_EVER = {"retention.ms": "-1", "retention.bytes": "-1"}


def write_letters(cluster, *origins):
    fields = {"code": "malformed", "cause": "", "key": None, "truncated": False, "value": ""}
    letters = [json.dumps(fields | {"origin": origin}).encode() for origin in origins]
    with cluster.producer() as producer:
        deliver(producer, [(cluster.dead_letters, None, letter) for letter in letters])


def listed(cluster, dealt_with_too=False, dismiss=False):
    with dead_letters(cluster) as topic:
        origins = [letter["origin"] for letter in topic.read(dealt_with_too)]
        if dismiss:
            topic.mark_dealt_with()
    return origins


def test_the_topics_of_letters_and_marks_are_made_without_limits(broker, mocked):
    cluster = mocked.cluster
    unlimited = {topic for topic, configs in broker.configs.items() if configs == FOR_EVER}
    assert unlimited == {cluster.dead_letters, cluster.marks}


def test_a_daemon_lifts_an_inherited_limit_and_warns_of_a_chosen_one(broker, tmp_path, capsys):
    cluster = Cluster(broker.address)
    broker.create(cluster.dead_letters, configs={"retention.bytes": "5000"})
    with served(tmp_path, kafka=broker.address, log_level="warning") as http:
        until(lambda: http.get("/readyz").status_code == 200)
    assert broker.configs[cluster.dead_letters] == {"retention.ms": "-1", "retention.bytes": "5000"}
    lines = capsys.readouterr().err.splitlines()
    (warning,) = (json.loads(line) for line in lines if "may expire" in line)
    assert warning["topic"] == cluster.dead_letters
    assert warning["cause"] == "the topic has its own retention.bytes"


@pytest.mark.parametrize(
    ("configs", "forbidden", "cause"),
    [
        ({"retention.ms": "1000"}, None, "the topic has its own retention.ms"),
        ({}, "IncrementalAlterConfigs", "the broker does not let us set retention.ms to -1"),
        ({}, "DescribeConfigs", "its retention cannot be read"),
    ],
)
def test_a_limit_that_stays_is_explained(broker, configs, forbidden, cause):
    broker.create("letters", configs=configs)
    broker.forbidden.add(forbidden)
    with Cluster(broker.address).admin() as admin:
        assert keep_for_ever(admin, "letters") == cause
    assert broker.configs["letters"] == configs


def test_dismissed_letters_stay_dismissed_when_the_offsets_expire(broker, mocked):
    cluster = mocked.cluster
    write_letters(cluster, "a", "b")
    assert listed(cluster, dismiss=True) == ["a", "b"]
    write_letters(cluster, "c")
    broker.groups.clear()
    assert listed(cluster) == ["c"]
    assert listed(cluster, dealt_with_too=True) == ["a", "b", "c"]


def test_an_old_mark_hides_nothing_on_a_topic_that_is_made_anew(broker, mocked):
    cluster = mocked.cluster
    write_letters(cluster, "old")
    listed(cluster, dismiss=True)
    broker.create(cluster.dead_letters)
    broker.groups.clear()  # deleting a topic deletes its offsets
    write_letters(cluster, "new")
    assert listed(cluster) == ["new"]


def test_without_the_topic_of_marks_the_offsets_serve_and_the_command_says_so(broker, mocked):
    del broker.logs[mocked.cluster.marks]
    write_letters(mocked.cluster, "a")
    done = run("dead-letters", "dismiss", env=mocked.env)
    assert (done.returncode, done.stdout) == (0, "Sent 0 again; 1 dismissed.\n")
    assert f"{mocked.cluster.marks} is missing" in done.stderr
    assert listed(mocked.cluster) == []


def test_what_is_no_letter_is_passed_over(mocked):
    cluster = mocked.cluster
    strays = [b"[" * 100_000, b'{"origin": "x", "cause": "y"}', b"\xff"]
    with cluster.producer() as producer:
        deliver(producer, [(cluster.dead_letters, None, stray) for stray in strays])
    write_letters(cluster, "a")
    assert listed(cluster) == ["a"]
