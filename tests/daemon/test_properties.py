"""What holds after any sequence of events of any kind."""

import random
from collections import Counter, defaultdict
from datetime import timedelta

import pytest
from hypothesis import settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule

from domain.documents.json import EVENT_TYPES, adapter, dump, read_agency, read_event
from domain.documents.responses.decisions import describe_decision
from domain.fields import STORED
from domain.rules import check_standing
from domain.state import RECORD_TYPES
from domain.violations import worse
from domain.wall_time import WEEKDAYS
from tests.support.office import Office
from tests.support.owed_model import Complaint, OwedModel
from tests.support.random_events import EventMaker, RoomyMaker
from tests.support.tiny import Maker, tiny_agency

OF_DAILY_CARE = ["holidays_change", "regulars_change"]
"""These are not sent to weekly agencies. See `test_daily_properties.py`."""
OF_CHAINS = ["cover_by_chain"]
"""These need a fuller day. See `test_chain_properties.py`."""
KINDS = [
    *(kind for kind in EVENT_TYPES if kind not in (*OF_DAILY_CARE, *OF_CHAINS)),
    *["admission", "plan_change", "move_visit", "resume"] * 2,
    *["restore_visit", "swap_visits", "withdraw_change", "undo_discharge", "undo_resignation"],
    *["hold", "assign", "cover_visit", "back_early", "travel_change"],
]
HOURS_BETWEEN = [0, 0, 0, 0, 0, 0, 1, 1, 3, 3, 8, 17, 24, 50]
EVENTS_IN_A_SEQUENCE = 60
# Taking a visit away, or new travel times, can leave a drive too long. That is flagged, not mended.
OF_A_LONGER_DRIVE = {"travel", "shift", "daily_hours", "weekly_hours", "meal_break", "rest"}


def has_change_due(patient, today):
    return any(change.from_day <= today for change in patient.pending_changes or ())


