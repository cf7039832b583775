"""The simulator counts daily care truly, imitates its histories, and replays them soundly."""

from dataclasses import replace

import pytest

from daemon.policy import Policy
from domain.documents.json import read_agency, read_event
from domain.events import Admission, HoldCare
from simulation.generators.agencies import generate_agency
from simulation.generators.fitting import fit_demand
from simulation.generators.histories import demand_of, generate_history
from simulation.generators.profiles import NO_INTERRUPTIONS, PRESETS
from simulation.replay import history_of, simulate
from simulation.scenarios import Scenario, hires, imagine
from tests.support.build import EVERY_DAY, agency, at, caregiver, fixed, need, patient, period
from tests.support.office import iso

DOMICILIARY = PRESETS["domiciliary"]
FORTNIGHT = {"weeks": 2, "first_day": "2027-01-04"}
ON_FOOT = {"legs": [["P", "Q", 12], ["Q", "P", 12], ["base", "P", 30], ["Q", "base", 30]]}


def replayed(document, events, last_day):
    """From Monday 4 January to the end of `last_day`."""
    document["travel"]["modes"] = {"foot": ON_FOOT}
    found = read_agency(document)
    nothing = [
        {"type": "retiming_change", "at": iso(f"{day} 00:00")} for day in ("01-04", last_day)
    ]
    every = [nothing[0], *events, nothing[1]]
    history = history_of(found, [read_event({"id": str(n), **e}) for n, e in enumerate(every)])
    return simulate(found, history, Policy("greedy"))


def test_a_fortnight_worked_out_on_paper():
    """a drives from the base, and has weekdays and the first weekend. b walks, and has the second.

    p and q have a call on every day, and p is also taken shopping on the second Monday.
    a is ill on the second Friday, when nobody else works.
    """
    weekdays = period("08:00-12:00")
    weekend = period("08:00-12:00", "sat sun")
    staff = [
        caregiver("a", shifts=[weekdays, weekend | {"weeks": [1]}]),
        caregiver("b", shifts=[weekend | {"weeks": [2]}], transport="foot", commute_in_shift=False),
    ]

    def daily_call(start):
        shares = [
            at("a", start, EVERY_DAY, weeks=[1]),
            at("a", start, "mon tue wed thu fri", weeks=[2]),
            at("b", start, "sat sun", weeks=[2]),
        ]
        return need("08:00-12:00", EVERY_DAY, 30, shares=shares)

    shopping = need(name="shopping", every_weeks=2, assignment=at("a", "10:45", weeks=[2]))
    patients = [
        patient("p", daily_call("09:00"), shopping, place="P"),
        patient("q", daily_call("10:00"), place="Q"),
    ]
    legs = {"base>P": 5, "P>base": 5, "P>Q": 3, "Q>P": 3, "Q>base": 7}
    sick_call = {
        "type": "sick_call",
        "at": iso("01-15 06:00"),
        "caregiver": "a",
        "from": iso("01-15 00:00"),
        "until": iso("01-16 00:00"),
    }
    result = replayed(agency(staff, patients, legs, cycle=FORTNIGHT), [sick_call], "01-17")
    assert (result.visits_owed, result.visits_uncovered) == (2 * 14 + 1, 2)
    assert [week.care_minutes for week in result.weeks] == [14 * 30, 12 * 30 + 60]
    assert (result.continuity, result.caregivers_per_patient) == (1, 2)
    assert result.travel_minutes == 10 * (5 + 3 + 7) + (5 + 3 + 3 + 5) + 2 * 12
    assert result.utilisation == round((26 * 30 + 60) / (14 * 240), 4)
    assert (result.violations, result.rejected_events) == (0, 0)


@pytest.mark.parametrize(
    ("change", "second_monday"),
    [({"transport": "foot"}, 30 + 12 + 30), ({"commute_in_shift": False}, 3)],
)
def test_travel_is_counted_as_it_was_made_on_the_day(change, second_monday):
    patients = [fixed("p", "a", "09:00", place="P"), fixed("q", "a", "11:00", place="Q")]
    document = agency([caregiver("a")], patients, {"base>P": 5, "P>Q": 3, "Q>base": 7})
    event = {
        "type": "caregiver_change",
        "at": iso("01-06 12:00"),
        "caregiver": caregiver("a", **change),
    }
    result = replayed(document, [event], "01-11")
    assert (result.visits_delivered, result.travel_minutes) == (4, 5 + 3 + 7 + second_monday)


