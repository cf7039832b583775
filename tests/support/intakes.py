"""An agency whose first day takes several searches, and a way to stop a daemon between them."""

import math
import threading

import pytest

from daemon.runtime import intake_steps
from daemon.scheduling import intake_search
from tests.support.build import WORKDAYS, agency, caregiver, need, patient
from tests.support.daemons import NORTH, until

PATIENTS = 105


def applicant(name):
    return patient(name, need("08:00-17:00", "wed", minutes=30))


def large_agency():
    """Everyone fits, with room to spare."""
    days = WORKDAYS.split()
    waiting = [
        patient(f"p{number}", need("08:00-17:00", days[number % 5], minutes=30))
        for number in range(PATIENTS)
    ]
    return agency([caregiver(name) for name in "abc"], waiting)


@pytest.fixture
def go_on(monkeypatch):
    """The first search takes 40 patients. The later ones wait until this is set, or a stop."""
    going_on = threading.Event()

    def held_up(state, now, policy, called_off):
        if state.intake.steps:
            until(lambda: going_on.is_set() or called_off.is_set())
        return intake_search.search_intake(state, now, policy, called_off)

    monkeypatch.setattr(intake_search, "SEATS_A_SEARCH", 40)
    monkeypatch.setattr(intake_steps, "search_intake", held_up)
    monkeypatch.setattr(intake_steps, "STEP_SECONDS", math.inf)
    yield going_on
    going_on.set()


def progress(http):
    return http.get(f"{NORTH}/intake").json()


def ended(http):
    """How many patients are left waiting."""
    until(lambda: "intake" not in progress(http))
    return progress(http)["waiting"]
