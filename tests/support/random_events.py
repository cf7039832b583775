"""A plausible event of any kind, for whatever state an agency is in."""

from datetime import UTC, date, timedelta

from tests.support.owed_books import DAY, MINUTE, NEVER, WEEK, WEEKDAYS, ZONE, wall
from tests.support.owed_orders import days_reserved
from tests.support.tiny import Maker, clock

MOST_PATIENTS = 6
MAY_COME_EARLY = {"admission", "discharge", "hold", "resignation", "assign"}


def instant(when):
    return when.replace(tzinfo=ZONE).astimezone(UTC).isoformat()


class RoomyMaker(Maker):
    """People of an agency that works every day, or every night, and has room for most of them."""

    def __init__(self, rng):
        super().__init__(rng, rich=True)
        self.days = list(range(7))
        self.opens = rng.choice([480, 480, 1260])

    def caregiver(self, name):
        days = self.rng.sample(self.days, self.rng.choice([2, 5, 7, 7, 7]))
        found = {
            "id": name,
            "start": self.rng.choice(self.places),
            "skills": ["aide", "nurse"] if self.sometimes(0.7) else ["aide"],
            "shifts": [self.period(-60, self.rng.choice([330, 600, 600]), sorted(days))],
        }
        return found | ({"max_weekly_minutes": 900} if self.sometimes(0.15) else {})

    def need(self, name):
        days = sorted(self.rng.sample(self.days, self.rng.choice([2, 3, 5, 7, 7])))
        window = self.period(self.rng.choice([0, 60, 150]), self.rng.choice([120, 240, 330]), days)
        per_week = min(len(days), self.rng.choice([1, 2, 2, 3, 3, 7]))
        return {
            "id": name,
            "skills": ["nurse" if self.sometimes(0.15) else "aide"],
            "minutes": self.rng.choice([30, 45, 60]),
            "per_week": per_week,
            "min_rest_days": int(per_week <= 2 < len(days) and self.sometimes()),
            "windows": [window],
            "caregivers_needed": 2 if self.sometimes(0.15) else 1,
        }

    def patient(self, name, caregivers):
        needs = [self.need("care"), *([self.need("more")] if self.sometimes() else [])]
        return {"id": name, "place": self.rng.choice(self.places), "needs": needs}


