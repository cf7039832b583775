"""Worker processes change no answer, and the daemon outlives any of them."""

import json
import os
import signal
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

from adapters.http import errands, writes
from adapters.processes import errand_pool
from daemon.runtime import jobs
from tests.support.build import WORKDAYS, agency, caregiver, fixed, need, patient
from tests.support.daemons import NORTH, Process, metric, readiness, send, served, until
from tests.support.office import iso

SOUTH = "/v1/agencies/south"
REFERRAL = {"patient": patient("asked")}
SICK = {
    "id": "s",
    "type": "sick_call",
    "caregiver": "a",
    "from": iso("01-04 00:00"),
    "until": iso("01-05 00:00"),
}


def document(name):
    staff = [caregiver("a"), caregiver("b", days="mon")]
    return agency(staff, [fixed("old", "a", "09:00", WORKDAYS)], id=name)


def admission(name):
    return {"id": name, "type": "admission", "patient": patient(name, need("08:00-17:00"))}


def large(event):
    """The same event in so many bytes that a worker has to read it."""
    return json.dumps(event).encode().ljust(100_000)


@pytest.fixture
def http(tmp_path):
    with served(tmp_path, document("north"), document("south"), workers=2) as http:
        yield http


@contextmanager
def stopped(pid):
    os.kill(pid, signal.SIGSTOP)
    try:
        yield
    finally:
        if is_running(pid):
            os.kill(pid, signal.SIGCONT)