class Run:
    """An agency whose every decision is checked.

    With `plain_roads` no visit ever shortens a drive, so nothing at all may break. In an agency
    that is not `roomy` every limit binds, and many events are rejected.
    """

    kinds = KINDS
    model_type = OwedModel
    event_maker_type = EventMaker

    def __init__(self, seed, plain_roads, roomy):
        self.plain_roads = plain_roads
        document = self.agency(seed, roomy)
        self.office = Office(document, now="03-01 06:00")
        self.state = self.office.state
        self.model = self.model_type(self.office)
        self.once_with = defaultdict(set)
        self.outcomes = Counter()
        self.history = [(self.office.now, document, None)]

    def new_maker(self, rng, roomy):
        return RoomyMaker(rng) if roomy else Maker(rng, rich=True)

    def agency(self, seed, roomy):
        rng = random.Random(seed)
        document = tiny_agency(seed, rich=True) | {"patients": []}
        places = document["travel"]["places"]
        self.maker = self.new_maker(rng, roomy)
        self.maker.places = places
        if self.plain_roads:
            document["travel"]["minutes"] = [[12 * (a != b) for b in places] for a in places]
        if roomy:
            document["slot_minutes"] = 15
        staff = range(rng.randint(3, 4) if roomy else rng.randint(1, 3))
        document["caregivers"] = [self.maker.caregiver(f"c{n}") for n in staff]
        document["week_starts"] = rng.choice(["mon", "sun", rng.choice(WEEKDAYS)])
        document["hold_days"] = rng.choice([2, 14])
        if rng.random() < 0.4:
            document["retiming"] = {"notice_days": 1}
        return document

    @classmethod
    def seeded(cls, seed):
        return cls(seed, plain_roads=seed % 3 > 0, roomy=seed % 5 > 0)

    def play(self, seed):
        """One sequence of events, which begins with a few referrals."""
        rng = random.Random(seed)
        while (sent := self.outcomes.total()) < EVENTS_IN_A_SEQUENCE:
            kind = "admission" if sent < 4 else rng.choice(self.kinds)
            if self.happen(kind, rng.getrandbits(32)):
                self.wait(rng.choice(HOURS_BETWEEN))

    def wait(self, hours):
        patients, visits = dict(self.state.patients), dict(self.state.visits)
        if decision := self.office.go_to(self.office.now + timedelta(hours=hours)):
            self.history.append((self.office.now, {"type": "advance"}, None))
            self.follow({"type": "advance"}, decision)
            self.check(decision, patients, visits, named=None)

    def happen(self, kind, seed):
        """Send an event of this kind, if the agency has occasion for one."""
        self.maker.rng.seed(seed)
        fields = self.event_maker_type(self.model, self.maker).event(kind)
        if not fields or (kind == "travel_change" and self.plain_roads):
            return False
        fields = {"id": f"e{self.outcomes.total() + 1}", **fields}
        self.history.append((self.office.now, fields, None))
        event = read_event(fields)
        patients, visits = dict(self.state.patients), dict(self.state.visits)
        named = self.patients_concerned(fields)
        decision = self.office.apply(event)
        self.outcomes[kind, decision.outcome] += 1
        self.follow(fields, decision)
        self.check(decision, patients, visits, named, moved=fields.get("visit"))
        if decision.outcome == "rejected":
            assert decision.reasons
            assert (self.state.patients, self.state.visits) == (patients, visits)
        if kind in ("sick_call", "leave"):
            assert self.state.patients == patients
        if kind in ("sick_call", "leave") and not self.state.settings.retiming:
            assert all(event.caregiver in change.before.team for change in decision.changes)
        return True

    def patients_concerned(self, fields):
        """Those whose assignments an event may change."""
        caregiver_id = self.caregiver_with_new_terms(fields)
        if caregiver_id is None:
            return {self.model.patient_named(fields)}
        patients = self.state.patients.values()
        own = {patient.id for patient in patients if caregiver_id in patient.assigned_caregivers}
        self.once_with[caregiver_id] |= own
        is_taken_back = fields["type"] in ("undo_resignation", "withdraw_change")
        return self.once_with[caregiver_id] if is_taken_back else own

    def caregiver_with_new_terms(self, fields):
        if fields["type"] in ("resignation", "undo_resignation"):
            return fields["caregiver"]
        if fields["type"] == "caregiver_change":
            return fields["caregiver"]["id"]
        for caregiver in self.state.caregivers.values():
            if any(change.id == fields.get("change") for change in caregiver.pending_changes or ()):
                return caregiver.id
        return None

    def follow(self, fields, decision):
        document = dump(describe_decision(decision, self.state.zone))
        self.history[-1] = (self.office.now, fields, document)
        for solve in decision.solves:
            if solve.error or solve.degraded == "failed":
                raise Complaint("solver fell back", None, repr(solve.error))
        if any(reason.code == "internal_error" for reason in decision.reasons):
            raise Complaint("internal error", None, document["reasons"])
        self.model.follow(fields, document)

    def check(self, decision, patients, visits, named, moved=None):
        self.no_rule_is_broken()
        retimed = {reason.patient for reason in decision.reasons if reason.code == "retimed"}
        placed_anew = {*decision.admitted, *(named or ())}
        assert retimed <= placed_anew or self.state.settings.retiming
        self.nobody_else_has_moved({k: p for k, p in patients.items() if k not in retimed}, named)
        self.every_due_visit_is_accounted_for()
        for key, visit in visits.items():
            gets_new_time = key == moved and visit.status == "uncovered"
            if visit.start <= self.office.minute and not gets_new_time:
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
        unexpected = [
            violation.text
            for violation in broken
            if violation.code not in allowed and not self.has_met_too_many(violation)
        ]
        assert not unexpected, unexpected

    def has_met_too_many(self, violation):
        """Past stand-ins count after a new referral, an undone resignation or a new cap."""
        if violation.code != "continuity" or violation.visits:
            return False
        care = self.model.cares[violation.patient]
        someone_stayed = self.outcomes["undo_resignation", "applied"]
        is_flagged = not worse(self.office.conflicts(), [violation])
        return bool(care.earlier_ids or someone_stayed or care.cap_was_lowered) and is_flagged

    def nobody_else_has_moved(self, before, named):
        today = self.state.today(self.office.now)
        for name, old in before.items():
            new = self.state.patients.get(name)
            if named is not None and name not in named:
                assert new is not None
                assert all(need.unplaced or need == new.need(need.id) for need in old.needs), name
            elif named is None and new and not old.hold and not has_change_due(old, today):
                for need in new.needs:
                    was = old.need(need.id)
                    if not was.unplaced and need.per_week == was.per_week:
                        assert need.between(today, None) == was.between(today, None), name

    def every_due_visit_is_accounted_for(self):
        for visit in self.state.uncovered.values():
            assert visit.start <= self.office.minute or visit.reasons


class Agency(RuleBasedStateMachine):
    @initialize(seed=st.integers(0, 10_000), plain_roads=st.booleans(), roomy=st.booleans())
    def open(self, seed, plain_roads, roomy):
        self.run = Run(seed, plain_roads, roomy)
        for referral in range(3):
            self.run.happen("admission", seed + referral)

    @rule(
        kind=st.sampled_from(KINDS),
        seed=st.integers(0, 10_000),
        hours=st.sampled_from([0, 0, 1, 3, 17, 50, 200]),
    )
    def step(self, kind, seed, hours):
        self.run.wait(hours)
        self.run.happen(kind, seed)


TestAnySequenceOfEvents = Agency.TestCase
TestAnySequenceOfEvents.settings = settings(max_examples=15, stateful_step_count=40)


@pytest.mark.long
def test_seeded_events_of_every_kind_lose_no_visit_and_no_arrangement():
    outcomes = Counter()
    for seed in range(40):
        run = Run.seeded(seed)
        run.play(seed)
        outcomes += run.outcomes
    took_effect = {kind: outcomes[kind, "applied"] + outcomes[kind, "accepted"] for kind in KINDS}
    assert {kind: count for kind, count in took_effect.items() if count < 15} == {}
    assert outcomes["admission", "accepted"] > 2 * outcomes["admission", "waitlisted"]
    assert sum(took_effect.values()) > 0.7 * outcomes.total()
