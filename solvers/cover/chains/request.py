"""What the search for a chain is asked: one day's uncovered visits, and what may change."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

from domain.visits import Visit
from domain.wall_time import Day, Minute
from solvers.cover.request import CoverRequest


@dataclass(frozen=True, slots=True, kw_only=True)
class Leeway:
    """How a visit to which somebody goes may change. It always stays on its day."""

    reassign: bool
    """Whether it may change hands."""
    limit_minutes: int | None
    """How far it may be from its usual time."""
    earliest: Minute
    """The first minute to which it may be moved."""


@dataclass(frozen=True, slots=True, kw_only=True)
class ChainRequest:
    """Visits to cover on one day, by changing others."""

    cover: CoverRequest
    """Its visits are all that may change, as they stand before any cover is found for them."""
    day: Day
    leeway: Leeway
    worth: Mapping[str, int]
    """By the id of each visit to cover: what that is worth."""
    loose: frozenset[str]
    """The visits within the leeway. Any other keeps the caregivers that it has, and their time."""
    stand_ins: Mapping[str, Visit] = field(default_factory=dict)
    """Those of the visits that have found cover without a chain. It may be given up."""

    def holding(self, visit_ids: Collection[str]) -> Self:
        """This request, in which these visits stay exactly as they are now."""
        given_up = {key for key in self.stand_ins if key in visit_ids}
        worth = {key: own for key, own in self.worth.items() if key not in given_up}
        loose = self.loose.difference(visit_ids)
        visits = [visit for visit in self.cover.visits if visit.id in worth or visit.id in loose]
        return replace(
            self,
            cover=replace(self.cover, visits=visits),
            worth=worth,
            loose=loose,
            stand_ins={key: own for key, own in self.stand_ins.items() if key in worth},
        )

    def as_it_stands(self, visit: Visit) -> Visit:
        return self.stand_ins.get(visit.id, visit)
