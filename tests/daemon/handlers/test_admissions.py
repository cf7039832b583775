"""Admission, the waiting list and discharge."""

from tests.support.build import WORKDAYS, agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes, iso


def daily(name, window="09:00-10:00", **more):
    return patient(name, need(window, WORKDAYS), **more)


def one_place(*others):
    """The only hour that the caregiver works is taken by `old`."""
    return Office(
        agency([caregiver("a", "09:00-10:00")], [fixed("old", "a", "09:00", WORKDAYS), *others])
    )


def test_an_admission_is_booked_from_tomorrow_for_four_weeks():
    office = Office(agency([caregiver("a")]))
    decision = office.send("admission", patient=daily("p"))
    assert (decision["outcome"], decision["admitted"]) == ("accepted", ["p"])
    assert {change["change"] for change in decision["changes"]} == {"booked"}
    assert len(decision["changes"]) == 19
    assert office.lines("p")[0] == "01-05 09:00 planned a"
    assert office.assignment("p") == at("a", "09:00", WORKDAYS, first_day="2027-01-05")


def test_a_start_today_books_only_what_has_not_begun():
    office = Office(agency([caregiver("a")]), now="01-04 09:30")
    office.send("admission", patient=daily("early"), first_day="2027-01-04")
    office.send("admission", patient=daily("late", "14:00-15:00"), first_day="2026-12-01")
    assert office.lines("early")[0] == "01-05 09:00 planned a"
    assert office.lines("late")[0] == "01-04 14:00 planned a"


def test_a_place_freed_on_the_20th_is_free_from_the_21st():
    office = one_place()
    refused = office.send("admission", patient=daily("p"))
    assert (refused["outcome"], codes(refused)) == ("waitlisted", ["no_gap"])
    assert office.assignment("p") is None
    decision = office.send("discharge", patient="old", last_day="2027-01-20")
    assert decision["admitted"] == ["p"]
    assert office.lines("old")[12:14] == ["01-20 09:00 planned a", "01-21 09:00 cancelled a"]
    assert office.lines("p")[0] == "01-21 09:00 planned a"
    assert office.assignment("old")["last_day"] == "2027-01-20"
    office.go_to("01-21 00:01")
    assert [p["id"] for p in office.document()["patients"]] == ["p"]
    assert office.assignment("p") == at("a", "09:00", WORKDAYS)


def test_a_referral_is_told_when_its_place_begins_later_than_asked():
    office = one_place()
    office.send("discharge", patient="old", last_day="2027-01-12")
    decision = office.send("admission", patient=daily("p"))
    assert (decision["outcome"], codes(decision)) == ("accepted", ["starts_later"])
    assert office.lines("p")[0] == "01-13 09:00 planned a"


def test_a_place_further_off_than_four_weeks_is_booked_when_it_comes_near():
    office = one_place()
    office.send("discharge", patient="old", last_day="2027-02-10")
    assert office.send("admission", patient=daily("p"))["outcome"] == "waitlisted"
    assert office.go_to("01-14 00:01").admitted == ("p",)
    assert office.assignment("p")["first_day"] == "2027-02-11"


def test_a_discharge_leaves_a_visit_that_has_begun():
    office = one_place()
    office.go_to("01-05 09:10")
    office.send("discharge", patient="old")
    assert office.lines("old")[1:3] == ["01-05 09:00 planned a", "01-06 09:00 cancelled a"]
    assert office.document()["patients"] == []


def test_the_longest_waiting_goes_first_though_another_is_nearer():
    office = Office(
        agency(
            [caregiver("a", "08:00-11:00")],
            [fixed("old", "a", "09:00", WORKDAYS)],
            legs={"base>far": 30, "far>base": 30},
        )
    )
    office.send("admission", patient=daily("z-first", place="far"))
    office.send("admission", patient=daily("a-second"))
    assert office.waiting() == ["z-first", "a-second"]
    assert office.send("discharge", patient="old")["admitted"] == ["z-first"]


def test_the_waiting_list_is_solved_jointly():
    office = one_place()
    office.send("admission", patient=daily("long"))
    for name, window in (("s1", "09:00-09:30"), ("s2", "09:30-10:00")):
        office.send("admission", patient=patient(name, need(window, WORKDAYS, minutes=30)))
    assert office.send("discharge", patient="old")["admitted"] == ["s1", "s2"]


def test_priority_outranks_waiting_time():
    office = one_place(daily("first"), daily("urgent", priority=2))
    assert office.send("discharge", patient="old")["admitted"] == ["urgent"]


def test_a_discharge_takes_a_patient_off_the_waiting_list():
    office = one_place(daily("p"))
    assert office.send("discharge", patient="p", last_day="2027-03-01")["outcome"] == "applied"
    assert office.send("discharge", patient="old")["admitted"] == []


def test_hours_worked_earlier_in_the_week_put_off_a_start():
    old = fixed("old", "a", "09:00", "mon tue")
    office = Office(
        agency([caregiver("a", max_weekly_minutes=120)], [old, patient("p", need(days="thu fri"))])
    )
    office.go_to("01-05 18:00")
    assert office.send("discharge", patient="old")["admitted"] == ["p"]
    assert office.lines("p")[0].startswith("01-14")
    assert office.violations() == []


