"""What holds after any sequence of events of any kind."""

import random
from datetime import timedelta

from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from domain.documents.json import EVENT_TYPES, adapter, read_agency, read_event
from domain.fields import STORED
from domain.rules import check_standing
from domain.state import RECORD_TYPES
from domain.violations import worse
from tests.support.office import Office
from tests.support.random_events import EventMaker
from tests.support.tiny import Maker, tiny_agency

KINDS = [
    *EVENT_TYPES,
    *["admission"] * 5,
    "sick_call",
    "sick_call",
    "discharge",
    "resume",
    "back_early",
]
# Taking a visit away, or new travel times, can leave a drive too long. That is flagged, not mended.
OF_A_LONGER_DRIVE = {"travel", "shift", "daily_hours", "weekly_hours", "meal_break", "rest"}


class Run:
    """With `plain_roads` no visit ever shortens a drive, so nothing at all may break."""

    def __init__(self, seed, plain_roads):
        document = tiny_agency(seed, rich=True)
        document["patients"] = [p for p in document["patients"] if p["id"].startswith("new")]
        places = document["travel"]["places"]
        if plain_roads:
            document["travel"]["minutes"] = [[12 * (a != b) for b in places] for a in places]
        self.maker = Maker(random.Random(seed), rich=True)
        self.maker.places, self.plain_roads, self.count = places, plain_roads, 0
        self.office = Office(document, now="03-01 06:00")
        self.state = self.office.state

    def wait(self, hours):
        patients, visits = dict(self.state.patients), dict(self.state.visits)
        if decision := self.office.go_to(self.office.now + timedelta(hours=hours)):
            self.check(decision, patients, visits, named=None)

    def happen(self, kind, seed):
        self.maker.rng.seed(seed)
        fields = getattr(EventMaker(self.office, self.maker), kind)()
        if not fields or (kind == "travel_change" and self.plain_roads):
            return
        self.count += 1
        event = read_event({"id": f"e{self.count}", "type": kind, **fields})
        patients, visits = dict(self.state.patients), dict(self.state.visits)
        named = {getattr(who := getattr(event, "patient", None), "id", who)}
        if kind in ("resignation", "caregiver_change"):
            name = getattr(event.caregiver, "id", event.caregiver)
            named = {p.id for p in patients.values() if name in p.assigned_caregivers}
        decision = self.office.apply(event)
        self.check(decision, patients, visits, named)
        if decision.outcome == "rejected":
            assert decision.reasons
            assert (self.state.patients, self.state.visits) == (patients, visits)
        if kind in ("sick_call", "leave"):
            assert self.state.patients == patients
        if kind in ("sick_call", "leave") and not self.state.settings.retiming:
            assert all(event.caregiver in change.before.team for change in decision.changes)

    def check(self, decision, patients, visits, named):
        self.no_rule_is_broken()
        retimed = {reason.patient for reason in decision.reasons if reason.code == "retimed"}
        assert not retimed or self.state.settings.retiming
        self.nobody_else_has_moved({k: p for k, p in patients.items() if k not in retimed}, named)
        self.every_due_visit_is_accounted_for()
        for key, visit in visits.items():
            if visit.start <= self.office.minute:
                assert self.state.visits.get(key, visit) == visit
        for kind, _, value in decision.writes:
            if value is not None:
                codec = adapter(RECORD_TYPES[kind])
                assert (
                    codec.validate_json(
                        codec.dump_json(value, exclude_defaults=True), context=STORED
                    )
                    == value
                )

    def no_rule_is_broken(self):
        broken = self.office.violations()
        assert worse(self.office.conflicts(), broken) == []
        exported = read_agency(self.office.document())
        today = self.state.today(self.office.now)
        patients = tuple(patient.between(today, None) for patient in exported.patients)
        broken += check_standing.check_agency(
            type(exported)(
                **{f: getattr(exported, f) for f in exported.__dataclass_fields__}
                | {"patients": patients}
            )
        )
        allowed = set() if self.plain_roads else OF_A_LONGER_DRIVE
        assert [violation for violation in broken if violation.code not in allowed] == []

    def nobody_else_has_moved(self, before, named):
        today = self.state.today(self.office.now)
        for name, old in before.items():
            new = self.state.patients.get(name)
            if named is not None and name not in named:
                assert new is not None
                assert all(need.unplaced or need == new.need(need.id) for need in old.needs)
            elif named is None and new and not old.hold:
                for need in new.needs:
                    was = old.need(need.id)
                    if not was.unplaced and need.per_week == was.per_week:
                        assert need.between(today, None) == was.between(today, None)

    def every_due_visit_is_accounted_for(self):
        for visit in self.state.uncovered.values():
            assert visit.start <= self.office.minute or visit.reasons


class Agency(RuleBasedStateMachine):
    @initialize(seed=st.integers(0, 10_000), plain_roads=st.booleans())
    def open(self, seed, plain_roads):
        self.run = Run(seed, plain_roads)

    @rule(
        kind=st.sampled_from(KINDS),
        seed=st.integers(0, 10_000),
        hours=st.sampled_from([0, 0, 1, 3, 17, 50, 200]),
    )
    def step(self, kind, seed, hours):
        self.run.wait(hours)
        self.run.happen(kind, seed)


TestAnySequenceOfEvents = Agency.TestCase
TestAnySequenceOfEvents.settings = settings(max_examples=60, stateful_step_count=40)
