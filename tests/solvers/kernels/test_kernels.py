"""Kernels beside slow, plain twins. The search has its twin in `tests.support.brute_force`."""

import random
from itertools import compress, product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from domain.documents.json import read_agency
from domain.travel import Roads, Travel
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionOptions, admission_request_of
from solvers.kernels.tables import PatternRow
from solvers.model import lookahead
from solvers.model.instance import Instance
from solvers.model.problem import FixedVisit, Forecast, LikelyReferral
from solvers.model.start_times import day_sets, days_in
from solvers.travel import NO_ROAD, distances
from tests.support.tiny import tiny_agency


@given(st.integers(0, 10_000))
def test_travel_times_are_those_of_the_domain(seed):
    rng = random.Random(seed)
    places = "abcdef"
    roads = Roads(
        Travel(
            places=tuple("abc"),
            minutes=tuple(tuple(rng.choice([None, 0, 7]) for _ in range(3)) for _ in range(3)),
            legs=(("f", "a", 3), (*rng.choices(places, k=2), 11)),
            coordinates={place: (40 + rng.random(), rng.random()) for place in "bcde"},
            speed_kmh=rng.uniform(20, 60),
            parking_minutes=rng.choice([None, 2]),
            access_minutes={rng.choice(places): 4},
        )
    )
    between = distances(roads)
    for origin, goal in product(places, repeat=2):
        expected = roads.minutes(origin, goal)
        (found,) = between.minutes_to(goal, [origin])
        assert found == (NO_ROAD if expected is None else expected)


def fits(problem, caregiver, new, week):
    """Whether a weekly visit lies inside the working hours, and clear of the others."""

    def drive(origin, goal):
        minutes = problem.roads.minutes(origin, goal)
        return NO_ROAD if minutes is None else minutes

    for day in new.days:
        shifts = [shift.span_on(0) for shift in caregiver.shifts if day in shift.days]
        if not shifts or new.start - drive(caregiver.start, new.place) < min(shifts)[0]:
            return False
        if new.end + drive(new.place, caregiver.end_place) > max(closes for _, closes in shifts):
            return False
    return all(
        old.end + drive(old.place, new.place) <= new.start
        or new.end + drive(new.place, old.place) <= old.start
        for old in week
        if set(old.days) & set(new.days)
    )


def played(problem, caregiver, arrivals, week):
    """Each referral in turn takes the first minute at which it fits, trying every minute."""
    worth = 0
    for place, need in (problem.forecast.referrals[at] for at in arrivals):
        if not set(need.skills) <= set(caregiver.skills):
            continue
        window = need.windows[0]
        starts = range(window.start, window.start + window.length - need.minutes + 1)
        spread_out = map(days_in, day_sets(need.days_a_week, need.min_rest_days))
        open_days = [days for days in spread_out if set(days) <= set(window.days)]
        for start, days in product(starts, open_days):
            visit = FixedVisit(start=start, end=start + need.minutes, place=place, days=days)
            if fits(problem, caregiver, visit, week):
                week = [*week, visit]
                worth += need.days_a_week * need.minutes
                break
    return worth


def test_room_lost_is_what_playing_each_future_out_gives(monkeypatch):
    real = lookahead.room_lost
    compared = []

    def beside_its_twin(model, roads, futures, candidates, losses):
        real(model, roads, futures, candidates, losses)
        for candidate in {candidates[0], candidates[-1]}:
            pattern = PatternRow(*model.patterns[candidate].tolist())
            calendar = problem.calendars[pattern.caregiver]
            place = problem.units[model.jobs["unit"][pattern.job]].place
            own = FixedVisit(pattern.start, pattern.end, place, days_in(pattern.days))
            lost = 0
            for arrivals, stays in zip(futures.arrivals, futures.stays, strict=True):
                week = list(compress(calendar.weeks[-1].visits, stays))
                lost += played(problem, calendar.caregiver, arrivals, week)
                lost -= played(problem, calendar.caregiver, arrivals, [*week, own])
            assert np.isclose(losses[candidate], lost / len(futures.stays))
            compared.append(losses[candidate])

    monkeypatch.setattr(lookahead, "room_lost", beside_its_twin)
    monkeypatch.setattr(lookahead, "MOST_FUTURES", 3)
    for seed in range(20):
        agency = read_agency(tiny_agency(seed, rich=False))
        referrals = [LikelyReferral(patient.place, patient.needs[0]) for patient in agency.patients]
        options = AdmissionOptions(forecast=Forecast(referrals, arrivals=4))
        problem = admission_problem(admission_request_of(agency, options))
        if problem.calendars:
            Instance(problem)
    assert sum(loss > 0 for loss in compared) > 10