def is_running(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def every_kind_of_request(http):
    events = f"{NORTH}/events?wait=true"
    responses = [
        http.put(SOUTH, json=document("south")),
        http.put(SOUTH, json=document("south")),
        http.put("/v1/agencies/west", json=document("south") | {"timezone": 3, "colour": 1}),
        http.post(f"{NORTH}/previews", json=SICK),
        http.post(events, json=SICK),
        http.post(events, content=large(admission("p"))),
        http.post(events, content=large(admission("p"))),
        http.post(events, content=large(admission("q") | {"id": "p"})),
        http.post(events, content=large({"id": "typeless"})),
        http.post("/v1/agencies/west/events", content=large(SICK)),
        http.post(f"{NORTH}/quotes", json=REFERRAL),
        http.post(f"{NORTH}/quotes", json={"patient": {}}),
        http.post("/v1/agencies/west/quotes", json=REFERRAL),
        http.post(f"{NORTH}/imports/previews", json={"patients": {"name": "p", "base64": "!"}}),
        http.get(f"{NORTH}/visits?expected=true"),
        http.get(f"{NORTH}/waiting-list"),
    ]
    return [(own.status_code, own.json() | {"decided_at": None}) for own in responses]


@pytest.mark.long
def test_every_answer_is_the_same_as_without_workers(tmp_path):
    answers = {}
    for workers in (0, 2):
        folder = tmp_path / str(workers)
        folder.mkdir()
        with served(folder, document("north"), workers=workers) as http:
            answers[workers] = every_kind_of_request(http)
            assert metric(http, "repeated_events_total", type="admission") == 1
    assert answers[2] == answers[0]
    statuses = [status for status, _ in answers[2]]
    assert statuses[:10] == [201, 409, 422, 200, 200, 200, 200, 409, 422, 404]
    assert statuses[10:] == [200, 422, 404, 422, 200, 200]


def test_metrics_add_up_over_workers_and_outlast_one(http):
    for base in (NORTH, SOUTH):
        send(http, admission("p"), base)
    pids = http.engine.writers.pids()
    assert len(pids) == 2
    assert metric(http, "events_total", type="admission") == 2
    assert metric(http, "patients") == 4
    own_descriptors = len(os.listdir("/proc/self/fd"))
    assert metric(http, "process_open_fds") >= own_descriptors + 2 * 3
    cpu_seconds = metric(http, "process_cpu_seconds_total")

    os.kill(pids[0], signal.SIGKILL)
    until(lambda: metric(http, "failures_total", stage="worker"))
    for base in (NORTH, SOUTH):
        send(http, admission("q"), base)
    assert metric(http, "events_total", type="admission") == 4
    assert metric(http, "patients") == 6
    assert metric(http, "process_cpu_seconds_total") >= cpu_seconds
    assert readiness(http) == []


def test_a_request_that_waits_is_answered_although_its_worker_is_killed(http):
    north_writer = http.engine.writers.pids()[0]
    with ThreadPoolExecutor() as pool, stopped(north_writer):
        waiting = pool.submit(send, http, SICK)
        until(lambda: http.get(f"{NORTH}/events/s").status_code == 202)
        assert send(http, SICK, SOUTH)["outcome"] == "applied"
        assert not waiting.done()
        os.kill(north_writer, signal.SIGKILL)
        assert waiting.result()["changes"][0]["visit"]["caregivers"] == ["b"]


def test_the_daemon_is_not_ready_while_a_worker_cannot_be_replaced(http, tmp_path):
    database = tmp_path / "test.db"
    database.rename(tmp_path / "elsewhere.db")
    os.kill(http.engine.writers.pids()[0], signal.SIGKILL)
    until(lambda: metric(http, "failures_total", stage="worker") >= 2)
    assert "workers" in readiness(http)
    (tmp_path / "elsewhere.db").rename(database)
    until(lambda: not readiness(http))
    assert send(http, SICK)["outcome"] == "applied"


@pytest.mark.long
def test_a_worker_that_is_stuck_is_replaced(tmp_path, monkeypatch):
    monkeypatch.setattr(jobs, "TICK_SECONDS", 0.2)
    with served(tmp_path, document("north"), workers=1) as http:
        (stuck,) = http.engine.writers.pids()
        with stopped(stuck):
            assert send(http, SICK)["outcome"] == "applied"
            assert not is_running(stuck)


def test_one_agencys_quotes_hold_up_nobody_else(http, monkeypatch):
    """Its errand worker is stopped, so each of its quotes takes for ever."""
    monkeypatch.setattr(writes, "MOST_QUOTES_WAITING", 5)
    assert http.post(f"{NORTH}/quotes", json=REFERRAL).json()["options"]
    (quoting,) = http.engine.errands.pids()
    assert os.getpriority(os.PRIO_PROCESS, quoting) > os.getpriority(os.PRIO_PROCESS, 0)
    with ThreadPoolExecutor(7) as pool:
        with stopped(quoting):
            quotes = [pool.submit(http.post, f"{NORTH}/quotes", json=REFERRAL) for _ in range(7)]
            until(lambda: any(quote.done() for quote in quotes))
            assert http.post(f"{SOUTH}/previews", json=SICK).json()["outcome"] == "applied"
            assert send(http, SICK, SOUTH)["outcome"] == "applied"
            assert send(http, SICK, NORTH)["outcome"] == "applied"
            assert sum(quote.done() for quote in quotes) == 1
        assert sorted(quote.result().status_code for quote in quotes) == [200] * 6 + [429]


def test_an_errand_sees_the_latest_decision(http):
    def preview():
        return http.post(f"{NORTH}/previews", json=admission("p") | {"id": "again"}).json()

    assert preview()["outcome"] == "accepted"
    version = send(http, admission("p"))["version"]
    assert (preview()["outcome"], preview()["as_of_version"]) == ("rejected", version)


def end_own_process(*_):
    os.kill(os.getpid(), signal.SIGKILL)


def fail(*_):
    raise ValueError("Jane Doe")


@pytest.mark.long
def test_an_errand_that_dies_or_fails_costs_only_its_own_request(http, monkeypatch):
    def quote():
        return http.post(f"{NORTH}/quotes", json=REFERRAL, headers={"Connection": "close"})

    for fault, status in ((end_own_process, 503), (fail, 500)):
        with monkeypatch.context() as patch:
            patch.setattr(errands, "quote", fault)
            response = quote()
        assert (response.status_code, "Jane" in response.text) == (status, False)
        assert quote().status_code == 200
    (idle,) = http.engine.errands.pids()
    os.kill(idle, signal.SIGKILL)
    until(lambda: not Path(f"/proc/{idle}").exists())
    assert quote().status_code == 200


def test_an_idle_errand_worker_is_ended(http, monkeypatch):
    http.post(f"{NORTH}/quotes", json=REFERRAL)
    (pid,) = http.engine.errands.pids()
    http.engine.errands.end_idle()
    assert is_running(pid)
    monkeypatch.setattr(errand_pool, "IDLE_SECONDS", 0)
    http.engine.errands.end_idle()
    assert not is_running(pid)


@pytest.mark.long
@pytest.mark.parametrize("ending", [signal.SIGKILL, signal.SIGTERM])
def test_no_process_outlives_the_daemon(tmp_path, ending):
    """SIGTERM goes to the whole group, as from a service manager."""
    (tmp_path / "agency.json").write_text(json.dumps(document("north")))
    options = ("--db", "test.db", "--agency", "agency.json", "--now", iso("01-04 06:00"))
    with Process(tmp_path / "log", *options, cwd=tmp_path, start_new_session=True) as daemon:
        daemon.http.post(f"{NORTH}/quotes", json=REFERRAL).raise_for_status()
        family = daemon.family()
        assert set(daemon.writer_pids()) < set(family)
        if ending == signal.SIGTERM:
            os.killpg(daemon.child.pid, ending)
            assert daemon.child.wait(60) == 0
            assert "error" not in daemon.log.read_text().lower()
        else:
            daemon.kill()
        until(lambda: not any(map(is_running, family)))


@pytest.mark.long
def test_workers_import_nothing_from_the_current_folder(tmp_path):
    (tmp_path / "numpy.py").write_text("raise SystemExit('the wrong one')")
    command = [Path(sys.executable).with_name("homeround")]
    with Process(tmp_path / "log", "--db", "test.db", command=command, cwd=tmp_path) as daemon:
        assert daemon.http.put(NORTH, json=document("north")).status_code == 201


def test_no_errand_worker_is_started_once_the_daemon_stops(http):
    http.engine.errands.stop()
    assert http.post(f"{NORTH}/quotes", json=REFERRAL).status_code == 503
    assert http.engine.errands.pids() == []


def test_a_stuck_worker_does_not_keep_the_daemon_from_stopping(tmp_path, monkeypatch):
    with served(tmp_path, document("north"), workers=1) as http:
        (stuck,) = http.engine.writers.pids()
        os.kill(stuck, signal.SIGSTOP)
        monkeypatch.setattr(jobs, "TICK_SECONDS", 0.01)
    until(lambda: not is_running(stuck))


@pytest.mark.long
def test_the_daemon_outlives_the_process_that_forks_its_workers(tmp_path):
    with Process(tmp_path / "log", "--db", tmp_path / "test.db", "--workers", 2) as daemon:
        daemon.http.put(NORTH, json=document("north")).raise_for_status()
        (writer,) = daemon.writer_pids()
        forker = int(Path(f"/proc/{writer}/stat").read_text().rpartition(")")[2].split()[1])
        assert forker in daemon.family()[1:]
        os.kill(forker, signal.SIGKILL)
        until(lambda: not is_running(forker))
        daemon.http.put(SOUTH, json=document("south")).raise_for_status()
        assert send(daemon.http, admission("p"), SOUTH)["outcome"] == "accepted"
        daemon.child.terminate()
        assert daemon.child.wait(60) == 0
        until(lambda: not is_running(writer))


@pytest.mark.long
def test_workers_start_afresh_where_they_cannot_be_forked(tmp_path):
    """No socket can have so long a path."""
    temporary = tmp_path / ("long" * 30)
    temporary.mkdir()
    env = os.environ | {"TMPDIR": str(temporary)}
    with Process(tmp_path / "log", "--db", tmp_path / "test.db", env=env) as daemon:
        daemon.http.put(NORTH, json=document("north")).raise_for_status()
        assert send(daemon.http, admission("p"))["outcome"] == "accepted"
        (writer,) = daemon.writer_pids()
        assert b"spawn_main" in Path(f"/proc/{writer}/cmdline").read_bytes()
