"""What a worker from a staffing agency would have to bring, to make a patient's visits."""

from collections.abc import Sequence
from typing import NamedTuple

from domain.matching import Demands, demands_of, folded
from domain.needs import Need
from domain.patients import Patient


class WorkerProfile(NamedTuple):
    skills: frozenset[str]
    traits: frozenset[str]


def profiles_for(patient: Patient) -> list[WorkerProfile]:
    """One for each seat; or where the patient's cap allows fewer people, all in one."""
    profiles = [profile for need in patient.needs for profile in profiles_by_seat(patient, need)]
    if patient.max_caregivers and len(set(profiles)) > patient.max_caregivers:
        return [_all_in_one(profiles)]
    return profiles


def profiles_by_seat(patient: Patient, need: Need) -> list[WorkerProfile]:
    return [_meeting(demands_of(patient, need, seat)) for seat in range(need.caregivers_needed)]


def _meeting(demands: Demands) -> WorkerProfile:
    """Where any of several skills or traits will do, it has the first."""
    skills = demands.skills
    if skills.isdisjoint(demands.one_of_skills):
        skills = skills.union(demands.one_of_skills[:1])
    excluded = folded(demands.excluded_traits)
    traits = set[str]()
    for choice in demands.required_traits:
        if folded(traits).isdisjoint(folded(choice)):
            allowed = [own for own in choice if own.casefold() not in excluded]
            traits.update(allowed[:1])
    return WorkerProfile(skills, frozenset(traits))


def _all_in_one(profiles: Sequence[WorkerProfile]) -> WorkerProfile:
    return WorkerProfile(
        skills=frozenset().union(*(profile.skills for profile in profiles)),
        traits=frozenset().union(*(profile.traits for profile in profiles)),
    )