def test_events_that_cannot_apply_are_rejected_and_change_nothing():
    office = one_place()
    before = office.document()
    for kind, fields, code in (
        ("admission", {"patient": daily("old")}, "already_admitted"),
        ("admission", {"patient": daily("p", place="nowhere")}, "unknown_place"),
        ("admission", {"patient": daily("p", excluded_caregivers=["A"])}, "unknown_caregiver"),
        ("admission", {"patient": daily("p", last_day="2027-01-01")}, "care_ended"),
        ("discharge", {"patient": "nobody"}, "unknown_patient"),
        ("undo_discharge", {"patient": "old"}, "nothing_to_undo"),
        ("resume", {"patient": "old"}, "not_on_hold"),
        ("back_early", {"caregiver": "a"}, "not_absent"),
        ("cancel_visit", {"visit": "x"}, "unknown_visit"),
        ("hire", {"caregiver": caregiver("a")}, "already_employed"),
    ):
        decision = office.send(kind, **fields)
        assert (decision["outcome"], codes(decision), decision["changes"]) == (
            "rejected",
            [code],
            [],
        )
    assert office.document() == before


def test_a_new_place_comes_with_legs_or_coordinates():
    office = Office(agency([caregiver("a", "09:00-12:00")]))
    legs = [["base", "new", 25], ["new", "base", 5], ["base", "base", 99]]
    office.send("admission", patient=patient("p", place="new"), travel={"legs": legs})
    assert office.assignment("p")["start"] == "09:30"
    assert office.document()["travel"] == {"places": ["base", "new"], "minutes": [[0, 25], [5, 0]]}
    lost = office.send(
        "admission",
        patient=patient("q", need(days="tue"), place="x"),
        travel={"legs": [["base", "x", 5]]},
    )
    assert codes(lost) == ["no_route"]
    # A tenth of a degree of latitude is 11.1 km: 23 minutes at 30 km/h.
    travel = {"coordinates": {"base": [40.0, -80.0], "y": [40.1, -80.0]}, "speed_kmh": 30}
    office.send("admission", patient=patient("r", need(days="wed"), place="y"), travel=travel)
    assert office.state.roads.minutes("base", "y") == 23
    assert office.assignment("r")["start"] == "09:30"


def test_a_discharge_that_overtakes_its_admission_still_counts():
    office = Office(agency([caregiver("a")]), now="01-04 12:00")
    assert office.send("discharge", patient="p", at=iso("01-04 11:00"))["outcome"] == "rejected"
    late = office.send("admission", patient=daily("p"), at=iso("01-04 10:00"))
    assert (late["outcome"], codes(late)) == ("rejected", ["already_discharged"])
    office.send("discharge", patient="q", at=iso("01-04 11:00"), last_day="2027-01-06")
    office.send("admission", patient=daily("q"), at=iso("01-04 10:00"))
    assert office.lines("q") == ["01-05 09:00 planned a", "01-06 09:00 planned a"]
    again = office.send("admission", patient=daily("p", "13:00-14:00"), at=iso("01-04 11:30"))
    assert again["outcome"] == "accepted"


def test_an_event_dated_ahead_takes_effect_from_then():
    office = one_place()
    office.send("discharge", patient="old", at=iso("01-06 08:00"))
    assert office.lines("old")[1:3] == ["01-05 09:00 planned a", "01-06 09:00 cancelled a"]


def test_an_undone_discharge_restores_the_same_visits():
    office = one_place()
    before = office.visits("old")
    office.send("discharge", patient="old")
    assert office.send("undo_discharge", patient="old")["outcome"] == "applied"
    assert office.visits("old") == before
    assert office.assignment("old") == at("a", "09:00", WORKDAYS)


def test_an_undone_discharge_moves_nobody_who_has_taken_the_place():
    office = one_place(daily("p"), daily("q"))
    office.send("discharge", patient="old", last_day="2027-01-08")
    decision = office.send("undo_discharge", patient="old")
    assert codes(decision)[0] == "place_taken"
    assert office.lines("old")[4:6] == ["01-08 09:00 planned a", "01-11 09:00 uncovered"]
    assert office.lines("p")[0] == "01-11 09:00 planned a"
    assert office.waiting() == ["old", "q"]


def test_short_care_is_given_on_days_that_fall_within_it():
    for care, more, dates in (
        (need(days=WORKDAYS, order="2w1"), {}, ["01-07", "01-08"]),
        (need(days="mon fri", per_week=1), {"last_day": "2027-01-08"}, ["01-08"]),
        (need(days="mon fri", order="1w2"), {}, ["01-08", "01-15"]),
        (need(days="mon"), {"last_day": "2027-01-08"}, []),
    ):
        office = Office(agency([caregiver("a")]))
        decision = office.send(
            "admission", patient=patient("p", care, **more), first_day="2027-01-07"
        )
        assert [line[:5] for line in office.lines("p")] == dates
        assert decision["outcome"] == ("accepted" if dates else "waitlisted")


def test_a_readmitted_patients_cap_counts_their_recent_stand_ins():
    office = Office(agency([caregiver("a"), caregiver("b")], [fixed("p", "a", "09:00")]))
    office.sick("a", "01-04 00:00", "01-05 00:00")
    office.go_to("01-04 12:00")
    office.send("discharge", patient="p")
    office.send("admission", patient=patient("p", max_caregivers=1, preferred_caregivers=["a"]))
    office.go_to("01-05 06:00")
    assert (office.assignment("p")["caregivers"], office.conflicts()) == (["b"], [])
