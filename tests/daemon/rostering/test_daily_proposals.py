"""Extra shifts for an agency with a cycle, shares, transport, links and matching."""

from dataclasses import replace

import pytest

from daemon.decide import decide
from daemon.rostering import shift_search
from daemon.rostering.need_series import NeedSeries
from daemon.rostering.solve_document import solve_and_check
from domain.documents.json import load, read_agency
from domain.documents.responses.rosters import ProposedShift
from domain.wall_time import clock_text, day_of
from homeround.cli.render.rosters import _shift_row
from solvers.rostering.solve import Unsuitable
from tests.daemon.rostering.test_proposals import accept, proposal
from tests.support.build import EVERY_DAY, agency, at, caregiver, fixed, need, patient, period
from tests.support.office import Office

pytestmark = pytest.mark.usefixtures("warm_rostering")

FORTNIGHT = {"weeks": 2, "first_day": "2027-01-04"}


def hours_of(found):
    return [(shift["caregiver"], shift["from"], shift["to"]) for shift in found["shifts"]]


def test_a_shift_holds_the_walk_of_someone_on_foot_and_no_way_for_one_with_no_commute():
    def offered(**terms):
        document = agency(
            [caregiver("a", days="fri", transport="foot", **terms)],
            [patient("q", need("18:00-20:00", minutes=120), place="far")],
        )
        walks = agency([], [], {"base>far": 60, "far>base": 60})["travel"]
        document["travel"]["modes"] = {"foot": walks}
        office = Office(document)
        found = proposal(office, agency_workers=0)
        accept(office, found)
        assert office.waiting() == []
        return hours_of(found)

    assert offered() == [("a", "17:00", "21:00")]
    assert offered(commute_in_shift=False) == [("a", "18:00", "20:00")]


def test_an_agency_worker_has_what_the_patient_requires():
    wanted = patient(
        "q",
        need(skills=[], one_of_skills=["RN", "LPN"]),
        required_traits=[["smoker", "Polish"]],
        excluded_traits=["Smoker"],
    )
    office = Office(agency([caregiver("a", skills=["LPN"])], [wanted]))
    found = proposal(office)
    assert [(own["skills"], own["traits"]) for own in found["agency_workers"]] == [
        (["RN"], ["Polish"])
    ]
    accept(office, found)
    assert office.waiting() == []


def test_cover_goes_to_someone_who_matches_and_is_off_in_that_week_of_the_cycle():
    in_week_1 = [period("08:00-17:00") | {"weeks": [1]}]
    staff = [
        caregiver("a", traits=["Polish"]),
        caregiver("b", days="fri"),
        caregiver("c", shifts=in_week_1, traits=["Polish"]),
    ]
    in_care = fixed("p", "a", "09:00", "tue", required_traits=["Polish"])
    office = Office(agency(staff, [in_care], cycle=FORTNIGHT))
    office.sick("a", "01-12 00:00", "01-13 00:00")
    found = proposal(office)
    assert [(shift["caregiver"], shift["day"]) for shift in found["shifts"]] == [
        ("c", "2027-01-12")
    ]
    accept(office, found)
    assert office.lines("p")[1] == "01-12 09:00 covered c"


def test_the_shifts_for_two_linked_calls_are_as_far_apart_as_the_link_asks():
    link = {"need": "first", "min_minutes": 240, "max_minutes": 300}
    calls = need("07:00-08:00", "sat", name="first"), need("08:00-22:00", "sat", after=link)
    office = Office(agency([caregiver("a")], [patient("q", *calls)]))
    found = proposal(office, agency_workers=0)
    accept(office, found)
    assert office.waiting() == []
    assert "12:00" <= office.assignment("q", 1)["start"] <= "13:00"


def test_someone_whose_visit_lasts_across_two_shifts_is_still_offered_more():
    joined = caregiver("a", shifts=[period("08:00-12:00"), period("12:00-16:00")])
    office = Office(
        agency([joined], [fixed("p", "a", "11:30"), patient("q", need("18:00-20:00", minutes=120))])
    )
    assert hours_of(proposal(office, agency_workers=0)) == [("a", "18:00", "20:00")]


