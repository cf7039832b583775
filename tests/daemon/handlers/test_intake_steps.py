"""A large intake goes on in steps, and keeps its order whatever happens between them."""

import math
from collections import Counter
from unittest.mock import Mock

import pytest

from daemon.policy import Policy
from daemon.queries.waiting_reasons import current_reasons
from daemon.scheduling import admitting, intake_search
from daemon.scheduling.context import DecisionContext
from domain.documents.json import read_agency
from simulation.replay import Replay, history_of, simulate
from solvers.admission.result import Admitted
from tests.support.build import agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes, instant, iso

IN_STEPS = Policy(needs_at_once=2)


def applicant(name, **more):
    """A caregiver has room for three of them."""
    return patient(name, need("09:00-12:00", "wed"), **more)


def office_with(applicants, staff="a", policy=IN_STEPS, others=(), **more):
    waiting = [applicant(one) if isinstance(one, str) else one for one in applicants]
    document = agency([caregiver(name) for name in staff], [*others, *waiting], **more)
    return Office(document, policy=policy)


def finish(office):
    """Who is placed by the remaining steps."""
    admitted = [name for decision in office.finish_intake() for name in decision.admitted]
    assert (office.violations(), office.state.untried) == ([], {})
    return sorted(admitted)


def told(office):
    waiting = office.state.waiting_list()
    reasons = current_reasons(office.state, waiting, office.now)
    return {name: [reason.code for reason in own] for name, own in reasons.items()}


@pytest.fixture
def one_a_step(monkeypatch):
    monkeypatch.setattr(intake_search, "VISITS_A_STEP", 1)


def test_a_short_list_is_placed_in_the_decision_itself():
    office = office_with("pq")
    assert (office.waiting(), office.state.intake) == ([], None)


def test_nobody_is_given_a_cause_before_they_are_tried(one_a_step):
    office = office_with("pqrs")
    assert told(office) == {name: ["not_reached"] for name in "pqrs"}
    first = office.step()
    assert (first.type, first.admitted, office.state.intake.placed) == ("intake_step", ("p",), 1)
    assert finish(office) == ["q", "r"]
    assert told(office) == {"s": ["no_gap"]}


def test_one_search_serves_many_steps(one_a_step, monkeypatch):
    office = office_with("pqrstu", staff="ab")
    spy = Mock(wraps=admitting.admit)
    monkeypatch.setattr(admitting, "admit", spy)
    assert len(office.finish_intake()) == 6
    assert [len(call.args[0].applicants) for call in spy.call_args_list] == [6]


@pytest.mark.parametrize(("seats_a_limit", "seconds"), [(1000, 100), (2, 300)])
def test_a_search_has_the_whole_time_limit_or_more_by_its_size(monkeypatch, seats_a_limit, seconds):
    monkeypatch.setattr(intake_search, "SEATS_A_TIME_LIMIT", seats_a_limit)
    office = office_with("pqrstu", "ab", Policy(time_limit=100, needs_at_once=2))
    spy = Mock(wraps=admitting.admit)
    monkeypatch.setattr(admitting, "admit", spy)
    office.search()
    assert 0.6 * seconds < spy.call_args.args[2].deadline.left <= seconds


def test_priority_and_then_waiting_time_count_across_searches(monkeypatch):
    monkeypatch.setattr(intake_search, "SEATS_A_SEARCH", 2)
    office = office_with([*"pqrs", applicant("t", priority=2)])
    assert finish(office) == ["p", "q", "t"]


@pytest.mark.parametrize("searched", [False, True])
def test_a_newcomer_does_not_pass_those_who_were_never_tried(searched):
    office = office_with("pqr")
    if searched:
        office.search()
    decision = office.send("admission", patient=applicant("new"))
    assert decision["outcome"] == "waitlisted"
    assert codes(decision) == ["not_reached", "intake_in_progress"]
    assert (finish(office), told(office)) == (["p", "q", "r"], {"new": ["no_gap"]})


