"""The compressed format, and the migration of the release's rows into it."""

import json
import sqlite3
from contextlib import closing
from datetime import date, datetime
from hashlib import sha256
from pathlib import Path

import pytest
import sqlalchemy as sa
from alembic import command
from alembic.config import Config

from adapters.sql import packing
from adapters.sql.archive import write_archive
from adapters.sql.database import Database
from adapters.sql.store import SqlStore
from adapters.sql.visit_weeks import week_of
from daemon.ports import Unreadable
from domain.documents.json import load
from domain.visits import Visit

RELEASE = Path(__file__).parents[2] / "releases" / "commit_3436410" / "database.sql"
TABLES = ("agency", "record", "visit", "event")


def test_the_dictionary_is_what_stored_values_were_packed_with():
    assert (
        sha256(packing.DICTIONARY).hexdigest()
        == "11ec6a587e2dd4ffc746aba6f6b78ea5320c7da7b2c7b0b4b454b6df76b37255"
    )


def test_no_changed_or_missing_byte_of_a_packed_value_gives_other_text():
    text = b'{"agency":"north","version":7,"outcome":"applied","admitted":[],"reasons":[]}'
    packed = packing.pack(text)
    assert (packing.unpack(packed), len(packed) < len(text)) == (text, True)
    for index in range(len(packed)):
        flipped = packed[:index] + bytes([packed[index] ^ 0xFF]) + packed[index + 1 :]
        for damaged in (flipped, packed[:index], packed + packed[index:]):
            with pytest.raises(ValueError, match="frame"):
                packing.unpack(damaged)


@pytest.mark.parametrize(
    ("visit_id", "week"),
    [
        ("p:care:2027-01-04", "p:2027-01-04"),
        ("p:wound%3A1:2027-01-10-2", "p:2027-01-04"),
        ("p:care:2027-01-11", "p:2027-01-11"),
        ("p:care:urgent-2027-01-11", "p:care:urgent-2027-01-11"),
    ],
)
def test_a_visit_is_stored_with_its_patients_week(visit_id, week):
    assert week_of(visit_id) == week


@pytest.fixture
def released():
    """The release's rows by table, with so many more that the migration needs several pages."""
    with closing(sqlite3.connect(":memory:")) as connection:
        connection.executescript(RELEASE.read_text())
        connection.row_factory = sqlite3.Row
        rows = {name: [*map(dict, connection.execute(f"SELECT * FROM {name}"))] for name in TABLES}
    visit = rows["visit"][0]
    for number in range(1100):
        patient_id, need_id = f"many{number % 3}", f"need{number}"
        visit_id = f"{patient_id}:{need_id}:{visit['day']}"
        body = json.loads(visit["body"]) | {"id": visit_id, "patient": patient_id, "need": need_id}
        rows["visit"].append(visit | {"id": visit_id, "body": json.dumps(body, indent=1)})
    event = next(row for row in rows["event"] if row["version"])
    for number in range(1000, 1120):
        own = {"number": number, "id": f"many{number}", "version": number}
        rows["event"].append(event | own | {"decision": f'{{"é\\n" : {number}}}'})
    return rows


def store_as_revision_0002(url, rows):
    engine = sa.create_engine(url.replace("postgresql://", "postgresql+psycopg://"))
    with engine.begin() as connection:
        config = Config(attributes={"connection": connection})
        config.set_main_option("script_location", str(Path(packing.__file__).parent / "migrations"))
        command.upgrade(config, "0002")
        for name in TABLES:
            table = sa.Table(name, sa.MetaData(), autoload_with=connection)
            connection.execute(table.insert(), [typed(row) for row in rows[name]])
    engine.dispose()


def typed(row):
    instants = (name for name in ("opened", "received", "decided") if row.get(name))
    row = row | {name: datetime.fromisoformat(f"{row[name]}Z") for name in instants}
    return row | {"day": date.fromisoformat(row["day"])} if "day" in row else row


def test_the_releases_rows_are_taken_over_whole(any_database, released):
    store_as_revision_0002(any_database, released)
    with closing(Database(any_database)) as database:
        store = SqlStore(database)
        for agency in released["agency"]:
            own = {
                name: [r for r in released[name] if r.get("agency") == agency["id"]]
                for name in TABLES
            }
            decisions = {
                (row["version"], row["decision"]) for row in own["event"] if row["version"]
            }
            visits = {load(Visit, json.loads(row["body"])) for row in own["visit"]}
            assert store.log(agency["id"], 0, 10_000) == sorted(decisions)
            assert set(store.visits(agency["id"], date.min, date.max)) == visits
            _, head, *_ = write_archive(database, agency["id"])
            assert json.loads(head)["origin"] == json.loads(agency["origin"])
            assert store.read_since(agency["id"], 0) is None
        assert store.backlog() == {"south": 1}


def test_a_damaged_visit_does_not_stop_the_migration(any_database, released):
    next(row for row in released["visit"] if row["agency"] == "south")["body"] = "{\n\tbroken"
    store_as_revision_0002(any_database, released)
    with closing(Database(any_database)) as database:
        assert SqlStore(database).visits("north", date.min, date.max)
        with pytest.raises(Unreadable, match='"south" is damaged: cannot read the visits'):
            SqlStore(database).visits("south", date.min, date.max)
