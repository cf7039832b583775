"""Holds, changes of plan and of staff, and a coordinator's own choices."""

from tests.support.build import WORKDAYS, agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes, iso


def held():
    waiting = patient("q", need("09:00-10:00", WORKDAYS))
    office = Office(
        agency(
            [caregiver("a", "09:00-10:00")],
            [fixed("p", "a", "09:00", WORKDAYS), waiting],
            hold_days=7,
        )
    )
    office.send("hold", patient="p", from_=iso("01-05 08:00"))
    return office


def test_a_hold_cancels_visits_and_keeps_the_place():
    office = held()
    assert office.lines("p")[:2] == ["01-04 09:00 planned a", "01-05 09:00 cancelled a"]
    office.go_to("01-12 12:00")
    assert office.waiting() == ["q"]
    office.send("resume", patient="p", from_=iso("01-14 00:00"))
    assert office.lines("p")[7:9] == ["01-13 09:00 cancelled a", "01-14 09:00 planned a"]
    office.go_to("01-20 06:00")
    assert office.assignment("p") == at("a", "09:00", WORKDAYS)


def test_a_place_is_given_up_after_the_set_time_and_the_patient_returns_at_the_front():
    office = held()
    assert office.go_to("01-13 00:01").admitted == ("q",)
    office.send("admission", patient=patient("r", need("09:00-10:00", WORKDAYS)))
    assert office.waiting() == ["r"]
    reasons = office.send("resume", patient="p")["reasons"]
    assert [reason["code"] for reason in reasons if "visit" not in reason] == ["no_gap"]
    assert office.waiting() == ["p", "r"]


def planned():
    patients = [fixed("p", "a", "09:00", "tue thu"), fixed("q", "a", "10:30", "tue thu")]
    return Office(
        agency(
            [caregiver("b", "13:00-15:00"), caregiver("a", "08:00-12:00")],
            patients,
            {"far>base": 40},
        )
    )


def test_a_change_of_plan_keeps_caregiver_and_time_where_it_can():
    office = planned()
    decision = office.send(
        "plan_change", patient=patient("p", need("08:00-17:00", "tue thu", minutes=90))
    )
    assert office.assignment("p") == at("a", "09:00", "tue thu")
    assert decision["changes"][0]["visit"]["end"] == iso("01-05 10:30")
    office.send("plan_change", patient=patient("p", need("08:00-17:00", WORKDAYS, per_week=3)))
    assert office.assignment("p")["start"] == "09:00"
    assert {"tue", "thu"} < set(office.assignment("p")["days"])


def test_a_new_address_keeps_the_caregiver_before_the_time():
    office = planned()
    office.send("plan_change", patient=patient("p", need("08:00-17:00", "tue thu"), place="far"))
    assert office.assignment("p")["caregivers"] == ["a"]
    assert office.assignment("p")["start"] <= "08:50"
    assert office.violations() == []


def test_where_a_change_does_not_fit_the_old_plan_stands():
    office = planned()
    before = office.document(), office.visits("p")
    decision = office.send(
        "plan_change", patient=patient("p", need("08:00-17:00", "tue thu", minutes=200))
    )
    assert (decision["outcome"], codes(decision)) == (
        "rejected",
        ["old_plan_stands", "no_gap", "outside_shift"],
    )
    assert (office.document(), office.visits("p")) == before


def test_a_change_of_days_in_midweek_gives_no_extra_visit():
    office = Office(agency([caregiver("a")], [fixed("p", "a", "09:00", "mon")]))
    office.go_to("01-05 12:00")
    office.send("plan_change", patient=patient("p", need(days="fri")))
    assert [line[:5] for line in office.lines("p") if "planned" in line][:2] == ["01-04", "01-15"]


def test_one_visit_is_cancelled_for_good_or_moved():
    office = planned()
    first, second, *_ = (visit["id"] for visit in office.visits("p"))
    office.send("cancel_visit", visit=first)
    assert codes(office.send("move_visit", visit=second, start=iso("01-07 10:00"))) == ["overlap"]
    moved = office.send("move_visit", visit=second, start=iso("01-07 08:00"))["changes"][0]
    assert (moved["change"], moved["visit"]["id"]) == ("moved", second)
    office.send("discharge", patient="p", last_day="2027-01-20")
    assert office.lines("p")[:2] == ["01-05 09:00 cancelled a", "01-07 08:00 planned a"]
    office.go_to("01-07 08:00")
    assert codes(office.send("cancel_visit", visit=second)) == ["already_begun"]


