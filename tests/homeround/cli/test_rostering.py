"""`plan`, `generate` and `staffing`, and what they read and write."""

import io
import json
from xml.etree import ElementTree

import pytest
from openpyxl import load_workbook

from adapters.exports.roster_chart import roster_chart
from adapters.spreadsheets.exports.rosters import result_sheets
from adapters.spreadsheets.exports.writing import as_xlsx
from adapters.spreadsheets.imports.agencies import Files
from adapters.spreadsheets.imports.roster_problems import read_tables
from adapters.spreadsheets.parsing.grids import Reading, Source
from daemon.rostering.solve_document import solve_roster_problem, study_weights
from domain.documents.json import BadInput
from domain.documents.roster_problems import read_roster_problem
from homeround.cli.rostering import preferring
from simulation.generators.rosters.kinds import GENERATORS
from tests.support.build import agency, caregiver, need, patient
from tests.support.daemons import NORTH, run, served
from tests.support.rosters import plan, visit, worker

pytestmark = pytest.mark.usefixtures("warm_rostering")

VISITS = """Visit;Client;Date;From;To;Duration;Skills;after;min_days
v1;007;4 Jan 2027;9am;11:00;1h;Nurse;;
v2;007;4 Jan 2027;9am;11:00;30;;v1;1
v2;007;5 Jan 2027;9am;11:00;30;;;
"""
SHIFTS = """id,skills,day,from,to,optional,wage
a,nurse,2027-01-04,08:00,12:00,no,30
b,,,08:00,12:00,yes,20
"""


def from_tables(visits=VISITS, shifts=SHIFTS):
    sources = Source("visits", visits.encode()), Source("shifts", shifts.encode())
    return read_tables(Files(*sources), Reading(), {})


@pytest.mark.long
def test_tables_give_a_roster_a_workbook_and_a_chart(tmp_path):
    (tmp_path / "v.csv").write_text(VISITS)
    (tmp_path / "s.csv").write_text(SHIFTS)
    outputs = "-o", tmp_path / "r.xlsx", "--chart", tmp_path / "r.svg"
    done = run("plan", tmp_path / "v.csv", "--caregivers", tmp_path / "s.csv", *outputs)
    assert "2 of 2 visits covered, proved optimal" in done.stdout
    assert list(load_workbook(tmp_path / "r.xlsx")["roster"].values)[:3] == [
        ("caregiver", "Mon 04 Jan", "Tue 05 Jan"),
        ("a", "08:00-12:00", None),
        ("b", None, "08:00-12:00 +"),
    ]
    assert (tmp_path / "r.svg").read_text().count("<title>007, ") == 2


def test_faults_in_tables_are_traced_to_their_cells():
    with pytest.raises(
        BadInput, match='visits: row 3, column after: must name another visit, not "x"'
    ):
        from_tables(VISITS.replace(";v1;", ";x;"))
    with pytest.raises(BadInput) as caught:
        from_tables(VISITS.replace("5 Jan 2027", "05/01/2027"), SHIFTS.replace("yes", "maybe"))
    assert [fault.field for fault in caught.value.faults] == [
        "visits: row 4, column Date",
        "shifts: row 3, column optional",
    ]


DAILY_VISITS = """\
id,patient,day,from,to,minutes,skills,requires,after,max_minutes,latitude,longitude,access_minutes
v1,p,2027-01-04,09:00,11:00,30,RN or LPN,Polish; no dog allergy,,,47.1,9.5,4
v2,p,2027-01-04,09:00,14:00,30,,,v1,90,,,
"""
DAILY_SHIFTS = """\
id,skills,from,to,transport,commute,paid gaps,contracted_hours,languages,latitude,longitude
a,LPN,08:00,08:00,walks,no,no,20,polish,47.11,9.5
"""


def test_tables_have_the_columns_of_daily_care():
    problem = from_tables(DAILY_VISITS, DAILY_SHIFTS)
    (own,) = problem.caregivers
    assert (own.transport, own.commutes, own.splits_unpaid) == ("foot", False, True)
    assert (own.contracted_minutes, own.shifts[0].length) == (1200, 1440)
    assert problem.patients[0].required_traits == (own.traits,) == (("polish",),)
    assert problem.patients[0].excluded_traits == ("dog allergy",)
    assert (problem.visits[0].skills, problem.visits[0].one_of_skills) == ((), ("rn", "lpn"))
    assert (problem.visits[1].after[0].max_minutes, problem.travel.access_minutes) == (90, {"p": 4})
    assert solve_roster_problem(problem, "cp-sat", 10).uncovered == ()
    with pytest.raises(BadInput, match='shifts: row 2, column transport: unknown mode "tram"'):
        from_tables(DAILY_VISITS, DAILY_SHIFTS.replace("walks", "tram"))


