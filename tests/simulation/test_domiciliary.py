"""Generated agencies of daily care are valid and varied, and their histories suit them."""

import json
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from functools import cache

import pytest

from domain.documents.json import dump, read_agency
from domain.events import Admission, Hire, HoldCare, Resignation, ResumeCare, SickCall
from domain.rules.check_standing import check_agency, weekly_travel
from domain.travel import Roads
from domain.wall_time import day_of
from simulation.generators.agencies import generate_agency
from simulation.generators.histories import demand_of, generate_history
from simulation.generators.profiles import PRESETS
from tests.support.build import SHARED, agency, caregiver, needs_shared
from tests.support.daemons import run

DOMICILIARY = PRESETS["domiciliary"]


@cache
def generated(caregivers, seed=0, patients=None, new=0):
    return generate_agency(DOMICILIARY, caregivers, patients, new, seed)


@pytest.mark.parametrize(("caregivers", "seed"), [(1, 0), (2, 0), (3, 2), (7, 1), (20, 0)])
def test_the_planted_rota_breaks_no_rule(caregivers, seed):
    found = generated(caregivers, seed)
    assert len(found.caregivers) == caregivers
    assert bool(found.patients) == (caregivers > 1)
    assert not any(patient.unplaced for patient in found.patients)
    assert check_agency(read_agency(dump(found))) == []


@pytest.mark.long
@pytest.mark.parametrize("seed", range(12))
def test_a_rota_that_is_filled_to_the_brim_breaks_no_rule(seed):
    assert check_agency(generated(4 + seed, seed, patients=40)) == []


def with_matrices(found):
    """The document with a matrix for each mode, in place of coordinates."""
    roads = Roads(found.travel)
    places = sorted(roads.places)

    def matrix(mode):
        minutes = [[roads.by(mode).minutes(here, there) for there in places] for here in places]
        return {"places": places, "minutes": minutes}

    modes = {mode: matrix(mode) for mode in found.travel.modes}
    return json.loads(json.dumps(dump(found))) | {"travel": matrix("car") | {"modes": modes}}


@needs_shared
def test_the_independent_checker_agrees(tmp_path):
    found = generated(20)
    (tmp_path / "agency.json").write_text(json.dumps(with_matrices(found)))
    command = [sys.executable, SHARED / "tools/check_rota.py", tmp_path / "agency.json"]
    verdict = subprocess.run(command, capture_output=True, text=True, check=False).stdout
    assert verdict == f"valid; {weekly_travel(found):g} minutes of travel a week\n"


def test_the_usual_agency_has_each_feature_of_daily_care():
    found = generated(20)
    needs = [need for patient in found.patients for need in patient.needs]
    calls = {sum(need.per_week == 7 for need in patient.needs) for patient in found.patients}
    assert (len(found.patients), calls) == (24, {1, 2, 3, 4})
    assert {need.every_weeks for need in needs} == {None, 2, 4}
    assert {need.caregivers_needed for need in needs} == {1, 2}
    assert {bool(need.essential) for need in needs} == {False, True}
    assert {bool(need.after) for need in needs} == {False, True}
    assert any(patient.required_traits for patient in found.patients)
    assert {own.transport for own in found.caregivers} == {"car", "bicycle", "foot"}
    assert {own.splits_unpaid for own in found.caregivers} == {False, True}
    assert {bool(own.contracted_minutes) for own in found.caregivers} == {False, True}
    assert found.holidays


def test_some_patients_exclude_a_trait_that_some_caregivers_have():
    found = generated(100, patients=0, new=100)
    excluded = {trait for patient in found.patients for trait in patient.excluded_traits or ()}
    assert (
        excluded == {"dog allergy"} < {one for own in found.caregivers for one in own.traits or ()}
    )


def test_everyone_works_five_days_a_week_at_most_and_every_other_weekend():
    found = generated(20)
    for own in found.caregivers:
        works = "".join("x" if own.shifts_on(day, found.rota) else "-" for day in found.rota.days)
        weeks = [works[first : first + 7] for first in range(0, len(works), 7)]
        assert weeks[:2] == weeks[2:]
        assert max(week.count("x") for week in weeks) == 5
        assert {week[5:] for week in weeks} == {"xx", "--"}
        assert "x" * 6 not in works


def test_the_seed_decides_the_agency_and_new_patients_have_no_place():
    first, again, other = (generate_agency(DOMICILIARY, 6, 3, 2, seed) for seed in (1, 1, 2))
    assert first == again != other
    assert [patient.unplaced for patient in first.patients] == [False] * 3 + [True] * 2


def test_a_history_has_each_kind_of_event_for_those_who_are_there():
    found = generated(20)
    events = generate_history(found, demand_of(DOMICILIARY, found), weeks=104)
    kinds = {"admission", "discharge", "hold", "resume", "sick_call", "leave"}
    assert {event.type for event in events} == {*kinds, "resignation", "hire"}
    staff = {own.id: own for own in found.caregivers}
    in_care = {patient.id for patient in found.patients}
    away = set()
    for event in events:
        if isinstance(event, Hire):
            assert event.caregiver.id not in staff
            staff[event.caregiver.id] = event.caregiver
        elif isinstance(event, Resignation):
            staff[event.caregiver] = replace(staff[event.caregiver], last_day=event.last_day)
        elif isinstance(event, SickCall):
            absent = staff[event.caregiver]
            days = range(day_of(event.start.date()), day_of(event.until.date()))
            assert absent.employed_on(event.start.date())
            assert any(absent.shifts_on(day, found.rota) for day in days)
        elif isinstance(event, Admission):
            in_care.add(event.patient.id)
        elif isinstance(event, HoldCare):
            assert event.patient in in_care - away
            away.add(event.patient)
        elif isinstance(event, ResumeCare):
            assert event.patient in in_care & away
            away.remove(event.patient)
        else:
            in_care.remove(event.patient)


def test_referrals_ask_for_no_skill_trait_or_week_that_the_agency_lacks():
    fortnight = {"weeks": 2, "first_day": "2027-01-04"}
    found = read_agency(agency([caregiver("a")], cycle=fortnight))
    events = generate_history(found, demand_of(DOMICILIARY, found, load=300), weeks=8)
    patients = [event.patient for event in events if isinstance(event, Admission)]
    needs = [need for patient in patients for need in patient.needs]
    assert {need.every_weeks for need in needs} == {None, 2}
    assert {need.skills for need in needs} == {()}
    assert {(own.required_traits, own.excluded_traits) for own in patients} == {(None, None)}


@pytest.mark.long
def test_the_command_gives_an_agency_with_a_cycle_a_history_of_daily_care(tmp_path):
    (tmp_path / "agency.json").write_text(run("generate", "domiciliary", "--caregivers", 8).stdout)
    assert run("check", "agency.json", cwd=tmp_path).returncode == 0
    lines = run("generate", "history", "--agency", "agency.json", cwd=tmp_path).stdout.splitlines()
    events = [json.loads(line) for line in lines]
    referred = [event["patient"] for event in events if event["type"] == "admission"]
    assert {patient["needs"][0]["per_week"] for patient in referred} == {7}
    assert Counter(event["type"] for event in events)["leave"] > 0
