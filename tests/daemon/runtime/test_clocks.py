"""A system clock that steps. The daemon under test gets its own, from libfaketime."""

import json
import os
from contextlib import closing
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from adapters.sql.database import Database
from adapters.sql.store import SqlStore
from daemon.ports import Arrival
from daemon.runtime import clocks
from daemon.runtime.clocks import Clock, ClockWatch
from domain.documents.json import read_event
from tests.support.alerts import fires
from tests.support.build import EVERY_DAY, agency, caregiver, fixed
from tests.support.daemons import NORTH, Process, metric, readiness, send, until
from tests.support.services import missing

HOUR = 3600
DAY = 24 * HOUR


class FakeTime:
    """Stands in for the module `time`."""

    def __init__(self, monkeypatch):
        self.steady = 1000.0
        self.error = 0.0
        monkeypatch.setattr(clocks, "time", self)
        monkeypatch.setattr(clocks, "steady_seconds", lambda: self.steady)
        self.clock = Clock(datetime.fromtimestamp(self.time(), UTC))
        self.jumps = []
        self.watch = ClockWatch(self.clock, self.jumps.append)

    def time(self):
        return 1_800_000_000 + self.steady + self.error

    def run(self, seconds):
        """How far the daemon's clock is from the true time afterwards."""
        for _ in range(seconds):
            self.steady += 1
            self.watch.compare()
        return round(self.clock.now().timestamp() - (self.time() - self.error))


@pytest.fixture
def fake(monkeypatch):
    return FakeTime(monkeypatch)


def test_small_corrections_are_followed_at_once(fake):
    for total in (40, 80, 30):
        fake.error = total
        assert fake.run(1) == total
    assert fake.jumps == []


@pytest.mark.parametrize("step", [30 * DAY, -30 * DAY, 3 * HOUR])
def test_a_large_jump_is_never_followed_and_is_reported_once(fake, step):
    fake.error = step
    assert (fake.run(HOUR), round(fake.watch.jump_seconds), len(fake.jumps)) == (0, step, 1)
    fake.error = 0
    assert (fake.run(1), fake.watch.jump_seconds) == (0, 0)


@pytest.mark.parametrize("step", [-HOUR, 300])
def test_a_modest_step_is_believed_once_it_has_lasted(fake, step):
    fake.error = step
    assert fake.run(899) == 0
    assert (fake.run(2), fake.watch.jump_seconds) == (step, 0)


def test_each_step_has_to_last_by_itself(fake):
    for step in (HOUR, 0, HOUR, -HOUR):
        fake.error = step
        assert fake.run(600) == 0
    assert len(fake.jumps) == 3


class SystemClock:
    """The clock of the processes that get `env`. Their steady seconds are left alone."""

    def __init__(self, folder):
        found = sorted(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"))
        library = found[0] if found else missing("install the Debian package `libfaketime`")
        self._file = folder / "clock"
        self.set(0)
        self.env = os.environ | {
            "LD_PRELOAD": str(library),
            "FAKETIME_TIMESTAMP_FILE": str(self._file),
            "FAKETIME_NO_CACHE": "1",
            "FAKETIME_DONT_FAKE_MONOTONIC": "1",
        }

    def set(self, seconds_ahead):
        draft = self._file.with_suffix(".new")
        draft.write_text(f"{seconds_ahead:+d}\n")
        draft.replace(self._file)


def daily_care(folder):
    staff = [caregiver(name, days=EVERY_DAY) for name in "ab"]
    document = agency(staff, [fixed("p", "a", "09:00", EVERY_DAY)], timezone="UTC")
    (folder / "agency.json").write_text(json.dumps(document))
    return "--agency", folder / "agency.json"


def sick_in(days):
    day = datetime.now(UTC).date() + timedelta(days)
    hours = {"from": f"{day}T00:00:00Z", "until": f"{day}T23:00:00Z"}
    return {"id": f"sick {days}", "type": "sick_call", "caregiver": "a", **hours}


def stand_ins(decision):
    return [change["visit"]["caregivers"] for change in decision["changes"]]


@pytest.mark.long
def test_a_jump_of_thirty_days_moves_nothing_and_raises_an_alert(tmp_path):
    clock = SystemClock(tmp_path)
    options = ("--db", tmp_path / "test.db", "--retention-days", 31, *daily_care(tmp_path))
    with Process(tmp_path / "log", *options, env=clock.env) as daemon:
        http = daemon.http
        today = datetime.now(UTC).date()
        coming = f"{NORTH}/visits?from={today}&to={today + timedelta(7)}"
        ids = [visit["id"] for visit in http.get(coming).json()["visits"]]
        calm = http.get("/metrics").text
        assert (len(ids), readiness(http)) == (8, [])

        clock.set(30 * DAY)
        until(lambda: metric(http, "clock_jump_seconds") > 29 * DAY)
        assert readiness(http) == ["clock"]
        assert stand_ins(send(http, sick_in(2))) == [["b"]]
        assert stand_ins(http.post(f"{NORTH}/previews", json=sick_in(3)).json()) == [["b"]]
        assert fires("ClockWrong", tmp_path, calm, http.get("/metrics").text)
        assert "forward by 30 days" in daemon.logged("clock failed")[0]["cause"]

        clock.set(0)
        until(lambda: metric(http, "clock_jump_seconds") == 0)
        assert readiness(http) == []
        assert not fires("ClockWrong", tmp_path, calm, http.get("/metrics").text)
        assert stand_ins(send(http, sick_in(3))) == [["b"]]
        assert [visit["id"] for visit in http.get(coming).json()["visits"]] == ids
        assert metric(http, "horizon_days") <= 35


@pytest.mark.long
def test_a_step_back_of_an_hour_stalls_no_job(postgres, tmp_path):
    """Only a timed job tells a replica of an event that it did not store itself."""
    clock = SystemClock(tmp_path)
    url = postgres.new_database()
    with Process(tmp_path / "log", "--db", url, *daily_care(tmp_path), env=clock.env) as daemon:
        http = daemon.http
        calm = http.get("/metrics").text
        clock.set(-HOUR)
        until(lambda: metric(http, "clock_jump_seconds") < -HOUR + 60)
        with closing(Database(url)) as database:
            arrival = Arrival("north", read_event(sick_in(2)), "another replica")
            SqlStore(database).accept([arrival], datetime.now(UTC))
        until(lambda: http.get(f"{NORTH}/events/sick 2").status_code == 200)
        assert stand_ins(http.get(f"{NORTH}/events/sick 2").json()) == [["b"]]
        assert readiness(http) == ["clock"]
        assert fires("ClockWrong", tmp_path, calm, http.get("/metrics").text)
