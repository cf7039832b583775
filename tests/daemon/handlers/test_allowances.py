"""PRN visits and a payer's hours: both are counted and warned of, and neither refuses care."""

import pytest

from domain.documents.json import BadInput, adapter, load
from domain.fields import STORED
from domain.state import RECORD_TYPES, State, Write
from tests.support.build import EVERY_DAY, agency, at, caregiver, need, patient
from tests.support.office import Office, codes, iso


def office_of(*patients, now="01-04 06:00", **more):
    return Office(agency([caregiver("a", "07:00-21:00", EVERY_DAY)], patients, **more), now)


def restart(office):
    """Build the state again from its records as they are stored."""
    stored = []
    for kind, key, value in office.state.records():
        body = adapter(RECORD_TYPES[kind]).dump_python(value, mode="json", exclude_none=True)
        stored.append(Write(kind, key, load(RECORD_TYPES[kind], body, STORED)))
    office.state = State(stored)


def urgent(office, day, **more):
    since, until = iso(f"{day} 13:00"), iso(f"{day} 20:00")
    return office.send("urgent_visit", patient="p", from_=since, until=until, **more)


def said(decision):
    return " ".join(reason["text"] for reason in decision["reasons"])


def with_prn(order="1w20 + 2 PRN", **more):
    return patient("p", need(order=order, **more))


def test_each_urgent_visit_says_what_is_left_and_one_too_many_is_still_booked():
    office = office_of()
    office.send("admission", patient=with_prn())
    assert said(urgent(office, "01-04")) == "1 of the order's 2 PRN visit(s) left"
    assert said(urgent(office, "01-06")) == "0 of the order's 2 PRN visit(s) left"
    third = urgent(office, "01-07")
    assert codes(third) == ["prn_exceeded"]
    assert third["changes"][0]["visit"]["status"] == "planned"


def test_a_cancelled_urgent_visit_does_not_count():
    office = office_of(with_prn(assignment=at("a", "09:00")))
    visit = urgent(office, "01-05")["changes"][0]["visit"]["id"]
    assert said(office.send("cancel_visit", visit=visit)).startswith("2 of")
    assert "prn_visits" not in office.document()["patients"][0]["needs"][0]
    assert said(office.send("restore_visit", visit=visit)).startswith("1 of")
    office.send("hold", patient="p", from_=iso("01-05 00:00"))
    office.send("resume", patient="p", from_=iso("01-06 00:00"))
    office.go_to("03-01 06:00")
    assert said(urgent(office, "03-02")).startswith("1 of")


def test_the_allowance_lasts_as_long_as_its_order():
    office = office_of(with_prn(assignment=at("a", "09:00")))
    urgent(office, "01-05")
    office.go_to("03-01 06:00")
    restart(office)
    office.send("plan_change", patient=with_prn("1w20 + 3 PRN"))
    office.send("plan_change", patient=with_prn("1w20 + 3 PRN", minutes=30), from_day="2027-03-08")
    assert said(urgent(office, "03-09")).startswith("1 of the order's 3")
    office = Office(office.document(), office.now)
    assert said(urgent(office, "03-02")).startswith("0 of")
    office.send("plan_change", patient=with_prn("1w9 + 3 PRN"))
    assert said(urgent(office, "03-03")).startswith("2 of")


def test_the_calls_of_one_order_share_an_allowance():
    office = office_of()
    given = patient("p", need("07:00-12:00", order="BID + 2 PRN"), need(name="bath", days="tue"))
    office.send("admission", patient=given)
    assert said(urgent(office, "01-05")).startswith("1 of")
    assert said(urgent(office, "01-06", need="care-2")).startswith("0 of")
    assert codes(urgent(office, "01-07", need="bath")) == []


def paid(hours, *needs, **more):
    """By default an hour each Monday and Thursday, which comes to 26 hours in the period."""
    period = {"first_day": "2027-01-04", "last_day": "2027-04-04", "hours": hours, **more}
    return patient("p", *(needs or [need(days="mon thu")]), authorisations=[period])


def admitted(given, **more):
    office = office_of(**more)
    return office, office.send("admission", patient=given, first_day="2027-01-04")


def counted(office, number=0):
    return office.document()["patients"][0]["authorisations"][number]["counted"]


def outlook(office):
    return counted(office)["expected_minutes"] / 60, counted(office).get("runs_out", "")[5:]


def test_an_admission_warns_of_hours_that_run_out_beyond_the_horizon():
    office, decision = admitted(paid(21, used_hours=0.5))
    assert decision["outcome"] == "accepted"
    assert said(decision) == (
        "p: the 21 h authorised from 2027-01-04 to 2027-04-04 run out on 2027-03-15, "
        "and the care comes to 5 h 30 min more"
    )
    assert outlook(office) == (26.5, "03-15")


def test_an_urgent_a_longer_or_a_further_visit_warns_and_a_cancellation_makes_room():
    office, decision = admitted(paid(26))
    assert (codes(decision), outlook(office)) == ([], (26, ""))
    assert codes(office.send("move_visit", visit="p:care:2027-01-07", minutes=90)) == [
        "hours_run_out"
    ]
    assert codes(office.send("cancel_visit", visit="p:care:2027-01-11")) == []
    assert outlook(office) == (25.5, "")
    assert "run out on 2027-04-01" in said(urgent(office, "01-05"))
    more_often = patient("p", need(days="mon wed thu"))
    assert "run out on 2027-03-11" in said(
        office.send("plan_change", patient=more_often, from_day="2027-02-01")
    )


