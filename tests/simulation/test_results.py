"""Results are averaged and compared rightly, and are written out in their published form."""

import csv
import io
import json
from dataclasses import replace

import pytest

from daemon.policy import Policy
from domain.documents.json import dump, read_agency, read_event
from simulation import report
from simulation.experiments import HiringGoal, Study, compare, fewest_hires
from simulation.replay import history_of
from simulation.results import Gain
from simulation.runner import Runner
from simulation.scenarios import Scenario
from simulation.statistics import paired, student_t, summary
from tests.support.build import agency, caregiver, patient
from tests.support.office import iso


@pytest.fixture(scope="module")
def study():
    """One patient is referred on a Sunday, and has an hour's visit on each of two Mondays."""
    found = read_agency(agency([caregiver("a")]))
    events = [
        {"id": "in", "type": "admission", "at": iso("01-03 12:00"), "patient": patient("p")},
        {"id": "out", "type": "discharge", "at": iso("01-12 12:00"), "patient": "p"},
    ]
    return Study(found, history_of(found, [read_event(event) for event in events]))


@pytest.fixture(scope="module")
def results(study):
    scenarios = [Scenario(), Scenario("what if", removed=("a",))]
    return compare(study, scenarios, [Policy("greedy")], Runner())


def test_paired_intervals():
    assert [round(student_t(n), 2) for n in (1, 4, 9, 19)] == [12.71, 2.78, 2.26, 2.09]
    assert paired([51, 102, 153], [50, 100, 150]) == Gain(percent=2, low=-0.48, high=4.48)
    assert paired([51], [50]) == Gain(percent=2, low=None, high=None)
    assert paired([1, 2], [0, 0]) is None


def test_what_has_no_value_is_null_and_not_absent(results):
    first, second = map(dump, results)
    assert (first["first_rejection"], first["versus_first"]) == (None, None)
    assert second["versus_first"] == {
        "care_minutes": {"percent": -100.0, "low": None, "high": None},
        "admitted": {"percent": -100.0, "low": None, "high": None},
        "travel_minutes": None,
        "visits_uncovered": None,
        "days_waited": None,
    }


def test_counts_are_whole_for_one_replay_and_fractions_as_means(results):
    def as_text(result):
        values = dump(result)
        return json.dumps([values["care_minutes"], values["weeks"][0], values["violations"]])

    week = '{{"from": "2027-01-03", "days": {}, "care_minutes": {}, "visits_uncovered": {}, '
    rest = '"waiting": {}, "care_minutes_undelivered": {}}}, {}]'
    assert as_text(results[0]) == "[120, " + week.format(7, 60, 0) + rest.format(0, 0, 0)
    mean = summary([results[0], replace(results[1], violations=3)])
    assert as_text(mean) == "[60.0, " + week.format(7.0, 30.0, 0.0) + rest.format(0.5, 0.0, 3)


def test_a_hiring_step_has_the_figures_without_weeks_or_gains(study, results):
    goal = HiringGoal(study.agency.caregivers, admission_rate=1, most=1)
    (step,) = fewest_hires(study, Policy("greedy"), goal, Runner())
    expected = dump(results[0]).keys() - {"weeks", "versus_first"} | {"hires", "reached"}
    assert dump(step).keys() == expected
    assert (step.scenario, step.hires, step.reached) == ("0 hired", (), True)


def test_the_table_and_the_csv_show_gains_beside_the_figures(results):
    assert report.labels(results) == ["greedy, as it is", "greedy, what if"]
    assert ["Care minutes delivered", "120", "0 (-100.0%)"] in report.table(results)
    first, second = csv.DictReader(io.StringIO(report.as_csv(results)))
    assert list(first)[:4] == ["policy", "scenario", "replications", "referrals"]
    assert (first["admitted_gain_percent"], second["admitted_gain_percent"]) == ("", "-100.0")
    assert not {"weeks", "first_rejection", "travel_minutes_gain_percent"} & first.keys()


def test_progress_rises_to_the_whole(study):
    shares = []
    compare(study, [Scenario()], [Policy("greedy"), Policy()], Runner(on_progress=shares.append))
    assert shares == pytest.approx([day / 20 for day in range(1, 21)])
