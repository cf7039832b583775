"""Changes to the care of patients who have shares, or a visit in only some weeks."""

import pytest

from tests.support.build import EVERY_DAY, WORKDAYS, agency, at, caregiver, need, patient
from tests.support.office import codes, iso
from tests.support.shared_care import (
    FORTNIGHT,
    WEEKEND,
    ReadBackOffice,
    daily,
    going,
    shared_office,
    weekender,
)


def times(office, first, last, patient_id="p"):
    return {line[6:11] for line in office.due(patient_id, first, last)}


def dates(office, patient_id="p"):
    return [line[:5] for line in office.due(patient_id, "01-01", "01-31")]


def admit_at(office, name, who, start, days):
    """A newcomer takes this very place."""
    newcomer = patient(name, need("08:00-17:00", days))
    decision = office.send(
        "admission", patient=newcomer, assignments={"care": at(who, start, days)}
    )
    assert decision["outcome"] == "accepted"


def test_a_hold_that_lapses_frees_every_share_and_the_patient_is_placed_again():
    office = shared_office(hold_days=2)
    office.send("hold", patient="p")
    office.live_until("01-08 12:00")
    admit_at(office, "q", "b", "09:00", WEEKEND)

    office.send("resume", patient="p", from_=iso("01-11 00:00"))

    assert going(office, "01-11", "01-17") == "a a a a a b b"
    assert times(office, "01-11", "01-17") == {"10:20"}
    assert office.waiting() == []


@pytest.mark.parametrize("last_day", [None, "2027-01-08"])
def test_an_undone_discharge_brings_every_share_back(last_day):
    office = shared_office()
    office.send("discharge", patient="p", last_day=last_day)

    office.send("undo_discharge", patient="p")

    assert going(office, "01-04", "01-17") == "a a a a a b b a a a a a b b"


@pytest.mark.parametrize("last_day", [None, "2027-01-04"])
def test_an_undone_discharge_keeps_the_regular_whose_share_is_still_free(last_day):
    office = shared_office()
    office.send("discharge", patient="p", last_day=last_day)
    all_morning = patient("q", need("09:00-12:00", WEEKEND, minutes=180))
    office.send("admission", patient=all_morning, assignments={"care": at("b", "09:00", WEEKEND)})

    decision = office.send("undo_discharge", patient="p")

    assert "place_taken" in codes(decision)
    assert going(office, "01-11", "01-17") == "a a a a a - -"


def test_a_plan_change_that_the_shares_still_suit_keeps_them():
    office = shared_office(caregiver("c", days=EVERY_DAY))

    office.send("plan_change", patient=patient("p", daily(minutes=45)))

    assert going(office, "01-11", "01-17") == "a a a a a b b"
    assert times(office, "01-11", "01-17") == {"10:20"}


@pytest.mark.parametrize("from_day", [None, "2027-01-11"])
def test_a_new_window_retimes_the_shares_and_keeps_the_regulars(from_day):
    office = shared_office(caregiver("c"), weekender("d"))

    office.send("plan_change", patient=patient("p", daily(window="14:00-15:00")), from_day=from_day)

    assert going(office, "01-11", "01-17") == "a a a a a b b"
    assert times(office, "01-11", "01-17") == {"14:00"}


def test_fewer_days_thin_the_shares_and_bring_no_new_face():
    office = shared_office(caregiver("c"), weekender("d"))

    office.send("plan_change", patient=patient("p", daily(per_week=6)), from_day="2027-01-11")

    assert going(office, "01-11", "01-17") in ("a a a a a b", "a a a a b b")
    assert times(office, "01-11", "01-17") == {"10:20"}


def test_a_plan_that_asks_for_one_regular_gets_one_or_is_refused():
    office = shared_office()
    one_regular = patient("p", daily(max_regulars=1))
    assert codes(office.send("plan_change", patient=one_regular))[0] == "old_plan_stands"

    office.send("hire", caregiver=caregiver("c", days=EVERY_DAY))
    office.send("plan_change", patient=one_regular)

    assert going(office, "01-11", "01-17") == "c c c c c c c"


def test_a_later_plan_that_asks_for_one_regular_is_not_shared_for_a_waiting_patient():
    morning = daily([at("a", "10:20", WORKDAYS), at("b", "10:20", WEEKEND)])
    evening = need("18:00-21:00", name="evening", assignment=at("e", "19:00"))
    staff = [caregiver("a"), weekender("b"), caregiver("e", "18:00-22:00")]
    office = ReadBackOffice(agency(staff, [patient("p", morning, evening)]))
    office.send("resignation", caregiver="e", last_day="2027-01-05")

    office.send("plan_change", patient=patient("p", daily(max_regulars=1)), from_day="2027-01-11")

    assert going(office, "01-11", "01-17") == "(a) (a) (a) (a) (a) (b) (b)"


