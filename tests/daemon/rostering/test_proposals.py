"""Extra shifts for a live agency."""

import pytest

from daemon.rostering import proposals, shift_search, wanted_visits
from daemon.rostering.proposals import propose, read_staffing_request
from daemon.rostering.week_as_problem import AgencyWeek
from domain.caregivers import LIMITS
from domain.documents.json import dump, read_event
from domain.wall_time import day_of
from solvers.building import NotBuilt
from tests.support.build import agency, caregiver, fixed, need, patient
from tests.support.deadlines import Countdown
from tests.support.office import Office, codes, iso

pytestmark = pytest.mark.usefixtures("warm_rostering")


def proposal(office, **request):
    before = office.state.records()
    found = propose(office.state, read_staffing_request(request), office.now, office.policy)
    assert sorted(office.state.records(), key=repr) == sorted(before, key=repr)
    return dump(found)


def accept(office, found):
    assert {office.apply(read_event(event)).outcome for event in found["events"]} == {"applied"}
    assert office.violations() == []


def test_an_evening_shift_admits_those_who_wait_and_moves_nobody():
    evening = [patient(name, need("18:00-21:00", "mon wed")) for name in ("q", "r")]
    office = Office(agency([caregiver("a")], [fixed("p", "a", "09:00"), *evening]))
    found, promised = proposal(office), office.assignment("p")
    assert [(s["caregiver"], s["days"], s["minutes"]) for s in found["shifts"]] == [
        ("a", ["mon", "wed"], 120)
    ]
    assert (found["admitted"], office.waiting()) == (["q", "r"], ["q", "r"])
    accept(office, found)
    assert (office.waiting(), office.assignment("p")) == ([], promised)
    assert proposal(office)["events"] == []


def test_own_staff_cover_before_an_agency_does():
    staff = [caregiver("a"), caregiver("b", days="fri"), caregiver("n", skills=["nurse"])]
    office = Office(
        agency(staff, [fixed("p", "a", "09:00", "tue"), fixed("q", "a", "11:00", "tue")])
    )
    office.sick("a", "01-05 00:00", "01-06 00:00")
    found = proposal(office)
    assert [(s["caregiver"], s["day"], s["agency"]) for s in found["shifts"]] == [
        ("b", "2027-01-05", False)
    ]
    assert found["reserve"][1] == {"day": "2027-01-05", "caregivers": ["n"]}
    assert [visit["caregivers"] for visit in found["covered"]] == [["b"], ["b"]]
    accept(office, found)
    assert office.lines("p")[:2] == ["01-05 09:00 covered b", "01-12 09:00 planned a"]


def test_an_agency_worker_where_hours_are_used_up_and_what_is_left_without_one():
    staff = [caregiver("a", max_weekly_minutes=60)]
    office = Office(agency(staff, [fixed("p", "a", "09:00"), patient("q", need(days="tue"))]))
    without = proposal(office, agency_workers=0)
    assert (without["shifts"], codes(without["waiting"][0])) == ([], ["weekly_hours"])
    found = proposal(office, shifts=[{"from": "08:00", "to": "16:00"}])
    assert [(w["id"], w["skills"]) for w in found["agency_workers"]] == [("agency-1", ["aide"])]
    assert [(s["from"], s["to"], s["agency"]) for s in found["shifts"]] == [
        ("08:00", "16:00", True)
    ]
    accept(office, found)
    assert office.assignment("q")["caregivers"] == ["agency-1"]


@pytest.mark.parametrize(
    ("shift", "code"),
    [
        ({"day": "2027-01-05", "from": "16:00", "to": "18:00"}, "shifts_overlap"),
        ({"day": "2027-01-03", "from": "18:00", "to": "19:00"}, "out_of_range"),
        ({"days": ["sat"], "from": "09:00", "to": "10:00", "caregiver": "x"}, "unknown_caregiver"),
    ],
)
def test_shifts_are_added_all_or_none(shift, code):
    office = Office(agency([caregiver("a")]))
    good, before = (
        {"caregiver": "a", "days": ["sun"], "from": "09:00", "to": "12:00"},
        office.document(),
    )
    assert codes(office.send("add_shifts", shifts=[good, {"caregiver": "a"} | shift])) == [code]
    assert office.document() == before


@pytest.mark.parametrize(
    ("wanted", "asked"),
    [
        (patient("q", need("03:00-04:00")), {"shifts": [{"from": "22:00", "to": "06:00"}]}),
        (patient("q", need("23:00-09:00", "sat", 600)), {}),
        (patient("q", need(), need(name="wound", skills=["nurse"]), max_caregivers=1), {}),
    ],
    ids=["from the week before", "a long night", "two skills in one"],
)
def test_awkward_needs_get_a_shift(wanted, asked):
    assert proposal(Office(agency([caregiver("a")], [wanted])), **asked)["admitted"] == ["q"]


