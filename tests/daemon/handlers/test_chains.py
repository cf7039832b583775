"""Cover by chains: made where the agency allows it, offered where it does not, and unwound."""

from copy import deepcopy
from dataclasses import replace

import pytest

from daemon.policy import Policy
from daemon.scheduling import cover_retiming
from domain.documents.json import BadInput
from solvers.cover.chains import colleagues
from solvers.cover.chains.solve import Chains
from tests.support.build import agency, at, caregiver, fixed, need, patient
from tests.support.office import Office, codes, iso

ON = {"reassign": True}
LOST = "lost:care:2027-01-04"
OTHER = "other:care:2027-01-04"
MONDAY = ("01-04 06:00", "01-05 00:00")
AS_USUAL = {"lost": "09:00 planned a", "other": "09:00 planned b"}
CHAINED = {"lost": "09:00 covered b", "other": "09:00 covered c"}
UNCOVERED = {"lost": "09:00 uncovered", "other": "09:00 planned b"}


def office_of(retiming, *more, staff="abc", other=None, lost=None):
    """Only b may stand in for a, and is busy with a visit that c could make."""
    patients = [
        fixed("lost", "a", "09:00", window="09:00-10:00", excluded_caregivers=["c"]) | (lost or {}),
        fixed("other", "b", "09:00", window="09:00-10:00") | (other or {}),
        *more,
    ]
    settings = {} if retiming is None else {"retiming": retiming}
    return Office(agency([caregiver(name) for name in staff], patients, **settings))


def monday(office):
    lines = {key: office.due(key, "01-04") for key in office.state.patients}
    return {key: own[0][6:] for key, own in lines.items() if own}


def offer_in(document):
    return next((reason for reason in document["reasons"] if reason["code"] == "chain"), None)


@pytest.mark.parametrize("retiming", [ON, ON | {"limit_minutes": 0}, ON | {"cover": False}])
def test_a_colleagues_visit_changes_hands_for_that_day_alone(retiming):
    office = office_of(retiming)
    standing_week = office.document()
    decision = office.sick("a", *MONDAY)
    assert monday(office) == CHAINED
    assert [change["change"] for change in decision["changes"]] == ["covered", "covered"]
    assert office.due("other", "01-11") == ["01-11 09:00 planned b"]
    assert office.document() == standing_week
    assert office.violations() == office.conflicts() == []


def test_the_field_alone_switches_on_chains_with_free_times():
    """c begins at 10:00, so the visit that they take has to move too."""
    other = fixed("other", "b", "09:00", window="09:00-11:00", excluded_caregivers=["a"])
    document = office_of(None, other=other).document()
    document["caregivers"] = [
        caregiver("a"),
        caregiver("b", "09:00-10:00"),
        caregiver("c", "10:00-11:00"),
    ]
    office = Office(document)
    office.sick("a", *MONDAY)
    office.send("retiming_change", retiming=ON | {"cover": False})
    assert monday(office) == UNCOVERED
    office.send("retiming_change", retiming=ON)
    assert monday(office) == {"lost": "09:00 covered b", "other": "10:00 covered c"}
    assert office.document()["retiming"]["reassign"] is True


@pytest.mark.parametrize(
    ("retiming", "other"),
    [
        ({}, {}),
        ({"reassign": False}, {}),
        (ON | {"cover_notice_minutes": 180}, {}),
        (ON, {"pinned": True}),
        (ON, {"max_caregivers": 1}),
        (ON, {"excluded_caregivers": ["c"]}),
        (ON, {"required_traits": ["polish"]}),
    ],
)
def test_no_visit_changes_hands_against_a_rule(retiming, other):
    office = office_of(retiming, other=other)
    office.sick("a", *MONDAY)
    assert monday(office) == UNCOVERED


def test_an_arranged_visit_stays_with_its_caregiver():
    office = office_of(ON)
    office.send("cover_visit", visit=OTHER, caregivers=["b"])
    office.sick("a", *MONDAY)
    assert monday(office) == UNCOVERED


def test_the_higher_priority_is_covered_even_at_the_cost_of_two_others():
    patients = [
        fixed("early", "a", "09:00", window="09:00-10:00"),
        fixed("late", "a", "10:00", window="10:00-11:00"),
        fixed("long", "a", "11:00", window="09:00-13:00", minutes=120, priority=3),
    ]
    staff = [caregiver("a"), caregiver("b", "09:00-11:00")]
    office = Office(agency(staff, patients, retiming=ON))
    office.sick("a", *MONDAY)
    assert monday(office) == {
        "early": "09:00 uncovered",
        "late": "10:00 uncovered",
        "long": "09:00 covered b",
    }


def test_cover_from_an_earlier_sick_call_is_never_given_up():
    patients = [
        fixed("first", "a", "09:00", window="09:00-10:00"),
        fixed("second", "c", "09:00", window="09:00-10:00", priority=9),
    ]
    office = Office(agency([caregiver(name) for name in "abc"], patients, retiming=ON))
    office.sick("a", *MONDAY)
    office.sick("c", *MONDAY)
    assert monday(office) == {"first": "09:00 covered b", "second": "09:00 uncovered"}