def test_a_shift_of_24_hours_is_offered_for_live_in_care():
    live_in = patient("q", need("08:00-08:00", "sat", minutes=1440))
    office = Office(agency([caregiver("a")], [live_in]))
    for request in ({}, {"shifts": [{"from": "08:00", "to": "08:00"}]}):
        assert hours_of(proposal(office, agency_workers=0, **request)) == [("a", "08:00", "08:00")]


def weeks_of(found):
    return [(shift["caregiver"], shift["days"], shift.get("weeks")) for shift in found["shifts"]]


def test_a_weekly_shift_is_added_only_in_the_week_of_the_cycle_that_lacks_it():
    alternate = [period("09:00-11:00", "sat sun") | {"weeks": [1]}]
    wanted = patient("q", need("09:00-11:00", "sat sun", minutes=120))
    office = Office(agency([caregiver("a", shifts=alternate)], [wanted], cycle=FORTNIGHT))
    found = proposal(office)
    assert weeks_of(found) == [("a", ["sat", "sun"], [2])]
    assert _shift_row(load(ProposedShift, found["shifts"][0]))[1] == "sat sun of week 2"
    accept(office, found)
    assert office.waiting() == []


def test_a_fortnightly_visit_takes_one_shift_a_fortnight():
    wanted = patient("q", need("18:00-20:00", every_weeks=2))
    office = Office(agency([caregiver("a")], [wanted], cycle=FORTNIGHT))
    found = proposal(office)
    assert found["admitted"] == ["q"]
    assert weeks_of(found) in ([("a", ["mon"], [1])], [("a", ["mon"], [2])])


@pytest.mark.parametrize(("regulars", "added"), [(1, ["sat", "sun"]), (2, ["sun"])])
def test_a_daily_need_takes_fewer_shifts_where_its_week_may_be_shared(regulars, added):
    staff = [caregiver("a"), caregiver("b", days="sat")]
    wanted = patient("q", need("09:00-11:00", EVERY_DAY, max_regulars=regulars))
    office = Office(agency(staff, [wanted]))
    found = proposal(office)
    assert sorted(day for shift in found["shifts"] for day in shift["days"]) == added
    accept(office, found)
    assert office.waiting() == []


def test_when_a_regular_leaves_shifts_are_added_for_their_share_alone():
    shares = [at("a", "09:00", "mon tue wed thu fri"), at("b", "09:00", "sat sun")]
    daily = patient("p", need("09:00-11:00", EVERY_DAY, max_regulars=2, shares=shares))
    staff = [
        caregiver("a", max_days_in_row=5),
        caregiver("b", days="sat sun"),
        caregiver("c", days="wed"),
    ]
    office = Office(agency(staff, [daily]))
    office.send("resignation", caregiver="b", last_day="2027-01-08")
    found = proposal(office, agency_workers=0)
    assert weeks_of(found) == [("c", ["sat", "sun"], None)]
    accept(office, found)
    assert (office.waiting(), dict(office.state.uncovered)) == ([], {})


def test_shifts_come_in_steps_where_the_daemon_would_do_worse_with_all_at_once(monkeypatch):
    in_care = [fixed("p", "a", "09:00", "tue"), fixed("q", "a", "09:00", "wed")]
    office = Office(agency([caregiver("a"), caregiver("b", days="fri")], in_care))
    office.sick("a", "01-05 00:00", "01-07 00:00")
    assert [len(event["shifts"]) for event in proposal(office)["events"]] == [2]

    def takes_one_shift(state, event, *more):
        return decide(state, replace(event, shifts=event.shifts[:1]), *more)

    monkeypatch.setattr(shift_search, "decide", takes_one_shift)
    found = proposal(office)
    assert ([len(event["shifts"]) for event in found["events"]], found["uncovered"]) == ([1, 1], [])
    accept(office, found)
    assert not office.state.uncovered


