"""Errands: slow work for one caller, such as a quote, that must hold up nobody else."""

from collections.abc import Callable
from dataclasses import replace
from datetime import date, datetime
from typing import NamedTuple, Protocol, TypeVar

from daemon.handlers.open_agency import open_agency
from daemon.ports import Arrival, Receipt
from daemon.queries.expected_visits import ExpectedVisits, WhoseVisits, expected_visits
from daemon.queries.preview import preview
from daemon.queries.quote import quote
from daemon.rostering.proposals import StaffingRequest, propose
from daemon.runtime.dependencies import Dependencies
from daemon.runtime.state_cache import StateCache
from daemon.scheduling.untried import intake_notice
from domain.agency import Agency
from domain.documents.responses.decision_log import DecisionPreview
from domain.documents.responses.decisions import describe_decision
from domain.documents.responses.placements import Quote
from domain.documents.responses.rosters import StaffingProposal
from domain.events import Event, Referral
from domain.fields import fields_of
from domain.state import State

T = TypeVar("T")


class Stored(NamedTuple):
    """An event that an errand has stored, since it was too large to be read by the engine."""

    event_id: str
    event_type: str
    receipt: Receipt


class Workbench:
    """What an errand works with. It has copies of its own, so that a quote holds up no page."""

    def __init__(self, dependencies: Dependencies) -> None:
        self.store = dependencies.store
        self.states = StateCache(dependencies.store)
        self._clock = dependencies.clock
        self._policy = dependencies.policy

    def now(self) -> datetime:
        return self._clock.now()

    def run(self, agency: str, errand: "Callable[[Workbench], T]") -> T:
        """A workbench is also the `Errands` of a daemon that has no worker processes."""
        self.states.forget_unused()
        return errand(self)

    def create(self, agency: Agency) -> None:
        now = self.now()
        self.store.create(agency, now, open_agency(agency, now).records())

    def store_event(self, arrival: Arrival) -> Stored:
        (receipt,) = self.store.accept([arrival], self.now())
        if isinstance(receipt, Exception):
            raise receipt
        return Stored(arrival.event.id, arrival.event.type, receipt)

    def expected_visits(
        self, agency: str, first: date, last: date, whose: WhoseVisits
    ) -> ExpectedVisits:
        """The visits that these days will have, as far as they lie beyond the horizon."""
        with self.states.of(agency) as (state, _):
            return expected_visits(state, self.now(), first, last, whose)

    def quote(self, agency: str, referral: Referral) -> Quote:
        """Where a referral would fit now. Nothing changes."""
        with self.states.of(agency) as (state, _):
            quoted = quote(state, referral, self.now(), self._policy)
            return replace(quoted, reasons=(*intake_notice(state), *quoted.reasons))

    def preview(self, agency: str, event: Event) -> DecisionPreview:
        """The decision that an event would get now. Nothing changes."""
        with self.states.of(agency) as (state, version):
            decision = preview(state, event, self.now(), self._policy)
            described = describe_decision(decision, state.zone)
        return DecisionPreview(as_of_version=version, **fields_of(described))

    def propose(self, agency: str, request: StaffingRequest) -> StaffingProposal:
        """Extra shifts that would clear the waiting list and uncovered visits. Nothing changes."""
        # On a private copy: it takes too long to hold the one that quotes use.
        snapshot = self.store.read(agency)
        policy = self._policy.without_steps()
        proposal = propose(State(snapshot.records), request, self.now(), policy)
        return replace(proposal, as_of_version=snapshot.version)


class Errands(Protocol):
    """Runs errands, wherever that is."""

    def run(self, agency: str, errand: Callable[[Workbench], T]) -> T:
        """The errand, its result and its exceptions must be fit to be pickled."""
