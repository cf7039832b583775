"""What the commands print for shares and for the weeks of a cycle."""

import json
from dataclasses import replace
from pathlib import Path

from typer.testing import CliRunner

from homeround import solve
from homeround.cli.render.placements import print_solved
from homeround.cli.show import commands
from tests.adapters.daily_agency import daily_agency


def lines(text):
    return [" ".join(line.split()) for line in text.splitlines()]


def test_the_table_of_solve_names_the_weeks_of_each_share(capsys):
    result = replace(solve(daily_agency()), accepted=("mrn-77",), travel_minutes=100 / 3)
    print_solved(Path("a.json"), result)
    printed = lines(capsys.readouterr().out)
    assert printed[1].startswith("33.3 minutes of travel a week")
    assert [line for line in printed if "morning" in line] == [
        "mrn-77 morning ann mon tue wed thu fri 08:00",
        "mrn-77 morning ann sat sun (week 1) 08:00",
        "mrn-77 morning bea sat sun (week 2) 08:00",
    ]


def test_show_says_which_week_of_the_cycle_it_is(tmp_path):
    (tmp_path / "a.json").write_text(json.dumps(daily_agency()))
    shown = CliRunner().invoke(commands, [str(tmp_path / "a.json"), "--day", "2027-01-16"])
    heading, _, first, *_ = lines(shown.stdout)
    assert heading == "Saturday 16 January 2027, week 2 of 2"
    assert first == "bea 08:00-08:30 mrn-77 morning planned"
