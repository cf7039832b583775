"""A release's database and archives open whole, answer on every route, and go on deciding."""

import sqlite3
import sys
from contextlib import closing
from pathlib import Path

import pytest

from tests.releases.comparing import differences, value_differences
from tests.releases.product import answer_request, content, metrics_of, routes_of
from tests.support.daemons import NORTH, send
from tests.support.office import iso


def shortfalls(daemon, recording, kind, tokens=None):
    """Ask these requests in order, and list how the answers fall short of the release's."""
    tokens = recording.facts["tokens"] if tokens is None else tokens
    found = []
    for request in recording.questions(kind):
        answer = answer_request(daemon.http, request, tokens)
        label = f"{request['line']} {(request['body'] or {}).get('id', '')}"
        own = differences(request["answer"], answer, request["pins"])
        found += [f"{label}: {difference}" for difference in own]
    return found


def assert_whole_and_working(daemon, recording):
    for kind in ("undecided", "reads", "requests"):
        assert shortfalls(daemon, recording, kind) == []


@pytest.mark.usefixtures("warm_rostering")
def test_its_database_opens_with_the_same_routes_and_metrics(product, recording, tmp_path):
    facts = recording.facts
    with recording.serve(product, tmp_path, recording.unpack(tmp_path)) as daemon:
        assert_whole_and_working(daemon, recording)
        metrics = metrics_of(daemon.http, facts["tokens"]["monitor"])
        routes = routes_of(daemon.http)
    expected = {
        name: metric
        for name, metric in facts["metrics"].items()
        if sys.platform == "linux" or not name.startswith("homeround_process_")
    }
    assert list(value_differences(expected, metrics, "metrics")) == []
    for route, parameters in facts["routes"].items():
        assert set(parameters) <= set(routes[route]), route


@pytest.mark.usefixtures("warm_rostering")
@pytest.mark.long
def test_its_backup_restores(product, recording, any_database, tmp_path):
    recording.unpack(tmp_path)
    product.must_run(f"restore backup.jsonl.gz --db '{any_database}'", tmp_path)
    with recording.serve(product, tmp_path, any_database) as daemon:
        assert_whole_and_working(daemon, recording)


@pytest.mark.long
def test_its_export_restores(product, recording, any_database, tmp_path):
    """An export holds no tokens, so the coordinator gets a new one, and only its id differs."""
    recording.unpack(tmp_path)
    database = f"--db '{any_database}'"
    product.must_run(f"restore north.jsonl {database}", tmp_path)
    create = f"token create --agency north --scope write --name front-desk {database}"
    secret = product.must_run(create, tmp_path).strip()
    with recording.serve(product, tmp_path, any_database) as daemon:
        (only,) = shortfalls(daemon, recording, "reads", {"desk": secret})
        assert "overview : body.you.sender is" in only
        back = {"id": "b", "type": "back_early", "caregiver": "a1", "from": iso("01-18 00:00")}
        decision = send(daemon.http, back, headers={"Authorization": f"Bearer {secret}"})
    assert [change["visit"]["caregivers"] for change in decision["changes"]] == [["a1"]]


def test_a_new_backup_of_its_database_has_all_of_its_log_tokens_and_feeds(
    product, recording, tmp_path
):
    def kept(name):
        lines = content((tmp_path / name).read_bytes(), name)
        return [line for line in lines if line.keys() & {"agency", "event", "token", "feed"}]

    recording.unpack(tmp_path)
    product.must_run("backup today.jsonl", tmp_path)
    assert list(value_differences(kept("backup.jsonl.gz"), kept("today.jsonl"), "lines")) == []


@pytest.mark.long
def test_a_database_of_the_first_schema_is_migrated(product, tmp_path):
    with closing(sqlite3.connect(tmp_path / "first.db")) as connection:
        connection.executescript(Path(__file__).with_name("stored_as_0001.sql").read_text())
    options = ("--db", f"sqlite:///{tmp_path}/first.db", "--now", iso("01-04 06:00"))
    with product.serve(tmp_path, *options) as daemon:
        http = daemon.http
        visits = http.get(f"{NORTH}/visits").json()["visits"]
        assert [visit["caregivers"] for visit in visits] == [["b"], ["a"], ["a"], ["a"]]
        waiting = http.get(f"{NORTH}/waiting-list").json()["waiting"]
        assert [entry["patient"] for entry in waiting] == ["q"]
        activity = http.get(f"{NORTH}/activity").json()["activity"]
        assert [entry["type"] for entry in activity] == ["sick_call", "advance"]
        assert http.post(f"{NORTH}/feeds", json={"caregiver": "a"}).is_success
        back = {"id": "b", "type": "back_early", "caregiver": "a", "from": iso("01-04 07:00")}
        assert send(http, back)["changes"][0]["visit"]["caregivers"] == ["a"]
