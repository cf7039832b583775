"""Building a model counts as time. These tests count work or readings of the clock, not seconds."""

import math
import random

import pytest

from daemon.queries import quote
from domain.agency import Retiming
from domain.documents.json import read_agency
from solvers.admission import options, parts, sizes
from solvers.admission.explain import explain_refusals
from solvers.admission.intake import is_intake
from solvers.admission.large_agency import with_nearest_only
from solvers.admission.need_by_need import place_need_by_need
from solvers.admission.pose import admission_problem
from solvers.admission.request import admission_request_of
from solvers.admission.solve import admit
from solvers.building import NotBuilt
from solvers.deadline import Deadline
from solvers.model import pattern_table, team_screening
from solvers.model.instance import Instance
from solvers.search import keep_placed, methods
from solvers.search import solve as search_solve
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams, solve
from tests.support.build import EVERY_DAY, agency, at, caregiver, fixed, need, patient, solved
from tests.support.deadlines import Countdown
from tests.support.office import Office

NO_LIMIT = Budget(Deadline(math.inf))


def staff(count, **more):
    return [caregiver(f"c{number}", "06:00-22:00", EVERY_DAY, **more) for number in range(count)]


def any_time(name, minutes=30, **more):
    return need("06:00-22:00", EVERY_DAY, minutes, name, **{"per_week": 3, **more})


def huge_referral(name="p", needs=12, **more):
    return patient(name, *(any_time(f"n{n}", caregivers_needed=4) for n in range(needs)), **more)


def request_of(caregivers, patients, **more):
    return admission_request_of(read_agency(agency(caregivers, patients, **more)))


@pytest.fixture
def listings(monkeypatch):
    """The count of patterns from each call of the kernel that lists them."""
    real = pattern_table.list_patterns
    counts = []

    def counted(*arguments):
        next_caregiver, count = real(*arguments)
        counts.append(count)
        return next_caregiver, count

    monkeypatch.setattr(pattern_table, "list_patterns", counted)
    return counts


def test_a_huge_referral_is_solved_quoted_and_admitted_without_listing_a_pattern(listings):
    result = solved(read_agency(agency(staff(70), [huge_referral()], slot_minutes=1)))
    assert (result["accepted"], result["status"]) == (["p"], "optimal")

    office = Office(agency(staff(70), slot_minutes=1))
    offers = office.quote(huge_referral())["options"]
    teams = {frozenset(offer["caregivers"]) for offer in offers}
    assert len(teams) == len(offers) >= 3
    assert office.send("admission", patient=huge_referral())["outcome"] == "accepted"
    assert office.violations() == []
    assert listings == []


def test_a_huge_referral_does_not_keep_an_ordinary_one_out(listings):
    patients = [patient("small", any_time("care")), huge_referral()]
    result = solved(read_agency(agency(staff(8), patients, slot_minutes=1)))
    assert result["accepted"] == ["small", "p"]
    assert sum(listings) <= 8 * 35 * 16 * 60


def test_a_team_is_put_together_from_the_few_who_are_free_among_many():
    caregivers = staff(70, max_weekly_minutes=0)
    free = {"c3", "c25", "c47", "c69"}
    caregivers = [
        own | {"max_weekly_minutes": 6000} if own["id"] in free else own for own in caregivers
    ]
    request = request_of(caregivers, [huge_referral(needs=5)], slot_minutes=30)
    placed = place_need_by_need(request, NO_LIMIT.deadline)
    assert placed.patient.assigned_caregivers == free


def test_a_need_that_was_crowded_out_goes_first_in_the_next_attempt():
    """Only A can do the dressing. The wash is tried first, and A is the nearer for it."""
    caregivers = [
        caregiver("A", skills=["aide", "nurse"], max_weekly_minutes=60),
        caregiver("B", start="far"),
    ]
    wash = need("09:00-10:00", name="wash")
    dressing = need("12:00-15:00", name="dressing", skills=["nurse"])
    legs = {"far>base": 20, "base>far": 20}
    request = request_of(caregivers, [patient("p", wash, dressing)], legs=legs)
    placed = place_need_by_need(request, NO_LIMIT.deadline)
    assert [own.assignments[0].caregivers for own in placed.patient.needs] == [("B",), ("A",)]
    assert placed.added_travel == 40


