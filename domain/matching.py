"""What a seat of a visit asks of the caregiver who fills it: skills, and the patient's wishes."""

from collections.abc import Iterable
from typing import NamedTuple

from domain.caregivers import Caregiver
from domain.needs import Need
from domain.patients import Patient


class Demands(NamedTuple):
    """Its methods take a caregiver under the terms that hold at the time in question."""

    skills: frozenset[str]
    one_of_skills: tuple[str, ...] = ()
    required_traits: tuple[tuple[str, ...], ...] = ()
    excluded_traits: tuple[str, ...] = ()

    def missing_skills(self, caregiver: Caregiver) -> list[str]:
        """Each in words, such as `wound care` or `RN or LPN`."""
        missing = sorted(self.skills.difference(caregiver.skills))
        if self.one_of_skills and set(self.one_of_skills).isdisjoint(caregiver.skills):
            missing.append(" or ".join(self.one_of_skills))
        return missing

    def unmet_requirements(self, caregiver: Caregiver) -> list[str]:
        """Each in words, such as `Polish or Ukrainian` or `no dog allergy`."""
        traits = folded(caregiver.traits or ())
        unmet = [" or ".join(one) for one in self.required_traits if traits.isdisjoint(folded(one))]
        return unmet + [f"no {own}" for own in self.excluded_traits if own.casefold() in traits]

    def obstacle(self, caregiver: Caregiver) -> str | None:
        """The code of what the caregiver falls short in, if anything."""
        if not self.skills.issubset(caregiver.skills):
            return "missing_skill"
        if self.one_of_skills and self.missing_skills(caregiver):
            return "missing_skill"
        if (self.required_traits or self.excluded_traits) and self.unmet_requirements(caregiver):
            return "requirement"
        return None

    def obstacle_in_any(self, terms: Iterable[Caregiver]) -> str | None:
        """The same, for a caregiver whose terms change in the time in question."""
        return next(filter(None, map(self.obstacle, terms)), None)


def folded(traits: Iterable[str]) -> set[str]:
    """Traits as they are compared: without regard to case."""
    return {trait.casefold() for trait in traits}


def demands_of(patient: Patient, need: Need, seat: int) -> Demands:
    return Demands(
        skills=need.seat_skills(seat),
        one_of_skills=need.one_of_skills or (),
        required_traits=patient.required_traits or (),
        excluded_traits=patient.excluded_traits or (),
    )


def matches_alike(one: Caregiver, other: Caregiver) -> bool:
    """Whether two of a caregiver's terms meet the very same demands."""
    return one.skills == other.skills and one.traits == other.traits
