"""How a search is asked for."""

from dataclasses import dataclass
from typing import Literal

Method = Literal["auto", "lbbd", "lns", "assignment-lbbd", "branch-and-check", "greedy"]


@dataclass(frozen=True, slots=True, kw_only=True)
class SearchParams:
    """How to search. The same parameters and rounds give the same result."""

    method: Method = "auto"
    seed: int = 0
    ties_in_order: bool = False
    """Among results of equal value, favour those who stand first: the longest waiting."""
