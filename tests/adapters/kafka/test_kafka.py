"""Events in and decisions out, through a real broker."""

import json

import pytest

from adapters.kafka import publisher
from homeround.errors import CommandError
from homeround.settings import Settings
from tests.adapters.kafka.events import record
from tests.adapters.sql.earlier_release import store_with_lost_care
from tests.support.build import agency, caregiver
from tests.support.daemons import NORTH, metric, run, served, until


def published(topics, count):
    records = until(lambda: len(found := topics.read(topics.cluster.decisions)) >= count and found)
    return [(r.key.decode(), json.loads(r.value)) for r in records]


def test_good_bad_good_on_one_partition(topics, tmp_path):
    topics.produce(
        [record("p"), (b"north", b'{"id": "x", "type": "admision"'), record("q"), record("p")]
    )
    with served(tmp_path, agency([caregiver("a")]), **topics.settings) as http:
        decisions = published(topics, 2)
        until(lambda: metric(http, "dead_letters_total") and http.get("/readyz").status_code == 200)
        assert [(key, d["event"], d["outcome"]) for key, d in decisions] == [
            ("north", n, "accepted") for n in "pq"
        ]
        assert decisions[0][1] == http.get(f"{NORTH}/events/p").json()
        assert decisions[0][1]["sender"].startswith(f"kafka:{topics.cluster.events}/")
        assert metric(http, "dead_letters_total", cause="malformed") == 1
    (letter,) = (json.loads(r.value) for r in topics.read(topics.cluster.dead_letters))
    assert ("broken JSON" in letter["cause"], letter["value"]) == (
        True,
        '{"id": "x", "type": "admision"',
    )
    assert len(topics.read(topics.cluster.decisions)) == 2


def test_a_repair_is_published(topics, tmp_path):
    store_with_lost_care(tmp_path)
    with served(tmp_path, **topics.settings):
        ((_, decision),) = published(topics, 1)
    assert (decision["type"], decision["reasons"][0]["code"]) == ("repair", "care_restored")


@pytest.mark.long
def test_dead_letters_are_listed_and_resubmitted(topics, tmp_path):
    def listed(*options):
        lines = run("dead-letters", "list", "--json", *options, env=topics.env).stdout.splitlines()
        return sorted(json.loads(line)["code"] for line in lines)

    oversized, binary = (b"north", b" " * 600_000), (b"north", b"\xff\xfe\xfd")
    topics.produce(
        [
            record("early", "south"),
            oversized,
            binary,
            record("p"),
            record("p", first_day="2027-02-01"),
        ]
    )
    with served(tmp_path, agency([caregiver("a")]), **topics.settings) as http:
        until(lambda: metric(http, "dead_letters_total") == 4)
        assert listed() == ["id_reused", "malformed", "too_large", "unknown_agency"]
        http.put("/v1/agencies/south", json=agency([caregiver("a")], id="south"))
        assert (
            "Sent 3 again; 1 were too large"
            in run("dead-letters", "resubmit", env=topics.env).stdout
        )
        assert {d["event"] for _, d in published(topics, 2)} == {"p", "early"}
        until(lambda: metric(http, "dead_letters_total") == 6)
    assert listed() == ["id_reused", "malformed"]


def test_a_file_is_sent_over_kafka_or_http_and_large_decisions_are_summarised(
    topics, tmp_path, monkeypatch
):
    monkeypatch.setattr(publisher, "MOST_BYTES", 300)
    for name in "pq":
        (tmp_path / name).write_bytes(record(name)[1] + b"\n")
    with served(tmp_path, agency([caregiver("a")]), **topics.settings) as http:
        assert run("send", tmp_path / "p", env=topics.env).stdout == "Sent 1 events.\n"
        done = run("send", tmp_path / "q", "--url", http.base_url, "--wait", env=topics.env)
        assert json.loads(done.stdout)["changes"]
        assert [(d["truncated"], d["changes"]) for _, d in published(topics, 2)] == [(True, [])] * 2


def test_tls_and_sasl_settings_reach_the_client(tmp_path):
    sasl = {
        "kafka_sasl_mechanism": "SCRAM-SHA-512",
        "kafka_username": "u",
        "kafka_password": "secret",
    }
    cluster = Settings(kafka="127.0.0.1:1", kafka_tls=True, **sasl).cluster()
    options = cluster.options()
    assert (options["security_protocol"], options["sasl_plain_password"]) == ("SASL_SSL", "secret")
    assert options["ssl_context"].check_hostname
    assert "secret" not in repr(cluster)
    (tmp_path / "ca").write_text("no certificate")
    for wrong in ({"kafka_username": "u"}, {"kafka_ca_file": tmp_path / "ca"}):
        with pytest.raises(CommandError, match="HOMEROUND_KAFKA"):
            Settings(kafka="127.0.0.1:1", **wrong).cluster()
