"""The simulator counts truly, sees no future, and decides as the daemon does."""

import json
import math
import random

import pytest

from daemon.policy import Policy
from domain.documents.json import dump, read_agency, read_event
from domain.documents.responses.decisions import describe_decision
from homeround.api.history_input import read_history
from simulation.experiments import HiringGoal, Study, fewest_hires
from simulation.generators.agencies import generate_agency
from simulation.generators.fitting import fit_demand, fit_lognormal
from simulation.generators.histories import demand_of, generate_history
from simulation.generators.profiles import PRESETS
from simulation.replay import Replay, history_of, simulate
from simulation.runner import Runner
from simulation.scenarios import Scenario, hires, imagine
from tests.support.build import WORKDAYS, agency, caregiver, fixed, need, patient
from tests.support.daemons import run, send, served
from tests.support.office import Office, codes, iso

POLICIES = ["greedy", "batch", "lookahead"]


@pytest.fixture(scope="module")
def small():
    found = generate_agency(PRESETS["hospice"], 4)
    return found, history_of(
        found, generate_history(found, demand_of(PRESETS["hospice"], found, 5), 6)
    )


def decisions(found, history, policy):
    replay = Replay(found, history, Policy(policy))
    return [
        dump(describe_decision(d, replay.state.zone)) | {"decided_at": ""}
        for _, d, _ in replay.decisions()
    ]


def test_a_week_worked_out_on_paper():
    """a has old at P, 09:00 to 10:00, on Monday to Friday. b works on Tuesday only.

    Monday: a goes to old. new is referred for the same hour from Tuesday, and waits.
    Tuesday: a is ill, and b covers.  Wednesday: a is ill, and nobody can go.
    Thursday: a goes to old for the last time.  Friday: a goes to new, three days late.
    """
    staff = [
        caregiver("a", "08:00-11:00"),
        caregiver("b", "08:00-11:00", "tue", start="far", accepts_new=False),
    ]
    legs = {"base>P": 10, "P>base": 15, "far>P": 20, "P>far": 20}
    found = read_agency(
        agency(staff, [fixed("old", "a", "09:00", WORKDAYS, "09:00-10:00", place="P")], legs)
    )
    events = [
        {
            "type": "admission",
            "at": iso("01-04 12:00"),
            "patient": patient("new", need("09:00-10:00", WORKDAYS, 45)),
        },
        {
            "type": "sick_call",
            "at": iso("01-05 06:00"),
            "caregiver": "a",
            "from": iso("01-05 00:00"),
            "until": iso("01-07 00:00"),
        },
        {"type": "discharge", "at": iso("01-07 18:00"), "patient": "old"},
        {"type": "discharge", "at": iso("01-10 18:00"), "patient": "nobody"},
    ]
    history = history_of(found, [read_event({"id": str(n), **e}) for n, e in enumerate(events)])
    result = dump(simulate(found, history, Policy("greedy")))
    figures = {name: value for name, value in result.items() if "_ms_" not in name}
    assert figures == {
        "policy": "greedy",
        "scenario": "as it is",
        "replications": 0,
        "versus_first": None,
        "referrals": 1,
        "admitted": 1,
        "admission_rate": 1,
        "days_waited": 3,
        "care_minutes": 3 * 60 + 45,
        "visits_delivered": 4,
        "visits_uncovered": 1,
        "continuity": 3 / 4,
        "caregivers_per_patient": 3 / 2,
        "assignments_retimed": 0,
        "visits_at_another_time": 0,
        "travel_minutes": 2 * 25 + 40,
        "utilisation": round(225 / (6 * 180), 4),
        "utilisation_spread": round((60 / 180 - 165 / 900) / 2, 4),
        "violations": 0,
        "rejected_events": 1,
        "first_rejection": '3: patient: the agency has no patient "nobody"',
        "degraded_solves": 0,
        "visits_owed": 5,
        "care_minutes_owed": 4 * 60 + 45,
        "care_minutes_undelivered": 60,
        "cancelled_by_discharge": 1,
        "cancelled_by_hold": 0,
        "cancelled_by_plan": 0,
        "cancelled_by_coordinator": 0,
        "cancelled_as_rescheduled": 0,
        "weeks": [
            {
                "from": "2027-01-04",
                "days": 7,
                "care_minutes": 225,
                "visits_uncovered": 1,
                "waiting": 0,
                "care_minutes_undelivered": 60,
            }
        ],
    }
    assert simulate(found, history, Policy("greedy"), warm_up_days=3).care_minutes == 105


