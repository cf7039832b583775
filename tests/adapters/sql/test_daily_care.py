"""The fields of daily care are stored, archived and erased like the others."""

from contextlib import closing

import pytest

from adapters.sql.archive import read_archive, write_archive
from adapters.sql.database import Database
from adapters.sql.erasure import CannotErase, erase_patient
from adapters.sql.store import SqlStore
from daemon.ports import Arrival
from domain.documents.json import read_agency, read_event
from domain.state import State
from tests.adapters.daily_agency import HOME, daily_agency, daily_patient, shares_at
from tests.adapters.sql.remains import found_in_tables
from tests.adapters.sql.stored_office import StoredOffice, contents
from tests.support.build import WORKDAYS, need
from tests.support.office import codes, iso

PRIVATE = [
    "mrn-77",
    HOME,
    "Silesian",
    "ferret",
    "40.4567",
    "40.4568",
    "morning",
    "lunch",
    "Payer 4711",
]
PRIVATE += ["insulin", "PRN"]
NEW_TIMES = {"modes": {"foot": {"legs": [[HOME, "base", 19]]}}, "access_minutes": {HOME: 4}}


def with_an_order():
    plan = daily_patient()
    insulin = need("09:00-15:00", WORKDAYS, 10, "insulin", order="BID + 2 PRN")
    return plan | {"needs": [*(own | {"shares": None} for own in plan["needs"]), insulin]}


def in_use(database):
    """Events have brought shares and times, and a visit lacks anyone who meets a requirement."""
    office = StoredOffice(database, daily_agency())
    decisions = [
        office.send("travel_change", travel=NEW_TIMES),
        office.send("assign", patient="mrn-77", shares={"lunch": shares_at("12:30")}),
        office.send("plan_change", patient=with_an_order(), from_day="2027-01-07"),
        office.sick("ann", "01-06 00:00", "01-07 00:00"),
        office.sick("bea", "01-06 00:00", "01-07 00:00"),
    ]
    assert [decision["outcome"] for decision in decisions] == ["applied"] * 5
    assert "requirement" in str(decisions[-1])
    return office


def discharged(database):
    office = in_use(database)
    office.live_until("01-07 06:00")
    urgent = office.send("urgent_visit", patient="mrn-77", need="insulin", until=iso("01-07 15:00"))
    assert "prn_left" in codes(urgent)
    office.live_until("01-07 20:00")
    office.send("discharge", patient="mrn-77")
    office.go_to("01-08 06:00")
    return office


def test_they_survive_a_restart_and_a_move_between_kinds_of_database(opened, tmp_path):
    def restored(lines, database):
        assert read_archive(database, [line.encode() for line in lines]) == ["north"]
        return contents(State(SqlStore(database).read("north").records))

    with closing(Database(f"{tmp_path}/first.db")) as first:
        office = in_use(first)
        in_memory = contents(office.state)
        office.reload()
        assert contents(office.state) == in_memory
        assert restored(write_archive(first, None), opened) == in_memory
    assert State(SqlStore(opened).read("north").records).rota.weeks == 2
    with closing(Database(f"{tmp_path}/last.db")) as last:
        assert restored(write_archive(opened, "north"), last) == in_memory


def test_erasure_takes_the_place_out_of_every_mode_and_leaves_the_other_times(opened):
    office = discharged(opened)
    assert found_in_tables(opened, PRIVATE) == PRIVATE
    erase_patient(opened, "north", "mrn-77")

    assert found_in_tables(opened, PRIVATE) == []
    office.reload()
    roads = office.state.roads
    minutes = [roads.by(mode).minutes("base", "Oak Lane") for mode in ("car", "foot", "bicycle")]
    assert minutes == [6 + 2 + 1, 21 + 1, 8 + 1]
    assert roads.by("foot").minutes("Oak Lane", "base") == 24
    assert [patient.id for patient in read_agency(office.document()).patients] == ["stays"]
    assert office.sick("cal", "01-13 00:00", "01-14 00:00")["outcome"] == "applied"


@pytest.mark.parametrize("field", NEW_TIMES)
def test_erasure_waits_for_an_event_that_would_bring_the_place_back(tmp_path, field):
    with closing(Database(f"{tmp_path}/test.db")) as database:
        office = discharged(database)
        event = {"id": "late", "type": "travel_change", "travel": {field: NEW_TIMES[field]}}
        office.store.accept([Arrival("north", read_event(event), "tester")], office.now)
        with pytest.raises(CannotErase, match="not been decided"):
            erase_patient(database, "north", "mrn-77")
