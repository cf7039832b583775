"""Agencies that give daily care, and plausible events for them."""

from collections import defaultdict
from datetime import date

from tests.support.owed_books import DAY, MINUTE, WEEKDAYS, midnight
from tests.support.owed_orders import AS_WRITTEN
from tests.support.random_events import EventMaker, RoomyMaker
from tests.support.tiny import clock

MODES = {"bicycle": 18, "foot": 25}
"""The minutes between any two places, on plain roads."""
NOT_OF_THE_TERMS = {"pending_changes", "dated_shifts", "first_day", "last_day"}
TRAITS = ["female", "polish", "dog allergy"]


class DailyMaker(RoomyMaker):
    """Staff on a rota, and patients with up to three calls a day."""

    def __init__(self, rng):
        super().__init__(rng)
        self.opens = rng.choice([480, 480, 480, 1260])
        self.weeks = rng.choice([1, 2, 2, 2, 3, 4, 6])
        self.has_live_in_care = self.sometimes(0.2)

    def settings(self, first_weekday):
        """The cycle may begin before the agency opens, or after."""
        monday = date(2027, 1, 4) + 7 * self.rng.randrange(20) * DAY
        first_day = monday + WEEKDAYS.index(first_weekday) * DAY
        found = {"max_regulars": self.rng.choice([2, 3])} if self.sometimes(0.6) else {}
        if self.weeks > 1 or self.sometimes(0.5):
            found["cycle"] = {"weeks": self.weeks, "first_day": first_day.isoformat()}
        if self.sometimes(0.5):
            found["holidays"] = self.holidays(date(2027, 3, 1))
        return found

    def holidays(self, today):
        days = self.rng.sample(range(40), self.rng.choice([0, 1, 3, 6]))
        return [(today + ahead * DAY).isoformat() for ahead in sorted(days)]

    def other_modes(self, plain_roads):
        def way(minutes):
            return minutes if plain_roads else self.rng.choice([5, minutes, 3 * minutes])

        modes = {
            mode: {
                "places": self.places,
                "minutes": [[way(minutes) * (a != b) for b in self.places] for a in self.places],
            }
            for mode, minutes in MODES.items()
        }
        return {"modes": modes, "parking_minutes": 3, "access_minutes": {self.places[0]: 2}}

    def some_weeks(self):
        weeks = range(1, self.weeks + 1)
        return sorted(self.rng.sample(weeks, self.rng.randint(1, max(1, self.weeks - 1))))

    def in_weeks(self, period, weeks):
        return period | {"weeks": weeks} if self.weeks > 1 else period

    def duty(self, days):
        """The shifts of these days: one, a split shift, two that join, or the clock round."""
        if self.has_live_in_care and self.sometimes(0.7):
            return [self.period(0, 1440, days)]
        parts = self.rng.choice(
            [[(-60, 660)]] * 4 + [[(-60, 240), (270, 330)], [(-60, 210), (150, 450)], [(-60, 330)]]
        )
        return [self.period(start, length, days) for start, length in parts]

    def shifts(self):
        """Every day, or some days with the others in only some weeks, as with weekends."""
        if self.sometimes(0.35):
            return self.duty(self.days)
        first = self.rng.choice([0, 0, 3, 5])
        days = [(first + n) % 7 for n in range(7)]
        always = self.rng.choice([3, 5, 5])
        duty = self.duty([0])
        weeks = self.some_weeks()

        def on(shift, own_days):
            late = WEEKDAYS.index(shift["days"][0])
            return shift | {"days": [WEEKDAYS[(day + late) % 7] for day in own_days]}

        shifts = [on(shift, days[:always]) for shift in duty]
        if self.weeks > 1 and self.sometimes(0.7):
            shifts += [self.in_weeks(on(shift, days[always:]), weeks) for shift in duty]
        return shifts

    def caregiver(self, name):
        found = super().caregiver(name) | {"shifts": self.shifts()}
        found["traits"] = [trait for trait in TRAITS[:2] if self.sometimes(0.7)]
        if self.sometimes(0.2):
            found["traits"].append(TRAITS[2])
        if self.sometimes(0.9 if self.has_live_in_care else 0.3):
            found["commute_in_shift"] = False
        for field, value in {
            "transport": self.rng.choice(list(MODES)),
            "paid_between_shifts": False,
            "contracted_minutes": 600,
        }.items():
            if self.sometimes(0.3):
                found[field] = value
        for field, value in {"max_days_in_row": 6, "max_daily_minutes": 300}.items():
            if self.sometimes(0.1):
                found[field] = value
        return found

    def call(self, name, opens):
        """A need whose window opens so many minutes into the agency's day."""
        days = sorted(self.rng.sample(self.days, self.rng.choice([3, 5, 7, 7, 7])))
        length = self.rng.choice([90, 150])
        found = self.need(name) | {
            "per_week": min(len(days), self.rng.choice([2, 4, 7, 7, 7])),
            "min_rest_days": 0,
            "windows": [self.period(opens, length, days)],
        }
        if self.sometimes(0.5):
            found["max_regulars"] = self.rng.choice([1, 2, 2, 3])
        if self.sometimes(0.4):
            found["essential"] = True
        if self.sometimes(0.15):
            found |= {"skills": [], "one_of_skills": ["nurse", "therapist"]}
        divisors = [every for every in range(2, self.weeks + 1) if self.weeks % every == 0]
        if divisors and self.sometimes(0.25):
            found |= {"every_weeks": self.rng.choice(divisors), "per_week": self.rng.choice([1, 2])}
        elif self.weeks > 1 and self.sometimes(0.2):
            weeks = self.some_weeks()
            others = [week for week in range(1, self.weeks + 1) if week not in weeks]
            other_days = sorted(self.rng.sample(self.days, len(days)))
            found["windows"] = [
                self.in_weeks(found["windows"][0], weeks),
                self.in_weeks(self.period(opens, length, other_days), others),
            ]
        return found

    def live_in(self):
        days = sorted(self.rng.sample(self.days, self.rng.choice([2, 7])))
        return {
            "id": "care",
            "minutes": 1440,
            "per_week": len(days),
            "max_regulars": 3,
            "windows": [self.period(0, 1440, days)],
        }

    def patient(self, name, caregivers):
        found = {"id": name, "place": self.rng.choice(self.places)}
        if self.has_live_in_care and self.sometimes(0.3):
            return found | {"needs": [self.live_in()]}
        needs = [self.call("care", self.rng.choice([0, 0, 60]))]
        for need_id, opens in [("more", 210), ("last", 390)][: self.rng.choice([0, 0, 1, 1, 2])]:
            need = self.call(need_id, opens)
            if self.sometimes(0.6):
                most = {"max_minutes": 200} if self.sometimes(0.5) else {}
                need["after"] = {"need": needs[-1]["id"], "min_minutes": 120, **most}
            needs.append(need)
        for field, value in {
            "required_traits": self.rng.choice([["female"], [["female", "polish"]]]),
            "excluded_traits": ["dog allergy"],
        }.items():
            if self.sometimes(0.2):
                found[field] = value
        return found | {"needs": needs}


