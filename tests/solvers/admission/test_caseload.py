"""A caregiver's fixed weeks are remembered from one problem to the next, and never go stale."""

from datetime import date

from domain.agency import AgencySettings
from domain.documents.json import read_agency
from domain.wall_time import day_of
from solvers.admission import caseload as caseloads
from solvers.admission.caseload import caseload
from tests.support.build import agency, at, caregiver, fixed, need, patient

MARCH = date(2027, 3, 1)
APRIL = date(2027, 4, 1)
MAY = date(2027, 5, 1)


def named(agency_id):
    return AgencySettings(id=agency_id, timezone="UTC")


def records(*patients):
    return list(read_agency(agency([caregiver("A")], patients)).patients)


def starts_by_week(patients, since=MARCH, more_days=()):
    weeks = caseload(named("north"), "A", patients).weeks(since, more_days)
    return [(week.since, [visit.start // 60 for visit in week.visits]) for week in weeks]


def test_a_changed_patient_is_seen_though_every_id_is_the_same():
    assert starts_by_week(records(fixed("p", "A", "09:00"))) == [(0, [9])]
    assert starts_by_week(records(fixed("p", "A", "10:00"))) == [(0, [10])]
    assert starts_by_week([]) == [(0, [])]


def test_the_same_patients_are_not_gone_through_again():
    patients = records(fixed("p", "A", "09:00"))
    assert caseload(named("north"), "A", patients) is caseload(named("north"), "A", list(patients))


def test_one_caseload_answers_for_any_first_day():
    leaving = patient("q", need(assignment=at("A", "11:00", last_day="2027-03-31")))
    patients = records(fixed("p", "A", "09:00"), leaving)
    assert starts_by_week(patients) == [(0, [9, 11]), (day_of(APRIL), [9])]
    assert starts_by_week(patients, APRIL) == [(0, [9])]
    assert starts_by_week(patients, APRIL, {MAY}) == [(0, [9]), (day_of(MAY), [9])]
    assert starts_by_week(patients, date(2027, 3, 31)) == [(0, [9, 11]), (day_of(APRIL), [9])]


def test_only_so_many_are_remembered(monkeypatch):
    monkeypatch.setattr(caseloads, "MOST_REMEMBERED", 3)
    first = caseload(named("first"), "A", [])
    for number in range(3):
        caseload(named(str(number)), "A", [])
    assert caseload(named("first"), "A", []) is not first
