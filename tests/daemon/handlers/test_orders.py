"""Orders as written, from the admission to the last visit."""

from dataclasses import replace

import pytest

from domain.rules.owed_care import weeks_complete
from domain.wall_time import day_of, week_start
from tests.support.build import EVERY_DAY, WORKDAYS, agency, at, caregiver, need, patient, period
from tests.support.office import Office, codes, iso

FORTNIGHT = {"weeks": 2, "first_day": "2027-01-04"}


def office_of(*staff, **more):
    return Office(agency(staff or [caregiver("a", "07:00-21:00", EVERY_DAY)], **more))


def ordered(order, days=EVERY_DAY, window="09:00-12:00", **more):
    return patient("p", need(window, days, order=order, **more))


def admit(office, given, first_day):
    decision = office.send("admission", patient=given, first_day=f"2027-{first_day}")
    assert decision["outcome"] == "accepted", decision["reasons"]
    return decision


def change(office, given, **more):
    decision = office.send("plan_change", patient=given, **more)
    assert decision["outcome"] == "applied", decision["reasons"]
    return decision


def days_of(office, status=""):
    """The days of the visits that are not cancelled, or of those with this status."""
    return " ".join(line[:5] for line in office.due("p", "01-01", "12-31") if status in line)


def lived(office, *stops):
    """Every day that has had a visit, though the first have left memory by the end."""
    seen = {}
    for stop in stops:
        office.go_to(f"{stop} 06:00")
        seen |= {own["id"]: own for own in office.visits("p")}
        assert office.violations() == []
    return " ".join(own["start"][5:10] for own in seen.values() if own["status"] == "planned")


def test_a_monthly_order_that_starts_late_in_a_week_loses_no_visit():
    office = office_of()
    admit(office, ordered("1m2", "mon"), "01-08")
    assert lived(office, "01-20", "02-10", "03-01", "03-10") == "01-11 02-08"
    assert "p" not in office.state.patients


def test_an_order_without_a_length_never_ends():
    office = office_of()
    admit(office, ordered("2w1, QOW", "tue thu"), "01-05")
    days = lived(office, "01-20", "02-10", "03-01").split()
    assert days[:2] == ["01-05", "01-07"]
    assert days[2:] == ["01-12", "01-26", "02-09", "02-23", "03-09", "03-23"]
    assert office.assignment("p") == at("a", "09:00", "tue")


@pytest.mark.parametrize(
    ("first_day", "free_on", "days"),
    [("01-05", "tue wed thu", "01-05 01-06 01-07"), ("01-09", "sat sun mon", "01-09 01-10 01-11")],
)
def test_three_days_need_a_caregiver_on_just_those(first_day, free_on, days):
    office = office_of(caregiver("a", days="mon wed fri"), caregiver("b", days=free_on))
    admit(office, ordered("1d3"), first_day)
    assert days_of(office, "planned b") == days_of(office) == days


def test_three_days_keep_their_weekdays_though_a_last_day_cuts_them_short():
    office = office_of()
    admit(office, ordered("1d3") | {"last_day": "2027-01-09"}, "01-09")
    assert office.assignment("p")["days"] == ["mon", "sat", "sun"]


def test_three_days_are_booked_for_the_weekdays_that_someone_works():
    office = office_of(caregiver("a", days="thu fri sat"))
    assert office.send("admission", patient=ordered("1d3"))["outcome"] == "accepted"
    assert days_of(office, "planned a") == "01-07 01-08 01-09"


def test_the_last_night_stays_due_when_the_windows_move_to_the_day():
    office = office_of(caregiver("a", "00:00-06:00", EVERY_DAY), caregiver("b", days=EVERY_DAY))
    admit(office, ordered("1d2", window="22:00-04:00"), "01-05")
    office.go_to("01-06 23:00")
    change(office, ordered("1d2"))
    assert days_of(office) == "01-06 01-07"


def test_days_without_a_window_are_passed_over():
    office = office_of()
    admit(office, ordered("1d3", WORKDAYS), "01-08")
    assert days_of(office, "planned") == "01-08 01-11 01-12"


def test_nights_are_counted_from_the_first_evening():
    office = office_of(caregiver("a", "00:30-06:00", EVERY_DAY))
    admit(office, ordered("1d3", window="22:00-04:00"), "01-09")
    assert days_of(office, "planned") == days_of(office) == "01-10 01-11 01-12"


