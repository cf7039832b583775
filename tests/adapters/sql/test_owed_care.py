"""Storage of what is owed, arranged and pending: its version, its erasure and its export."""

import json
import sqlite3
from contextlib import closing

import pytest

from adapters.sql.archive import check_archive, read_archive, write_archive
from adapters.sql.database import Database
from adapters.sql.erasure import erase_patient
from adapters.sql.store import SqlStore
from daemon.ports import Arrival
from domain.documents.json import BadInput, read_event
from tests.adapters.sql.earlier_release import store_with_lost_care
from tests.support.build import agency, caregiver, fixed, need, patient
from tests.support.daemons import NORTH, run, send, served
from tests.support.office import instant, iso


def send_all(http, *events):
    for event in events:
        decision = send(http, event)
        assert decision["outcome"] != "rejected", decision["reasons"]


def exported(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/test.db")) as database:
        return list(write_archive(database, "north"))


def erased(tmp_path, patient_id):
    """All that is kept of the agency after the erasure."""
    with closing(Database(f"sqlite:///{tmp_path}/test.db")) as database:
        erase_patient(database, "north", patient_id)
    return "\n".join(exported(tmp_path))


def test_a_database_and_its_archives_are_marked_as_newer_than_the_first_release(tmp_path):
    store_with_lost_care(tmp_path)
    header, *rest = (line.encode() for line in exported(tmp_path))
    with closing(sqlite3.connect(tmp_path / "test.db")) as connection:
        assert connection.execute("SELECT * FROM alembic_version").fetchall() == [("0007",)]
    assert json.loads(header) == {"homeround_archive": 3}
    with pytest.raises(BadInput, match="newer release"):
        check_archive([b'{"homeround_archive": 4}', *rest])


def test_a_stored_plan_change_stays_open_ended(tmp_path):
    with served(
        tmp_path, agency([caregiver("a")], [fixed("p", "a", "09:00", last_day="2027-01-12")])
    ):
        pass
    plan = patient("p", need("08:00-17:00"), last_day=None)
    event = read_event({"id": "e", "type": "plan_change", "patient": plan})
    with closing(Database(f"sqlite:///{tmp_path}/test.db")) as database:
        SqlStore(database, 10).accept([Arrival("north", event, "test")], instant("01-04 06:00"))
    with closing(Database(f"sqlite:///{tmp_path}/fresh.db")) as fresh:
        read_archive(fresh, [line.encode() for line in exported(tmp_path)])
    with served(tmp_path, db=f"sqlite:///{tmp_path}/fresh.db") as http:
        assert "last_day" not in http.get(f"{NORTH}/patients/p").json()["patient"]


def test_erasure_reaches_swaps_and_pending_changes(tmp_path):
    def moving(patient_id, place, event_id):
        plan = patient(patient_id, need("08:00-17:00"), place=place)
        return {"id": event_id, "from_day": "2027-02-01", "patient": plan}

    patients = [
        fixed("mrn-77", "a", "09:00", place="Elm", pending_changes=[moving("mrn-77", "Oak", "x")]),
        fixed("stays", "a", "11:00", pending_changes=[moving("stays", "Elm", "y")]),
    ]
    swapped = ["stays:care:2027-01-11", "mrn-77:care:2027-01-11"]
    later = {"type": "plan_change", "from_day": "2027-03-01", "at": iso("01-04 07:00")}
    with served(tmp_path, agency([caregiver("a")], patients, {"base>Oak": 5})) as http:
        send_all(
            http,
            {"id": "s", "type": "swap_visits", "visits": swapped},
            {"id": "c", "patient": patient("mrn-77", place="Elm"), **later},
            {"id": "w", "type": "withdraw_change", "change": "c"},
            {"id": "d", "type": "discharge", "patient": "mrn-77", "at": iso("01-05 08:00")},
        )
        kept = erased(tmp_path, "mrn-77")
        assert [word for word in ("mrn-77", "Oak", "exchange") if word in kept] == []
        assert "Elm" in http.get(NORTH).json()["travel"]["places"]
        send_all(http, {"id": "n", "type": "admission", "patient": patient("new")})


@pytest.mark.parametrize("whom", ["mrn-moved", "mrn-new"])
def test_erasure_reaches_the_room_that_was_made(tmp_path, whom):
    moved = fixed("mrn-moved", "a", "09:00", "fri", "09:00-12:00")
    newcomer = patient("mrn-new", need("09:00-10:00", "fri"))
    with served(tmp_path, agency([caregiver("a")], [moved], retiming={"notice_days": 1})) as http:
        send_all(http, {"id": "a", "type": "admission", "patient": newcomer})
        assert http.engine.view("north").made_room
        send_all(http, {"id": "d", "type": "discharge", "patient": whom})
        assert whom not in erased(tmp_path, whom)
        assert http.engine.view("north").made_room == {}


def test_erasure_reaches_a_referral_that_awaited_a_batch(tmp_path):
    with served(tmp_path, agency([caregiver("a")]), policy="batch") as http:
        send_all(http, {"id": "a", "type": "admission", "patient": patient("mrn-77")})
        assert http.engine.view("north").gathered
        send_all(http, {"id": "d", "type": "discharge", "patient": "mrn-77"})
        assert "mrn-77" not in erased(tmp_path, "mrn-77")


@pytest.mark.long
def test_a_log_with_a_repair_and_what_was_taken_back_replays(tmp_path):
    store_with_lost_care(tmp_path)
    fewer_days = {"caregiver": caregiver("a", days="fri"), "from_day": "2027-01-11"}
    with served(tmp_path) as http:
        send_all(
            http,
            {"id": "1", "type": "cancel_visit", "visit": "p:care:2027-01-11"},
            {"id": "2", "type": "restore_visit", "visit": "p:care:2027-01-11"},
            {
                "id": "3",
                "type": "swap_visits",
                "visits": ["p:care:2027-01-11", "q:care:2027-01-11"],
            },
            {"id": "4", "type": "caregiver_change", **fewer_days},
            {"id": "5", "type": "withdraw_change", "change": "4"},
            {"id": "6", "type": "resignation", "caregiver": "a", "last_day": "2027-01-15"},
            {"id": "7", "type": "undo_resignation", "caregiver": "a", "at": iso("01-11 18:00")},
        )
    log = tmp_path / "north.jsonl"
    log.write_text("\n".join(exported(tmp_path)))
    assert '"type":"repair"' in log.read_text()
    result = json.loads(run("simulate", log, log, "--policy", "greedy", "--json").stdout)
    figures = ("rejected_events", "visits_delivered", "visits_at_another_time")
    assert [result[figure] for figure in figures] == [0, 4, 2]
