"""An office whose decisions go into a store, as a daemon's do, but with no threads."""

from adapters.sql.store import SqlStore
from daemon.ports import Arrival, DecidedEvent
from domain.documents.json import dump_text, read_agency
from domain.documents.responses.decision_log import DecisionSubject, StoredDecision
from domain.documents.responses.decisions import describe_decision
from domain.events import Advance, subject_of
from domain.fields import fields_of
from domain.state import State
from tests.support.office import Office


class StoredOffice(Office):
    """Each decision is committed at once, unless it is told to `hold` them for `commit`."""

    def __init__(self, database, document, now="01-04 06:00"):
        self.store = SqlStore(database)
        self.agency = document["id"]
        self.hold = False
        self.version = None
        self._document = document
        self._held = []
        super().__init__(document, now)

    def apply(self, event):
        if self.version is None:
            self.store.create(read_agency(self._document), self.now, self.state.records())
            self.version = self.store.claim(self.agency)
        number = None
        if not isinstance(event, Advance):
            self.store.accept([Arrival(self.agency, event, "tester")], self.now)
            number = self.store.undecided(self.agency, 100)[-1].number
        decision = super().apply(event)
        record = StoredDecision(
            agency=self.agency,
            version=self.version + len(self._held) + 1,
            sender="tester",
            subject=DecisionSubject(**subject_of(event)),
            **fields_of(describe_decision(decision, self.state.zone)),
        )
        self._held.append(DecidedEvent(number, decision, dump_text(record)))
        if not self.hold:
            self.commit()
        return decision

    def commit(self):
        if self._held:
            self.store.commit(self.agency, self.version, self._held)
        self.version += len(self._held)
        self._held = []

    def reload(self):
        records, self.version = self.store.read(self.agency)
        self.state = State(records)


def contents(state):
    """Its visits, and its other records in their order, which documents show."""
    return state.visits, [write for write in state.records() if write.kind != "visit"]
