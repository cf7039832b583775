"""The package as a Python program meets it: its imports, its process, its types and its manual."""

import os
import re
import subprocess
import sys
import venv
import zipfile

import pytest

import homeround
from tests.support.build import ROOT


def python(program, cwd=ROOT):
    done = subprocess.run(
        [sys.executable, "-c", program], cwd=cwd, capture_output=True, text=True, check=False
    )
    assert done.returncode == 0, done.stderr
    return done


def test_every_public_name_can_be_imported():
    assert [getattr(homeround, name).__name__ for name in homeround.__all__] == homeround.__all__
    assert set(homeround.__all__) <= set(dir(homeround))
    assert not hasattr(homeround, "solved")


@pytest.mark.parametrize(
    ("program", "not_needed"),
    [
        ("import homeround", {"pydantic", "typer", "numba"}),
        ("from homeround.cli import main", {"pydantic", "numba", "httpx", "kafka", "sqlalchemy"}),
        ("from homeround import check; check('examples/agency.json')", {"typer", "numba"}),
        ("from homeround.settings import Settings; Settings()", {"httpx", "kafka", "numba"}),
    ],
)
def test_libraries_are_imported_only_when_needed(program, not_needed):
    imported = python(f"{program}; import sys; print(*sys.modules)").stdout.split()
    assert not not_needed.intersection(imported)


def test_the_functions_print_nothing_and_leave_the_process_alone():
    done = python("""
import gc, json, os, signal, sys
from homeround import check, quote, simulate, solve

def settings():
    handlers = [signal.getsignal(number) for number in (signal.SIGINT, signal.SIGTERM)]
    collector = gc.isenabled(), gc.get_threshold(), gc.get_freeze_count()
    return handlers, collector, sys.getswitchinterval(), os.fstat(2).st_ino

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits none
before = settings()
agency = "examples/agency.json"
check(agency)
for method in ("auto", "lbbd", "branch-and-check"):
    solve(agency, method=method)
solve(agency, objective="weighted")
quote(agency, json.load(open("examples/referral.json"))["patient"])
simulate(agency, "examples/stays.csv")
assert settings() == before, (before, settings())
try:  # a library's own handler would not show in `getsignal`
    signal.raise_signal(signal.SIGINT)
except KeyboardInterrupt:
    print("interrupted")
""")
    assert (done.stdout, done.stderr) == ("interrupted\n", "")


def test_the_manuals_example_prints_what_the_manual_says():
    manual = (ROOT / "docs" / "python.md").read_text()
    program, output = re.findall(r"```(?:python|text)\n(.*?)```", manual, re.DOTALL)
    assert python(program).stdout == output


USERS_PROGRAM = """\
from datetime import date
from pathlib import Path
from typing import assert_type

import homeround
from homeround import BadInput, SolveResult, check, quote, simulate, solve

result: SolveResult = solve(Path("agency.json"), method="lns", time_limit=5)
assert_type(result.assignments[0].caregivers, tuple[str, ...])
assert_type(result.refused[0].reasons[0].code, str)
assert_type(check({"id": "north"}).conflicts[0].patient, str | None)
assert_type(quote("agency.json", {"id": "p"}).options[0].first_day, date | None)
assert_type(simulate("agency.json", [{"id": "e"}])[0].weeks[0].first_day, date)
assert_type(BadInput([]).faults[0].field, str)
result.acepted  # wrong
result.bound.upper()  # wrong
result.bound = 3  # wrong
solve("agency.json", method="magic")  # wrong
simulate("agency.json", "events.jsonl", policy=["best"])  # wrong
simulate("agency.json", "events.jsonl")[0].care_hours  # wrong
homeround.sovle  # wrong
"""


@pytest.mark.long
def test_mypy_sees_the_types_in_the_installed_wheel(tmp_path):
    """The wheel is alone in its environment, so the types owe nothing to the source tree."""
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    venv.create(tmp_path / "env")
    (site_packages,) = (tmp_path / "env").glob("lib/*/site-packages")
    (wheel,) = tmp_path.glob("*.whl")
    with zipfile.ZipFile(wheel) as files:
        files.extractall(site_packages)
    (tmp_path / "user.py").write_text(USERS_PROGRAM)

    mypy = [sys.executable, "-m", "mypy", "--strict", "--python-executable", "env/bin/python"]
    variables = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(
        [*mypy, "user.py"], cwd=tmp_path, env=variables, capture_output=True, text=True, check=False
    )
    flagged = [int(number) for number in re.findall(r"^user.py:(\d+): error", done.stdout, re.M)]
    lines = enumerate(USERS_PROGRAM.splitlines(), 1)
    assert flagged == [number for number, line in lines if line.endswith("# wrong")], done.stdout