def test_an_urgent_visit_is_made_as_soon_as_someone_can_go():
    office = planned()
    office.go_to("01-05 09:20")
    (change,) = office.send("urgent_visit", patient="q", minutes=30, until=iso("01-05 18:00"))[
        "changes"
    ]
    assert (change["visit"]["start"], change["visit"]["caregivers"]) == (iso("01-05 10:00"), ["a"])
    night = office.send(
        "urgent_visit", patient="q", from_=iso("01-05 20:00"), until=iso("01-05 23:00")
    )
    assert (night["changes"][0]["visit"]["status"], codes(night)) == (
        "uncovered",
        ["outside_shift"],
    )


def test_a_coordinators_choice_is_refused_with_the_broken_rule_unless_forced():
    office = planned()
    choice = {"patient": "p", "assignments": {"care": at("a", "10:00", "tue thu")}}
    assert set(codes(office.send("assign", **choice))) == {"overlap"}
    assert office.assignment("p")["start"] == "09:00"
    forced = office.send("assign", **choice, force=True)
    assert {conflict["code"] for conflict in forced["conflicts"]} == {"overlap"}
    assert office.lines("p")[0] == "01-05 10:00 planned a"
    office.send("assign", patient="p", assignments={"care": at("b", "13:00", "tue thu")})
    assert (office.lines("p")[0], office.conflicts()) == ("01-05 13:00 planned b", [])

    visit = office.visits("q")[0]["id"]
    assert codes(office.send("cover_visit", visit=visit, caregivers=["b"])) == ["shift"]
    office.send("cover_visit", visit=visit, caregivers=["b"], force=True)
    assert office.lines("q")[0] == "01-05 10:30 covered b"
    assert [conflict.code for conflict in office.conflicts()] == ["shift"]


def test_a_leavers_patients_are_placed_again_ahead_of_the_waiting_list():
    waiting = patient("w", need("09:00-10:00", WORKDAYS), priority=9)
    office = Office(
        agency([caregiver("a", "09:00-10:00")], [fixed("p", "a", "09:00", WORKDAYS), waiting])
    )
    office.send("resignation", caregiver="a", last_day="2027-01-08")
    assert office.waiting() == ["p", "w"]
    assert office.lines("p")[4:6] == ["01-08 09:00 planned a", "01-11 09:00 uncovered"]
    hired = office.send("hire", caregiver=caregiver("b", "09:00-10:00", first_day="2027-01-12"))
    assert hired["admitted"] == ["p"]
    assert office.lines("p")[5:7] == ["01-11 09:00 uncovered", "01-12 09:00 planned b"]


def test_a_leavers_partner_and_time_are_kept():
    pair = need(caregivers_needed=2, assignment=at("a b", "11:00"))
    office = Office(agency([caregiver(name) for name in "acdb"], [patient("p", pair)]))
    office.send("resignation", caregiver="a")
    office.go_to("01-11 06:00")
    assert "b" in office.assignment("p")["caregivers"]
    assert office.assignment("p")["start"] == "11:00"


def test_shorter_hours_or_a_lost_skill_displace_only_those_whom_they_must():
    office = planned()
    office.send("caregiver_change", caregiver=caregiver("a", "08:00-10:30"))
    assert office.assignment("p") == at("a", "09:00", "tue thu")
    assert office.lines("q")[0] == "01-05 08:00 planned a"
    office.send("caregiver_change", caregiver=caregiver("a", "08:00-10:30", skills=[]))
    assert {office.lines(name)[0][-9:] for name in "pq"} == {"planned b"}
    assert office.conflicts() == []


def test_a_second_stay_can_be_booked_while_the_first_lasts():
    office = planned()
    office.send("hold", patient="p")
    office.send("resume", patient="p", from_=iso("01-09 00:00"))
    office.send("hold", patient="p", from_=iso("01-20 00:00"))
    assert [line.split()[2] for line in office.lines("p")[:6]] == [
        *["cancelled"] * 2,
        *["planned"] * 3,
        "cancelled",
    ]


