"""A plausible event of any kind, for whatever state an agency is in."""

from datetime import timedelta

from domain.documents.json import dump
from domain.wall_time import instant_of, shifted
from tests.support.tiny import clock


class EventMaker:
    """One method for each type of event. Each returns the event's fields, or None."""

    def __init__(self, office, maker):
        self.office, self.state, self.maker, self.rng = office, office.state, maker, maker.rng

    def pick(self, things):
        return self.rng.choice(sorted(things)) if things else "nobody"

    def day(self):
        return shifted(self.office.now.date(), self.rng.choice([-1, 0, 1, 3, 9])).isoformat()

    def time(self, hours=(0, 2, 20, 70)):
        return (self.office.now + timedelta(hours=self.rng.choice(hours))).isoformat()

    def maybe(self, **fields):
        return {name: value for name, value in fields.items() if self.rng.random() < 0.35}

    def some_patient(self, name=None):
        staff = [{"id": name} for name in self.state.caregivers]
        found = self.maker.patient(name or f"p{self.rng.randrange(12)}", staff)
        if self.rng.random() < 0.2:
            need = found["needs"][0]
            need["order"] = self.rng.choice(["{}w1, 1w2", "1w1, {}w1, 1w1"]).format(
                need.pop("per_week")
            )
        return found | (self.maybe(last_day=self.day()) if self.rng.random() < 0.3 else {})

    def some_visit(self):
        return self.state.visits.get(
            self.pick(
                [v.id for v in self.state.visits.values() if v.start > self.office.minute - 600]
            )
        )

    def team(self, size):
        names = sorted(self.state.caregivers)
        return self.rng.sample(names, min(size, len(names)))

    def admission(self):
        return {"patient": self.some_patient(), **self.maybe(first_day=self.day())}

    def discharge(self):
        return {
            "patient": self.pick([*self.state.patients, "p1"]),
            **self.maybe(last_day=self.day()),
        }

    def undo_discharge(self):
        return {"patient": self.pick(self.state.departures)}

    def sick_call(self):
        return {
            "caregiver": self.pick(self.state.caregivers),
            "from": self.time((-3, 0, 5, 30)),
            "until": self.time((31, 100, 200, 900)),
        }

    leave = sick_call

    def back_early(self):
        return {"caregiver": self.pick(self.state.absences), **self.maybe(**{"from": self.time()})}

    def hold(self):
        return {
            "patient": self.pick(self.state.patients),
            **self.maybe(**{"from": self.time()}, kept_until=self.day()),
        }

    def resume(self):
        return {
            "patient": self.pick([p.id for p in self.state.patients.values() if p.hold]),
            **self.maybe(**{"from": self.time()}),
        }

    def plan_change(self):
        name = self.pick(self.state.patients)
        if name in self.state.patients and self.rng.random() < 0.5:
            needs = dump(self.state.patients[name].unassigned())["needs"]
            return {"patient": {"id": name, "place": self.pick(self.maker.places), "needs": needs}}
        return {"patient": self.some_patient(name), **self.maybe(from_day=self.day())}

    def assign(self):
        if (patient := self.state.patients.get(self.pick(self.state.patients))) is None:
            return None
        chosen = {}
        for need in patient.needs:
            window, grid = dump(need)["windows"][0], self.state.settings.slot_minutes
            chosen[need.id] = {
                "caregivers": self.team(need.caregivers_needed),
                "days": window["days"][: need.days_a_week],
                "start": clock(-(-need.windows[0].start // grid) * grid),
            }
        return {"patient": patient.id, "assignments": chosen, **self.maybe(first_day=self.day())}

    def cancel_visit(self):
        return (visit := self.some_visit()) and {"visit": visit.id}

    def move_visit(self):
        if visit := self.some_visit():
            start = instant_of(
                visit.start + self.rng.choice([-30, 15, 30, 1440, -1440]), self.state.zone
            )
            return {
                "visit": visit.id,
                "start": start.isoformat(),
                **self.maybe(caregivers=self.team(len(visit.team))),
            }
        return None

    def cover_visit(self):
        return (visit := self.some_visit()) and {
            "visit": visit.id,
            "caregivers": self.team(len(visit.team)),
        }

    def restore_visit(self):
        cancelled = [v.id for v in self.state.visits.values() if v.cancelled == "coordinator"]
        return {"visit": self.pick(cancelled)}

    def swap_visits(self):
        one, other = self.some_visit(), self.some_visit()
        return one != other and {"visits": [one.id, other.id]}

    def undo_resignation(self):
        return {
            "caregiver": self.pick([c.id for c in self.state.caregivers.values() if c.last_day])
        }

    def withdraw_change(self):
        people = [*self.state.patients.values(), *self.state.caregivers.values()]
        return {"change": self.pick([c.id for who in people for c in who.pending_changes or ()])}

    def urgent_visit(self):
        return {
            "patient": self.pick(self.state.patients),
            "need": "care",
            "until": self.time((5, 30, 150)),
        }

    def hire(self):
        return {
            "caregiver": self.maker.caregiver(f"c{self.rng.randrange(6)}")
            | self.maybe(first_day=self.day())
        }

    def caregiver_change(self):
        return {
            "caregiver": self.maker.caregiver(self.pick(self.state.caregivers)),
            **self.maybe(from_day=self.day()),
        }

    def resignation(self):
        return {"caregiver": self.pick(self.state.caregivers), **self.maybe(last_day=self.day())}

    def travel_change(self):
        leg = [
            self.pick(self.maker.places),
            self.pick(self.maker.places),
            self.rng.choice([0, 10, 50]),
        ]
        return {"travel": {"legs": [leg]}}

    def retiming_change(self):
        rule = self.maybe(limit_minutes=45, notice_days=1, cover_notice_minutes=0)
        return {"retiming": rule} if self.rng.random() < 0.8 else {}

    def add_shifts(self):
        period = self.maker.period(self.rng.choice([-200, 0, 380]), self.rng.choice([150, 300]))
        when = {"day": self.day(), "days": None} if self.rng.random() < 0.8 else {}
        return {"shifts": [{"caregiver": self.pick(self.state.caregivers), **period, **when}]}
