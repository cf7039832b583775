"""A replica follows another's decisions without loading the agency again."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from unittest.mock import Mock

import sqlalchemy as sa

from adapters.sql.database import Database
from adapters.sql.outbox import Outbox
from adapters.sql.store import SqlStore
from adapters.sql.tables import AGENCY
from tests.support.build import agency, caregiver, need, patient
from tests.support.daemons import NORTH, metric, send, served, until


def test_a_replica_reads_only_what_changed(postgres, tmp_path, monkeypatch):
    url = postgres.new_database()
    with (
        served(tmp_path, agency([caregiver("a")]), db=url) as deciding,
        served(tmp_path, db=url) as following,
    ):
        following.get(f"{NORTH}/people")
        loads = Mock(wraps=following.engine.store.read)
        monkeypatch.setattr(following.engine.store, "read", loads)
        for number in range(1, 4):
            referred = patient(f"p{number}", need("08:00-17:00"))
            send(deciding, {"id": f"e{number}", "type": "admission", "patient": referred})
            following.engine.tick()
            until(lambda: metric(following, "patients") == number)  # noqa: B023
            assert following.get(f"{NORTH}/people").json() == deciding.get(f"{NORTH}/people").json()
        assert loads.call_count == 0


def test_a_lease_from_before_the_databases_clock_went_back_has_lapsed(postgres, tmp_path):
    url = postgres.new_database()
    with served(tmp_path, agency([caregiver("a")]), db=url):
        pass
    with closing(Database(url)) as database:
        dead = SqlStore(database)
        living = SqlStore(database)
        outbox = Outbox(database, living.holder)
        assert dead.claim("north") is not None
        assert (living.claim("north"), outbox.due()) == (None, {})
        with database.writing() as connection:
            connection.execute(AGENCY.update().values(held_until=AGENCY.c.held_until + 3600))
        assert outbox.due() == {"north": 0}
        assert living.claim("north") is not None


def test_an_event_that_waits_for_one_agencys_rows_holds_up_no_other(postgres, tmp_path):
    url = postgres.new_database()
    event = {"id": "e", "type": "admission", "patient": patient("p")}
    agencies = [agency([caregiver("a")], id=name) for name in ("north", "south")]
    blocked = sa.text("SELECT count(*) FROM pg_locks WHERE NOT granted")
    with (
        served(tmp_path, *agencies, db=url, lease_seconds=600) as http,
        closing(Database(url, patience=600)) as database,
        ThreadPoolExecutor() as pool,
    ):
        with database.writing() as connection:
            connection.execute(AGENCY.select().where(AGENCY.c.id == "north").with_for_update())
            waiting = pool.submit(send, http, event)
            until(lambda: connection.scalar(blocked))
            assert send(http, event, "/v1/agencies/south")["outcome"] == "accepted"
            assert not waiting.done()
        assert waiting.result()["outcome"] == "accepted"