def test_a_broken_rule_is_counted_on_each_day_that_it_is_worked():
    found = read_agency(
        agency([caregiver("a")], [fixed("p", "a", "09:00"), fixed("q", "a", "09:30")])
    )
    history = history_of(
        found, [read_event({"id": "e", "type": "resume", "patient": "p", "at": iso("01-04 12:00")})]
    )
    assert simulate(found, history, Policy()).violations >= 1


@pytest.mark.parametrize("policy", POLICIES)
def test_the_daemon_the_simulator_and_the_exported_log_agree(small, policy, tmp_path):
    found, history = small
    with served(
        tmp_path,
        dump(found),
        now=history.start.astimezone(Office(dump(found)).state.zone).strftime("%m-%d %H:%M"),
        policy=policy,
    ) as http:
        live = [send(http, dump(event), "/v1/agencies/generated") for _, event in history.events]
    simulated = [d for d in decisions(found, history, policy) if d["type"] != "advance"]
    assert [
        {name: d[name] for name in simulated[0]} | {"decided_at": ""} for d in live
    ] == simulated
    assert any(d["changes"] for d in simulated)
    if policy == "lookahead":
        run("export", "generated", "-o", tmp_path / "log.gz", "--db", tmp_path / "test.db")
        again = decisions(*read_history(tmp_path / "log.gz", tmp_path / "log.gz"), policy)
        assert [d for d in again if d["type"] != "advance"] == simulated