def test_daily_visits_taper_to_weekly_ones_and_free_a_day():
    office = office_of()
    admit(office, ordered("1d3, 2w2"), "01-09")
    assert lived(office, "01-10", "01-12") == "01-09 01-10 01-11 01-18 01-23 01-25 01-30"
    assert office.assignment("p")["days"] == ["mon", "sat"]


def test_a_taper_leaves_each_week_of_a_cycle_its_night():
    shares = [at("a", "01:00", "mon wed fri", weeks=[1]), at("a", "01:00", "thu", weeks=[2])]
    given = ordered("2w1, 1w4", window="22:00-04:00", shares=shares)
    office = office_of(caregiver("a", "00:00-06:00", EVERY_DAY), patients=[given], cycle=FORTNIGHT)
    assert office.conflicts() == []
    office.go_to("01-12 06:00")
    assert office.state.patients["p"].needs[0].per_week == 1
    assert office.conflicts() == []


def test_fewer_daily_visits_than_weekly_ones():
    office = office_of()
    admit(office, ordered("1d2, 3w1"), "01-07")
    assert days_of(office, "planned").split()[:2] == ["01-07", "01-08"]
    assert len(days_of(office, "planned").split()) == 5


def test_a_new_daily_order_is_not_used_up_by_the_visits_earlier_in_its_week():
    office = office_of()
    admit(office, ordered("3w4", "mon tue wed"), "01-04")
    office.go_to("01-07 06:00")
    change(office, ordered("1d3"))
    assert days_of(office, "planned") == days_of(office) == "01-04 01-05 01-06 01-07 01-08 01-09"


@pytest.mark.parametrize(("order", "days"), [("1d2", "01-12 01-13"), ("1m1", "01-18")])
def test_an_order_whose_window_has_opened_today_begins_tomorrow(order, days):
    office = office_of()
    admit(office, ordered("1w4", "fri"), "01-11")
    office.go_to("01-11 13:00")
    change(office, ordered(order, "mon tue wed" if "d" in order else "mon"))
    assert days_of(office, "planned") == days


def test_an_admission_for_today_waits_if_its_window_has_opened():
    office = office_of()
    office.go_to("01-04 10:00")
    quoted = office.quote(ordered("1d3"), first_day="2027-01-04")
    assert quoted["options"][0]["first_day"] == "2027-01-05"
    assert codes(admit(office, ordered("1d3"), "01-04")) == ["starts_later"]
    assert days_of(office, "planned") == "01-05 01-06 01-07"


def test_a_fortnightly_visit_stays_due_in_the_week_in_which_its_weeks_change():
    given = patient(
        "p", need(days="wed", every_weeks=2, assignment=at("a", "09:00", "wed", weeks=[2]))
    )
    office = office_of(patients=[given], cycle=FORTNIGHT)
    office.go_to("01-11 06:00")
    office.send("assign", patient="p", assignments={"care": at("a", "09:00", "wed", weeks=[1])})
    office.live_until("01-19 06:00")
    assert days_of(office).startswith("01-13 01-20 02-03")


def test_an_ordered_day_that_a_forced_assignment_lacks_is_covered():
    office = office_of()
    admit(office, ordered("1d3"), "01-05")
    chosen = {"care": at("a", "09:00", "tue thu sat")}
    assert codes(office.send("assign", patient="p", assignments=chosen)) == ["ordered_days"]
    office.send("assign", patient="p", assignments=chosen, force=True)
    assert days_of(office) == "01-05 01-06 01-07"
    assert [own.code for own in office.conflicts()] == ["ordered_days"]


def test_an_imported_order_begins_on_the_days_of_its_assignment():
    given = ordered("1d3", assignment=at("a", "09:00", "thu fri sat"))
    office = office_of(patients=[given])
    assert days_of(office, "planned") == "01-07 01-08 01-09"
    assert office.conflicts() == []


def test_holds_and_discharges_cancel_ordered_days_and_give_them_back():
    office = office_of()
    admit(office, ordered("1d5"), "01-08")
    office.send("hold", patient="p", from_=iso("01-09 00:00"))
    office.send("resume", patient="p", from_=iso("01-10 00:00"))
    office.send("discharge", patient="p", last_day="2027-01-11")
    assert days_of(office) == "01-08 01-10 01-11"
    office.send("undo_discharge", patient="p")
    assert days_of(office, "planned") == "01-08 01-10 01-11 01-12"