@pytest.mark.parametrize("seed", range(12))
def test_whatever_is_placed_a_need_at_a_time_keeps_every_rule(monkeypatch, seed):
    """`solved` has the checker pass its result. Every need fits by itself."""
    monkeypatch.setattr(sizes, "OUTSIZED_SECONDS", 0)
    monkeypatch.setattr(parts, "_admit_in_one_model", lambda *_: None)
    rng = random.Random(seed)
    link = {"need": "first", "min_minutes": 60, "max_minutes": 240}
    needs = [
        any_time("first", per_week=7, max_regulars=rng.choice([1, 3])),
        any_time("second", per_week=rng.randint(1, 7), after=link),
        any_time("spread", min_rest_days=1, caregivers_needed=rng.choice([1, 2])),
        need("12:00-14:00", name="kept", assignment=at("c0", "12:00")),
    ]
    rng.shuffle(needs)
    applicant = patient(
        "p", *needs, place="P", min_gap_minutes=45, max_caregivers=rng.choice([3, 6])
    )
    cycle = {"cycle": {"weeks": 2, "first_day": "2027-01-04"}} if seed % 2 else {}
    others = [fixed("other", "c1", "09:00", "mon wed")]
    document = agency(staff(6), [*others, applicant], {"base>P": 15, "P>base": 15}, **cycle)
    assert solved(read_agency(document))["accepted"] == ["p"]


def test_the_matching_costs_of_an_outsized_referral_come_off_its_worth(monkeypatch):
    monkeypatch.setattr(parts, "_admit_in_one_model", lambda *_: None)
    applicant = huge_referral(needs=5, priority=50, matching_costs={"c0": 2})
    result = solved(read_agency(agency(staff(4), [applicant])), weighted=True)
    assert (result["objective"], result["objective_bound"]) == (50 - 5 * 2, 50)


def test_a_failure_a_need_at_a_time_proves_nothing():
    request = request_of(staff(3), [huge_referral()], slot_minutes=1)
    admitted = admit(request, SearchParams(), Budget(Countdown(readings=1_000, seconds=0.2)))
    assert (admitted.value, admitted.bound) == (0, 1)


def test_an_outsized_referral_with_a_small_model_is_still_proved_not_to_fit():
    request = request_of(staff(3), [huge_referral(needs=5)], slot_minutes=120)
    admitted = admit(request, SearchParams(), NO_LIMIT)
    assert (admitted.value, admitted.bound) == (0, 0)


def large_problem():
    """Each of its 40 caregivers has 32,585 patterns."""
    return admission_problem(request_of(staff(40), [patient("p", any_time("a"))], slot_minutes=1))


def test_listing_stops_when_the_time_is_up(listings):
    with pytest.raises(NotBuilt):
        Instance(large_problem(), deadline=Countdown(readings=45))
    assert 0 < len(listings) < 10


def test_listing_stops_at_the_most_patterns_that_memory_allows(listings, monkeypatch):
    monkeypatch.setattr(pattern_table, "MOST_PATTERNS", 100_000)
    with pytest.raises(NotBuilt):
        Instance(large_problem(), deadline=NO_LIMIT.deadline)
    assert sum(listings) < 150_000


def test_a_problem_that_was_not_built_has_no_proof(listings):
    answer = solve(large_problem(), SearchParams(), Budget(Countdown(readings=0)))
    assert (answer.value, answer.bound, answer.was_searched) == (0, 1, False)
    assert listings == []


def test_a_small_problem_is_solved_even_with_no_time_left():
    request = request_of(staff(2), [patient("p")])
    assert admit(request, SearchParams(), Budget(Countdown(readings=0))).value == 1


def test_applicants_are_halved_until_the_time_allows_their_model(listings):
    patients = [patient(f"p{number}", any_time("care")) for number in range(16)]
    request = request_of(staff(30), patients)
    admitted = admit(request, SearchParams(method="greedy"), Budget(Countdown(10**6, 0.01)))
    assert admitted.value == 16


def test_a_quote_whose_model_is_not_built_is_still_given_options(monkeypatch):
    def too_large(*_, **__):
        raise NotBuilt

    monkeypatch.setattr(options, "Instance", too_large)
    found = options.find_options(request_of(staff(2), [patient("p")]), 5, NO_LIMIT)
    assert [option.patient.assigned_caregivers for option in found] == [{"c0"}, {"c1"}]


