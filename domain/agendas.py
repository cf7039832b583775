"""An index of visits by person, for finding those in a stretch of time quickly."""

import sys
from bisect import bisect_left, insort
from operator import attrgetter

from domain.visits import Visit
from domain.wall_time import Minute

END_OF_TIME = sys.maxsize

_START = attrgetter("start")
_START_AND_ID = attrgetter("start", "id")


class Agendas:
    """Each person's visits, kept in order of start."""

    def __init__(self) -> None:
        self._visits: dict[str, list[Visit]] = {}

    def people(self) -> list[str]:
        return list(self._visits)

    def add(self, person_id: str, visit: Visit) -> None:
        own = self._visits.setdefault(person_id, [])
        if not own or own[-1].start < visit.start:
            own.append(visit)
        else:
            insort(own, visit, key=_START_AND_ID)

    def remove(self, person_id: str, visit: Visit) -> None:
        own = self._visits[person_id]
        del own[bisect_left(own, (visit.start, visit.id), key=_START_AND_ID)]
        if not own:
            del self._visits[person_id]

    def between(
        self, person_id: str, since: Minute = 0, until: Minute = END_OF_TIME
    ) -> list[Visit]:
        """The visits that start from `since` on, and before `until`."""
        own = self._visits.get(person_id)
        if own is None:
            return []
        return own[bisect_left(own, since, key=_START) : bisect_left(own, until, key=_START)]