def test_a_successor_takes_the_days_that_are_left():
    office = office_of(caregiver("a", days=EVERY_DAY))
    admit(office, ordered("1d4"), "01-07")
    office.send("hire", caregiver=caregiver("b", days=EVERY_DAY))
    office.send("resignation", caregiver="a", last_day="2027-01-08")
    assert (days_of(office, " a"), days_of(office, "planned b")) == ("01-07 01-08", "01-09 01-10")


def test_two_calls_a_day_are_spaced_and_the_second_ends_first():
    office = office_of()
    given = ordered("2d2, 1d2, 1w1", window="08:00-20:00")
    admit(office, given, "01-05")
    assert days_of(office, "planned").startswith("01-05 01-05 01-06 01-06 01-07 01-08")
    first, second = office.state.visits_of("p")[:2]
    assert second.start - first.end >= 240
    for day in ("01-05", "01-06", "01-08", "01-11"):
        office.go_to(f"{day} 13:00")
        assert codes(change(office, given)) == ["no_change"]
    assert len(days_of(office).split()) == 7
    assert [own["id"] for own in office.document()["patients"][0]["needs"]] == ["care"]


def test_an_export_reads_back_with_the_same_visits():
    office = office_of()
    admit(office, ordered("TID x 5 days, QOW", window="08:00-20:00"), "01-05")
    office.go_to("01-07 06:00")
    copy = Office(office.document(), office.now)
    assert copy.document() == office.document()
    assert copy.due("p", "01-07", "01-31") == office.due("p", "01-07", "01-31")


def test_the_old_calls_go_on_until_a_new_order_starts():
    office = office_of()
    admit(office, ordered("BID", window="08:00-20:00"), "01-05")
    change(office, ordered("1d2", order_start="2027-01-07"))
    assert days_of(office, "planned") == "01-05 01-05 01-06 01-06 01-07 01-08"


def test_a_later_call_may_be_rewritten_as_a_need_of_its_own():
    office = office_of()
    admit(office, ordered("BID", window="08:00-20:00"), "01-05")
    given = ordered("1w4", order_start="2027-01-11")
    given["needs"].append(need("17:00-20:00", name="care-2"))
    change(office, given)
    assert [own.id for own in office.state.patients["p"].needs] == ["care", "care-2"]


def test_an_order_has_no_visit_before_its_plan_takes_over():
    office = office_of(caregiver("a", "20:00-06:00", EVERY_DAY))
    admit(office, ordered("1w4", "mon", "21:00-05:00", preferred_start="21:00"), "01-04")
    nights = ordered("1d3", window="21:00-05:00", preferred_start="21:00", order_start="2027-01-07")
    change(office, nights, from_day="2027-01-08")
    assert days_of(office) == "01-04 01-08 01-09"


def test_more_calls_a_day_are_a_new_order():
    office = office_of()
    admit(office, ordered("1d3", window="08:00-20:00"), "01-05")
    office.go_to("01-07 06:00")
    change(office, ordered("2d3", window="08:00-20:00"))
    assert days_of(office, "planned") == "01-05 01-06 01-07 01-07 01-08 01-08 01-09 01-09"


def test_the_checker_misses_an_ordered_day_and_sees_one_too_many():
    office = office_of()
    admit(office, ordered("1d3"), "01-05")
    state = office.state
    visit = state.visits_of("p")[-1]
    state.put("visit", visit.id, replace(visit, usual_start=visit.usual_start + 24 * 60))
    weeks = [week_start(day_of(visit.date), 0)]
    found = weeks_complete(state, state.patients["p"], [], weeks, office.minute)
    assert [own.code for own in found] == ["care_lost", "care_doubled"]


@pytest.mark.parametrize("settings", [{"max_regulars": 2}, {"max_regulars": 2, "cycle": FORTNIGHT}])
@pytest.mark.parametrize(("order", "visits"), [("1d3", 3), ("1d2, 4w1", 6), ("2d3, 1m1", 7)])
def test_the_ordered_days_may_be_shared(settings, order, visits):
    staff = [caregiver("a", "07:00-21:00", WORKDAYS), caregiver("b", "07:00-21:00", "sat sun")]
    office = office_of(*staff, **settings)
    given = ordered(order)
    given["needs"][0]["windows"].append(period("17:00-19:00", EVERY_DAY))
    admit(office, given, "01-08")
    assert days_of(office, "planned") == days_of(office)
    assert len(days_of(office).split()) == visits
    assert days_of(office, "planned a").startswith("01-08")
    assert days_of(office, "planned b").startswith("01-09")
    assert office.conflicts() == []
