"""Sick calls, leave and cover."""

from tests.support.build import EVERY_DAY, WORKDAYS, agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes, iso

MONDAY = ("01-04 00:00", "01-05 00:00")


def test_only_the_absent_caregivers_dated_visits_change():
    office = Office(
        agency(
            [caregiver("a"), caregiver("b", accepts_new=False)],
            [fixed("p", "a", "09:00", WORKDAYS), fixed("q", "b", "13:00")],
        )
    )
    before, first = office.document(), office.visits("p")[0]
    (change,) = office.sick("a", *MONDAY)["changes"]
    assert (change["change"], change["visit"]["id"]) == ("covered", first["id"])
    assert office.lines("p")[:2] == ["01-04 09:00 covered b", "01-05 09:00 planned a"]
    assert office.document() == before


def test_until_is_exclusive_and_begun_visits_stay():
    visits = [fixed(f"p{hour}", "a", f"{hour}:00") for hour in (10, 11, 12)]
    office = Office(agency([caregiver("a"), caregiver("b")], visits))
    office.go_to("01-04 10:05")
    changes = office.sick("a", "01-04 00:00", "01-04 12:00")["changes"]
    assert [change["visit"]["patient"] for change in changes] == ["p11"]


def test_cover_is_joint_where_one_by_one_would_lose_a_visit():
    nurse = patient("q", need("09:00-10:00", skills=["nurse"], assignment=at("x", "09:00")))
    staff = [
        caregiver("x", skills=["aide", "nurse"]),
        caregiver("n", "09:00-10:00", skills=["aide", "nurse"]),
        caregiver("b", "10:00-11:00"),
    ]
    office = Office(agency(staff, [fixed("p", "x", "08:00", window="08:00-11:00"), nurse]))
    office.sick("x", *MONDAY)
    assert (office.lines("p")[0], office.lines("q")[0]) == (
        "01-04 10:00 covered b",
        "01-04 09:00 covered n",
    )


def test_the_order_of_preference_is_time_then_a_known_face_then_travel():
    def cover_by(*staff):
        visit = need("09:00-12:00", assignment=at("a", "09:00"))
        known = need(days="fri", name="bath", assignment=at("known", "10:00", "fri"))
        legs = {"far>base": 40, "mid>base": 20}
        office = Office(agency([caregiver("a"), *staff], [patient("p", visit, known)], legs))
        office.sick("a", *MONDAY)
        return office.lines("p")[0]

    near, mid = caregiver("near"), caregiver("mid", start="mid")
    assert cover_by(mid, near, caregiver("known", start="far")) == "01-04 09:00 covered known"
    assert cover_by(mid, near, caregiver("known", "10:00-12:00")) == "01-04 09:00 covered near"
    assert cover_by(caregiver("known", "10:00-12:00")) == "01-04 10:00 covered known"


def test_another_day_comes_last_and_keeps_rest_days():
    def after_sick_call(*colleagues):
        twice = need(
            "09:00-12:00",
            WORKDAYS,
            per_week=2,
            min_rest_days=1,
            assignment=at("a", "09:00", "mon thu"),
        )
        office = Office(agency([caregiver("a"), *colleagues], [patient("p", twice)]))
        office.sick("a", "01-04 00:00", "01-06 00:00")
        return office.lines("p")[0]

    assert after_sick_call(caregiver("b", "11:00-12:00")) == "01-04 11:00 covered b"
    assert after_sick_call(caregiver("b", days="tue")) == "01-05 09:00 covered b"
    assert after_sick_call() == "01-04 09:00 uncovered"


def test_what_is_uncovered_says_why_and_is_tried_again_when_room_appears():
    staff = [caregiver("a"), caregiver("b", max_weekly_minutes=60), caregiver("c", skills=[])]
    office = Office(agency(staff, [fixed("p", "a", "09:00"), fixed("q", "b", "09:00", "fri")]))
    assert codes(office.sick("a", *MONDAY)) == ["weekly_hours", "absent", "missing_skill"]
    assert codes(office.visits("p")[0]) == ["weekly_hours", "absent", "missing_skill"]
    office.send("discharge", patient="q")
    assert office.lines("p")[0] == "01-04 09:00 covered b"


def test_a_stand_in_needs_time_to_get_there():
    staff = [caregiver("a"), caregiver("b", start="far")]
    office = Office(agency(staff, [fixed("p", "a", "09:00")], {"far>base": 30}), now="01-04 08:55")
    office.sick("a", *MONDAY)
    assert office.lines("p")[0] == "01-04 09:30 covered b"


def test_a_stand_in_who_falls_ill_is_replaced_in_turn():
    office = Office(
        agency(
            [caregiver("a"), caregiver("b"), caregiver("c", "10:00-12:00")],
            [fixed("p", "a", "09:00")],
        )
    )
    office.sick("a", *MONDAY)
    office.sick("b", *MONDAY)
    assert office.lines("p")[0] == "01-04 10:00 covered c"


def test_a_new_patient_avoids_cover_and_absence_but_is_not_refused_for_them():
    office = Office(agency([caregiver("a"), caregiver("b")], [fixed("p", "a", "09:00", "tue")]))
    office.sick("a", "01-05 00:00", "01-06 00:00")
    office.send("admission", patient=patient("q", need("09:00-11:00", "tue")))
    assert office.lines("q")[0] == "01-05 10:00 planned b"
    assert (
        office.send("admission", patient=patient("r", need("09:00-10:00", "tue")))["outcome"]
        == "accepted"
    )
    assert office.lines("r")[:2] == ["01-05 09:00 uncovered", "01-12 09:00 planned b"]
    assert office.lines("p")[0] == "01-05 09:00 covered b"