def test_a_problem_that_is_too_large_is_tried_in_smaller_parts(monkeypatch):
    def takes_one_visit(problem, *more, **options):
        if sum(not visit.fixed for visit in problem.visits) > 1:
            raise Unsuitable("would need too many arcs")
        return solve_and_check(problem, *more, **options)

    monkeypatch.setattr(shift_search, "solve_and_check", takes_one_visit)
    in_care = [fixed("p", "a", "09:00", "tue"), fixed("q", "a", "14:00", "tue")]
    waiting = [patient(day, need(days=day)) for day in ("sat", "sun")]
    office = Office(agency([caregiver("a"), caregiver("b", days="fri")], [*in_care, *waiting]))
    office.sick("a", "01-05 00:00", "01-06 00:00")
    found = proposal(office)
    assert (found["finished"], found["waiting"], found["uncovered"]) == (True, [], [])


def series_of(document):
    """For each visit that the only patient lacks, its windows, by day of the month."""
    found = read_agency(document)
    visits = NeedSeries(found, found.patients[0], day_of(found.cycle.first_day)).visits("new")
    return [
        [f"{own.day.day} {clock_text(own.start)}-{clock_text(own.end)}" for own in visit.windows]
        for visit in visits
    ]


def test_only_the_share_that_has_lost_its_regular_is_wanted_and_it_keeps_its_links():
    first = need("08:00-09:00", "mon tue", name="first", assignment=at("a", "08:00", "mon tue"))
    vacant = {"caregivers": [None], "days": ["tue"], "weeks": [2], "start": "12:00"}
    shares = [at("a", "12:00", "mon"), at("a", "12:00", "tue", weeks=[1]), vacant]
    link = {"need": "first", "min_minutes": 120, "max_minutes": 180}
    second = need("08:00-17:00", "mon tue", after=link, later_assignments=shares)
    document = agency([caregiver("a")], [patient("p", first, second)], cycle=FORTNIGHT)
    assert series_of(document) == [["12 11:00-13:00"]]


def test_a_fortnightly_need_that_has_lost_its_caregiver_is_wanted_in_its_own_week():
    vacant = {"caregivers": [None], "days": ["mon"], "weeks": [2], "start": "09:00"}
    wanted = patient("p", need(every_weeks=2, later_assignments=[vacant]))
    assert series_of(agency([], [wanted], cycle=FORTNIGHT)) == [["11 09:00-12:00"]]


def test_a_fortnightly_need_is_wanted_in_a_week_that_has_its_window():
    windows = [period("09:00-10:00", "tue thu") | {"weeks": [2]}]
    wanted = patient("p", need(windows=windows, every_weeks=2))
    assert series_of(agency([], [wanted], cycle=FORTNIGHT)) == [
        ["12 09:00-10:00", "14 09:00-10:00"]
    ]


def test_only_a_patient_who_lacks_many_visits_has_their_days_narrowed():
    def days_to_choose_from(days):
        week = FORTNIGHT | {"weeks": 1}
        document = agency([], [patient("p", need(days=days))], cycle=week)
        return [len(windows) for windows in series_of(document)]

    assert days_to_choose_from("mon wed fri") == [3] * 3
    assert days_to_choose_from(EVERY_DAY) == [1] * 7


def test_an_extra_shift_holds_its_visits_whole():
    """Across the joint at 17:00, the shorter shift would do for `q` too."""
    waiting = [patient("q", need("16:30-17:30")), patient("r", need("18:00-19:00"))]
    office = Office(agency([caregiver("a"), caregiver("b", days="fri")], waiting))
    offered = [{"from": "17:00", "to": "19:00"}, {"from": "16:00", "to": "19:00"}]
    found = proposal(office, agency_workers=0, shifts=offered)
    assert (found["admitted"], hours_of(found)) == (["q", "r"], [("b", "16:00", "19:00")])


@pytest.mark.long
def test_four_calls_a_day_each_get_a_shift_to_choose():
    windows = ["07:00-09:00", "12:00-13:30", "16:00-18:00", "19:30-21:30"]
    calls = [need(window, EVERY_DAY, 30, name=window) for window in windows]
    staff = [caregiver(name, commute_in_shift=False) for name in "ab"]
    office = Office(agency(staff, [patient(name, *calls) for name in "pq"]))
    assert proposal(office)["admitted"] == ["p", "q"]
