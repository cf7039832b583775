"""What a coordinator has arranged for a visit stands, or the decision says that it cannot."""

import pytest

from tests.support.build import agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes, iso

THRICE = "mon wed fri"
MONDAY, WEDNESDAY = "p:care:2027-01-11", "p:care:2027-01-13"
FAR_AHEAD = "p:care:2027-03-03"


def office_of(*patients, staff="a b", **more):
    """`p` has `a` at 09:00 on Monday, Wednesday and Friday."""
    caregivers = [caregiver(name) for name in staff.split()]
    return Office(agency(caregivers, [fixed("p", "a", "09:00", THRICE), *patients], **more))


AWAY = {"caregiver": "a", "from": iso("01-13 00:00"), "until": iso("01-14 00:00")}
NEW_PLAN = patient("p", need("08:00-17:00", THRICE, minutes=90))
LATER_EVENTS = {
    "cover": [("sick_call", AWAY)],
    "cover that is taken back": [
        ("leave", AWAY),
        ("back_early", {"caregiver": "a", "from": AWAY["from"]}),
    ],
    "a hold": [
        ("hold", {"patient": "p"}),
        ("resume", {"patient": "p", "from": iso("01-07 10:00")}),
    ],
    "a hold over it": [
        ("hold", {"patient": "p", "from": iso("01-12 00:00")}),
        ("resume", {"patient": "p", "from": iso("01-12 12:00")}),
    ],
    "an undone discharge": [("discharge", {"patient": "p"}), ("undo_discharge", {"patient": "p"})],
    "a cancellation": [
        ("cancel_visit", {"visit": WEDNESDAY}),
        ("restore_visit", {"visit": WEDNESDAY}),
    ],
    "a new plan": [("plan_change", {"patient": NEW_PLAN})],
    "a plan dated ahead": [("plan_change", {"patient": NEW_PLAN, "from_day": "2027-01-12"})],
    "a new assignment": [
        ("assign", {"patient": "p", "assignments": {"care": at("b", "11:00", THRICE)}})
    ],
    "a resignation": [("resignation", {"caregiver": "a"})],
    "a withdrawn resignation": [
        ("resignation", {"caregiver": "a"}),
        ("undo_resignation", {"caregiver": "a"}),
    ],
}


def send_all(office, events):
    for kind, fields in events:
        decision = office.send(kind, **fields)
        assert decision["outcome"] == "applied", decision
        assert "arrangement_ended" not in codes(decision)


@pytest.mark.parametrize("later", LATER_EVENTS)
def test_a_move_survives(later):
    office = office_of()
    office.send("move_visit", visit=WEDNESDAY, start=iso("01-13 15:00"))

    send_all(office, LATER_EVENTS[later])

    visit = office.visit(WEDNESDAY)
    assert visit["start"] == iso("01-13 15:00")
    assert visit["status"] in ("planned", "covered")
    assert office.violations() == []


@pytest.mark.parametrize("later", LATER_EVENTS)
def test_a_chosen_stand_in_survives(later):
    office = office_of(staff="a b c")
    office.send("cover_visit", visit=WEDNESDAY, caregivers=["c"])

    send_all(office, LATER_EVENTS[later])

    visit = office.visit(WEDNESDAY)
    assert (visit["start"], visit["caregivers"]) == (iso("01-13 09:00"), ["c"])
    assert visit["status"] != "cancelled"


@pytest.mark.parametrize("later", LATER_EVENTS)
def test_one_visits_own_length_survives(later):
    office = office_of()
    office.send("move_visit", visit=WEDNESDAY, minutes=20)

    send_all(office, LATER_EVENTS[later])

    assert office.state.visits[WEDNESDAY].minutes == 20
    assert office.visit(WEDNESDAY)["status"] in ("planned", "covered")


