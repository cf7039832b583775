"""Where writers post their decisions and their troubles, for the rest of the daemon to see."""

import threading
from collections.abc import Mapping
from typing import Literal, Protocol

from daemon.ports import Store, Unreadable
from daemon.runtime.waiters import Waiters

Trouble = Literal["storage", "unreadable", "ahead"]
"""The store failed, the agency's data is damaged, or its time is ahead of the clock."""


class Notices(Protocol):
    """Hears from writers."""

    def committed(self, agency: str, decisions: Mapping[str, str]) -> None:
        """These decisions are stored. Each is JSON text, under the id of its event."""

    def troubled(self, agency: str, trouble: Trouble | None) -> None:
        """The agency's writer has this trouble now, or none any more."""


class Noticeboard:
    """The `Notices` of all writers, whichever process they are in."""

    def __init__(self, store: Store) -> None:
        self._store = store
        self._troubles: dict[str, Trouble | None] = {}
        self.waiters = Waiters()
        self.decided = threading.Event()
        """Set after each commit, for whoever publishes decisions."""

    def committed(self, agency: str, decisions: Mapping[str, str]) -> None:
        for event_id, decision in decisions.items():
            self.waiters.answer(agency, event_id, decision)
        self.decided.set()

    def troubled(self, agency: str, trouble: Trouble | None) -> None:
        self._troubles[agency] = trouble

    def trouble_of(self, agency: str) -> Trouble | None:
        return self._troubles.get(agency)

    def anyone_has(self, trouble: Trouble) -> bool:
        return trouble in list(self._troubles.values())

    def look_up_awaited(self) -> None:
        """Answer those whose decision was not posted here: another replica's, for example."""
        for agency, event_ids in self.waiters.awaited().items():
            try:
                stored = self._store.decisions(agency, event_ids)
            except Unreadable:  # whoever then asks for the decision is told so
                continue
            if decisions := {event_id: text for event_id, text in stored.items() if text}:
                self.committed(agency, decisions)
