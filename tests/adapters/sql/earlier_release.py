"""A database in the form of the first release, with a visit that was cancelled without cause."""

import sqlite3
from contextlib import closing

from tests.support.build import agency, caregiver, fixed
from tests.support.daemons import served

AS_THE_FIRST_RELEASE_LEFT_IT = """
    UPDATE alembic_version SET version_num = '0002';
    UPDATE record SET body = json_remove(body, '$.model') WHERE kind = 'progress';
    UPDATE record SET body = json_remove(body, '$.needs[0].owed') WHERE kind = 'patient';
    UPDATE visit SET body = json_set(body, '$.cancelled', 'plan') WHERE id = 'p:care:2027-01-18';
"""


def store_with_lost_care(folder):
    patients = [fixed("p", "a", "09:00"), fixed("q", "a", "11:00")]
    with served(folder, agency([caregiver("a")], patients)):
        pass
    with closing(sqlite3.connect(folder / "test.db")) as connection:
        connection.executescript(AS_THE_FIRST_RELEASE_LEFT_IT)