@pytest.mark.parametrize("policy", POLICIES)
def test_what_comes_later_changes_no_earlier_decision(small, policy):
    found, history = small
    half = history.events[: len(history.events) // 2]
    early = decisions(found, history._replace(events=half, end=half[-1][0]), policy)
    assert early == decisions(found, history, policy)[: len(early)]


def test_lookahead_keeps_room_that_the_cheapest_place_would_take():
    """Everyone so far has needed 09:00 to 11:00, and the newcomer can come at any time."""

    def start_under(policy):
        known = [fixed(f"p{n}", f"c{n}", "09:00", WORKDAYS, "09:00-11:00", 120) for n in range(12)]
        staff = [caregiver(f"c{n}", "09:00-11:00") for n in range(12)] + [
            caregiver("free", "09:00-12:00")
        ]
        office = Office(agency(staff, known), policy=Policy(policy))
        office.send("admission", patient=patient("new", need("09:00-12:00", WORKDAYS)))
        assert (
            office.send("admission", patient=patient("short", need("09:00-12:00", WORKDAYS)))[
                "outcome"
            ]
            == "accepted"
        )
        return office.assignment("new")["start"]

    assert (start_under("greedy"), start_under("lookahead")) == ("09:00", "11:00")


def test_a_batch_waits_for_its_day_and_is_solved_jointly():
    office = Office(agency([caregiver("a", "09:00-11:00")]), policy=Policy("batch", batch_days=7))
    assert codes(office.send("admission", patient=patient("any", need("09:00-11:00")))) == [
        "awaits_batch"
    ]
    office.send("admission", patient=patient("nine", need("09:00-10:00")))
    assert office.go_to("01-10 00:00").admitted == ()
    assert office.go_to("01-11 00:00").admitted == ("any", "nine")
    assert office.lines("any")[0] == "01-11 10:00 planned a"


def test_fitting_finds_the_rates_that_generated_a_history():
    profile = PRESETS["hospice"]
    found = generate_agency(profile, 20, patients=0, new=30)
    truth = demand_of(profile, found, load=2)
    fitted = fit_demand(found, history_of(found, generate_history(found, truth, 80)))
    assert fitted.referrals_per_week == pytest.approx(truth.referrals_per_week, rel=0.1)
    assert fitted.sick_share == pytest.approx(0.03, abs=0.007)
    rng = random.Random(0)
    stays = [truth.draw_stay(rng) for _ in range(4000)]
    mu, sigma = fit_lognormal([s for s in stays if s < 60], [60 for s in stays if s >= 60])
    assert (math.exp(mu), math.exp(mu + sigma**2 / 2)) == (
        pytest.approx(18, rel=0.1),
        pytest.approx(90, rel=0.2),
    )


def test_what_ifs_change_what_they_name_and_keep_the_rest(small):
    found, history = small

    def under(**change):
        changed, imagined = imagine(
            found, history, Scenario(**change), fit_demand(found, history), 0
        )
        kinds = [event.type for _, event in imagined.events]
        return (
            len(changed.caregivers),
            kinds.count("admission"),
            kinds.count("sick_call"),
            kinds.count("resignation"),
        )

    staff, referrals, sick, _ = under()
    assert under(referrals=2)[1] > referrals > under(referrals=0.5)[1]
    assert under(sickness=5)[2] > sick > under(sickness=0)[2] == 0
    assert under(referrals=2)[2] == sick
    assert under(hired=hires(found, [found.caregivers[0]]))[:2] == (staff + 1, referrals)
    assert under(removed=("c1",)) == (staff, referrals, sick, 1)


def test_capacity_finds_the_fewest_hires_and_their_kinds():
    staff = [caregiver("aide", "09:00-10:00"), caregiver("nurse", "09:00-10:00", skills=["nurse"])]
    found = read_agency(agency(staff))
    referrals = [
        patient(f"p{n}", need(skills=[skill]))
        for n, skill in enumerate(["aide"] * 2 + ["nurse"] * 3)
    ]
    events = [
        read_event({"id": p["id"], "type": "admission", "at": iso("01-04 12:00"), "patient": p})
        for p in referrals
    ]
    goal = HiringGoal(found.caregivers, admission_rate=1.0, most=5)
    steps = fewest_hires(Study(found, history_of(found, events)), Policy(), goal, Runner())
    assert [(step.admitted, step.reached) for step in steps] == [
        (2, False),
        (3, False),
        (4, False),
        (5, True),
    ]
    assert steps[-1].hires == ("aide", "nurse", "nurse")


@pytest.mark.long
def test_the_commands_from_generating_to_a_report(tmp_path):
    document = json.loads(run("generate", "hospice", "--caregivers", 3).stdout) | {
        "name": "<b>North</b>"
    }
    (tmp_path / "agency.json").write_text(json.dumps(document))
    (tmp_path / "events").write_text(
        run(
            "generate",
            "history",
            "--agency",
            "agency.json",
            "--weeks",
            8,
            "--load",
            6,
            cwd=tmp_path,
        ).stdout
    )
    options = (
        "--replications",
        2,
        "--referrals",
        1.2,
        "--json",
        "--csv",
        "out.csv",
        "--report",
        "out.html",
    )
    done = run("simulate", "agency.json", "events", *options, cwd=tmp_path)
    rows = [json.loads(line) for line in done.stdout.splitlines()]
    assert [(row["policy"], row["scenario"], row["violations"]) for row in rows] == [
        (p, s, 0) for s in ("as it is", "what if") for p in ("greedy", "lookahead")
    ]
    assert rows[0]["referrals"] == rows[1]["referrals"] < rows[2]["referrals"]
    assert rows[1]["versus_first"]["care_minutes"]["low"] is not None
    assert len((tmp_path / "out.csv").read_text().splitlines()) == 5
    page = (tmp_path / "out.html").read_text()
    assert (page.count("<figure>"), "<b>" in page, "http" in page) == (4, False, False)


def test_a_fit_knows_who_came_back_early_and_who_never_left():
    found = read_agency(agency([caregiver("a")], [fixed("old", "a", "15:00")]))
    events = [
        {
            "type": "sick_call",
            "at": iso("01-04 00:00"),
            "caregiver": "a",
            "from": iso("01-04 00:00"),
            "until": iso("02-20 00:00"),
        },
        {"type": "back_early", "at": iso("01-05 00:00"), "caregiver": "a"},
        *(
            {"type": "admission", "at": iso("01-06 12:00"), "patient": patient(n, place="typo")}
            for n in "pqr"
        ),
        *({"type": "discharge", "at": iso("01-13 12:00"), "patient": n} for n in "pqr"),
    ]
    history = history_of(found, [read_event({"id": str(n), **e}) for n, e in enumerate(events)])
    demand = fit_demand(found, history)
    assert demand.sick_share == pytest.approx(1 / 10)
    assert demand.draw_remaining_stay(random.Random(0)) > 10
    figures = simulate(found, history, Policy())
    assert (figures.referrals, figures.admission_rate) == (3, 0)
