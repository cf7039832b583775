"""The caregivers' limits as the rostering solvers take them: by name, from `LIMITS`."""

from collections.abc import Collection, Iterator
from typing import get_type_hints

from domain.caregivers import LIMITS, Caregiver
from domain.rostering.problem import RosterCaregiver, RosterProblem
from solvers.arrays import HUGE

NUMERIC_LIMITS = tuple(field for field in LIMITS if get_type_hints(Caregiver)[field] == int | None)
"""The limits that are one whole number. Each is in the instance, and in the kernels' tables."""


def no_limit(field: str) -> int:
    """The value that binds nobody: 0 for a limit named `min_...`, and otherwise `HUGE`."""
    return 0 if field.startswith("min_") else HUGE


def limit_values(problem: RosterProblem, caregiver: RosterCaregiver) -> dict[str, int]:
    """Each numeric limit, with `no_limit` for one that is not set or is switched off."""
    return {
        field: getattr(caregiver, field) if _binds(problem, caregiver, field) else no_limit(field)
        for field in NUMERIC_LIMITS
    }


def unenforced_limits(
    problem: RosterProblem, enforced: Collection[str]
) -> Iterator[tuple[str, str]]:
    """The caregiver's id and the field of each limit that binds, but is not `enforced`."""
    for caregiver in problem.caregivers:
        for field in LIMITS:
            if field not in enforced and _binds(problem, caregiver, field):
                yield caregiver.id, field


def _binds(problem: RosterProblem, caregiver: RosterCaregiver, field: str) -> bool:
    return getattr(caregiver, field) is not None and problem.keeps_limit(field)
