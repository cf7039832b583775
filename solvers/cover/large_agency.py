"""Cover in a large agency: those nearby are asked first, and others only as far as it helps."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from domain.visits import Visit
from solvers.cover.gaps import Gaps
from solvers.cover.request import CoverRequest
from solvers.cover.solve import Covered, cover
from solvers.model.nearby import LARGE_STAFF, NEAREST
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams
from solvers.travel import distances


def cover_at_any_size(vacancies: CoverRequest, params: SearchParams, budget: Budget) -> Covered:
    """As many visits are covered as if the whole staff had been asked."""
    if len(vacancies.staff) <= LARGE_STAFF:
        return cover(vacancies, params, budget)
    circle = _Circle(vacancies)
    # Quick answers find whom to ask, so that the exact one is seldom needed twice.
    for quick in (replace(params, method="greedy"), params):
        while True:
            found = cover(vacancies.trying_only(circle.asked), quick, budget.share(0.5))
            if not circle.widen(found):
                break
    return found


class _Circle:
    def __init__(self, vacancies: CoverRequest) -> None:
        self._vacancies, self._step = vacancies, NEAREST // 2 + 1
        self.asked = {c.id for c in vacancies.nearby(NEAREST).staff}
        self._further: dict[tuple[str, bool], Iterator[str]] = {}
        self._gaps = Gaps(vacancies)
        self._owed = Counter(visit.patient for visit in vacancies.visits)

    def widen(self, found: Covered) -> bool:
        visits, before = self._vacancies.visits, len(self.asked)
        placed = {visit.id: visit for visit in found.visits}
        # An uncovered visit may go on any day. One that has left its day may only get that back.
        wanted = [
            (visit, visit.id in placed)
            for visit in visits
            if visit.id not in placed or not (visit.urgent or placed[visit.id].day == visit.day)
        ]
        if wanted and not distances(self._vacancies.agency.roads).metric:
            self.asked |= {caregiver.id for caregiver in self._vacancies.staff}
            return len(self.asked) > before
        self._ask(wanted)
        if len(self.asked) == before and any(found.able[key] for key in found.able.keys() - placed):
            # Visits are in each other's way, so someone further off may free a colleague.
            self._ask([(v, False) for v in visits if not self._never_in_the_way(v, found)])
        self._step *= 2
        return len(self.asked) > before

    def _ask(self, wanted: list[tuple[Visit, bool]]) -> None:
        for visit, own_day in wanted:
            key = visit.id, own_day
            further = self._further.setdefault(key, self._gaps.who_could_make(visit, own_day))
            self.asked |= {*islice((c for c in further if c not in self.asked), self._step)}

    def _never_in_the_way(self, visit: Visit, found: Covered) -> bool:
        """With more people to choose from than there are seats, one of them is always free."""
        seats = sum(len(other.open_seats) for other in self._vacancies.visits)
        alone = self._owed[visit.patient] == len(visit.open_seats) == 1
        return alone and found.able.get(visit.id, 0) >= seats