def test_retiming_for_an_admission_leaves_an_arranged_visit():
    office = office_of(staff="a", retiming={})
    office.send("move_visit", visit=WEDNESDAY, start=iso("01-13 11:00"))

    decision = office.send("admission", patient=patient("q", need("09:00-10:00", THRICE)))

    assert "retimed" in codes(decision)
    assert office.due("p", "01-13") == ["01-13 11:00 planned a"]


def test_a_hold_applies_to_the_time_at_which_a_visit_really_takes_place():
    office = office_of()
    office.send("move_visit", visit=MONDAY, start=iso("01-15 14:00"), force=True)
    office.send("move_visit", visit="p:care:2027-01-15", start=iso("01-11 09:00"), force=True)

    office.send("hold", patient="p", from_=iso("01-12 00:00"))
    assert office.visit("p:care:2027-01-15")["status"] == "planned"
    assert office.visit(MONDAY)["cancelled_by"] == "hold"

    office.send("resume", patient="p", from_=iso("01-14 00:00"))
    assert office.due("p", "01-11", "01-17") == ["01-11 09:00 planned a", "01-15 14:00 planned a"]


def test_a_discharge_cancels_a_visit_that_was_put_off_beyond_it():
    office = office_of()
    office.send("move_visit", visit=MONDAY, start=iso("01-14 09:00"), force=True)

    office.send("discharge", patient="p", last_day="2027-01-12")

    assert office.due("p", "01-11", "01-17") == []
    assert office.visit(MONDAY)["cancelled_by"] == "discharge"


def test_nobody_for_the_arranged_time_leaves_the_visit_uncovered_at_that_time():
    office = Office(
        agency([caregiver("a"), caregiver("b", "08:00-12:00")], [fixed("p", "a", "09:00", THRICE)])
    )
    office.send("move_visit", visit=WEDNESDAY, start=iso("01-13 15:00"))

    office.send("sick_call", **AWAY)

    assert office.due("p", "01-13") == ["01-13 15:00 uncovered"]


def test_a_chosen_stand_in_who_falls_sick_is_named_and_comes_back():
    office = office_of()
    office.send("cover_visit", visit=WEDNESDAY, caregivers=["b"])

    decision = office.sick("b", "01-13 00:00", "01-14 00:00")
    assert [(own["code"], own["visit"]) for own in decision["reasons"]] == [
        ("arrangement_ended", WEDNESDAY)
    ]
    assert office.visit(WEDNESDAY)["caregivers"] == ["a"]

    office.send("back_early", caregiver="b", from_=iso("01-13 00:00"))
    assert office.visit(WEDNESDAY)["caregivers"] == ["b"]


def test_a_move_that_the_new_plan_forbids_is_named():
    office = office_of()
    office.send("move_visit", visit=WEDNESDAY, start=iso("01-13 15:00"))

    decision = office.send("plan_change", patient=patient("p", need("08:00-12:00", THRICE)))

    assert [(own["code"], own["visit"]) for own in decision["reasons"]] == [
        ("arrangement_ended", WEDNESDAY)
    ]
    assert office.due("p", "01-13") == ["01-13 09:00 planned a"]


def test_visits_beyond_the_horizon_can_be_moved_and_cancelled():
    office = office_of()

    office.send("move_visit", visit=FAR_AHEAD, start=iso("03-03 15:00"), caregivers=["b"])
    office.send("cancel_visit", visit="p:care:2027-03-05")
    office.live_until("02-20 06:00")

    assert office.due("p", "03-01", "03-07") == ["03-01 09:00 planned a", "03-03 15:00 covered b"]


def test_a_move_beyond_the_horizon_is_checked_against_that_weeks_visits():
    office = office_of(fixed("q", "a", "15:00", "wed"))
    decision = office.send("move_visit", visit=FAR_AHEAD, start=iso("03-03 15:00"))
    assert (decision["outcome"], codes(decision)) == ("rejected", ["overlap"])


