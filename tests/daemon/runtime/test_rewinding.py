"""A daemon that started with its clock ahead is reported, and its agencies can be taken back."""

import threading
import time
from contextlib import closing
from datetime import UTC, datetime, timedelta
from unittest.mock import Mock

import pytest
import sqlalchemy as sa

from adapters.sql.database import Database
from adapters.sql.erasure import erase_patient, trim
from adapters.sql.requeueing import Requeued
from adapters.sql.rewinding import CannotRewind, rewind
from adapters.sql.tables import SAVEPOINT
from daemon.runtime import clocks, jobs
from daemon.runtime.clocks import Clock
from homeround import timed_jobs
from tests.support.alerts import fires
from tests.support.build import EVERY_DAY, agency, caregiver, fixed, need, patient
from tests.support.daemons import NORTH, metric, readiness, run, send, served, until
from tests.support.office import codes

TODAY = datetime.now(UTC).date()


def day(ahead):
    return str(TODAY + timedelta(ahead))


def midnight(ahead):
    return f"{day(ahead)}T00:00:00Z"


def daemon(tmp_path, url, *documents, days_ahead=None):
    """On the real clock, or on one that is so many days ahead."""
    clock = None if days_ahead is None else datetime.now(UTC) + timedelta(days_ahead)
    return served(tmp_path, *documents, db=url, now=clock)


def absent(name, kind, ahead):
    hours = {"from": midnight(ahead), "until": midnight(ahead + 1)}
    return {"id": f"{kind} {ahead}", "type": kind, "caregiver": name, **hours}


DOCUMENT = agency(
    [caregiver(name, days=EVERY_DAY) for name in "ab"],
    [
        fixed(name, "a", f"{9 + hour:02}:00", EVERY_DAY)
        for hour, name in enumerate(["stays", "leaves", "away", "changes", "gone"])
    ],
    timezone="UTC",
)
PLANS = [
    absent("a", "leave", 3),
    {"id": "d", "type": "discharge", "patient": "leaves", "last_day": day(5)},
    {"id": "h", "type": "hold", "patient": "away", "from": midnight(4)},
    {"id": "r", "type": "resume", "patient": "away", "from": midnight(8)},
    {
        "id": "c",
        "type": "plan_change",
        "from_day": day(10),
        "patient": patient("changes", need("12:00-13:00", "mon thu")),
    },
]
"""Each lies in the days that the leap skips."""
MEANWHILE = [
    absent("a", "sick_call", 2),
    {"id": "n", "type": "admission", "patient": patient("new", need("14:00-17:00", EVERY_DAY))},
    {"id": "g", "type": "discharge", "patient": "gone"},
]


def everything(http):
    paths = ["", "/pending-changes", f"/visits?from={day(-60)}&to={day(200)}"]
    return [http.get(NORTH + path).json() for path in paths]


def as_it_should_be(tmp_path, events):
    with daemon(tmp_path, f"{tmp_path}/twin.db", DOCUMENT) as http:
        decisions = [send(http, event) for event in events]
        assert "rejected" not in {decision["outcome"] for decision in decisions}
        return everything(http)


def savepoints(url):
    with closing(Database(url)) as database, database.glancing() as connection:
        return connection.scalar(sa.select(sa.func.count()).select_from(SAVEPOINT))