def test_a_search_that_runs_out_of_time_says_so():
    office = Office(agency([caregiver("a")], [patient("q", need("18:00-21:00", "mon wed"))]))
    assert [proposal(office, time_limit=limit)["finished"] for limit in (1e-3, 20)] == [False, True]


@pytest.mark.parametrize("standing", [True, False])
def test_a_week_as_a_problem_has_each_caregivers_limits_and_keeps_them(standing):
    meal = {"after_minutes": 300, "minutes": 30, "from": "11:00", "to": "14:00"}
    limits = dict.fromkeys(LIMITS, 9) | {"meal_break": meal}
    office = Office(agency([caregiver("a", **limits)], [patient("q", need("18:00-21:00"))]))
    state = office.state
    first_day = day_of(state.progress.horizon)
    week = AgencyWeek(
        state=state, first_day=first_day, standing=standing, agency_workers={}, offered_hours=None
    )
    problem = week.as_problem(wanted_visits.for_waiting(state, state.waiting_list(), first_day, ()))
    (carried_over,) = problem.caregivers
    for field in LIMITS:
        assert getattr(carried_over, field) == getattr(state.caregivers["a"], field) is not None
        assert problem.keeps_limit(field)


def test_those_who_are_left_have_current_reasons():
    office = Office(agency([caregiver("a")], [patient("w", need(skills=["nurse"]))]))
    office.send("hire", caregiver=caregiver("n", skills=["nurse"], accepts_new=False))
    (left,) = proposal(office, agency_workers=0)["waiting"]
    assert ["n"] in [reason.get("caregivers") for reason in left["reasons"]]


def test_a_plan_that_is_pending_gets_its_shift():
    office = Office(
        agency([caregiver("a"), caregiver("e", "18:00-21:00")], [fixed("p", "a", "09:00")])
    )
    office.send("plan_change", patient=patient("p", need("18:00-21:00")), from_day="2027-02-15")
    office.send("resignation", caregiver="e", last_day="2027-01-31")
    assert office.waiting() == ["p"]
    found = proposal(office, agency_workers=0)
    assert [(shift["caregiver"], shift["days"]) for shift in found["shifts"]] == [("a", ["mon"])]
    accept(office, found)
    assert office.waiting() == []


def test_a_shift_for_an_arranged_time_goes_to_whoever_has_the_skill_that_day():
    staff = [
        caregiver("a"),
        caregiver("lapses", days="fri"),
        caregiver("learns", days="fri", skills=[]),
    ]
    office = Office(agency(staff, [fixed("p", "a", "09:00", "tue")]))
    for terms in (caregiver("lapses", days="fri", skills=[]), caregiver("learns", days="thu")):
        office.send("caregiver_change", caregiver=terms, from_day="2027-01-11")
    office.send("move_visit", visit="p:care:2027-01-12", start=iso("01-12 15:00"))
    office.sick("a", "01-12 00:00", "01-13 00:00")
    found = proposal(office, agency_workers=0)
    assert [(s["caregiver"], s["day"]) for s in found["shifts"]] == [("learns", "2027-01-12")]
    accept(office, found)
    assert office.lines("p")[1] == "01-12 15:00 covered learns"


def test_posing_a_week_stops_when_the_time_is_up():
    state = Office(agency([caregiver("a")], [patient("q", need("18:00-21:00"))])).state
    first_day = day_of(state.progress.horizon)
    week = AgencyWeek(
        state=state,
        first_day=first_day,
        standing=True,
        agency_workers={},
        offered_hours=None,
        deadline=Countdown(readings=3),
    )
    with pytest.raises(NotBuilt):
        week.as_problem(wanted_visits.for_waiting(state, state.waiting_list(), first_day, ()))


def test_once_the_time_is_up_a_proposal_decides_no_more_events(monkeypatch):
    office = Office(agency([caregiver("a")], [patient("q", need("18:00-21:00"))]))
    deadline = Countdown(readings=10**6, seconds=8)
    real = shift_search.decide
    limits = []

    def decide_and_run_out(state, event, now, policy):
        limits.append(policy.time_limit)
        deadline.read = 10**6
        return real(state, event, now, policy)

    monkeypatch.setattr(proposals, "Deadline", lambda _: deadline)
    monkeypatch.setattr(shift_search, "decide", decide_and_run_out)
    found = proposal(office)
    assert (found["admitted"], limits) == (["q"], [4])
    accept(office, found)
    assert office.waiting() == []