def test_names_stay_text_in_the_workbook_and_the_chart():
    names = ["=1+1", "<script>\x07</script>"]
    staff = [worker(str(n), name=name) for n, name in enumerate(names)]
    found = read_roster_problem(plan(staff, [visit("v", caregivers_needed=2)]))
    result = solve_roster_problem(found, "cp-sat", 10)
    cell = load_workbook(io.BytesIO(as_xlsx(result_sheets(found, result))))["roster"]["A2"]
    assert (cell.value, cell.data_type) == ("=1+1", "s")
    assert "<script> </script>" in ElementTree.fromstring(roster_chart(found, result)).itertext()


@pytest.mark.parametrize(("kind", "seconds"), [*zip(GENERATORS, (1, 1, 4), strict=True)])
@pytest.mark.long
def test_generated_plans_repeat_and_can_be_covered(kind, seconds):
    make, sizes = GENERATORS[kind]
    assert make(sizes[0], 1) == make(sizes[0], 1) != make(sizes[0], 2)
    largest = {"weekly-staffing": 460, "multi-shift": 300, "supportive-housing": 1385}[kind]
    assert len(read_roster_problem(make(sizes[-1], 0)).visits) == largest
    results = (
        solve_roster_problem(read_roster_problem(make(sizes[0], 1)), "auto", n * seconds)
        for n in (1, 10)
    )
    assert any(result.uncovered == () for result in results)


def test_balance_and_the_same_nurse_pull_apart():
    staff = [
        worker(name, cost=0, shifts=[{"days": ["mon"], "from": "08:00", "to": "12:00"}])
        for name in "ab"
    ]
    visits = [visit(f"v{n}", "08:00-12:00", patient="pppq"[n]) for n in range(4)]
    visits[3]["skills"], staff[1]["skills"], visits[0]["skills"], staff[0]["skills"] = (
        ["y"],
        ["y"],
        ["x"],
        ["x"],
    )
    found = read_roster_problem(plan(staff, visits, preset="weekly-staffing", days=1))
    terms = (
        solve_roster_problem(preferring(found, [aim]), "auto", 10).terms
        for aim in ("balance", "same-nurse")
    )
    assert [(t["imbalance"], t["patient_caregiver_pairs"]) for t in terms] == [(0, 3), (120, 2)]


def test_the_weight_study_shows_where_the_choice_tips():
    staff = [worker(hourly_cost=10), worker("b", "09:00-13:00", hourly_cost=0)]
    wanted = visit("v", "08:00-10:00", preferred_start="08:00")
    found = read_roster_problem(
        plan(staff, [wanted], objective=[{"wages": 1.25, "minutes_from_preferred": 1}])
    )
    runs = {(r.term, r.factor): r.terms["wages"] for r in study_weights(found, "cp-sat", 10, 0)}
    assert [key for key, wages in runs.items() if wages == 0] == [
        ("wages", 1.5),
        ("wages", 2),
        ("minutes_from_preferred", 0.75),
    ]


def test_a_generated_plan_through_a_pipe():
    document = run("generate", "multi-shift", "--size", "A-1-4-2-15-20", "--seed", "3").stdout
    result = json.loads(run("plan", "-", "--json", "--method", "cp-sat", input=document).stdout)
    assert (result["status"], result["uncovered"], len(result["visits"])) == ("optimal", [], 20)
    assert result["objective"] == result["bound"]


def test_a_daemon_proposes_and_takes_the_events(tmp_path):
    document = agency([caregiver("a")], [patient("q", need("18:00-20:00"))])
    with served(tmp_path, document) as http:
        url, events = str(http.base_url), tmp_path / "events.jsonl"
        assert "admit 1" in run("staffing", "--url", url, "--events", events).stdout
        assert len(http.get(f"{NORTH}/waiting-list").json()["waiting"]) == 1
        for line in events.read_text().splitlines():
            http.post(f"{NORTH}/events?wait=true", content=line).raise_for_status()
        assert http.get(f"{NORTH}/waiting-list").json()["waiting"] == []
        refused = http.post(f"{NORTH}/staffing/previews", json={"shifts": [{"from": "9"}]})
        assert (refused.status_code, refused.json()["faults"][0]["field"]) == (
            422,
            "shifts[0].from",
        )
