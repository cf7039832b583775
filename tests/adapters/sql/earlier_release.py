"""Records in the form of the first release, with a visit that was cancelled without cause."""

import sqlite3
from contextlib import closing
from dataclasses import replace

from adapters.sql.database import Database
from adapters.sql.state_rows import StateWriter
from adapters.sql.store import SqlStore
from domain.state import State, Write
from tests.support.build import agency, caregiver, fixed
from tests.support.daemons import served

AS_THE_FIRST_RELEASE_LEFT_THEM = """
    UPDATE record SET body = json_remove(body, '$.model') WHERE kind = 'progress';
    UPDATE record SET body = json_remove(body, '$.needs[0].owed') WHERE kind = 'patient';
"""


def store_with_lost_care(folder):
    patients = [fixed("p", "a", "09:00"), fixed("q", "a", "11:00")]
    with served(folder, agency([caregiver("a")], patients)):
        pass
    with closing(Database(f"sqlite:///{folder}/test.db")) as database:
        visit = State(SqlStore(database).read("north").records).visits["p:care:2027-01-18"]
        writer = StateWriter(database)
        rows = writer.prepare("north", [Write("visit", visit.id, replace(visit, cancelled="plan"))])
        with database.writing() as connection:
            writer.write(connection, rows)
    with closing(sqlite3.connect(folder / "test.db")) as connection:
        connection.executescript(AS_THE_FIRST_RELEASE_LEFT_THEM)