@pytest.mark.parametrize(
    "referral",
    [
        {"patient": applicant("new", priority=2)},
        {"patient": applicant("new"), "assignments": {"care": at("a", "09:00", "wed")}},
    ],
)
def test_a_higher_priority_or_a_coordinators_choice_takes_a_place_that_was_found(referral):
    office = office_with("pqr")
    office.search()
    assert office.send("admission", **referral)["outcome"] == "accepted"
    assert len(finish(office)) == 2
    assert list(told(office).values()) == [["no_gap"]]


def test_the_displaced_are_placed_at_once_ahead_of_the_untried():
    theirs = fixed("old", "b", "09:00", "wed", window="09:00-12:00")
    office = office_with("pqr", staff="ab", others=[theirs])
    office.search()
    assert office.send("resignation", caregiver="b")["admitted"] == ["old"]
    assert len(finish(office)) == 2


def test_many_displaced_get_cover_at_once_and_places_in_steps_before_any_priority():
    theirs = [fixed(f"o{n}", "b", f"{9 + n:02}:00", "wed", "09:00-12:00") for n in range(3)]
    office = office_with([], staff="ab", others=theirs)
    decision = office.send("resignation", caregiver="b")
    assert (decision["admitted"], office.due("o0", "01-06")) == ([], ["01-06 09:00 covered a"])
    assert office.send("admission", patient=applicant("new", priority=9))["admitted"] == []
    assert finish(office) == ["o0", "o1", "o2"]
    assert office.due("o0", "01-06") == ["01-06 09:00 planned a"]


def test_a_discharge_after_the_search_frees_the_place_for_the_next():
    office = office_with("pqrst")
    office.search()
    office.send("discharge", patient="q")
    assert (finish(office), office.waiting()) == (["p", "r", "s"], ["t"])


def test_new_room_goes_to_those_who_were_refused_before_those_behind_them(monkeypatch):
    monkeypatch.setattr(intake_search, "SEATS_A_SEARCH", 4)
    office = office_with("pqrstu")
    assert office.step().admitted == ("p", "q", "r")
    office.send("discharge", patient="p")
    assert finish(office) == ["s"]


def test_room_that_keeps_appearing_leaves_nobody_untried_for_ever(monkeypatch):
    monkeypatch.setattr(intake_search, "SEATS_A_SEARCH", 4)
    for_a_nurse = [patient(f"n{number}", need(skills=["nurse"])) for number in range(6)]
    office = office_with([*for_a_nurse, "last"])
    for minute in range(1, 5):
        office.go_to(f"01-04 06:0{minute}")
        office.step()
        office.send("retiming_change")
    assert "last" not in office.waiting()


def test_a_hold_takes_a_patient_out_of_the_intake_and_a_resume_brings_them_back():
    office = office_with("pqr")
    office.search()
    office.send("hold", patient="q")
    assert finish(office) == ["p", "r"]
    assert office.send("resume", patient="q")["admitted"] == ["q"]


def test_a_new_plan_is_placed_and_not_the_one_that_was_searched_for():
    office = office_with("pqr")
    office.search()
    office.send("plan_change", patient=patient("q", need("13:00-14:00", "thu")))
    assert finish(office) == ["p", "q", "r"]
    assert office.due("q", "01-04", "01-10") == ["01-07 13:00 planned a"]


def test_a_sick_call_after_the_search_gets_the_new_visits_covered():
    office = office_with([applicant(name, preferred_caregivers=["a"]) for name in "pqr"], "ab")
    office.search()
    office.sick("a", "01-06 00:00", "01-07 00:00")
    assert finish(office) == ["p", "q", "r"]
    assert [office.due(name, "01-06")[0][12:] for name in "pqr"] == ["covered b"] * 3


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("resignation", {"caregiver": "a"}),
        ("leave", {"caregiver": "a", "from_": iso("01-04 12:00"), "until": iso("04-01 00:00")}),
        ("caregiver_change", {"caregiver": caregiver("a", accepts_new=False)}),
        ("caregiver_change", {"caregiver": caregiver("a", skills=["nurse"])}),
    ],
)
def test_a_caregiver_who_has_dropped_out_since_the_search_gets_nobody(kind, fields):
    office = office_with([applicant(name, preferred_caregivers=["a"]) for name in "pqr"], "ab")
    office.search()
    office.send(kind, **fields)
    assert finish(office) == ["p", "q", "r"]
    assert {office.assignment(name)["caregivers"][0] for name in "pqr"} == {"b"}