def test_a_day_that_has_no_visit_is_unknown_beyond_the_horizon_too():
    decision = office_of().send("cancel_visit", visit="p:care:2027-03-02")
    assert codes(decision) == ["unknown_visit"]


@pytest.mark.parametrize(
    ("pinned", "line"), [(True, "09:00 uncovered"), (False, "13:00 covered b")]
)
def test_cover_keeps_a_pinned_patients_time(pinned, line):
    staff = [caregiver("a"), caregiver("b", "13:00-17:00")]
    office = Office(agency(staff, [fixed("p", "a", "09:00", "wed", pinned=pinned)]))

    office.send("sick_call", **AWAY)

    assert office.due("p", "01-13") == [f"01-13 {line}"]


@pytest.mark.parametrize(
    ("exchange", "p_has", "q_has"),
    [
        ("both", "11:00 covered b", "09:00 covered a"),
        ("times", "11:00 planned a", "09:00 planned b"),
        ("caregivers", "09:00 covered b", "11:00 covered a"),
    ],
)
def test_two_visits_swap(exchange, p_has, q_has):
    office = office_of(fixed("q", "b", "11:00", "wed"))

    office.send("swap_visits", visits=[WEDNESDAY, "q:care:2027-01-13"], exchange=exchange)

    assert office.due("p", "01-13") + office.due("q", "01-13") == [
        f"01-13 {p_has}",
        f"01-13 {q_has}",
    ]


def test_one_caregivers_visits_swap_though_either_move_alone_would_overlap():
    office = office_of(fixed("q", "a", "10:00", "wed"), staff="a")
    assert codes(office.send("move_visit", visit=WEDNESDAY, start=iso("01-13 10:00"))) == [
        "overlap"
    ]

    decision = office.send("swap_visits", visits=[WEDNESDAY, "q:care:2027-01-13"])

    assert (decision["outcome"], decision["conflicts"]) == ("applied", [])
    assert office.due("p", "01-13") == ["01-13 10:00 planned a"]


def test_a_swap_that_breaks_a_rule_changes_neither_visit():
    office = office_of(fixed("q", "a", "11:00", "wed", window="11:00-12:00"))
    before = office.lines("p") + office.lines("q")

    decision = office.send("swap_visits", visits=[WEDNESDAY, "q:care:2027-01-13"])

    assert (decision["outcome"], codes(decision)) == ("rejected", ["window"])
    assert office.lines("p") + office.lines("q") == before


def test_a_longer_visit_beyond_the_horizon_keeps_its_time_free_of_later_bookings():
    office = office_of(staff="a")
    office.send("move_visit", visit=FAR_AHEAD, minutes=120)
    office.send("admission", patient=patient("q", need("10:00-11:00", "wed")))

    office.live_until("02-20 06:00")

    assert office.due("p", "03-03") == ["03-03 09:00 planned a"]
    assert office.due("q", "03-03") == ["03-03 10:00 uncovered"]


def test_a_plan_that_drops_an_arranged_visit_during_a_hold_names_it():
    office = office_of()
    office.send("move_visit", visit=WEDNESDAY, start=iso("01-13 15:00"))
    office.send("hold", patient="p")

    decision = office.send("plan_change", patient=patient("p", need(name="other")))

    assert [own["visit"] for own in decision["reasons"] if "visit" in own] == [WEDNESDAY]


def test_a_visit_whose_chosen_team_has_the_wrong_size_follows_the_new_plan():
    office = office_of(staff="a b c")
    office.send("cover_visit", visit=WEDNESDAY, caregivers=["b"])

    afternoons = need("14:00-15:00", THRICE, caregivers_needed=2)
    decision = office.send("plan_change", patient=patient("p", afternoons, pinned=True))

    assert "arrangement_ended" in codes(decision)
    visit = office.visit(WEDNESDAY)
    assert (visit["start"], visit["status"]) == (iso("01-13 14:00"), "planned")
