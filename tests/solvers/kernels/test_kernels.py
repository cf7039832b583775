"""Kernels beside slow, plain twins. The search has its twin in `tests.support.brute_force`."""

import random
from itertools import product

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from domain.documents.json import read_agency
from domain.travel import Roads, Travel
from solvers.admission.pose import admission_problem
from solvers.admission.request import AdmissionOptions, admission_request_of
from solvers.kernels.rollouts import END_NODE, JOB_NODE, START_NODE, ReferralRow, WeeklyVisit
from solvers.model import lookahead
from solvers.model.instance import Instance
from solvers.model.problem import Forecast, LikelyReferral
from solvers.model.start_times import days_in
from solvers.travel import NO_ROAD, distances, road_minutes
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
        )
    )
    between = distances(roads)
    for origin, goal in product(places, repeat=2):
        expected = roads.minutes(origin, goal)
        found = road_minutes.py_func(between.map, between.index[origin], between.index[goal])
        assert found == (NO_ROAD if expected is None else expected)


def fits(futures, new, week):
    """Whether a weekly visit lies inside the working hours, and clear of the others."""
    travel = futures.travel
    own_nodes = len(futures.referrals)
    leaves = new.start - travel[own_nodes + START_NODE, new.node]
    returns = new.end + travel[new.node, own_nodes + END_NODE]
    hours = futures.hours[list(days_in(new.days))]
    if (leaves < hours["opens"]).any() or (returns > hours["closes"]).any():
        return False
    return all(
        old.end + travel[old.node, new.node] <= new.start
        or new.end + travel[new.node, old.node] <= old.start
        for old in week
        if old.days & new.days
    )


def played(futures, future, week):
    """Each referral in turn takes the first minute at which it fits, trying every minute."""
    worth = 0
    for node in futures.arrivals[future]:
        if not futures.suitable[node]:
            continue
        referral = ReferralRow(*futures.referrals[node].tolist())
        masks = futures.masks[referral.first_mask : referral.past_mask].tolist()
        for start, days in product(range(referral.earliest, referral.latest + 1), masks):
            visit = WeeklyVisit(start=start, end=start + referral.minutes, node=node, days=days)
            if fits(futures, visit, week):
                week = [*week, visit]
                worth += referral.worth
                break
    return worth


def test_room_lost_is_what_playing_each_future_out_gives(monkeypatch):
    real = lookahead.room_lost
    compared = []

    def beside_its_twin(model, roads, futures, candidates, losses):
        real(model, roads, futures, candidates, losses)
        start, end, days = model.patterns[["start", "end", "days"]][candidates[0]].tolist()
        own = WeeklyVisit(start=start, end=end, node=len(futures.referrals) + JOB_NODE, days=days)
        lost = 0
        for future, stays in enumerate(futures.stays):
            week = [WeeklyVisit(*row) for row in futures.fixed[stays].tolist()]
            lost += played(futures, future, week) - played(futures, future, [*week, own])
        assert np.isclose(losses[0], lost / len(futures.stays))
        compared.append(losses[0])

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