def test_the_advance_warns_as_the_day_comes_near_and_cancels_nothing():
    office, _ = admitted(paid(6))
    warned = [
        day
        for day in range(5, 32)
        if any(own.code == "hours_run_out" for own in office.go_to(f"01-{day:02} 06:00").reasons)
    ]
    assert warned == [11, 18, 25]
    assert outlook(office) == (26, "01-25")
    assert all(visit["status"] == "planned" for visit in office.visits("p"))


def test_the_count_outlasts_downtime_a_restart_a_plan_change_and_an_export():
    office, _ = admitted(paid(22))
    office.send("cancel_visit", visit="p:care:2027-01-07")
    office.sick("a", "01-11 00:00", "01-12 00:00")
    assert [own.code for own in office.go_to("03-10 06:00").reasons] == []
    restart(office)
    expected = {
        "through": "2027-03-09",
        "made_minutes": 17 * 60,
        "expected_minutes": 24 * 60,
        "runs_out": "2027-03-29",
    }
    assert counted(office) == expected
    for given in (paid(22), patient("p", need(days="mon thu"))):
        assert codes(office.send("plan_change", patient=given)) == ["no_change"]
    assert counted(Office(office.document(), office.now)) == expected
    assert codes(office.send("plan_change", patient=paid(24))) == []
    assert outlook(office) == (24, "")


def test_a_patient_who_comes_back_has_used_the_hours_of_the_first_stay():
    office, _ = admitted(paid(10))
    office.go_to("01-14 12:00")
    office.send("discharge", patient="p")
    office.go_to("02-10 06:00")
    assert "run out on 2027-03-04" in said(office.send("admission", patient=paid(10)))
    assert counted(office)["made_minutes"] == 4 * 60


def test_hours_that_come_late_count_what_is_remembered_and_say_what_is_not():
    office, _ = admitted(patient("p", need(days="mon thu")))
    office.go_to("02-01 06:00")
    decision = office.send("plan_change", patient=paid(30))
    assert codes(decision) == ["hours_not_counted"]
    assert "from 2027-01-04 to 2027-01-10" in said(decision)
    assert counted(office)["made_minutes"] == 6 * 60


def test_the_next_period_does_not_take_away_the_one_that_is_running():
    office, _ = admitted(paid(26))
    renewed = paid(1, first_day="2027-04-05", last_day="2027-04-30")
    decision = office.send("plan_change", patient=renewed, from_day="2027-04-05")
    assert "run out on 2027-04-08" in said(decision)
    assert [counted(office, number)["expected_minutes"] for number in (0, 1)] == [26 * 60, 8 * 60]


def test_a_new_agency_counts_from_its_first_day_and_warns_at_once():
    document = agency([caregiver("a")], [paid(20, need(assignment=at("a", "09:00")), used_hours=9)])
    office = Office(document, "01-06 06:00")
    assert outlook(office) == (21, "03-29")


def test_the_projection_follows_an_assignment_with_too_many_days():
    office = office_of(
        paid(20, need(days="mon thu", per_week=1, assignment=at("a", "09:00", "mon thu")))
    )
    assert outlook(office) == (26, "03-15")


def test_the_projection_knows_fortnightly_needs_and_nights():
    nights = need("22:00-04:00", "sun", name="night", assignment=at("n", "01:00", "mon"))
    fortnightly = need(every_weeks=2, assignment=at("a", "09:00", weeks=[2]))
    staff = [caregiver("a"), caregiver("n", "22:00-06:00", EVERY_DAY)]
    cycle = {"weeks": 2, "first_day": "2027-01-04"}
    office = Office(agency(staff, [paid(15, nights, fortnightly)], cycle=cycle))
    assert outlook(office) == (13 + 6, "03-15")


@pytest.mark.parametrize("settings", [{}, {"week_starts": "sun"}])
def test_the_projection_is_what_comes_to_pass(settings):
    needs = [
        need("07:00-13:00", EVERY_DAY, 30, order="BID x 5 wks, 3w2, 2m1"),
        need("15:00-18:00", "tue fri", 45, name="bath", last_day="2027-03-10"),
        need("19:00-21:00", name="unpaid"),
    ]
    given = paid(42, *needs, first_day="2027-01-06", last_day="2027-03-30")
    given["authorisations"][0]["needs"] = ["care", "bath"]
    office, _ = admitted(given, **settings)
    office.send("hold", patient="p", from_=iso("02-16 12:00"))
    office.send("resume", patient="p", from_=iso("02-20 12:00"))
    foreseen = counted(office)
    for day in ("01-25", "02-15", "03-08", "03-31"):
        office.go_to(f"{day} 06:00")
    assert counted(office)["made_minutes"] == foreseen["expected_minutes"]
    assert counted(office)["runs_out"] == foreseen["runs_out"]


@pytest.mark.parametrize(
    ("fields", "fault"),
    [
        ({"minutes": 60}, "needs either `hours` or `minutes`"),
        ({"last_day": "2027-01-01"}, "last_day: is before the first day"),
        ({"last_day": "2031-01-01"}, "last_day: must be within three years"),
        ({"used_hours": 1, "used_minutes": 60}, "used_minutes: stands in place of"),
        ({"needs": ["bath"]}, 'needs: the patient has no need "bath"'),
    ],
)
def test_a_faulty_authorisation_is_told_why(fields, fault):
    with pytest.raises(BadInput, match=fault):
        office_of(paid(10, **fields))
