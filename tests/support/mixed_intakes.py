"""Seeded intakes of a few dozen patients, in which every rule of the tiny agencies turns up."""

import random

from tests.support.tiny import clock
from tests.support.tiny_rotas import RotaMaker, tiny_rota


def mixed_intake(seed):
    """Odd seeds have cycles or shared needs."""
    rng = random.Random(seed)
    maker = RotaMaker(rng, shared=seed % 2 == 1)
    maker.places = [f"x{number}" for number in range(8)]
    caregivers = [maker.caregiver(f"c{number}") for number in range(rng.choice([6, 12, 28]))]
    existing = [maker.existing(f"old{number}", caregivers) for number in range(rng.randint(0, 6))]
    for patient in existing[:2]:
        patient["needs"][0]["assignment"]["start"] = clock(maker.opens + rng.choice([-120, 480]))
    new = [maker.patient(f"new{number}", caregivers) for number in range(rng.randint(30, 45))]
    for patient in rng.sample(new, 4):
        patient["needs"][0]["preferred_start"] = patient["needs"][0]["windows"][0]["from"]
        patient["preferred_caregivers"] = [rng.choice(caregivers)["id"]]
    document = tiny_rota(seed, shared=False) | {
        "slot_minutes": rng.choice([1, 5, 7, 15]),
        "caregivers": caregivers,
        "patients": existing + new,
        "travel": maker.times() | {"modes": {"foot": maker.times()}},
    }
    if maker.weeks > 1:
        document["cycle"] = {"weeks": maker.weeks, "first_day": "2027-01-06"}
    return document
