"""A coordinator changes her mind."""

import pytest

from tests.support.build import agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes, iso

VISIT = "p:care:2027-01-11"


def test_a_cancelled_visit_is_restored_and_cover_gives_way_to_it():
    staff = [caregiver("a", "09:00-10:00"), caregiver("b", "09:00-10:00")]
    office = Office(agency(staff, [fixed("p", "a", "09:00"), fixed("q", "b", "09:00")]))
    office.send("cancel_visit", visit=VISIT)
    office.sick("b", "01-11 00:00", "01-12 00:00")
    assert office.due("q", "01-11") == ["01-11 09:00 covered a"]

    office.send("restore_visit", visit=VISIT)

    assert office.due("p", "01-11") == ["01-11 09:00 planned a"]
    assert office.due("q", "01-11") == ["01-11 09:00 uncovered"]


def test_only_a_coordinators_cancellation_can_be_restored():
    office = Office(agency([caregiver("a")], [fixed("p", "a", "09:00")]))
    assert codes(office.send("restore_visit", visit=VISIT)) == ["not_cancelled"]

    office.send("hold", patient="p")

    assert office.send("restore_visit", visit=VISIT)["outcome"] == "rejected"
    assert office.due("p", "01-11") == []


@pytest.mark.parametrize("staff", ["a", "a b"])
def test_a_withdrawn_resignation_gives_the_patients_back(staff):
    office = Office(agency(map(caregiver, staff.split()), [fixed("p", "a", "09:00")]))
    before = office.due("p", "01-04", "02-07")
    office.send("resignation", caregiver="a", last_day="2027-01-12")
    assert office.due("p", "01-04", "02-07") != before

    office.send("undo_resignation", caregiver="a")

    assert office.due("p", "01-04", "02-07") == before
    assert office.waiting() == []
    assert codes(office.send("undo_resignation", caregiver="a")) == ["nothing_to_undo"]


def test_a_withdrawn_resignation_leaves_what_a_coordinator_assigned_meanwhile():
    office = Office(agency(map(caregiver, "abc"), [fixed("p", "a", "09:00")]))
    office.send("resignation", caregiver="a", last_day="2027-01-12")
    office.send(
        "assign", patient="p", assignments={"care": at("c", "14:00")}, first_day="2027-01-13"
    )

    office.send("undo_resignation", caregiver="a")

    assert office.due("p", "01-18") == ["01-18 14:00 planned c"]


def test_a_missed_visit_gets_a_new_time_and_one_that_was_made_does_not():
    office = Office(
        agency(
            [caregiver("a"), caregiver("b", "09:00-10:00")],
            [fixed("p", "a", "09:00"), fixed("q", "b", "09:00")],
        )
    )
    office.sick("a", "01-11 00:00", "01-12 00:00")
    office.go_to("01-11 12:00")
    office.send("back_early", caregiver="a")
    assert office.due("p", "01-11") == ["01-11 09:00 uncovered"]

    office.send("move_visit", visit=VISIT, start=iso("01-11 14:00"))
    made = office.send("move_visit", visit="q:care:2027-01-11", start=iso("01-11 15:00"))

    assert office.due("p", "01-11") == ["01-11 14:00 planned a"]
    assert codes(made) == ["already_begun"]


@pytest.mark.parametrize(("leaves", "undone"), [("01-05 12:00", True), ("01-19 12:00", False)])
def test_a_retiming_is_undone_if_the_new_patient_never_starts(leaves, undone):
    office = Office(agency([caregiver("a")], [fixed("p", "a", "09:00")], retiming={}))
    office.send("admission", patient=patient("q", need("09:00-10:00")))
    retimed = office.due("p", "01-25")
    assert retimed in (["01-25 08:00 planned a"], ["01-25 10:00 planned a"])
    office.live_until(leaves)

    decision = office.send("discharge", patient="q")

    assert office.due("p", "01-25") == (["01-25 09:00 planned a"] if undone else retimed)
    assert ("retimed" in codes(decision)) == undone


