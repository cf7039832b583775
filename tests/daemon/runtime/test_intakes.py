"""A real daemon carries a large intake through by itself."""

import json
from contextlib import closing
from unittest.mock import Mock

import pytest

from adapters.sql.database import Database
from adapters.sql.erasure import erase_patient
from daemon.handlers import intake_step
from daemon.runtime import intake_steps
from daemon.scheduling import intake_search
from tests.adapters.kafka.events import record
from tests.support.build import agency, caregiver, need, patient
from tests.support.daemons import NORTH, Process, metric, readiness, send, served, until
from tests.support.intakes import PATIENTS, applicant, ended, large_agency, progress
from tests.support.office import codes, iso

QUICK = {"policy": "greedy"}
SICK_CALL = {
    "id": "off",
    "type": "sick_call",
    "caregiver": "a",
    "from": iso("01-06 00:00"),
    "until": iso("01-07 00:00"),
}


def log_of(http):
    return http.get(f"{NORTH}/decisions?limit=1000").json()["decisions"]


def admitted(http):
    return [name for decision in log_of(http) for name in decision["admitted"]]


def test_progress_shows_and_events_are_decided_while_a_search_runs(tmp_path, go_on):
    with served(tmp_path, **QUICK) as http:
        intake = http.put(NORTH, json=large_agency()).json()["intake"]
        assert (intake["steps"], intake["placed"], intake["untried"]) == (1, 40, 65)
        assert progress(http) == {"waiting": 65, "intake": intake}
        assert http.get(f"{NORTH}/overview").json()["intake"] == intake
        assert metric(http, "untried_patients") == 65
        waiting = http.get(f"{NORTH}/waiting-list").json()["waiting"]
        assert {code for entry in waiting for code in codes(entry)} == {"not_reached"}
        referral = {"patient": applicant("new")}
        assert codes(http.post(f"{NORTH}/quotes", json=referral).json()) == ["intake_in_progress"]

        assert {change["change"] for change in send(http, SICK_CALL)["changes"]} == {"covered"}
        assert send(http, {"id": "in", "type": "admission", **referral})["admitted"] == []
        send(http, {"id": "out", "type": "discharge", "patient": "p41"})
        send(http, {"id": "away", "type": "hold", "patient": "p42"})
        go_on.set()

        assert ended(http) == 0
        assert len(admitted(http)) == PATIENTS - 1
        assert admitted(http)[-1] == "new"
        assert http.get(f"{NORTH}/conflicts").json() == {"conflicts": []}
        assert metric(http, "untried_patients") == metric(http, "failures_total") == 0
        assert metric(http, "solver_seconds_count", purpose="admission") == 3
        other = {"patient": applicant("other")}
        assert codes(http.post(f"{NORTH}/quotes", json=other).json()) == []


def test_it_goes_on_after_a_restart_without_a_patient_who_was_erased(any_database, tmp_path, go_on):
    with served(tmp_path, large_agency(), db=any_database, **QUICK) as http:
        assert progress(http)["intake"]["untried"] == 65
        send(http, {"id": "out", "type": "discharge", "patient": "p77"})
    with closing(Database(any_database)) as database:
        erase_patient(database, "north", "p77")
    go_on.set()
    with served(tmp_path, db=any_database, **QUICK) as http:
        assert ended(http) == 0
        assert len(admitted(http)) == len(set(admitted(http))) == PATIENTS - 1
        assert len({decision["event"] for decision in log_of(http)}) == len(log_of(http))


def test_nobody_is_kept_waiting_for_a_long_search(tmp_path, monkeypatch):
    def endless(state, now, policy, called_off):
        called_off.wait()
        return intake_search.without_search(state)

    monkeypatch.setattr(intake_search, "SEATS_A_TIME_LIMIT", 100)
    monkeypatch.setattr(intake_steps, "search_intake", endless)
    with served(tmp_path) as http:
        assert http.put(NORTH, json=large_agency()).json()["intake"]["untried"] == PATIENTS
    with served(tmp_path) as http:
        assert (readiness(http), progress(http)["intake"]["steps"]) == ([], 0)


def test_steps_that_take_too_long_are_followed_by_smaller_ones(tmp_path, go_on, monkeypatch):
    monkeypatch.setattr(intake_steps, "STEP_SECONDS", 0)
    go_on.set()
    with served(tmp_path, large_agency(), **QUICK) as http:
        assert ended(http) == 0
        assert [len(decision["admitted"]) for decision in log_of(http)] == [0, 40, *[1] * 65]