@pytest.mark.parametrize("known", ["d", "e"])
def test_a_visit_goes_to_someone_whom_the_patient_knows(known):
    needs = [
        need("09:00-10:00", assignment=at("b", "09:00")),
        need("09:00-10:00", "fri", name="bath", assignment=at(known, "09:00", "fri")),
    ]
    lost = {"excluded_caregivers": ["c", "d", "e"]}
    office = office_of(ON, staff="abcde", other=patient("other", *needs), lost=lost)
    office.sick("a", *MONDAY)
    assert monday(office)["other"] == f"09:00 covered {known}"


def test_a_chain_in_a_large_agency_is_sought_among_those_nearby(monkeypatch):
    monkeypatch.setattr(colleagues, "MOST_SEATS", 3)
    held = {"window": "09:00-10:00", "place": "far", "pinned": True}
    far = [fixed(f"p{n}", f"f{n}", "09:00", **held) for n in range(6)]
    document = office_of(ON, *far, staff=[*(f"f{n}" for n in range(6)), *"abc"]).document()
    document["travel"] = agency([], far, {"base>far": 30, "far>base": 30})["travel"]
    office = Office(document)
    office.sick("a", *MONDAY)
    assert monday(office).items() >= CHAINED.items()


def test_a_result_that_the_checker_rejects_changes_nothing(monkeypatch):
    office = office_of({})
    visits = office.state.visits
    wrong = [replace(visits[LOST], team=("b",)), replace(visits[OTHER], team=("c",))]
    monkeypatch.setattr(cover_retiming, "cover_together", lambda *_: Chains(wrong))
    office.sick("a", *MONDAY)
    assert monday(office) == UNCOVERED


def test_with_no_time_left_no_model_is_built(monkeypatch):
    office = office_of(ON)
    office.policy = Policy(time_limit=0)
    built = []
    monkeypatch.setattr(cover_retiming, "chain_request", lambda *asked: built.append(asked))
    assert office.sick("a", *MONDAY)["outcome"] == "applied"
    assert built == []


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        ("back_early", {"caregiver": "a"}),
        ("hold", {"patient": "lost"}),
        ("discharge", {"patient": "lost"}),
        ("cancel_visit", {"visit": LOST}),
        ("move_visit", {"visit": LOST, "start": iso("01-04 12:00"), "force": True}),
        ("sick_call", {"caregiver": "c", "from_": iso(MONDAY[0]), "until": iso(MONDAY[1])}),
    ],
)
def test_whatever_ends_its_cause_unwinds_a_chain(kind, fields):
    office = office_of(ON)
    office.sick("a", *MONDAY)
    assert office.send(kind, **fields)["outcome"] == "applied"
    if kind == "sick_call":  # b stays with the patient who has been told so
        assert monday(office) == {"lost": "09:00 covered b", "other": "09:00 uncovered"}
        office.send("back_early", caregiver="a")
    assert monday(office)["other"] == AS_USUAL["other"]
    assert office.state.visits[OTHER].before_chains == ()


def test_visits_that_have_exchanged_hands_go_back_together():
    patients = [
        fixed("lost", "a", "10:00", window="10:00-11:00", excluded_caregivers=["c"]),
        fixed("long", "b", "09:00", window="09:00-11:00", minutes=120),
        fixed("short", "c", "09:00", window="09:00-10:00"),
    ]
    office = Office(agency([caregiver(name) for name in "abc"], patients, retiming=ON))
    before = dict(office.state.visits)
    office.sick("a", *MONDAY)
    assert (monday(office)["long"], monday(office)["short"]) == (
        "09:00 covered c",
        "09:00 covered b",
    )
    office.send("back_early", caregiver="a")
    assert office.state.visits == before


@pytest.mark.parametrize("first_back", ["a", "d"])
def test_two_chains_are_unwound_in_either_order(first_back):
    second = fixed("second", "d", "09:00", window="09:00-10:00", excluded_caregivers=["b", "e"])
    other = fixed("other", "b", "09:00", window="09:00-11:00")
    document = office_of(
        ON, second, staff="abcde", other=other, lost={"excluded_caregivers": ["c", "e"]}
    ).document()
    for member in document["caregivers"]:
        member |= caregiver(member["id"], "10:00-11:00" if member["id"] == "e" else "09:00-10:00")
    office = Office(document)
    before = dict(office.state.visits)
    office.sick("a", *MONDAY)
    after_one = monday(office)
    assert after_one["other"] == "09:00 covered c"
    office.sick("d", *MONDAY)
    assert (monday(office)["second"], monday(office)["other"]) == (
        "09:00 covered c",
        "10:00 covered e",
    )
    office.send("back_early", caregiver=first_back)
    only_the_second = AS_USUAL | {"second": "09:00 covered c"}
    assert monday(office) == (after_one if first_back == "d" else only_the_second)
    office.send("back_early", caregiver="d" if first_back == "a" else "a")
    assert office.state.visits == before


