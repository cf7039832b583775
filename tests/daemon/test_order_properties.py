"""What holds for every kind of order, after any sequence of events."""

import random
from collections import Counter
from datetime import timedelta

import pytest

from domain.documents.json import dump, read_agency, read_event
from domain.wall_time import date_of
from tests.support.build import EVERY_DAY, WORKDAYS, agency, caregiver, need, patient
from tests.support.office import Office

ORDERS = [
    "1d3", "1d2, 3w2", "1d4, 2w2, QOW", "2d3, 1d2, 1w2", "BID", "TID x 9 days + 1 PRN", "1m2",
    "2m2", "QOW x 6 wks", "2w1, daily", "1d2, 2d2", "1-3w2, 1m1", "2x/wk + 2 PRN", "3w3",
]  # fmt: skip
WINDOWS = ["08:00-20:00", "08:00-20:00", "07:00-12:00", "21:00-05:00"]
STAFF = {
    "a": ("07:00-21:00", WORKDAYS),
    "b": ("07:00-21:00", "fri sat sun mon"),
    "c": ("07:00-21:00", EVERY_DAY),
    "early": ("00:00-06:00", EVERY_DAY),
    "night": ("21:00-06:00", EVERY_DAY),
}
HOURS = {"first_day": "2027-01-04", "last_day": "2027-06-30", "hours": 10}
EVENTS = 25


class Story:
    """One patient, who is admitted again whenever their care has ended."""

    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        settings = rng.choice(
            [{}, {"week_starts": "sun"}, {"cycle": {"weeks": 2, "first_day": "2027-01-04"}}]
        )
        settings |= rng.choice([{}, {"max_regulars": 2}])
        staff = [caregiver(name, *terms) for name, terms in STAFF.items()]
        self.office = Office(agency(staff, slot_minutes=30, **settings))
        self.plan = self.new_plan()
        self.seen = {}
        self.sent = []

    def day(self):
        return str(self.office.state.today(self.office.now) + timedelta(self.rng.randrange(9)))

    def later(self, hours=0):
        return (self.office.now + timedelta(hours=hours + self.rng.randrange(1, 90))).isoformat()

    def maybe(self, **fields):
        return fields if self.rng.random() < 0.4 else {}

    def new_plan(self):
        window = self.rng.choice(WINDOWS)
        days = self.rng.choice([EVERY_DAY, EVERY_DAY, WORKDAYS])
        order = self.rng.choice(ORDERS)
        own = need(window, days, 30, order=order, **self.maybe(order_start=self.day()))
        return patient("p", own, authorisations=[HOURS])

    def event(self):
        state = self.office.state
        if "p" not in state.patients:
            self.plan = self.new_plan()
            return {"type": "admission", "patient": self.plan, **self.maybe(first_day=self.day())}
        visit = self.rng.choice([*state.visits, "none"])
        member = self.rng.choice(list(STAFF))
        changes = [own.id for own in state.patients["p"].pending_changes or ()]
        plan = self.rng.choice([self.plan, self.new_plan()])
        change = {"type": "plan_change", "patient": plan, **self.maybe(from_day=self.day())}
        return self.rng.choice([
            change, change, change,
            {"type": "withdraw_change", "change": self.rng.choice([*changes, "none"])},
            {"type": "hold", "patient": "p", "from": self.later()},
            {"type": "resume", "patient": "p", **self.maybe(**{"from": self.later()})},
            {"type": "resume", "patient": "p", "from": self.later(90)},
            {"type": "discharge", "patient": "p", "last_day": self.day()},
            {"type": "undo_discharge", "patient": "p"},
            {"type": "resignation", "caregiver": member, "last_day": self.day()},
            {"type": "undo_resignation", "caregiver": member},
            {"type": "leave", "caregiver": member, "from": self.later(), "until": self.later(90)},
            {"type": "cancel_visit", "visit": visit},
            {"type": "move_visit", "visit": visit, "minutes": 45},
            {"type": "urgent_visit", "patient": "p", "until": self.later()},
            {"type": "holidays_change", "holidays": [self.day()]},
        ])  # fmt: skip

    def play(self):
        """The checker of owed care raises if a decision loses or doubles a visit."""
        office = self.office
        for number in range(EVENTS):
            fields = {"id": f"e{number}", **self.event()}
            self.sent.append((office.now, fields))
            decision = office.apply(read_event(fields))
            assert [solve for solve in decision.solves if solve.degraded == "failed"] == []
            if fields["type"] == "plan_change" and decision.outcome == "applied":
                self.plan = fields["patient"]
            self.check()
            office.go_to(office.now + timedelta(hours=self.rng.choice([0, 0, 3, 11, 24, 70])))
            self.check()

    def check(self):
        office = self.office
        assert office.violations() == []
        assert office.conflicts() == []
        self.seen |= office.state.visits
        live = [visit for visit in self.seen.values() if not (visit.cancelled or visit.urgent)]
        ahead = [visit for visit in live if visit.start > office.minute and not visit.arranged]
        assert set(Counter((own.need, own.due_day) for own in ahead).values()) <= {1}
        document = office.document()
        assert dump(read_agency(document)) == document
        if "p" in office.state.patients:
            counted = office.state.patients["p"].authorisations[0].counted
            made = [own for own in self.seen.values() if any(own.team) and not own.cancelled]
            minutes = [own.minutes for own in made if date_of(own.day) <= counted.through]
            assert counted.made_minutes == sum(minutes)


@pytest.mark.long
@pytest.mark.parametrize("seed", range(40))
def test_no_ordered_visit_is_lost_or_doubled_and_the_hours_add_up(seed):
    Story(seed).play()