class EventMaker:
    """One method for each type of event. Each returns the event's fields, or None.

    It knows the agency through the model, and sends only holds whose meaning is plain.
    """

    def __init__(self, model, maker):
        self.model = model
        self.maker = maker
        self.rng = maker.rng
        self.now = wall(model.office.now)
        self.caregivers = {each["id"]: each for each in model.agency["caregivers"]}
        self.patients = {each["id"]: each for each in model.agency["patients"]}

    def event(self, kind):
        fields = getattr(self, kind)()
        if fields and kind in MAY_COME_EARLY and self.chance(0.1):
            is_plain = kind != "hold" or "from" in fields
            fields |= {"at": self.time((2, 30))} if is_plain else {}
        return fields and {"type": kind, **fields}

    def chance(self, share):
        return self.rng.random() < share

    def pick(self, things):
        return self.rng.choice(sorted(things)) if things else None

    def day(self, days=(-1, 0, 1, 3, 9, 16)):
        return (self.now.date() + self.rng.choice(days) * DAY).isoformat()

    def later(self, hours):
        return self.now + timedelta(hours=self.rng.choice(hours))

    def time(self, hours=(0, 2, 20, 70)):
        return instant(self.later(hours))

    def maybe(self, **fields):
        return {name: value for name, value in fields.items() if self.chance(0.35)}

    def some_care(self, wanted=lambda care: True):
        cares = self.model.cares
        return cares.get(self.pick([key for key in self.patients if wanted(cares[key])]))

    def some_visit(self, wanted=lambda visit: True):
        """A visit that is on, more often soon than late. It may have been missed."""
        reach = self.now + self.rng.choice([4, 10, 60]) * DAY
        visits = self.model.visits
        ids = [
            visit.id
            for visit in visits.values()
            if visit.is_on and self.now < visit.start < reach and wanted(visit)
        ]
        return visits.get(self.pick(ids))

    def visit_to_arrange(self):
        """Mostly a visit that is listed, but also a missed one, or one beyond the horizon."""
        missed = [
            visit.id
            for visit in self.model.visits.values()
            if visit.document["status"] == "uncovered"
            and self.now - 2 * DAY < visit.start < self.now
        ]
        if missed and self.chance(0.4):
            return self.model.visits[self.pick(missed)]
        visit = self.some_visit()
        if visit and not visit.urgent and self.chance(0.15):
            due = visit.due + self.rng.choice([5, 6]) * WEEK
            visit_id = f"{visit.patient}:{visit.need}:{due.date()}"
            return visit._replace(id=visit_id, start=due)
        return visit

    def team(self, size):
        staying = [key for key, each in self.caregivers.items() if "last_day" not in each]
        names = sorted(staying if staying and self.chance(0.8) else self.caregivers)
        return self.rng.sample(names, min(size, len(names)))

    def team_for(self, visit):
        return self.team(max(1, len(visit.caregivers)))

    def new_patient(self, patient_id, **order_fields):
        patient = self.maker.patient(patient_id, list(self.caregivers.values()))
        for need in patient["needs"]:
            del need["windows"][1:]
        if self.chance(0.25):
            need = patient["needs"][0]
            order = self.rng.choice(["{0}w2, 1w3", "1w1, {0}w2, 1w4", "{0}w9"])
            need |= {"order": order.format(need.pop("per_week")), **order_fields}
        return patient

    def admission(self):
        free = [f"p{n}" for n in range(MOST_PATIENTS) if f"p{n}" not in self.patients]
        if not free:
            return None
        patient = self.new_patient(self.pick(free), **self.maybe(order_start=self.day()))
        patient |= self.maybe(pinned=True)
        if self.chance(0.5):
            patient |= self.maybe(first_day=self.day((3, 9)), last_day=self.day((12, 25, 45)))
        return {"patient": patient, **self.maybe(first_day=self.day())}

    def discharge(self):
        last_day = {"last_day": self.day()} if self.chance(0.6) else {}
        return (care := self.some_care()) and {"patient": care.id, **last_day}

    def undo_discharge(self):
        gone = [care.id for care in self.model.cares.values() if care.discharged != NEVER]
        return gone and {"patient": self.pick(gone)}

    def hold(self):
        """A further stay, which begins before any that has no end yet, or a longer kept place."""
        if (care := self.some_care()) is None:
            return None
        start = self.later((-5, 0, 0, 2, 20, 70, 200, 400))
        open_since = min((stay.start for stay in care.stays if stay.end == NEVER), default=NEVER)
        fields = {"patient": care.id, **self.maybe(kept_until=self.day((0, 1, 3, 9, 20)))}
        if max(start, self.now) >= open_since:
            return fields | {"from": instant(open_since)} if open_since > self.now else None
        if start == self.now and open_since == NEVER:
            return fields
        return fields | {"from": instant(start)}

    def resume(self):
        """The end of a stay, an earlier end, or the withdrawal of a patient's only stay."""
        care = self.some_care(lambda care: any(stay.end > self.now for stay in care.stays))
        if care is None:
            return None
        stay = self.rng.choice([stay for stay in care.stays if stay.end > self.now])
        if len(care.stays) == 1 and stay.start > self.now and self.chance(0.2):
            return {"patient": care.id}
        home = max(stay.start, self.now) + timedelta(hours=self.rng.choice([0, 0, 5, 30, 100]))
        if not stay.start < home < stay.end:
            return None
        return {"patient": care.id} | ({} if home == self.now else {"from": instant(home)})

    def plan_change(self):
        if (care := self.some_care()) is None:
            return None
        dated = self.maybe(from_day=self.day())
        if self.chance(0.5):
            patient = self.new_patient(care.id, order_start=dated.get("from_day") or self.day())
        else:
            needs = list(care.plan_on(self.now.date()).patient["needs"])
            patient = {"id": care.id, "place": self.pick(self.maker.places), "needs": needs}
        patient["pinned"] = care.pinned
        if self.chance(0.3):
            patient["last_day"] = self.day((3, 12, 25)) if care.end == NEVER else None
        if not dated and min(care.begins.values(), default=NEVER) > self.now and self.chance(0.7):
            patient["first_day"] = self.day((1, 2, 5, 12))
        return {"patient": patient, **dated}

    def withdraw_change(self):
        people = [*self.patients.values(), *self.caregivers.values()]
        ids = [change["id"] for person in people for change in person.get("pending_changes", ())]
        return ids and {"change": self.pick(ids)}

    def assign(self):
        if (care := self.some_care()) is None:
            return None
        need_id = self.pick(care.needs_on(self.now.date()))
        need = care.needs_on(self.now.date())[need_id]
        week = [date(2027, 1, 4) + ahead * DAY for ahead in range(7)]
        windows = [window for day in week for window in self.model.rota.spans(need["windows"], day)]
        chosen = self.rng.sample(windows, min(len(windows), self.days_a_week(care, need)))
        start = self.start_in(chosen[0], need)
        assignment = {
            "caregivers": self.team(need.get("caregivers_needed", 1)),
            "days": [WEEKDAYS[(opens.weekday() + start // 1440) % 7] for opens, _ in chosen],
            "start": clock(start),
        }
        fields = {"patient": care.id, "assignments": {need_id: assignment}}
        return fields | self.maybe(first_day=self.day())

    def days_a_week(self, care, need):
        """An order may have tapered, or have run its course."""
        listed = {own["id"]: own for own in self.patients[care.id]["needs"]}
        return listed.get(need["id"], {}).get("per_week", self.busiest_week(need))

    def busiest_week(self, need):
        if "order" not in need:
            return need["per_week"]
        return days_reserved(need["order"], len(need["windows"][0]["days"]))

    def start_in(self, window, need):
        """On the grid, in minutes from the midnight before the window opens."""
        opens, closes = window
        delay = self.rng.randrange((closes - opens) // MINUTE - need["minutes"] + 1)
        grid = self.model.agency.get("slot_minutes", 5)
        return -(-(opens.hour * 60 + opens.minute + delay) // grid) * grid

    def cancel_visit(self):
        return (visit := self.visit_to_arrange()) and {"visit": visit.id}

    def restore_visit(self):
        visits = self.model.visits.values()
        ids = [v.id for v in visits if v.cancelled_by == "coordinator" and v.start > self.now - DAY]
        return ids and {"visit": self.pick(ids)}

    def move_visit(self):
        if (visit := self.visit_to_arrange()) is None:
            return None
        start = visit.start + self.rng.choice([-30, 15, 30, 60, 120, 1440, -1440]) * MINUTE
        if visit.start < self.now:
            start = visit.start + self.rng.choice([1, 2]) * DAY
        length = {"minutes": self.rng.choice([20, 40, 75])}
        choice = self.rng.choice([{"start": instant(start)}] * 3 + [length])
        extras = self.maybe(caregivers=self.team_for(visit), **length) if self.chance(0.6) else {}
        return {"visit": visit.id, **choice, **extras}

    def cover_visit(self):
        visit = self.visit_to_arrange()
        return visit and {"visit": visit.id, "caregivers": self.team_for(visit)}

    def swap_visits(self):
        if (one := self.some_visit()) is None:
            return None
        other = self.some_visit(
            lambda visit: (
                visit.id != one.id
                and abs(visit.start - one.start) < DAY / 2
                and len(visit.caregivers) == len(one.caregivers)
            )
        )
        exchange = self.rng.choice(["both", "times", "caregivers"])
        return other and {"visits": [one.id, other.id], "exchange": exchange}

    def urgent_visit(self):
        care = self.some_care()
        return care and {"patient": care.id, "need": "care", "until": self.time((5, 30, 150))}

    def sick_call(self):
        return {
            "caregiver": self.pick(self.caregivers),
            "from": self.time((-3, 0, 5, 30)),
            "until": self.time((31, 100, 200)),
        }

    def leave(self):
        start = self.later((0, 30, 200, 900))
        until = start + self.rng.choice([2, 7, 35]) * DAY
        caregiver_id = self.pick(self.caregivers)
        return {"caregiver": caregiver_id, "from": instant(start), "until": instant(until)}

    def back_early(self):
        absent = self.model.office.state.absences
        return absent and {"caregiver": self.pick(absent), **self.maybe(**{"from": self.time()})}

    def hire(self):
        free = [f"c{n}" for n in range(7) if f"c{n}" not in self.caregivers]
        caregiver = self.maker.caregiver(self.pick(free) or self.pick(self.caregivers))
        return {"caregiver": caregiver | self.maybe(first_day=self.day())}

    def caregiver_change(self):
        caregiver = self.maker.caregiver(self.pick(self.caregivers))
        return {"caregiver": caregiver, **self.maybe(from_day=self.day())}

    def resignation(self):
        last_day = {"last_day": self.day((-1, 1, 3, 9, 16, 40))} if self.chance(0.8) else {}
        return {"caregiver": self.pick(self.caregivers), **last_day}

    def undo_resignation(self):
        today = self.now.date().isoformat()
        leaving = [
            key for key, each in self.caregivers.items() if each.get("last_day", "") >= today
        ]
        return leaving and {"caregiver": self.pick(leaving)}

    def travel_change(self):
        places = self.maker.places
        leg = [self.pick(places), self.pick(places), self.rng.choice([0, 10, 50])]
        return {"travel": {"legs": [leg]}}

    def retiming_change(self):
        rule = self.maybe(limit_minutes=45, notice_days=1, cover_notice_minutes=0)
        return {"retiming": rule if self.chance(0.8) else None}

    def add_shifts(self):
        period = self.maker.period(
            self.rng.choice([-200, 0, 380, 560]), self.rng.choice([120, 300])
        )
        when = {"day": self.day(), "days": None} if self.chance(0.8) else {}
        return {"shifts": [{"caregiver": self.pick(self.caregivers), **period, **when}]}