def test_someone_who_stays_may_cover_a_patient_who_has_met_them_though_over_the_cap():
    staff = [caregiver("a"), caregiver("b", last_day="2027-01-29")]
    office = Office(agency(staff, [fixed("p", "a", "09:00", max_caregivers=1)]))
    office.sick("a", "01-04 06:00", "01-05 00:00")
    office.live_until("01-06 06:00")

    stays = office.send("undo_resignation", caregiver="b")
    office.sick("a", "01-11 00:00", "01-12 00:00")

    assert [conflict["code"] for conflict in stays["conflicts"]] == ["continuity"]
    assert office.due("p", "01-11") == ["01-11 09:00 covered b"]


def test_a_visit_is_restored_though_a_new_plan_has_filled_its_week():
    office = Office(agency([caregiver("a")], [fixed("p", "a", "09:00", "mon fri")]))
    office.send("cancel_visit", visit="p:care:2027-01-08")
    office.go_to("01-05 06:00")
    office.send("plan_change", patient=patient("p", need(days="fri")))

    office.send("restore_visit", visit="p:care:2027-01-08")
    office.send("hold", patient="p", from_=iso("01-20 00:00"))

    assert office.due("p", "01-08") == ["01-08 09:00 planned a"]


def test_an_undone_discharge_brings_back_more_arranged_visits_than_a_new_plan_asks_for():
    office = Office(agency([caregiver("a")], [fixed("p", "a", "09:00", "mon fri")]))
    for day in ("01-11", "01-15"):
        office.send("move_visit", visit=f"p:care:2027-{day}", start=iso(f"{day} 10:00"))
    office.send("plan_change", patient=patient("p", need(days="mon fri", per_week=1)))
    office.send("discharge", patient="p")

    office.send("undo_discharge", patient="p")

    assert [line[:11] for line in office.due("p", "01-11", "01-17")] == [
        "01-11 10:00",
        "01-15 10:00",
    ]


def office_of(staff="a b"):
    """`p` has `a` on Mondays at 09:00."""
    return Office(agency(map(caregiver, staff.split()), [fixed("p", "a", "09:00")]))


def dates_of(office, caregiver_id):
    found = next(own for own in office.document()["caregivers"] if own["id"] == caregiver_id)
    return found.get("first_day"), found.get("last_day")


def test_a_resignation_that_was_corrected_and_then_withdrawn_gives_the_patients_back():
    office = office_of()
    before = office.due("p", "01-04", "02-07")
    office.send("resignation", caregiver="a", last_day="2027-01-08")
    office.send("resignation", caregiver="a", last_day="2027-01-22")

    office.send("undo_resignation", caregiver="a")

    assert office.due("p", "01-04", "02-07") == before


def test_a_withdrawn_resignation_gives_a_patient_back_until_a_chosen_assignment_begins():
    office = office_of()
    chosen = {"care": at("b", "14:00")}
    office.send("assign", patient="p", assignments=chosen, first_day="2027-01-25")
    office.send("resignation", caregiver="a", last_day="2027-01-12")

    office.send("undo_resignation", caregiver="a")

    assert office.due("p", "01-18", "01-25") == ["01-18 09:00 planned a", "01-25 14:00 planned b"]


def test_a_withdrawn_resignation_leaves_a_fixed_term_its_end():
    staff = [caregiver("a", last_day="2027-01-20"), caregiver("b")]
    placed = need("08:00-17:00", assignment=at("a", "09:00", last_day="2027-01-20"))
    office = Office(agency(staff, [patient("p", placed)]))
    office.send("resignation", caregiver="a", last_day="2027-01-08")

    decision = office.send("undo_resignation", caregiver="a")

    assert "ends_as_planned" in codes(decision)
    assert dates_of(office, "a") == (None, "2027-01-20")
    assert office.due("p", "01-18") == ["01-18 09:00 planned a"]