@pytest.mark.long
def test_the_way_back_leaves_the_agency_as_if_the_clock_had_been_right(any_database, tmp_path):
    with daemon(tmp_path, any_database, DOCUMENT) as http:
        for event in PLANS:
            send(http, event)
        calm = http.get("/metrics").text
    with daemon(tmp_path, any_database, days_ahead=45) as http:
        assert send(http, MEANWHILE[0])["changes"] == []
        send(http, MEANWHILE[2])
    with closing(Database(any_database)) as database:  # takes the real coming week
        trim(database, "north", datetime.now(UTC) + timedelta(14), only_published=False)

    with daemon(tmp_path, any_database) as http:
        assert readiness(http) == ["clock"]
        assert metric(http, "time_ahead_seconds") == pytest.approx(45 * 86400, abs=600)
        assert metric(http, "failures_total", agency="north", stage="clock") == 1
        assert fires("ClockWrong", tmp_path, calm, http.get("/metrics").text)
        assert "time_ahead" in codes(send(http, MEANWHILE[1]))
        everything(http)

        done = run("rewind", "north", "--db", any_database)
        assert (done.returncode, done.stdout.split()[-1]) == (0, "3."), done.stderr
        http.engine.tick()
        until(lambda: not readiness(http))
        decision = http.get(f"{NORTH}/events/sick_call 2").json()
        assert {change["change"] for change in decision["changes"]} == {"covered"}
        assert "time_ahead" not in codes(decision)
        assert metric(http, "time_ahead_seconds") == 0
        in_order = [*PLANS, MEANWHILE[0], MEANWHILE[2], MEANWHILE[1]]
        assert everything(http) == as_it_should_be(tmp_path, in_order)

    again = run("rewind", "north", "--db", any_database)
    assert (again.returncode, "is not ahead" in again.stderr) == (1, True)


def test_an_agency_that_was_created_in_the_future_is_opened_again(tmp_path):
    url = f"{tmp_path}/test.db"
    with daemon(tmp_path, url, DOCUMENT, days_ahead=400) as http:
        send(http, MEANWHILE[0])
    assert rewound(url) == Requeued(queued=1, lost=[])
    with daemon(tmp_path, url) as http:
        assert readiness(http) == []
        assert everything(http) == as_it_should_be(tmp_path, MEANWHILE[:1])


def rewound(url):
    with closing(Database(url)) as database:
        return rewind(database, "north", Clock(datetime.now(UTC)))


def test_real_downtime_is_not_undone_for_a_later_lead(tmp_path):
    """The lead comes from a replay, which goes day by day and so saves nothing."""
    url = f"{tmp_path}/test.db"
    with daemon(tmp_path, url, DOCUMENT, days_ahead=-5):
        pass
    with daemon(tmp_path, url, days_ahead=0) as http:
        send(http, MEANWHILE[2] | {"at": midnight(3)})
    assert savepoints(url) == 1
    with pytest.raises(CannotRewind, match="restore BACKUP --replace"):
        rewound(url)


def test_a_saved_state_goes_with_an_erasure_and_with_age(tmp_path):
    url = f"{tmp_path}/test.db"
    with daemon(tmp_path, url, DOCUMENT) as http:
        send(http, MEANWHILE[2])
    with daemon(tmp_path, url, days_ahead=3):
        assert savepoints(url) == 1
    with closing(Database(url)) as database:
        erase_patient(database, "north", "gone")
    assert savepoints(url) == 0

    with daemon(tmp_path, url, days_ahead=6) as http:
        send(http, absent("a", "leave", 30) | {"at": midnight(19)})
        assert savepoints(url) == 1
        send(http, absent("a", "leave", 31) | {"at": midnight(22)})
        assert savepoints(url) == 0


def test_retention_waits_after_a_start_and_while_the_clock_is_in_doubt(tmp_path, monkeypatch):
    url = f"{tmp_path}/test.db"
    with daemon(tmp_path, url, DOCUMENT, days_ahead=-40):
        pass
    monkeypatch.setattr(jobs, "TICK_SECONDS", 0.02)

    def has_old_visits(http):
        ticked = threading.Semaphore(0)
        monkeypatch.setattr(http.engine.states, "forget_unused", ticked.release)
        assert all(ticked.acquire(timeout=60) for _ in range(10))
        return bool(http.get(f"{NORTH}/visits?from={day(-40)}&to={day(-39)}").json()["visits"])

    with served(tmp_path, now=None, retention_days=31) as http:
        assert has_old_visits(http)
    monkeypatch.setattr(timed_jobs, "PROBATION_SECONDS", 0)
    system_clock = Mock(time=lambda: time.time() + 86400, clock_gettime=time.clock_gettime)
    system_clock.CLOCK_BOOTTIME = time.CLOCK_BOOTTIME
    monkeypatch.setattr(clocks, "time", system_clock)
    with served(tmp_path, now=None, retention_days=31) as http:
        assert has_old_visits(http)
        monkeypatch.setattr(clocks, "time", time)
        until(lambda: not has_old_visits(http))
