"""Homeround for Python programs: `solve`, `check`, `quote` and `simulate`, and their results.

docs/python.md describes them. Only the names in `__all__` are public.

Inside, `api` holds those functions and `cli` the command line, which runs the same code.
`settings` and `bootstrap` wire the daemon together. No scheduling logic belongs here.
"""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from daemon.errors import BrokenRule
    from domain.documents.faults import Fault
    from domain.documents.json import BadInput
    from domain.documents.responses.placements import (
        AssignmentResponse,
        Conflicts,
        MoveResponse,
        Offer,
        Quote,
        QuoteOption,
        QuoteSuggestion,
        RefusedPatient,
        SolveResult,
    )
    from domain.reasons import Reason
    from domain.violations import Violation
    from homeround.api.documents import to_dict
    from homeround.api.placements import check, quote, solve
    from homeround.api.simulations import simulate
    from simulation.results import Gain, Gains, SimulatedWeek, SimulationResult

__all__ = [
    "AssignmentResponse",
    "BadInput",
    "BrokenRule",
    "Conflicts",
    "Fault",
    "Gain",
    "Gains",
    "MoveResponse",
    "Offer",
    "Quote",
    "QuoteOption",
    "QuoteSuggestion",
    "Reason",
    "RefusedPatient",
    "SimulatedWeek",
    "SimulationResult",
    "SolveResult",
    "Violation",
    "check",
    "quote",
    "simulate",
    "solve",
    "to_dict",
]

_NAMES_BY_MODULE = {
    "daemon.errors": ["BrokenRule"],
    "domain.documents.json": ["BadInput"],
    "domain.documents.responses.placements": [
        "AssignmentResponse",
        "Conflicts",
        "MoveResponse",
        "Offer",
        "Quote",
        "QuoteOption",
        "QuoteSuggestion",
        "RefusedPatient",
        "SolveResult",
    ],
    "domain.documents.validation": ["Fault"],
    "domain.reasons": ["Reason"],
    "domain.violations": ["Violation"],
    "homeround.api.documents": ["to_dict"],
    "homeround.api.placements": ["check", "quote", "solve"],
    "homeround.api.simulations": ["simulate"],
    "simulation.results": ["Gain", "Gains", "SimulatedWeek", "SimulationResult"],
}

# Hidden from type checkers, which would otherwise accept any misspelt name.
if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        """Import a public name when it is first used, so that the command line starts quickly."""
        for module, names in _NAMES_BY_MODULE.items():
            if name in names:
                return getattr(import_module(module), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*globals(), *__all__])