def test_someone_who_resigns_before_their_first_day_never_works_and_can_come_after_all():
    office = office_of("a")
    office.send("hire", caregiver=caregiver("b", first_day="2027-01-18"))
    office.send("resignation", caregiver="b", last_day="2027-01-11")
    office.sick("a", "01-11 00:00", "01-19 00:00")
    office.live_until("01-06 06:00")
    assert office.due("p", "01-11", "01-18") == ["01-11 09:00 uncovered", "01-18 09:00 uncovered"]

    office.send("undo_resignation", caregiver="b")

    assert dates_of(office, "b") == ("2027-01-18", None)
    assert office.due("p", "01-11", "01-18") == ["01-11 09:00 uncovered", "01-18 09:00 covered b"]


AFTER_HOURS = {"care": at("a", "17:00")}
SHORTER = patient("p", need("08:00-17:00", minutes=30))


@pytest.mark.parametrize(
    "events",
    [
        [("discharge", {"patient": "p"}), ("undo_discharge", {"patient": "p"})],
        [
            ("plan_change", {"patient": SHORTER, "from_day": "2027-01-18"}),
            ("withdraw_change", {"change": "e2"}),
        ],
    ],
)
def test_a_forced_assignment_comes_back_as_it_was(events):
    office = office_of()
    office.send("assign", patient="p", assignments=AFTER_HOURS, force=True)
    before = office.due("p", "01-11", "02-07")

    decisions = [office.send(kind, **fields) for kind, fields in events]

    assert office.due("p", "01-11", "02-07") == before
    assert codes(decisions[-1]) == []


@pytest.mark.parametrize(
    ("kind", "choice", "who"),
    [
        ("move_visit", {"start": iso("01-11 17:00")}, "a"),
        ("cover_visit", {"caregivers": ["c"]}, "c"),
    ],
)
def test_a_forced_visit_goes_back_to_a_caregiver_who_is_back_early(kind, choice, who):
    staff = [caregiver("a"), caregiver("c", days="tue")]
    office = Office(agency(staff, [fixed("p", "a", "09:00")]))
    office.send(kind, visit=VISIT, force=True, **choice)
    before = office.due("p", "01-11")
    office.sick(who, "01-11 00:00", "01-12 00:00")

    office.send("back_early", caregiver=who, from_=iso("01-11 00:00"))

    assert office.due("p", "01-11") == before


def test_a_chosen_assignment_outlasts_the_withdrawal_of_a_plan():
    office = office_of()
    office.send("plan_change", patient=SHORTER, from_day="2027-01-18")
    chosen = {"care": at("b", "14:00")}
    office.send("assign", patient="p", assignments=chosen, first_day="2027-01-25")

    office.send("withdraw_change", change="e1")

    assert office.due("p", "01-18", "01-25") == ["01-18 09:00 planned a", "01-25 14:00 planned b"]


def test_a_chosen_assignment_that_suits_only_the_withdrawn_plan_is_reported():
    office = office_of()
    office.send("plan_change", patient=patient("p", need(days="tue")), from_day="2027-01-18")
    chosen = {"care": at("b", "10:00", "tue")}
    office.send("assign", patient="p", assignments=chosen, first_day="2027-01-25")

    decision = office.send("withdraw_change", change="e1")

    assert codes(decision) == ["arrangement_ended"]
    assert office.due("p", "01-25", "01-31") == ["01-25 09:00 planned a"]


def test_a_cancellation_holds_when_the_plan_drops_the_visit_and_brings_it_back():
    office = Office(agency([caregiver("a")]), now="01-05 06:00")
    plan = patient("p", need("08:00-17:00"), first_day="2027-01-11")
    office.send("admission", patient=plan)
    office.send("cancel_visit", visit=VISIT)
    office.send("plan_change", patient=plan | {"first_day": "2027-01-18"})
    assert office.visit(VISIT)["cancelled_by"] == "plan"

    office.send("plan_change", patient=plan)

    assert office.visit(VISIT)["cancelled_by"] == "coordinator"
    assert office.send("restore_visit", visit=VISIT)["outcome"] == "applied"
    assert office.visit(VISIT)["status"] == "planned"
