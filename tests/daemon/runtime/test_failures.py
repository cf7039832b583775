"""Kills, pauses, outages and a full disk: nothing acknowledged is lost, or decided twice."""

import itertools
import json
import os
import random
import signal
import sqlite3
import threading
import time
from collections import Counter, defaultdict
from contextlib import ExitStack, closing, suppress

import httpx
import pytest

from adapters.http import writes
from adapters.sql.database import Database
from adapters.sql.store import SqlStore
from daemon import ports
from domain.documents.json import dump, read_agency
from domain.rules.check_dated import check_state
from domain.rules.check_standing import check_agency
from domain.state import State
from domain.wall_time import wall_minute
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import demand_of, generate_history
from simulation.generators.profiles import PRESETS
from tests.support.alerts import fires
from tests.support.build import SHARED, agency, caregiver, patient
from tests.support.daemons import NORTH, Process, metric, readiness, run, send, served, until
from tests.support.office import iso
from tests.support.services import Topics

KILLS = int(os.environ.get("HOMEROUND_TEST_KILLS", "4"))
NOW = iso("01-04 06:00")


def generated(name, caregivers, weeks):
    found = generate_agency(PRESETS["hospice"], caregivers, name=name)
    events = generate_history(found, demand_of(PRESETS["hospice"], found, load=4), weeks)
    return dump(found), [dump(event) for event in events]


def history():
    if not SHARED.is_dir():
        return generated("hospice", 10, 26)
    lines = (SHARED / "cases/hospice/history.jsonl").read_text().splitlines()
    return json.loads((SHARED / "cases/hospice/agency.json").read_text()), [
        json.loads(x) for x in lines
    ]


def as_record(event):
    return event["agency"].encode(), json.dumps(event).encode()


def acknowledged(http, event, timeout=2):
    with suppress(httpx.TransportError):
        return (
            http.post(
                f"/v1/agencies/{event['agency']}/events", json=event, timeout=timeout
            ).status_code
            == 202
        )
    return False


def kill_a_writer(daemon, rng):
    """Kill one of the daemon's worker processes, and wait for the one that replaces it."""
    started = daemon.writer_pids()
    os.kill(rng.choice([pid for pid in started if pid in daemon.family()]), signal.SIGKILL)
    until(lambda: len(daemon.writer_pids()) > len(started))


def assert_nothing_lost(url, topics, events):
    """Each event has one decision, published just as it is stored, and every week is valid."""
    database, expected = Database(url), Counter((e["agency"], e["id"]) for e in events)
    store = SqlStore(database)

    def stored():
        return [
            json.loads(text) for name in store.agencies() for _, text in store.log(name, 0, 10**6)
        ]

    def of_events(decisions):
        return [d for d in decisions if d["type"] != "advance"]

    def on_the_topic():
        copies = defaultdict(list)
        for decision in of_events(
            json.loads(r.value) for r in topics.read(topics.cluster.decisions)
        ):
            copies[decision["agency"], decision["event"]].append(decision)
        return copies.keys() == expected.keys() and copies

    copies, log = until(on_the_topic, 60), stored()
    assert Counter((d["agency"], d["event"]) for d in of_events(log)) == expected
    assert max(Counter((d["agency"], d["event"]) for d in log).values()) == 1
    assert all(copy == d for d in of_events(log) for copy in copies[d["agency"], d["event"]])
    assert [d for d in log if any(r["code"] == "internal_error" for r in d["reasons"])] == []
    for name in store.agencies():
        state = State(store.read(name).records)
        assert check_state(state, wall_minute(state.progress.now, state.zone)) == []
        assert (
            check_agency(read_agency(dump(state.document(state.today(state.progress.now))))) == []
        )
    database.close()


@pytest.mark.long
def test_kills_at_random_moments(topics, tmp_path):
    document, events = history()
    (tmp_path / "agency.json").write_text(json.dumps(document))
    url, rng, left = f"sqlite:///{tmp_path}/kill.db", random.Random(KILLS), list(events)
    options = ("--db", url, "--now", NOW, "--agency", tmp_path / "agency.json")
    env = topics.env | {"HOMEROUND_LEASE_SECONDS": "1"}
    for life in range(KILLS):
        with Process(tmp_path / f"{life}.log", *options, env=env) as daemon:
            share = len(left) // (KILLS - life + 1)
            for _ in range(share // 2):
                assert acknowledged(daemon.http, left.pop(0), timeout=30)
            if life % 2:
                time.sleep(rng.uniform(0, 0.02))
                kill_a_writer(daemon, rng)
            killer = threading.Timer(rng.uniform(0, 0.01 * share), daemon.child.kill)
            killer.start()
            while len(left) > len(events) * (KILLS - life) // (KILLS + 1) and acknowledged(
                daemon.http, left[0]
            ):
                left.pop(0)
            killer.join()
        # What was acknowledged arrives once more over Kafka, to be cut off in its turn.
        topics.produce(map(as_record, events[: len(events) - len(left)][-share:]))
    with Process(tmp_path / "last.log", *options, env=env):
        topics.produce(map(as_record, left))
        assert_nothing_lost(url, topics, events)