class DailyEventMaker(EventMaker):
    """Also chooses shares by hand, and changes one thing at a time in a plan or in terms."""

    def new_patient(self, patient_id, **order_fields):
        patient = self.maker.patient(patient_id, list(self.caregivers.values()))
        need = patient["needs"][0]
        if "every_weeks" not in need and self.chance(0.3):
            orders = ["{0}w2, 1w3", "1w1, {0}w2, 1w4", "{0}w9"]
            has_one_window = len(need["windows"]) == 1 and need["minutes"] <= 45
            order = self.rng.choice(AS_WRITTEN if has_one_window and self.chance(0.8) else orders)
            need |= {"order": order.format(need.pop("per_week")), **order_fields}
        return patient

    def admission(self):
        fields = super().admission()
        if fields and len(needs := fields["patient"]["needs"]) == 1 and self.chance(0.3):
            (need,) = needs
            fields["shares"] = {need["id"]: self.shares(need, self.busiest_week(need))}
        return fields

    def assign(self):
        if (care := self.some_care()) is None:
            return None
        needs = care.needs_on(self.now.date())
        need = needs[self.pick(needs)]
        shares = self.shares(need, self.days_a_week(care, need))
        choice = {"shares": {need["id"]: shares}}
        if len(shares) == 1:
            choice = {"assignments": {need["id"]: shares[0]}}
        return {"patient": care.id, **choice, **self.maybe(first_day=self.day())}

    def shares(self, need, days_a_week):
        """The right days in each week, for as few teams as are on duty then."""
        rota = self.model.rota
        every = need.get("every_weeks", 1)
        windows = []
        for week in range(self.rng.randrange(every), rota.weeks, every):
            days = rota.days[7 * week : 7 * week + 7]
            spans = [span for day in days for span in rota.spans(need["windows"], day)]
            windows += self.rng.sample(spans, min(len(spans), days_a_week))
        start = self.start_in(windows[0], need)
        staff = self.team(len(self.caregivers))
        size = need.get("caregivers_needed", 1)
        days_of_share = defaultdict(list)
        for opens, _ in windows:
            begins = midnight(opens.date()) + start * MINUTE
            ends = begins + need["minutes"] * MINUTE
            on_duty = [key for key in staff if self.is_on_duty(key, begins, ends)]
            team = tuple(dict.fromkeys([*on_duty, *staff]))[:size]
            days_of_share[team, rota.week_number(begins.date())].append(WEEKDAYS[begins.weekday()])
        return [
            self.maker.in_weeks({"caregivers": team, "days": days, "start": clock(start)}, [week])
            for (team, week), days in days_of_share.items()
        ]

    def is_on_duty(self, caregiver_id, begins, ends):
        shifts = self.caregivers[caregiver_id]["shifts"]
        days = (begins.date() - DAY, begins.date())
        spans = (span for day in days for span in self.model.rota.spans(shifts, day))
        return any(opens <= begins and ends <= closes for opens, closes in spans)

    def plan_change(self):
        fields = super().plan_change()
        if fields and self.chance(0.4):
            first, *others = fields["patient"]["needs"]
            thinner = {"per_week": max(1, first["per_week"] - 2)} if "per_week" in first else {}
            fewer_regulars = {"max_regulars": self.rng.choice([1, 2])}
            changed = first | self.rng.choice([thinner, fewer_regulars])
            fields["patient"]["needs"] = [changed, *others]
        return fields

    def caregiver_change(self):
        fields = super().caregiver_change()
        if self.chance(0.7):
            known = self.caregivers[fields["caregiver"]["id"]]
            kept = {field: known[field] for field in known if field not in NOT_OF_THE_TERMS}
            fields["caregiver"] = kept | self.one_change(known)
        return fields

    def one_change(self, caregiver):
        days_off = self.rng.choice([["sat", "sun"], [self.rng.choice(WEEKDAYS)]])
        shifts = [
            shift | {"days": days}
            for shift in caregiver["shifts"]
            if (days := [day for day in shift["days"] if day not in days_off])
        ]
        return self.rng.choice(
            [
                {"shifts": shifts},
                {"shifts": shifts},
                {"traits": self.rng.sample(TRAITS, 1)},
                {"transport": self.rng.choice(["car", *MODES])},
                {"commute_in_shift": not caregiver.get("commute_in_shift", True)},
                {"paid_between_shifts": True, "max_weekly_minutes": 900},
            ]
        )

    def travel_change(self):
        fields = super().travel_change()
        if self.chance(0.5):
            return {"travel": {"modes": {self.pick(MODES): fields["travel"]}}}
        return fields

    def regulars_change(self):
        return {"max_regulars": self.rng.choice([1, 2, 3])}

    def holidays_change(self):
        return {"holidays": self.maker.holidays(self.now.date())}

    def add_shifts(self):
        """Mostly for a weekday on which the caregiver is off in some weeks."""
        rota = self.model.rota
        caregiver = self.caregivers[self.pick(self.caregivers)]
        days_off = [day for day in rota.days if not rota.spans(caregiver["shifts"], day)]
        if not days_off or self.chance(0.3):
            return super().add_shifts()
        day = self.pick(days_off)
        period = self.maker.period(-60, 660, [day.weekday()])
        weekly = self.maker.in_weeks(period, [rota.week_number(day)])
        return {"shifts": [{"caregiver": caregiver["id"], **weekly}]}