def test_a_distant_return_does_not_keep_the_place_for_longer():
    office = held()
    office.send("resume", patient="p", from_=iso("09-01 00:00"))
    office.go_to("01-13 00:01")
    assert office.assignment("p")["first_day"] == "2027-09-01"


def test_postponed_and_urgent_visits_come_back_after_a_hold_or_an_undone_discharge():
    for stop, start in (("hold", "resume"), ("discharge", "undo_discharge")):
        weekly = need(days=WORKDAYS, per_week=1, assignment=at("a", "09:00"))
        office = Office(agency([caregiver("a")], [patient("p", weekly)]))
        office.sick("a", "01-04 00:00", "01-05 00:00")
        office.send("urgent_visit", patient="p", from_=iso("01-06 14:00"), until=iso("01-06 15:00"))
        office.go_to("01-04 15:00")
        office.send(stop, patient="p")
        office.send(start, patient="p")
        assert office.lines("p")[:2] == ["01-05 09:00 planned a", "01-06 14:00 planned a"]


def test_a_late_event_does_not_undo_a_later_one():
    office = planned()
    office.go_to("01-06 12:00")
    office.send("hold", patient="p", at=iso("01-06 10:00"))
    assert codes(office.send("resume", patient="p", at=iso("01-05 10:00"))) == ["out_of_date"]
    office.send("admission", patient=patient("r"), at=iso("01-06 10:00"))
    assert codes(office.send("discharge", patient="r", at=iso("01-01 10:00"))) == ["out_of_date"]


def test_a_further_need_leaves_what_was_arranged_for_the_first():
    office = planned()
    office.send("move_visit", visit=office.visits("p")[0]["id"], start=iso("01-05 08:00"))
    office.send(
        "assign",
        patient="p",
        assignments={"care": at("b", "13:00", "tue thu")},
        first_day="2027-01-25",
    )
    before = office.visits("p")
    office.send(
        "plan_change", patient=patient("p", need("08:00-17:00", "tue thu"), need(name="bath"))
    )
    assert [visit for visit in office.visits("p") if visit["need"] == "care"] == before
    office.send("discharge", patient="p", last_day="2027-01-15")
    office.send("undo_discharge", patient="p")
    assert [visit for visit in office.visits("p") if visit["need"] == "care"][1:] == before[1:]


def test_a_change_of_address_does_not_restart_an_order():
    def referral(place):
        return patient("p", need(days="mon wed fri", order="3w2, 2w2"), place=place)

    office = Office(agency([caregiver("a")], legs={"base>new": 5}))
    office.send("admission", patient=referral("base"), first_day="2027-01-04")
    office.go_to("01-19 06:00")
    office.send("plan_change", patient=referral("new"))
    assert (len(office.assignment("p")["days"]), office.assignment("p")["last_day"]) == (
        2,
        "2027-01-31",
    )
    assert sum("planned" in line for line in office.lines("p")) == 10


def test_a_start_can_be_put_off_and_a_midweek_change_keeps_this_weeks_visit():
    office = planned()
    office.send("admission", patient=patient("r"))
    office.send("plan_change", patient=patient("r", first_day="2027-01-18"))
    assert [line[:21] for line in office.lines("r")[:2]] == [
        "01-11 09:00 cancelled",
        "01-18 09:00 planned a",
    ]
    office.go_to("01-06 06:00")
    office.send("plan_change", patient=patient("p", need("08:00-17:00", "mon tue fri", per_week=2)))
    assert "01-08 09:00 planned a" in office.lines("p")


def test_the_date_of_a_resignation_or_a_discharge_can_be_corrected():
    office = Office(agency([caregiver("a")], [fixed("p", "a", "09:00", "mon thu")]))
    before = office.lines("p")
    office.send("resignation", caregiver="a", last_day="2027-01-05")
    office.send("resignation", caregiver="a", last_day="2027-01-29")
    assert office.lines("p") == before
    office.send("discharge", patient="p")
    assert office.send("discharge", patient="p", last_day="2027-01-14")["outcome"] == "applied"
    assert office.lines("p")[3:5] == ["01-14 09:00 planned a", "01-18 09:00 cancelled a"]
    office.go_to("02-01 06:00")
    assert codes(office.send("resignation", caregiver="a")) == ["not_employed"]