@pytest.mark.long
def test_two_replicas_through_a_pause_two_outages_and_two_kills(stand_in, postgres, tmp_path):
    topics, url = Topics(stand_in.address), postgres.new_database()
    document, own = generated("any", 4, 5)
    names = [f"agency{n}" for n in range(20)]
    events = [event | {"agency": name} for event in own for name in names]
    phases = [events[len(events) * n // 5 : len(events) * (n + 1) // 5] for n in range(5)]

    def submit(phase, *replicas):
        """Half the agencies over Kafka, and the others over HTTP to any replica that answers."""
        topics.produce([as_record(e) for e in phase if e["agency"] in names[:10]])
        for turn, event in enumerate(e for e in phase if e["agency"] in names[10:]):
            until(lambda: acknowledged(replicas[turn // 3 % len(replicas)].http, event))  # noqa: B023

    with ExitStack() as stack:
        env = topics.env | {"HOMEROUND_LEASE_SECONDS": "2"}
        one, two = (
            stack.enter_context(Process(tmp_path / name, "--db", url, "--now", NOW, env=env))
            for name in "12"
        )
        for turn, name in enumerate(names):
            assert (one, two)[turn % 2].http.put(
                f"/v1/agencies/{name}", json=document | {"id": name}
            ).status_code == 201
        submit(phases[0], one, two)

        one.child.send_signal(signal.SIGSTOP)
        submit(phases[1], two)
        for name in names[10:]:  # decided although the paused replica held leases
            last = [e for e in phases[1] if e["agency"] == name][-1]
            assert (
                two.http.post(f"/v1/agencies/{name}/events?wait=true", json=last).status_code == 200
            )
        one.child.send_signal(signal.SIGCONT)
        submit(phases[2][: len(phases[2]) // 2], one, two)
        kill_a_writer(two, random.Random(0))
        submit(phases[2][len(phases[2]) // 2 :], one, two)

        # The stand-in forgets what it acknowledges while it stops, so let it come to rest first.
        assert_nothing_lost(url, topics, [event for phase in phases[:3] for event in phase])
        with stand_in.down():
            for event in (e for e in phases[3] if e["agency"] in names[10:]):
                assert acknowledged(two.http, event, timeout=30)
            until(lambda: "kafka" in readiness(one.http))
        submit(phases[3], one, two)
        with postgres.down():
            assert "database" in readiness(two.http)
            assert not acknowledged(two.http, phases[4][-1], timeout=30)
            assert two.http.get("/metrics").status_code == 200
        until(lambda: not readiness(two.http))

        submit(phases[4][: len(phases[4]) // 2], one, two)
        one.kill()
        submit(phases[4][len(phases[4]) // 2 :], two)
        assert_nothing_lost(url, topics, events)


@pytest.mark.long
def test_a_full_disk_loses_nothing_and_is_reported(small_disk, tmp_path):
    (tmp_path / "agency.json").write_text(json.dumps(agency([caregiver("a")])))
    options = ("--db", small_disk.folder / "full.db", "--agency", tmp_path / "agency.json")
    events = (
        {"id": f"e{n}", "type": "admission", "patient": patient(f"p{n}")} for n in itertools.count()
    )
    with Process(tmp_path / "log", *options) as daemon:
        http = daemon.http
        calm = http.get("/metrics").text
        taken = [send(http, next(events))["event"]]
        with small_disk.full():
            until(lambda: metric(http, "failures_total", stage="storage"))
            assert readiness(http) == ["database"]
            while (answer := http.post(f"{NORTH}/events", json=next(events))).is_success:
                taken.append(answer.json()["event"])
            assert (answer.status_code, answer.json()["error"]) == (503, "unavailable")
            assert http.get(f"{NORTH}/events/e{len(taken)}").status_code == 404
            assert http.get(f"{NORTH}/patients/p0").status_code == 200
            assert readiness(http) == ["database"]
            assert fires("Failures", tmp_path, calm, http.get("/metrics").text)
        until(lambda: not readiness(http))
        taken.append(send(http, next(events))["event"])
        log = http.get(f"{NORTH}/decisions", params={"limit": 1000}).json()["decisions"]
        assert [decision["event"] for decision in log if decision["type"] != "advance"] == taken

        second = run("serve", "--port", 0, *options)
        assert (second.returncode, "another daemon is using" in second.stderr) == (2, True)


def test_an_unreadable_agency_leaves_the_others_in_service(tmp_path):
    def change_caregiver_of_north(body):
        with closing(sqlite3.connect(tmp_path / "test.db")) as connection, connection:
            own = "agency = 'north' AND kind = 'caregiver'"
            (old,) = connection.execute(f"SELECT body FROM record WHERE {own}").fetchone()
            connection.execute(f"UPDATE record SET body = ? WHERE {own}", [body])
        return old

    event = {"id": "e", "type": "admission", "patient": patient("p")}
    with served(tmp_path, agency([caregiver("a")]), agency([caregiver("a")], id="south")):
        whole = change_caregiver_of_north('{"name": "Jane Doe')
    with served(tmp_path, workers=1) as http:
        assert readiness(http) == []
        assert send(http, event, "/v1/agencies/south")["outcome"] == "accepted"
        assert metric(http, "failures_total", agency="north", stage="unreadable") > 0
        refused = http.get(f"{NORTH}/people")
        assert (refused.status_code, "Jane" in refused.text) == (503, False)
        assert "north" in refused.json()["detail"]
        assert http.post(f"{NORTH}/events?wait=true", json=event).status_code == 202
        change_caregiver_of_north(whole)
        until(lambda: http.get(f"{NORTH}/events/e").status_code == 200)


def test_stopping_finishes_the_event_in_hand(tmp_path, monkeypatch):
    from daemon.runtime import ledger

    in_hand, decide = threading.Event(), ledger.decide_and_apply
    with served(tmp_path, agency([caregiver("a")])) as http:
        monkeypatch.setattr(
            ledger, "decide_and_apply", lambda *a: in_hand.set() or time.sleep(1) or decide(*a)
        )
        http.post(f"{NORTH}/events", json={"id": "e", "type": "admission", "patient": patient("p")})
        assert in_hand.wait(30)
    assert (
        "accepted"
        in SqlStore(Database(f"sqlite:///{tmp_path}/test.db")).decisions("north", ["e"])["e"]
    )


def test_a_damaged_decision_keeps_no_other_agencys_from_being_published(topics, tmp_path):
    event = {"id": "e", "type": "admission", "patient": patient("p")}
    with served(tmp_path, agency([caregiver("a")]), agency([caregiver("a")], id="south")) as http:
        send(http, event)
        send(http, event, "/v1/agencies/south")
    with closing(sqlite3.connect(tmp_path / "test.db")) as connection, connection:
        connection.execute("UPDATE event SET decision = x'00' WHERE agency = 'north'")
    with served(tmp_path, **topics.settings) as http:
        published = until(lambda: topics.read(topics.cluster.decisions))
        assert {record.key for record in published} == {b"south"}
        assert metric(http, "failures_total", agency="north", stage="unreadable") > 0


def test_an_unreadable_agencys_full_queue_blocks_no_partition(topics, tmp_path, monkeypatch):
    with served(tmp_path, agency([caregiver("a")]), agency([caregiver("a")], id="south")):
        pass
    with closing(sqlite3.connect(tmp_path / "test.db")) as connection, connection:
        connection.execute("UPDATE record SET body = '{' WHERE agency = 'north'")
    monkeypatch.setattr(ports, "MOST_UNDECIDED", 1)
    event = {"type": "admission", "patient": patient("p")}
    with served(tmp_path, **topics.settings) as http:
        topics.produce(as_record(event | {"id": name, "agency": "north"}) for name in "ab")
        (letter,) = until(lambda: topics.read(topics.cluster.dead_letters))
        assert json.loads(letter.value)["code"] == "queue_full"
        until(lambda: metric(http, "consumer_lag") == 0)


def test_an_event_is_refused_while_another_writer_keeps_the_database(tmp_path, monkeypatch):
    monkeypatch.setattr(writes, "LONGEST_STORING_SECONDS", 0.2)
    events = [{"id": name, "type": "admission", "patient": patient(name)} for name in "abc"]
    with (
        served(tmp_path, agency([caregiver("a")])) as http,
        closing(Database(f"{tmp_path}/test.db")) as other,
    ):
        with other.writing():
            refused = [http.post(f"{NORTH}/events", json=event) for event in events[:2]]
        assert [response.status_code for response in refused] == [503, 503]
        assert send(http, events[2])["outcome"] == "accepted"
        assert http.get(f"{NORTH}/events/b").status_code == 404
