"""What an earlier release stored opens whole."""

import sqlite3
from contextlib import closing
from pathlib import Path

from tests.support.daemons import NORTH, send, served
from tests.support.office import iso


def test_a_database_of_the_first_schema(tmp_path):
    with closing(sqlite3.connect(tmp_path / "test.db")) as connection:
        connection.executescript(Path(__file__).with_name("stored_as_0001.sql").read_text())
    with served(tmp_path) as http:
        visits = http.get(f"{NORTH}/visits").json()["visits"]
        assert [visit["caregivers"] for visit in visits] == [["b"], *[["a"]] * 3]
        assert [e["patient"] for e in http.get(f"{NORTH}/waiting-list").json()["waiting"]] == ["q"]
        activity = http.get(f"{NORTH}/activity").json()["activity"]
        assert [entry["type"] for entry in activity] == ["sick_call", "advance"]
        assert http.post(f"{NORTH}/feeds", json={"caregiver": "a"}).is_success
        back = {"id": "b", "type": "back_early", "caregiver": "a", "from": iso("01-04 07:00")}
        assert send(http, back)["changes"][0]["visit"]["caregivers"] == ["a"]