def test_a_visit_within_the_notice_is_not_unwound():
    office = office_of(ON)
    office.sick("a", *MONDAY)
    office.go_to("01-04 08:30")
    office.send("back_early", caregiver="a")
    assert monday(office) == {"lost": "09:00 planned a", "other": "09:00 covered c"}


@pytest.mark.parametrize("retiming", [None, {}, {"cover": False}])
def test_where_chains_are_off_one_is_offered_and_accepted_as_one_event(retiming):
    office = office_of(retiming)
    offer = offer_in(office.sick("a", *MONDAY))
    assert monday(office) == UNCOVERED
    assert offer == offer_in(office.visit(LOST))
    assert offer["text"] == "b could go at 09:00, if the visit to other at 09:00 goes from b to c"
    nine = iso("01-04 09:00")
    assert offer["chain"][1] == {
        "visit": OTHER,
        "patient": "other",
        "caregivers": ["c"],
        "start": nine,
        "was": {"caregivers": ["b"], "start": nine},
    }
    assert office.send("cover_by_chain", visit=LOST, chain=offer["chain"])["outcome"] == "applied"
    assert monday(office) == CHAINED
    assert codes(office.send("cover_by_chain", visit=LOST, chain=offer["chain"])) == ["stale_chain"]
    office.send("back_early", caregiver="a")
    assert monday(office) == AS_USUAL


@pytest.mark.parametrize(
    "meanwhile",
    [
        lambda office: office.sick("c", *MONDAY),
        lambda office: office.send("cover_visit", visit=OTHER, caregivers=["b"]),
        lambda office: office.send("move_visit", visit=OTHER, minutes=30),
        lambda office: office.send("retiming_change", retiming={"cover_notice_minutes": 600}),
        lambda office: office.go_to("01-04 08:30"),
    ],
)
def test_a_stale_chain_is_refused_and_changes_nothing(meanwhile):
    office = office_of(None)
    chain = offer_in(office.sick("a", *MONDAY))["chain"]
    has_been_an_event = meanwhile(office) is not None
    before = dict(office.state.visits)
    decision = office.send("cover_by_chain", visit=LOST, chain=chain)
    assert (decision["outcome"], codes(decision)) == ("rejected", ["stale_chain"])
    assert office.state.visits == before
    assert not (has_been_an_event and offer_in(office.visit(LOST)))


def test_an_offer_that_no_longer_holds_is_replaced():
    office = office_of(None, staff="abcd", lost={"excluded_caregivers": ["c", "d"]})
    (taker,) = offer_in(office.sick("a", *MONDAY))["chain"][1]["caregivers"]
    office.sick(taker, *MONDAY)
    (next_taker,) = offer_in(office.visit(LOST))["chain"][1]["caregivers"]
    assert {taker, next_taker} == {"c", "d"}


@pytest.mark.parametrize(
    ("step", "fields", "words"),
    [
        (1, {"caregivers": ["nobody"]}, 'no caregiver "nobody"'),
        (1, {"caregivers": []}, "needs 1 caregiver"),
        (1, {"caregivers": ["b"]}, "overlaps"),
        (1, {"start": iso("01-11 09:00")}, "cannot take place"),
        (1, {"start": iso("01-04 12:00")}, "outside its window"),
        (1, {"visit": "other:care:1999-01-01"}, "unknown"),
        (0, {"caregivers": ["c"]}, "overlaps"),
    ],
)
def test_a_chain_that_was_altered_is_checked_like_any_other(step, fields, words):
    office = office_of(None)
    chain = deepcopy(offer_in(office.sick("a", *MONDAY))["chain"])
    chain[step] |= fields
    decision = office.send("cover_by_chain", visit=LOST, chain=chain)
    assert decision["outcome"] == "rejected"
    assert words in decision["reasons"][0]["text"]
    assert monday(office) == UNCOVERED


def test_a_chain_names_its_own_visit_and_no_visit_twice():
    office = office_of(None)
    own, other = offer_in(office.sick("a", *MONDAY))["chain"]
    with pytest.raises(BadInput, match="has no step for `visit`"):
        office.send("cover_by_chain", visit=LOST, chain=[other])
    with pytest.raises(BadInput, match=r"chain\[2\].visit"):
        office.send("cover_by_chain", visit=LOST, chain=[own, other, other])


def test_without_a_chain_the_event_looks_for_one():
    office = office_of(None)
    assert codes(office.send("cover_by_chain", visit=LOST)) == ["not_uncovered"]
    office.sick("a", *MONDAY)
    office.sick("c", *MONDAY)
    assert codes(office.send("cover_by_chain", visit=LOST)) == ["no_chain"]
    office.send("back_early", caregiver="c")
    office.send("cover_by_chain", visit=LOST)
    assert monday(office) == CHAINED
