"""The rolling horizon, clock changes, orders and conflicts."""

from tests.support.build import EVERY_DAY, WORKDAYS, agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes


def test_the_horizon_catches_up_after_downtime():
    office = Office(agency([caregiver("a")], [fixed("p", "a", "09:00")]))
    assert [line[:5] for line in office.lines("p")] == ["01-04", "01-11", "01-18", "01-25"]
    made = office.go_to("03-01 06:00").changes
    assert [str(change.visit.date)[5:] for change in made] == [
        "02-01",
        "02-08",
        "02-15",
        "02-22",
        "03-01",
        "03-08",
        "03-15",
        "03-22",
    ]
    assert office.go_to("03-01 23:00") is None


def test_visits_keep_their_local_time_and_happen_once_through_both_clock_changes():
    times = {"day": "09:00", "skipped": "02:30", "repeated": "01:30"}
    patients = [
        fixed(name, name, start, EVERY_DAY, "00:00-24:00", 20) for name, start in times.items()
    ]
    document = agency([caregiver(name, "00:00-24:00", EVERY_DAY) for name in times], patients)

    def starts(now, name, *days):
        return [
            v["start"][5:] for v in Office(document, now).visits(name) if v["start"][5:10] in days
        ]

    assert starts("03-08 00:00", "day", "03-13", "03-14") == [
        "03-13T09:00:00-05:00",
        "03-14T09:00:00-04:00",
    ]
    assert starts("11-01 00:00", "day", "11-06", "11-07") == [
        "11-06T09:00:00-04:00",
        "11-07T09:00:00-05:00",
    ]
    assert starts("03-08 00:00", "skipped", "03-14") == ["03-14T03:00:00-04:00"]
    assert starts("11-01 00:00", "repeated", "11-07") == ["11-07T01:30:00-04:00"]


def test_a_tapering_order_drops_days_frees_them_and_ends():
    office = Office(agency([caregiver("a", "09:00-10:00")]), now="01-03 12:00")
    tapering = need("09:00-10:00", "mon wed fri", order="3w4, 2w2")
    office.send("admission", patient=patient("p", tapering))
    assert office.assignment("p")["last_day"] == "2027-02-14"
    office.send(
        "admission",
        patient=patient("q", need("09:00-10:00", "mon wed fri", per_week=1)),
        first_day="2027-01-05",
    )
    assert office.waiting() == ["q"]
    office.go_to("01-12 06:00")
    weeks = [visit.day // 7 for visit in office.state.visits_of("p")]
    assert [weeks.count(week) for week in sorted(set(weeks))] == [3, 3, 3, 3, 2, 2]
    office.go_to("02-15 06:00")
    assert [p["id"] for p in office.document()["patients"]] == ["q"]


def test_the_days_that_a_taper_gives_up_go_to_the_waiting_list():
    tapering = need(
        "09:00-10:00", "mon wed", order="2w1, 1w20", assignment=at("a", "09:00", "mon wed")
    )
    waiting = patient("q", need("09:00-10:00", "mon wed", per_week=1))
    office = Office(agency([caregiver("a", "09:00-10:00")], [patient("p", tapering), waiting]))
    assert office.go_to("01-11 00:01").admitted == ("q",)
    assert (office.assignment("p")["days"], office.assignment("q")["days"]) == (["mon"], ["wed"])


def test_an_orders_weeks_begin_on_the_agencys_first_day():
    def dates(week_starts):
        document = agency([caregiver("a", days=EVERY_DAY)], week_starts=week_starts)
        office = Office(document)
        office.send("admission", patient=patient("p", need(days="sat sun", order="2w1")))
        return [line[:5] for line in office.lines("p")]

    assert (dates("mon"), dates("sun")) == (["01-09", "01-10"], ["01-09"])


def test_care_that_ends_fits_before_a_patient_who_begins_later():
    office = Office(agency([caregiver("a", "09:00-10:00")]))
    office.send("admission", patient=patient("later", need(days=WORKDAYS)), first_day="2027-01-18")
    assert (
        office.send("admission", patient=patient("open", need(days=WORKDAYS)))["outcome"]
        == "waitlisted"
    )
    short = patient("short", need(days=WORKDAYS, last_day="2027-01-17"))
    assert office.send("admission", patient=short)["outcome"] == "accepted"
    assert office.lines("short")[-1] == "01-15 09:00 planned a"


def test_discharging_a_middle_stop_flags_the_later_visit():
    stops = [
        fixed(n, "a", f"{9 + i:02}:00", minutes=50, place=n.upper()) for i, n in enumerate("pqr")
    ]
    office = Office(agency([caregiver("a")], stops, {"P>Q": 10, "Q>R": 10, "P>R": 80}))
    assert office.conflicts() == []
    decision = office.send("discharge", patient="q")
    assert {(c["code"], c["patient"]) for c in decision["conflicts"]} == {("travel", "r")}
    assert office.visits("r")[0]["id"] in [c.visits[0] for c in office.conflicts() if c.visits]
    assert office.lines("r")[0] == "01-04 11:00 planned a"
    office.send("travel_change", travel={"legs": [["P", "R", 70]]})
    assert office.conflicts() == []


def test_a_broken_imported_week_is_reported_and_kept_and_others_are_still_scheduled():
    broken = [
        fixed("p", "a", "09:00"),
        fixed("q", "a", "09:30"),
        patient("new", need("09:00-12:00")),
    ]
    office = Office(agency([caregiver("a")], broken))
    assert {conflict.code for conflict in office.conflicts()} == {"overlap"}
    assert office.assignment("new")["start"] >= "10:30"
    office.go_to("01-12 06:00")
    assert office.lines("q")[-1] == "02-08 09:30 planned a"
    assert codes(office.send("admission", patient=patient("more", need("09:00-10:00")))) == [
        "no_gap"
    ]


def test_new_travel_times_move_nobody_and_open_or_break_routes():
    stops = [fixed("p", "a", "09:00", place="P"), fixed("q", "a", "10:10", place="Q")]
    office = Office(
        agency(
            [caregiver("a")],
            [*stops, patient("far", need("08:00-09:00", "tue"), place="F")],
            {"base>F": 30},
        )
    )
    decision = office.send("travel_change", travel={"legs": [["P", "Q", 11], ["base", "F", 0]]})
    assert decision["admitted"] == ["far"]
    assert {conflict["code"] for conflict in decision["conflicts"]} == {"travel"}
    assert office.assignment("q") == at("a", "10:10")


def test_visits_that_the_missing_hour_pushes_together_are_a_conflict():
    visits = [
        fixed(n, "a", start, "sun", "00:00-06:00", 30)
        for n, start in (("p", "02:15"), ("q", "03:00"))
    ]
    office = Office(agency([caregiver("a", "00:00-06:00", "sun")], visits), now="03-01 06:00")
    assert [(c.code, c.patient, c.day, c.excess) for c in office.conflicts()] == [
        ("clock_change", "q", "2027-03-14", 30)
    ]