def test_a_holiday_moves_what_it_can_and_the_rest_counts_as_not_delivered():
    def daily_call(name, start, **more):
        return need(
            "08:00-12:00", EVERY_DAY, 30, name, assignment=at("a", start, EVERY_DAY), **more
        )

    bath = need("13:00-15:00", "mon tue wed thu fri", name="bath", per_week=1)
    needs = [
        daily_call("medicine", "08:00", essential=True),
        daily_call("company", "10:00"),
        bath | {"assignment": at("a", "13:00", "wed")},
    ]
    staff = [caregiver("a", days=EVERY_DAY)]
    result = replayed(agency(staff, [patient("p", *needs)], holidays=["2027-01-06"]), [], "01-10")
    assert (result.visits_owed, result.visits_uncovered) == (7 + 7 + 1, 1)
    assert (result.care_minutes_undelivered, result.visits_at_another_time) == (30, 1)
    assert result.violations == 0


@pytest.fixture(scope="module")
def years():
    found = generate_agency(DOMICILIARY, 40, patients=0, new=40)
    return found, history_of(found, generate_history(found, demand_of(DOMICILIARY, found), 150))


def test_fitting_finds_the_hospital_stays_leave_and_turnover(years):
    fitted = fit_demand(*years).interruptions
    truth = DOMICILIARY.interruptions
    assert fitted.hospital_stays == pytest.approx(truth.hospital_stays, rel=0.2)
    assert fitted.weeks_of_leave == pytest.approx(truth.weeks_of_leave, rel=0.2)
    assert fitted.resignations == pytest.approx(truth.resignations, rel=0.35)


def test_an_agency_without_daily_care_is_imitated_without_them(years):
    found, history = years
    weekly = replace(found, cycle=None, patients=())
    assert fit_demand(weekly, history).interruptions == NO_INTERRUPTIONS


def test_a_what_if_adds_only_what_happens_to_its_own_patients_and_hires(years):
    found, history = years
    scenario = Scenario(hired=hires(found, found.caregivers[:2]), referrals=1.3)
    _, imagined = imagine(found, history, scenario, fit_demand(found, history), seed=0)
    added = [event for _, event in imagined.events if event.id.startswith("what-if/")]
    referred = {event.patient.id for event in added if isinstance(event, Admission)}
    in_hospital = {event.patient for event in added if isinstance(event, HoldCare)}
    assert set() < in_hospital <= referred
    assert {event.caregiver for event in added if event.type == "leave"} == {"hire1", "hire2"}
    assert {event.type for event in added}.isdisjoint({"resignation", "hire"})


def sound_replay(caregivers, weeks, policy, load=1, sick_share=DOMICILIARY.sick_share):
    """Its result. With no time limit, a solve is degraded only where it fails."""
    found = generate_agency(DOMICILIARY, caregivers)
    demand = replace(demand_of(DOMICILIARY, found, load), sick_share=sick_share)
    events = generate_history(found, demand, weeks)
    result = simulate(found, history_of(found, events), Policy(policy))
    assert (result.violations, result.first_rejection, result.degraded_solves) == (0, None, 0)
    assert result.admitted > 0
    assert 0 < result.continuity < 1
    return result


def test_three_generated_weeks_replay_with_no_violation():
    result = sound_replay(6, weeks=3, policy="lookahead", load=8, sick_share=0.15)
    assert result.visits_delivered > 0.8 * result.visits_owed


@pytest.mark.long
@pytest.mark.parametrize("policy", ["greedy", "batch", "lookahead"])
def test_26_generated_weeks_replay_with_no_violation(policy):
    result = sound_replay(8, weeks=26, policy=policy)
    assert result.cancelled_by_hold > 0
    assert result.visits_delivered > 0.9 * result.visits_owed


def test_a_replay_delivers_the_visits_that_chains_cover():
    patients = [
        fixed("lost", "a", "09:00", "tue", window="09:00-10:00", excluded_caregivers=["c"]),
        fixed("other", "b", "09:00", "tue", window="09:00-10:00"),
    ]
    sick = {"type": "sick_call", "caregiver": "a", "at": iso("01-05 06:00")}
    sick |= {"from": iso("01-05 06:00"), "until": iso("01-06 00:00")}
    chains = {"type": "retiming_change", "retiming": {"reassign": True}, "at": iso("01-04 12:00")}
    document = agency([caregiver(name) for name in "abc"], patients)
    document["travel"] = agency([], [], {"P>Q": 1})["travel"]
    without, with_chains = (replayed(document, own, "01-07") for own in ([sick], [chains, sick]))
    assert (without.visits_delivered, without.visits_uncovered) == (1, 1)
    assert (with_chains.visits_delivered, with_chains.violations) == (2, 0)