def test_a_replay_skips_no_day_before_the_intake_has_ended(tmp_path, go_on):
    with served(tmp_path, large_agency(), **QUICK) as http:
        http.post(f"{NORTH}/events", json=SICK_CALL | {"at": iso("01-05 07:00")})
        go_on.set()
        until(lambda: http.get(f"{NORTH}/events/off").status_code == 200)
        kinds = [decision["type"] for decision in log_of(http)]
        assert kinds == ["advance", *["intake_step"] * 3, "advance", "sick_call"]


@pytest.mark.long
def test_a_search_that_fails_is_replaced_by_a_step_for_each_patient(tmp_path, monkeypatch):
    monkeypatch.setattr(intake_steps, "search_intake", Mock(side_effect=ZeroDivisionError))
    with served(tmp_path, large_agency(), **QUICK) as http:
        assert (ended(http), metric(http, "failures_total", stage="decide")) == (0, 1)


@pytest.mark.long
def test_a_fault_with_one_patient_holds_up_nobody_else(tmp_path, monkeypatch):
    real = intake_step.book

    def failing(context, placed, day):
        assert "p7" not in [patient.id for patient in placed]
        return real(context, placed, day)

    monkeypatch.setattr(intake_step, "book", failing)
    with served(tmp_path, large_agency(), **QUICK) as http:
        assert ended(http) == 1
        assert [own.code for own in http.engine.view("north").refusals["p7"]] == ["internal_error"]


@pytest.mark.long
def test_a_staffing_proposal_counts_those_whom_the_steps_would_place(tmp_path, warm_rostering):
    for_a_nurse = [patient(f"n{number}", need(skills=["nurse"])) for number in range(100)]
    document = agency([caregiver("a")], [*for_a_nurse, patient("late", need("17:00-18:00"))])
    with served(tmp_path, document, **QUICK) as http:
        proposal = http.post(f"{NORTH}/staffing/previews", json={"agency_workers": 0}).json()
        assert proposal["admitted"] == ["late"]
        for event in proposal["events"]:
            send(http, event)
        assert (ended(http), admitted(http)) == (100, ["late"])


@pytest.mark.long
def test_the_steps_that_place_somebody_are_published_to_kafka(topics, tmp_path, go_on):
    with served(tmp_path, large_agency(), **topics.settings, **QUICK) as http:
        topics.produce([record("new")])
        until(lambda: progress(http)["waiting"] == 66)
        go_on.set()
        assert ended(http) == 0
        for number in range(101):
            for_a_nurse = patient(f"n{number}", need(skills=["nurse"]))
            send(http, {"id": f"n{number}", "type": "admission", "patient": for_a_nurse})
        assert "intake_in_progress" in codes(send(http, {"id": "r", "type": "retiming_change"}))
        assert (ended(http), log_of(http)[-1]["type"]) == (101, "intake_step")
    published = [json.loads(each.value) for each in topics.read(topics.cluster.decisions)]
    steps = [each for each in published if each["type"] == "intake_step"]
    assert [len(step["admitted"]) for step in steps] == [40, 40, 26]
    assert sum(len(each["admitted"]) for each in published) == PATIENTS + 1


@pytest.mark.long
def test_another_replica_takes_it_over(postgres, tmp_path, go_on):
    url = postgres.new_database()
    with served(tmp_path, large_agency(), db=url, **QUICK) as first:
        assert progress(first)["intake"]["untried"] == 65
    go_on.set()
    with served(tmp_path, db=url, **QUICK) as one, served(tmp_path, db=url, **QUICK) as other:
        assert ended(one) == ended(other) == 0
        assert sorted(admitted(other)) == sorted(f"p{number}" for number in range(PATIENTS))


@pytest.mark.long
def test_worker_processes_take_up_an_intake_that_was_left(tmp_path, go_on):
    with served(tmp_path, large_agency(), **QUICK) as http:
        assert progress(http)["intake"]["untried"] == 65
    options = "--db", f"sqlite:///{tmp_path}/test.db", "--now", iso("01-04 07:00"), "--workers", 1
    with Process(tmp_path / "log", *options, "--time-limit", 2) as daemon:
        assert (ended(daemon.http), len(admitted(daemon.http))) == (0, PATIENTS)
        assert daemon.writer_pids()
