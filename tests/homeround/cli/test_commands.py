"""The command line, run as a user runs it."""

import json
import os

import pytest
import typer

from daemon.policy import Policy
from homeround.cli.app import app
from tests.support.build import ROOT, WORKDAYS, agency, caregiver, fixed, need, patient
from tests.support.daemons import Process, run, until
from tests.support.office import iso


@pytest.fixture
def write(tmp_path):
    def to_file(name, document):
        (tmp_path / name).write_text(json.dumps(document))
        return tmp_path / name

    return to_file


def full():
    return agency(
        [caregiver("a", "09:00-11:00")],
        [fixed("old", "a", "09:00"), patient("[bold]p"), patient("q", priority=2)],
    )


def test_solve_prints_a_line_for_each_file_in_order(write):
    done = run("solve", write("one.json", full()), write("two.json", agency([])), "--json")
    first, second = map(json.loads, done.stdout.splitlines())
    assert (done.returncode, first["status"], first["accepted"], first["bound"]) == (
        0,
        "optimal",
        ["q"],
        2,
    )
    assert first["assignments"][1] == {
        "patient": "q",
        "need": "care",
        "caregivers": ["a"],
        "days": ["mon"],
        "start": "10:00",
    }
    assert first["refused"][0]["reasons"][0]["code"] == "no_gap"
    assert second["assignments"] == []


def test_solve_for_people_keeps_users_text_as_text():
    assert "Refused: [bold]p" in run("solve", "-", input=json.dumps(full())).stdout


def test_bad_files_are_all_named_and_nothing_is_solved(write, tmp_path):
    bad = write("bad.json", full() | {"slot_minutes": 0})
    done = run("solve", write("good.json", full()), bad, tmp_path / "absent.json")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.splitlines() == [
        f"error: {bad}: slot_minutes: must be at least 1 (found 0)",
        f"error: {tmp_path / 'absent.json'}: cannot be read: no such file or directory",
    ]


def test_check_exits_with_one_where_a_rule_is_broken(write):
    assert run("check", write("good.json", full())).returncode == 0
    done = run(
        "check",
        write(
            "bad.json",
            agency([caregiver("a")], [fixed("p", "a", "09:00"), fixed("q", "a", "09:30")]),
        ),
    )
    assert (done.returncode, done.stdout) == (
        1,
        "a, mon 09:30, q: overlaps the visit to p [overlap]\n",
    )


def test_quote(write):
    done = run(
        "quote", write("agency.json", full()), write("p.json", patient("p", need("09:00-10:30")))
    )
    assert "yes, if the window ended at 11:00" in done.stdout


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("solve a.json --objective weighted --method lns", "--objective weighted: needs auto, "),
        ("simulate agency.json stays.csv --warm-up-weeks 99", "--warm-up-weeks: leaves none of "),
        ("simulate agency.json stays.csv --add-caregiver x", '"x" is neither a caregiver of '),
    ],
)
def test_a_bad_option_is_named_as_the_user_wrote_it(arguments, message):
    done = run(*arguments.split(), cwd=ROOT / "examples")
    assert (done.returncode, done.stdout) == (2, "")
    assert done.stderr.startswith(f"error: {message}")


@pytest.mark.parametrize(
    ("command", "option", "default"),
    [
        ("serve", "policy", Policy().name),
        ("serve", "time_limit", f"{Policy().time_limit:g}"),
        ("simulate", "batch_days", Policy().batch_days),
        ("simulate", "batch_method", Policy().batch_method),
        ("capacity", "policy", Policy().name),
    ],
)
def test_help_gives_the_policys_own_defaults(command, option, default):
    parameters = typer.main.get_command(app).commands[command].params
    help_texts = {parameter.name: parameter.help for parameter in parameters}
    assert help_texts[option].endswith(f"[default: {default}]")


def test_the_demo_tells_what_it_decided_and_leaves_nothing_behind(tmp_path):
    done = run("demo", "--once", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    for words in (
        "is booked with",
        "Put on the waiting list",
        "comes off the waiting list",
        "goes, ",
    ):
        assert words in done.stdout
    assert list(tmp_path.iterdir()) == []


@pytest.mark.parametrize(
    ("option", "value", "message"),
    [
        ("--now", "tomorrow", "--now (HOMEROUND_NOW): must be an instant"),
        ("--db", "sqlite:///no/such/folder.db", "--db: cannot use"),
    ],
)
@pytest.mark.long
def test_serve_explains_a_bad_option(option, value, message, tmp_path):
    done = run("serve", "--port", 0, option, value, cwd=tmp_path)
    assert (done.returncode, message in done.stderr, "Traceback" in done.stderr) == (2, True, False)


@pytest.mark.long
def test_acknowledged_events_survive_a_kill_and_logs_hold_no_names(write, tmp_path):
    variables = os.environ | {
        "HOMEROUND_DB": f"sqlite:///{tmp_path}/kill.db",
        "HOMEROUND_AGENCY": str(write("agency.json", agency([caregiver("a")]))),
        "HOMEROUND_NOW": iso("01-04 06:00"),
    }
    events, route = [f"e{n}" for n in range(20)], "/v1/agencies/north/events"
    with Process(tmp_path / "first.log", env=variables) as daemon:
        for name in events:
            referral = patient(name, need("08:00-17:00", WORKDAYS), name="Sample Surname")
            assert (
                daemon.http.post(
                    route, json={"id": name, "type": "admission", "patient": referral}
                ).status_code
                == 202
            )
    with Process(tmp_path / "second.log", env=variables) as daemon:
        until(lambda: daemon.http.get("/readyz").status_code == 200)
        outcomes = [daemon.http.get(f"{route}/{name}").json()["outcome"] for name in events]
        assert outcomes == ["accepted"] * 9 + ["waitlisted"] * 11
        public = daemon.http.get("/metrics").text
        daemon.child.terminate()
        assert daemon.child.wait(30) == 0
    assert "Surname" not in public + (tmp_path / "first.log").read_text() + daemon.log.read_text()
