"""An agency run through `decide`, with no storage and a clock that the test moves."""

from datetime import UTC, datetime, timedelta
from itertools import count
from zoneinfo import ZoneInfo

from daemon.decide import decide
from daemon.handlers.intake_step import step_event
from daemon.handlers.new_day import advance_due, advance_event
from daemon.handlers.open_agency import open_agency
from daemon.policy import Policy
from daemon.queries.quote import quote
from daemon.scheduling.intake_search import search_intake
from domain.documents.json import dump, read_agency, read_event, read_referral
from domain.documents.responses.decisions import describe_decision
from domain.documents.responses.visits import describe_visit
from domain.rules.check_dated import check_state
from domain.wall_time import wall_minute


def instant(text):
    """`01-04 06:00` is that time in New York, in 2027. The 4th of January is a Monday."""
    return datetime.fromisoformat(f"2027-{text}").replace(tzinfo=ZoneInfo("America/New_York"))


def iso(text):
    return instant(text).isoformat()


class Office:
    def __init__(self, document, now="01-04 06:00", policy=None):
        self.policy = policy or Policy()
        self.now = instant(now) if isinstance(now, str) else now
        self._ids = count(1)
        self._steps = []
        self._offers = 0
        self.state = open_agency(read_agency(document), self.now)
        self.go_to(self.now)

    @property
    def minute(self):
        return wall_minute(self.now, self.state.zone)

    def go_to(self, when):
        self.now = (instant(when) if isinstance(when, str) else when).astimezone(UTC)
        if advance_due(self.state, self.now):
            decision = self.apply(advance_event(self.state, self.now))
            self.state.forget_old_visits()
            return decision
        return None

    def live_until(self, when):
        """Go there a day at a time, as a daemon that keeps running does."""
        when = instant(when) if isinstance(when, str) else when
        while self.now + timedelta(days=1) < when:
            self.go_to(self.now + timedelta(days=1))
        self.go_to(when)

    def apply(self, event):
        decision = decide(self.state, event, self.now, self.policy)
        self.state.apply(decision.writes)
        return decision

    def search(self):
        """Search for the intake's next steps, which `step` then takes."""
        searched = search_intake(self.state, self.now, self.policy)
        self._steps, self._offers = searched.steps, searched.offers

    def step(self):
        if not self._steps:
            self.search()
        return self.apply(step_event(self.state, self._steps.pop(0), self._offers))

    def finish_intake(self):
        """The decisions of its steps."""
        decisions = []
        while self.state.intake:
            decisions.append(self.step())
            assert len(decisions) < 200, "it does not end"
        return decisions

    def send(self, kind, **fields):
        """A trailing underscore is dropped from a field's name, as in `from_`."""
        fields = {name.rstrip("_"): value for name, value in fields.items()}
        event = read_event({"id": f"e{next(self._ids)}", "type": kind, **fields})
        return dump(describe_decision(self.apply(event), self.state.zone))

    def sick(self, caregiver, since, until):
        return self.send("sick_call", caregiver=caregiver, from_=iso(since), until=iso(until))

    def quote(self, patient, **more):
        referral = read_referral({"patient": patient, **more})
        return dump(quote(self.state, referral, self.now, self.policy))

    def document(self):
        return dump(self.state.document(self.state.today(self.now)))

    def assignment(self, patient, need=0):
        found = next(p for p in self.document()["patients"] if p["id"] == patient)
        return found["needs"][need].get("assignment")

    def visits(self, patient):
        return [
            dump(describe_visit(visit, self.state.zone)) for visit in self.state.visits_of(patient)
        ]

    def lines(self, patient):
        """Each visit as `01-04 09:00 planned a`."""
        return [
            " ".join([v["start"][5:10], v["start"][11:16], v["status"], *v["caregivers"]])
            for v in self.visits(patient)
        ]

    def due(self, patient, first, last=None):
        """The lines of the visits on these days, such as `01-04`, that are not cancelled."""
        lines = self.lines(patient)
        return [
            own for own in lines if first <= own[:5] <= (last or first) and "cancelled" not in own
        ]

    def visit(self, visit_id):
        return dump(describe_visit(self.state.visits[visit_id], self.state.zone))

    def waiting(self):
        return [patient.id for patient in self.state.waiting_list()]

    def conflicts(self):
        return [conflict for own in self.state.conflicts.values() for conflict in own]

    def violations(self):
        return check_state(self.state, self.minute)


def codes(document):
    return [reason["code"] for reason in document["reasons"]]
