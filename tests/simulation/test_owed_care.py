"""The simulator's count of the care that was owed, missed and cancelled."""

import csv

from daemon.policy import Policy
from domain.documents.json import dump, read_agency, read_event
from simulation import report
from simulation.replay import history_of, simulate
from simulation.scenarios import hires
from tests.support.build import agency, at, caregiver, fixed, need, patient
from tests.support.office import instant, iso


def replayed(document, *events):
    """Each event is its time, its type and its fields. The replay is the week of 4 January."""
    found = read_agency(document)
    read = [
        read_event({"id": str(number), "at": iso(when), "type": kind, **fields})
        for number, (when, kind, fields) in enumerate(events)
    ]
    history = history_of(found, read, instant("01-04 00:00"), instant("01-11 00:00"))
    result = simulate(found, history, Policy("greedy"))
    assert result.first_rejection is None
    return result


def test_a_week_of_cancellations_worked_out_on_paper():
    """p: Monday and Tuesday are missed, and Tuesday's is made up on Saturday. Wednesday's is
    cancelled and restored. Thursday's is cancelled. The other four have one visit each: held is in
    hospital, gone is discharged, less no longer needs Thursday's, and other changes to Friday.
    """
    patients = [
        fixed("p", "a", "09:00", "mon tue wed thu"),
        fixed("held", "a", "11:00", "wed"),
        fixed("gone", "a", "12:00", "wed"),
        fixed("less", "a", "13:00", "wed thu", minutes=30),
        patient(
            "other", need("08:00-17:00", "thu fri", per_week=1, assignment=at("a", "14:00", "thu"))
        ),
    ]
    patients[0]["needs"][0]["windows"][0]["days"].append("sat")
    sick = {"caregiver": "a", "from": iso("01-04 00:00"), "until": iso("01-06 00:00")}
    result = replayed(
        agency([caregiver("a", days="mon tue wed thu fri sat")], patients),
        ("01-04 05:00", "cancel_visit", {"visit": "p:care:2027-01-06"}),
        ("01-04 05:00", "cancel_visit", {"visit": "p:care:2027-01-07"}),
        ("01-04 06:00", "sick_call", sick),
        ("01-05 12:00", "restore_visit", {"visit": "p:care:2027-01-06"}),
        ("01-05 12:00", "hold", {"patient": "held"}),
        ("01-05 12:00", "discharge", {"patient": "gone"}),
        (
            "01-05 12:00",
            "plan_change",
            {"patient": patient("less", need("08:00-17:00", "wed", 30))},
        ),
        (
            "01-05 12:00",
            "assign",
            {"patient": "other", "assignments": {"care": at("a", "14:00", "fri")}},
        ),
        ("01-07 12:00", "move_visit", {"visit": "p:care:2027-01-05", "start": iso("01-09 09:00")}),
    )
    expected = {
        "visits_owed": 5,
        "visits_delivered": 4,
        "visits_uncovered": 1,
        "care_minutes_owed": 270,
        "care_minutes": 210,
        "care_minutes_undelivered": 60,
        "cancelled_by_discharge": 1,
        "cancelled_by_hold": 1,
        "cancelled_by_plan": 1,
        "cancelled_by_coordinator": 1,
        "cancelled_as_rescheduled": 1,
    }
    assert {field: dump(result)[field] for field in expected} == expected
    (row,) = csv.DictReader(report.as_csv([result]).splitlines())
    assert {field: int(row[field]) for field in expected} == expected
    assert ["Care minutes owed and not delivered", "60"] in report.table([result])
    assert "cancelled by a hold</th><td>1<" in report.as_html("north", [result])


def test_drives_are_from_the_base_of_their_day():
    legs = {"base>P": 10, "P>base": 10, "far>P": 30, "P>far": 30}
    document = agency([caregiver("a")], [fixed("p", "a", "09:00", "mon thu", place="P")], legs)
    change = {"caregiver": caregiver("a", start="far"), "from_day": "2027-01-06"}
    assert replayed(document, ("01-04 05:00", "caregiver_change", change)).travel_minutes == 80


def test_a_copy_of_a_caregiver_does_not_take_over_their_pending_changes():
    change = {"id": "c", "from_day": "2027-01-06", "caregiver": caregiver("a", days="mon")}
    found = read_agency(agency([caregiver("a", pending_changes=[change])]))
    (hire,) = hires(found, found.caregivers)
    assert hire.on(instant("02-01 00:00").date()).id == "hire1"