def test_what_was_found_before_midnight_does_not_begin_today():
    office = office_with("pqr")
    office.search()
    office.go_to("01-05 00:00")
    assert office.step().admitted == ()
    office.search()
    office.go_to("01-06 00:00")
    assert office.step().admitted == ("p", "q", "r")  # they have lost two places
    assert office.assignment("p")["first_day"] == "2027-01-07"


def test_others_are_retimed_to_make_room():
    in_the_way = fixed("old", "a", "09:30", "wed", window="08:00-17:00")
    office = office_with("pqr", others=[in_the_way], retiming={"notice_days": 1})
    reasons = [reason.code for step in office.finish_intake() for reason in step.reasons]
    assert (office.waiting(), set(reasons), office.violations()) == ([], {"retimed"}, [])
    at_once = office_with("pqr", policy=Policy(), others=[in_the_way], retiming={"notice_days": 1})
    assert office.document() == at_once.document()
    assert office.state.made_room == at_once.state.made_room


def test_a_large_batch_is_placed_in_steps():
    office = office_with([], policy=Policy(name="batch", batch_days=1, needs_at_once=2))
    for name in "pqr":
        office.send("admission", patient=applicant(name))
    assert office.go_to("01-05 00:00").admitted == ()
    assert finish(office) == ["p", "q", "r"]


def test_a_new_day_solves_nothing_for_a_long_waiting_list():
    office = office_with("pqrstu")
    finish(office)
    assert (office.go_to("01-11 00:00").solves, set(office.state.untried)) == ((), set("stu"))
    assert finish(office) == []


@pytest.mark.parametrize("out_of_time", [False, True])
def test_whoever_a_search_does_not_reach_is_tried_alone(monkeypatch, out_of_time):
    real = admitting.admit

    def giving_up(request, *more):
        count = len(request.applicants)
        return real(request, *more) if count == 1 else Admitted(bound=count)

    monkeypatch.setattr(admitting, "admit", giving_up)
    if out_of_time:
        monkeypatch.setattr(DecisionContext, "time_to_explain", lambda _: Mock(passed=True))
    office = office_with("pqrs", policy=Policy())
    assert told(office) == {name: ["not_reached"] for name in "pqrs"}
    assert (finish(office), told(office)) == (["p", "q", "r"], {"s": ["no_gap"]})


def test_the_openings_that_a_decision_has_no_time_for_are_left_to_the_steps():
    in_the_way = fixed("old", "a", "09:00", "wed", minutes=180, last_day="2027-01-14")
    office = office_with([], policy=Policy(), others=[in_the_way])
    office.policy = Policy(time_limit=0)
    decision = office.send("admission", patient=applicant("p"))
    assert (codes(decision), office.waiting()) == (["not_reached", "intake_in_progress"], ["p"])
    office.policy = Policy()
    assert finish(office) == ["p"]
    assert office.assignment("p")["first_day"] == "2027-01-15"


def test_a_policy_without_steps_takes_over_an_intake():
    office = office_with("pqrs")
    office.policy = IN_STEPS.without_steps()
    assert office.send("hire", caregiver=caregiver("b"))["admitted"] == list("pqrs")
    assert finish(office) == []


def test_the_simulator_takes_the_steps(one_a_step):
    document = read_agency(agency([caregiver("a")], [applicant(name) for name in "pqrs"]))
    history = history_of(document, [], instant("01-04 00:00"), instant("01-07 00:00"))
    policy = Policy(needs_at_once=2, time_limit=math.inf)
    kinds = Counter(step.decision.type for step in Replay(document, history, policy).decisions())
    result = simulate(document, history, policy)
    assert kinds == {"advance": 3, "intake_step": 4}
    assert (result.visits_delivered, result.violations) == (3, 0)