def test_a_withdrawn_plan_leaves_the_shares_as_they_were():
    office = shared_office()
    before = office.document()
    changed = patient("p", daily(window="14:00-15:00"))
    change = office.send("plan_change", patient=changed, from_day="2027-01-11")

    office.send("withdraw_change", change=change["event"])

    assert office.document() == before


def test_a_patient_without_a_place_can_get_a_plan_with_a_narrow_link():
    office = shared_office()
    office.send("resignation", caregiver="b", last_day="2027-01-05")
    link = {"need": "care", "min_minutes": 170, "max_minutes": 180}
    second_dose = daily(window="13:00-17:00", name="dose", after=link)

    decision = office.send("plan_change", patient=patient("p", daily(), second_dose))

    assert decision["outcome"] == "applied"
    assert times(office, "01-11", "01-17") == {"10:20", "14:10"}


def test_a_coordinator_chooses_shares_from_a_day():
    office = shared_office(caregiver("c", days=EVERY_DAY))
    shares = [at("a", "09:00", "mon tue wed"), at("c", "11:00", "thu fri sat sun")]

    office.send("assign", patient="p", shares={"care": shares}, first_day="2027-01-13")

    assert going(office, "01-11", "01-20") == "a a a c c c c a a a"
    assert times(office, "01-14", "01-17") == {"11:00"}


@pytest.mark.parametrize(
    ("last_shares", "code", "text"),
    [
        ([at("b", "09:00", "sat"), at("c", "09:00", "sun")], "regulars", "shared by 3"),
        ([at("b", "09:00", "sat")], "frequency", "has 6 visits a week"),
        ([at("b", "09:00", WEEKEND, weeks=[2])], "cycle", "shares.care[1].weeks: there is no"),
        ([at("b c", "09:00", WEEKEND)], "team_size", "shares.care: needs 1"),
    ],
)
def test_shares_that_do_not_meet_the_need_are_refused(last_shares, code, text):
    office = shared_office(weekender("c"))

    decision = office.send(
        "assign", patient="p", shares={"care": [at("a", "09:00", WORKDAYS), *last_shares]}
    )

    assert codes(decision) == [code]
    assert text in decision["reasons"][0]["text"]


def fortnightly(name, days="wed", **more):
    return patient(name, need("09:00-10:00", days, every_weeks=2, **more))


def second_weeks(*others):
    p = fortnightly("p", assignment=at("a", "09:00", "wed", weeks=[2]))
    return ReadBackOffice(agency([caregiver("a"), *others], [p], cycle=FORTNIGHT))


def test_a_coordinator_moves_a_fortnightly_visit_to_the_other_week():
    office = second_weeks()
    assert dates(office) == ["01-13", "01-27"]

    other_week = {"care": at("a", "09:00", "wed", weeks=[1])}
    office.send("assign", patient="p", assignments=other_week, first_day="2027-01-18")

    assert dates(office) == ["01-13", "01-20"]


def test_two_fortnightly_patients_alternate_in_one_place_and_a_third_waits():
    office = second_weeks()

    assert office.send("admission", patient=fortnightly("q"))["outcome"] == "accepted"
    assert office.send("admission", patient=fortnightly("r"))["outcome"] == "waitlisted"
    assert dates(office, "q") == ["01-06", "01-20"]

    assert office.send("discharge", patient="p")["admitted"] == ["r"]
    assert dates(office, "r") == ["01-13", "01-27"]


def test_a_fortnightly_visit_keeps_its_weeks_with_a_successor():
    office = second_weeks(caregiver("b"))

    office.send("resignation", caregiver="a", last_day="2027-01-05")

    assert office.due("p", "01-01", "01-31") == ["01-13 09:00 planned b", "01-27 09:00 planned b"]


@pytest.mark.parametrize("has_a_place", [True, False])
def test_a_fortnightly_visit_keeps_its_weeks_on_another_weekday(has_a_place):
    office = second_weeks()
    if not has_a_place:
        office.send("resignation", caregiver="a", last_day="2027-01-04")

    office.send("plan_change", patient=fortnightly("p", "thu"))

    assert dates(office) == ["01-14", "01-28"]


def test_a_fortnightly_visit_changes_its_weeks_where_only_the_others_have_room():
    office = second_weeks()
    q = fortnightly("q", "thu")
    office.send("admission", patient=q, assignments={"care": at("a", "09:00", "thu", weeks=[2])})

    office.send("plan_change", patient=fortnightly("p", "thu"))

    assert dates(office) == ["01-07", "01-21"]


def test_shares_that_moved_for_a_newcomer_who_never_starts_move_back():
    office = shared_office(retiming={})
    before = office.due("p", "01-04", "01-31")

    decision = office.send("admission", patient=patient("q", need("10:00-11:00")))
    assert "retimed" in codes(decision)
    assert going(office, "01-18", "01-24") == "a a a a a b b"
    office.send("discharge", patient="q")

    assert office.due("p", "01-04", "01-31") == before
