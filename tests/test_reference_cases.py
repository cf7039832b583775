"""The reference cases in ../shared, with the independent checker that comes with them.

The cases are named here, so that each shows as a skip of its own where the folder is absent.
`test_generated_cases.py` covers the same ground without it.
"""

import csv
import json
import runpy
from dataclasses import replace

import pytest

from domain.agency import Retiming
from domain.documents.json import read_event
from tests.support.build import SHARED, needs_shared, shared_agency, solved
from tests.support.daemons import send, served
from tests.support.office import Office, iso

pytestmark = needs_shared


def rows(name):
    return list(csv.DictReader((SHARED / "cases" / name).read_text().splitlines()))


def document(name):
    return json.loads((SHARED / "cases" / name).read_text())


def second_opinion(*documents, **more):
    return list(
        runpy.run_path(str(SHARED / "tools/check_schedule.py"))["faults"](*documents, **more)
    )


PROVED = [
    *(f"classic-{new:02}" for new in range(8, 27)),
    *(f"narrow-{new:02}" for new in range(8, 27, 3)),
    *("fewer-18", "fewer-22", "scratch-60"),
    *("rome-20", "rome-35", "cesena-40", "cesena-70", "veneto-80", "veneto-130"),
]
PROVED_WITH_RETIMING = ["classic-14", "classic-18", "classic-20", "classic-22", "classic-24"]
SICK_AIDES = [f"a{number}" for number in range(1, 21)]


def optima(mode):
    return {
        row["case"]: int(row["best_known"])
        for row in rows("admission/expected.csv")
        if row["mode"] == mode and row["proved_optimal"] == "yes"
    }


def test_every_case_with_a_known_answer_is_named_here():
    assert set(optima("fixed")) == set(PROVED)
    assert set(optima("retime")) == set(PROVED_WITH_RETIMING)
    assert [row["caregiver"] for row in rows("hospice/sick-monday.csv")] == SICK_AIDES


@pytest.mark.parametrize(
    ("method", "case"),
    [
        *(("auto", case) for case in PROVED),
        ("lbbd", "classic-14"),
        pytest.param("lbbd", "classic-22", marks=pytest.mark.long),
        ("lns", "classic-17"),
    ],
)
def test_the_known_optimum(method, case):
    result = solved(shared_agency(f"admission/{case}.json"), method, time_limit=120)
    assert len(result["accepted"]) == optima("fixed")[case]
    assert result["status"] == ("feasible" if method == "lns" else "optimal")
    assert second_opinion(document(f"admission/{case}.json"), result) == []


@pytest.mark.parametrize("method", ["auto", "lbbd", "lns"])
def test_a_search_that_is_cut_short_is_valid_and_claims_nothing_false(method):
    result = solved(shared_agency("admission/veneto-130.json"), method, time_limit=0.001)
    assert len(result["accepted"]) < optima("fixed")["veneto-130"] <= result["bound"]
    assert (result["status"], bool(result["accepted"])) == ("feasible", True)
    assert second_opinion(document("admission/veneto-130.json"), result) == []


@pytest.mark.parametrize("case", PROVED_WITH_RETIMING)
def test_the_known_optimum_with_retiming(case):
    name = f"admission/{case}.json"
    result = solved(shared_agency(name), time_limit=120, retiming=Retiming())
    assert (len(result["accepted"]), result["status"]) == (optima("retime")[case], "optimal")
    assert second_opinion(document(name), result, retime=True) == []


def test_the_same_seed_gives_the_same_schedule():
    agency = shared_agency("admission/classic-23.json")
    first, second = (solved(agency, seed=3)["assignments"] for _ in range(2))
    assert first == second


@pytest.fixture(scope="module")
def hospices(tmp_path_factory):
    """One daemon, on which each sick call gets a copy of the hospice."""
    with served(tmp_path_factory.mktemp("hospices")) as http:
        yield http


@pytest.mark.parametrize("aide_id", SICK_AIDES)
def test_a_monday_sick_call_covers_as_many_as_can_be(hospices, aide_id):
    (expected,) = [row for row in rows("hospice/sick-monday.csv") if row["caregiver"] == aide_id]
    route = f"/v1/agencies/{aide_id}"
    hospices.put(route, json=document("hospice/agency.json") | {"id": aide_id}).raise_for_status()
    monday = {"from": iso("01-04 00:00"), "until": iso("01-05 00:00")}
    event = {"id": "s", "type": "sick_call", "caregiver": aide_id, **monday}
    changes = send(hospices, event, route)["changes"]
    covered = [own["visit"] for own in changes if own["change"] == "covered"]
    on_monday = [visit for visit in covered if visit["start"].startswith("2027-01-04")]
    assert len(changes) == int(expected["visits_lost"])
    assert len(on_monday) == int(expected["most_covered_that_day"])


@pytest.mark.long
def test_retiming_covers_the_seven_monday_visits_that_are_left_over():
    gained = 0
    for row in rows("hospice/sick-monday.csv"):
        if row["visits_lost"] != row["most_covered_that_day"]:
            office = Office(document("hospice/agency.json") | {"retiming": {}}, now="01-04 00:00")
            decision = office.sick(row["caregiver"], "01-04 00:00", "01-05 00:00")
            assert office.violations() == []
            covered = [c["visit"] for c in decision["changes"] if c["change"] == "covered"]
            gained += sum(visit["start"].startswith("2027-01-04") for visit in covered)
            gained -= int(row["most_covered_that_day"])
    assert gained == 7


@pytest.mark.parametrize("method", ["assignment-lbbd", "branch-and-check"])
def test_the_assignment_methods_prove_a_classic_case(method):
    result = solved(shared_agency("admission/classic-13.json"), method)
    assert (result["status"], len(result["accepted"])) == ("optimal", 12)


@pytest.mark.long
def test_half_a_year_of_history_breaks_no_rule_and_moves_nobody():
    office, places = Office(document("hospice/agency.json")), {}
    lines = (SHARED / "cases/hospice/history.jsonl").read_text().splitlines()
    for number, event in enumerate(map(read_event, map(json.loads, lines))):
        office.go_to(event.at)
        assert office.apply(event).outcome != "rejected"
        assert office.violations() == office.conflicts() == []
        for patient in office.state.patients.values():
            if assignment := patient.needs[0].assignment:
                place = replace(assignment, first_day=None)
                assert places.setdefault(patient.id, place) == place
        if number % 20 == 0:
            assert second_opinion(office.document()) == []
    assert (len(lines), len(places) > 250) == (613, True)