def test_screening_gives_up_on_visits_with_too_many_ways_to_clash(monkeypatch):
    """Two visits of nine hours never fit into one day of sixteen."""
    needs = (any_time(name, 9 * 60, per_week=7) for name in "ab")
    problem = admission_problem(request_of(staff(2), [patient("p", *needs)]))
    assert not Instance(problem).weights.any()
    monkeypatch.setattr(team_screening, "MOST_COMPARISONS", 1_000)
    assert Instance(problem).weights.all()


def test_an_outsized_referral_is_explained_by_the_need_that_finds_no_place(listings):
    applicant = huge_referral()
    applicant["needs"][5] = need("23:00-24:00", name="late")
    request = request_of(staff(8), [applicant], slot_minutes=1)
    (reason,) = explain_refusals(request)["p"]
    assert (reason.code, reason.need) == ("outside_shift", "late")
    assert sum(listings) == 0


def test_needs_are_not_said_to_clash_where_their_model_was_never_searched(monkeypatch):
    """Five visits of six hours fit a day of sixteen one by one, and not together."""
    needs = [any_time(name, 6 * 60, per_week=7, caregivers_needed=4) for name in "abcde"]
    request = request_of(staff(4), [patient("p", *needs, min_gap_minutes=600)], slot_minutes=240)
    assert [reason.code for reason in explain_refusals(request)["p"]] == ["needs_clash"]
    monkeypatch.setattr(parts, "_admit_in_one_model", lambda *_: None)
    assert [reason.code for reason in explain_refusals(request)["p"]] == ["not_reached"]


def test_a_quote_tries_no_later_day_once_its_time_is_up(monkeypatch):
    leaving = fixed("leaving", "a", "09:00", window="09:00-10:00") | {"last_day": "2027-01-12"}
    office = Office(agency([caregiver("a")], [leaving]))
    referral = patient("p", need("09:00-10:00"))
    assert office.quote(referral)["options"]
    monkeypatch.setattr(quote, "Deadline", lambda _: Countdown(readings=0))
    answer = office.quote(referral)
    assert answer["options"] == []
    assert [reason["code"] for reason in answer["reasons"]] == ["no_gap", "not_reached"]


@pytest.mark.parametrize("method", ["auto", "lbbd", "assignment-lbbd", "branch-and-check"])
def test_a_master_that_is_not_built_leaves_a_result_and_a_true_bound(monkeypatch, method):
    late = Countdown(readings=0)
    monkeypatch.setattr(methods, "_building", lambda _: late)
    monkeypatch.setattr(search_solve, "_begins_outright", lambda *_: False)
    patients = [patient(name, need(name="a"), need(name="b")) for name in "pq"]
    problem = admission_problem(request_of([caregiver("A")], patients, slot_minutes=60))
    answer = solve(problem, SearchParams(method=method), Budget(NO_LIMIT.deadline, rounds=3))
    assert answer.value == 1 <= answer.bound
    assert late.read == 1 or (method == "auto" and not late.read)


def test_retiming_whose_tables_are_not_built_moves_nobody_and_proves_nothing(monkeypatch):
    def too_large(*_, **__):
        raise NotBuilt

    patients = [fixed("old", "A", "09:00"), patient("new", need("09:00-10:00"))]
    document = read_agency(agency([caregiver("A")], patients))
    assert "new" in solved(document, retiming=Retiming())["accepted"]
    monkeypatch.setattr(keep_placed, "Instance", too_large)
    result = solved(document, retiming=Retiming())
    assert (result["accepted"], result["moved"], result["status"]) == ([], [], "feasible")


def test_shortlists_go_to_the_highest_priorities_while_there_is_time():
    request = request_of(staff(2), [patient("low"), patient("high", priority=2)])
    shortlists = with_nearest_only(request, Countdown(readings=1)).to_try.shortlists
    assert shortlists == {"high": ["c0", "c1"], "low": []}


def test_several_huge_referrals_are_no_intake():
    request = request_of(staff(8), [huge_referral(name) for name in "pqr"])
    assert not is_intake(request, SearchParams(), Budget(Deadline(math.inf)))


def test_a_large_agency_gives_one_huge_referral_a_single_search(monkeypatch):
    real = parts.place_need_by_need
    staff_counts = []

    def noted(request, deadline):
        staff_counts.append(len(request.staff_for(request.applicants[0])))
        return real(request, deadline)

    monkeypatch.setattr(parts, "place_need_by_need", noted)
    assert admit(request_of(staff(70), [huge_referral()]), SearchParams(), NO_LIMIT).value == 1
    assert staff_counts == [70]