def test_leave_beyond_the_horizon_is_covered_when_the_horizon_gets_there():
    office = Office(agency([caregiver("a"), caregiver("b")], [fixed("p", "a", "09:00")]))
    assert (
        office.send("leave", caregiver="a", from_=iso("02-08 00:00"), until=iso("02-13 00:00"))[
            "changes"
        ]
        == []
    )
    office.go_to("01-20 06:00")
    assert office.lines("p")[-3:] == [
        "02-01 09:00 planned a",
        "02-08 09:00 covered b",
        "02-15 09:00 planned a",
    ]


def test_back_early_takes_back_the_cover_that_has_not_begun():
    office = Office(
        agency(
            [caregiver("a"), caregiver("b", "10:00-12:00")], [fixed("p", "a", "09:00", WORKDAYS)]
        )
    )
    office.sick("a", "01-04 00:00", "01-07 00:00")
    office.go_to("01-05 10:30")
    (change,) = office.send("back_early", caregiver="a")["changes"]
    assert change["change"] == "restored"
    assert office.lines("p")[1:3] == ["01-05 10:00 covered b", "01-06 09:00 planned a"]


def test_only_the_absent_half_of_a_team_is_replaced():
    pair = need(
        "09:00-12:00", "mon tue", caregivers_needed=2, assignment=at("a b", "09:00", "mon tue")
    )
    staff = [
        caregiver("a"),
        caregiver("b"),
        caregiver("c", days="mon"),
        caregiver("d", "10:00-12:00"),
    ]
    office = Office(agency(staff, [patient("p", pair)]))
    office.sick("a", "01-04 00:00", "01-06 00:00")
    assert office.lines("p")[:2] == ["01-04 09:00 covered c b", "01-05 09:00 uncovered b"]


def test_cover_keeps_the_cap_on_different_caregivers():
    staff = [caregiver("a"), caregiver("b", days="mon"), caregiver("c", days="tue")]
    office = Office(agency(staff, [fixed("p", "a", "09:00", "mon tue", max_caregivers=2)]))
    office.sick("a", *MONDAY)
    office.go_to("02-08 06:00")
    assert "continuity" in codes(office.sick("a", "02-09 00:00", "02-10 00:00"))
    assert "02-09 09:00 uncovered" in office.lines("p")


def test_a_sunday_night_shift_is_eight_hours_and_a_monday_sick_call_reaches_it():
    def night(name):
        return caregiver(name, "22:00-06:00", "sun", max_weekly_minutes=480)

    office = Office(agency([night("a"), night("b")]))
    whole = patient("all", need("22:00-06:00", "sun", minutes=480), excluded_caregivers=["b"])
    assert office.send("admission", patient=whole)["outcome"] == "accepted"
    assert (office.visits("all")[0]["start"], office.visits("all")[0]["end"]) == (
        iso("01-10 22:00"),
        iso("01-11 06:00"),
    )
    office.send("discharge", patient="all")
    office.send(
        "admission", patient=patient("eve", need("22:00-23:00", "sun"), preferred_caregivers=["a"])
    )
    office.send(
        "admission", patient=patient("dawn", need("05:00-06:00", "mon"), preferred_caregivers=["a"])
    )
    office.sick("a", "01-11 00:00", "01-12 00:00")
    assert (office.lines("eve")[0], office.lines("dawn")[0]) == (
        "01-10 22:00 planned a",
        "01-11 05:00 covered b",
    )
    short = Office(agency([caregiver("a", "22:00-06:00", "sun", max_weekly_minutes=479)]))
    assert codes(short.send("admission", patient=patient("all", *whole["needs"]))) == [
        "weekly_hours"
    ]


def test_cover_leaves_rest_before_next_weeks_first_day():
    staff = [
        caregiver("a", "06:00-23:00", EVERY_DAY),
        caregiver("b", "06:00-23:00", EVERY_DAY, min_rest_minutes=660),
    ]
    late = fixed("p", "a", "21:00", "sun", window="18:00-23:00")
    office = Office(agency(staff, [late, fixed("q", "b", "07:00", window="07:00-08:00")]))
    office.sick("a", "01-10 00:00", "01-11 00:00")
    assert office.lines("p")[0] == "01-10 19:00 covered b"


def test_a_late_sick_call_points_at_the_visit_that_may_have_been_missed():
    office = Office(agency([caregiver("a")], [fixed("p", "a", "09:00")]), now="01-04 09:05")
    decision = office.sick("a", "01-04 08:00", "01-05 00:00")
    assert (codes(decision), decision["changes"]) == (["begun_while_absent"], [])


def test_cover_keeps_off_a_day_that_the_coordinator_has_cancelled():
    office = Office(agency([caregiver("a")], [fixed("p", "a", "09:00", "mon thu")]))
    office.send("cancel_visit", visit=office.visits("p")[1]["id"])
    office.sick("a", "01-04 00:00", "01-07 00:00")
    assert office.lines("p")[0] == "01-04 09:00 uncovered"


def test_someone_on_long_leave_gets_no_new_patients_and_a_quote_counts_short_absence():
    office = Office(agency([caregiver("a")]))
    office.sick("a", "01-11 00:00", "01-12 00:00")
    assert office.quote(patient("p"))["options"][0]["visits_needing_cover"] == 1
    office.send("leave", caregiver="a", from_=iso("01-04 00:00"), until=iso("12-01 00:00"))
    assert codes(office.send("admission", patient=patient("p"))) == ["absent"]
