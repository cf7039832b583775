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
from solvers.kernels.tables import NO_ROAD
from solvers.kernels.travel_layers import road_minutes
from solvers.model import lookahead
from solvers.model.instance import Instance
from solvers.model.problem import Forecast, LikelyReferral
from solvers.travel import distances
from tests.support.tiny import tiny_agency


@given(st.integers(0, 10_000))
def test_travel_times_are_those_of_the_domain(seed):
    rng, places = random.Random(seed), "abcdef"
    roads = Roads(
        Travel(
            places=tuple("abc"),
            minutes=tuple(tuple(rng.choice([None, 0, 7]) for _ in range(3)) for _ in range(3)),
            legs=(("f", "a", 3), (*rng.choices(places, k=2), 11)),
            coordinates={p: (40 + rng.random(), rng.random()) for p in "bcde"},
            speed_kmh=rng.uniform(20, 60),
        )
    )
    between = distances(roads)
    for a, b in product(places, repeat=2):
        minutes = roads.minutes(a, b)
        assert road_minutes.py_func(between.map, between.index[a], between.index[b]) == (
            NO_ROAD if minutes is None else minutes
        )


def played(f, future, week):
    """Each referral in turn takes the first minute at which it fits, trying every minute."""
    base, worth = len(f.referrals), 0
    for r in f.arrivals[future]:
        minutes, earliest, latest, value, first, past = f.referrals[r]
        for start, days in product(
            range(earliest, latest + 1), f.masks[first:past] if f.suitable[r] else ()
        ):
            leaves, returns = start - f.travel[base, r], start + minutes + f.travel[r, base + 1]
            if all(
                f.shift[d, 0] <= leaves and returns <= f.shift[d, 1]
                for d in range(7)
                if days >> d & 1
            ) and all(
                end + f.travel[node, r] <= start or start + minutes + f.travel[r, node] <= begin
                for begin, end, node, on in week
                if on & days
            ):
                week, worth = [*week, (start, start + minutes, r, days)], worth + value
                break
    return worth


def test_room_lost_is_what_playing_each_future_out_gives(monkeypatch):
    real, compared = lookahead.room_lost, []

    def beside_its_twin(m, roads, f, candidates, losses):
        real(m, roads, f, candidates, losses)
        pattern, expected = m.patterns[candidates[0]], 0
        own = (pattern["start"], pattern["end"], len(f.referrals) + 2, pattern["days"])
        for future, stays in enumerate(f.stays):
            week = [tuple(row) for row in f.fixed[stays]]
            expected += played(f, future, week) - played(f, future, [*week, own])
        assert np.isclose(losses[0], expected / len(f.stays))
        compared.append(losses[0])

    monkeypatch.setattr(lookahead, "room_lost", beside_its_twin)
    monkeypatch.setattr(lookahead, "MOST_FUTURES", 3)
    for seed in range(20):
        agency = read_agency(tiny_agency(seed, rich=False))
        forecast = Forecast(
            [LikelyReferral(p.place, p.needs[0]) for p in agency.patients], arrivals=4
        )
        problem = admission_problem(
            admission_request_of(agency, AdmissionOptions(forecast=forecast))
        )
        if problem.calendars:
            Instance(problem)
    assert sum(loss > 0 for loss in compared) > 10
