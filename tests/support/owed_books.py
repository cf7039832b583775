"""The books of the model of owed care: what people have said about one patient."""

from collections import defaultdict
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from functools import partial
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from tests.support.owed_orders import DAYS_IN_A_ROW, ordered_days, visits_ordered, with_second_calls

ZONE = ZoneInfo("America/New_York")
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri", "sat", "sun"]
MINUTE = timedelta(minutes=1)
DAY = timedelta(days=1)
WEEK = timedelta(weeks=1)
FREQUENCY = {"per_week", "order", "order_start"}
NEVER = datetime.combine(date.max, time())


def wall(instant):
    if isinstance(instant, str):
        instant = datetime.fromisoformat(instant)
    return instant.astimezone(ZONE).replace(tzinfo=None)


def as_shown(when):
    """A time in the hour that the clocks skip is shown as the end of that hour."""
    an_hour_later = wall(when.replace(tzinfo=ZONE).isoformat())
    return when if an_hour_later == when else an_hour_later.replace(minute=0)


def midnight(day):
    return datetime.combine(day, time())


def day_from(document, field):
    return date.fromisoformat(document[field]) if document.get(field) else None


def time_from(event, now):
    """When a hold, a resume or a discharge takes effect."""
    given = event.get("from") or event.get("at")
    return wall(given) if given else now


def end_from(document):
    last_day = day_from(document, "last_day")
    return midnight(last_day + DAY) if last_day else NEVER


class Rota(NamedTuple):
    """An agency's cycle of weeks."""

    weeks: int
    first_day: date

    @classmethod
    def of(cls, agency):
        cycle = agency.get("cycle", {"weeks": 1, "first_day": "2027-01-04"})
        return cls(cycle["weeks"], day_from(cycle, "first_day"))

    @property
    def days(self):
        return [self.first_day + ahead * DAY for ahead in range(7 * self.weeks)]

    def week_number(self, day):
        return (day - self.first_day) // WEEK % self.weeks + 1

    def falls_on(self, recurring, day):
        """Whether a shift, a window or an assignment holds on this day of the cycle."""
        in_this_week = self.week_number(day) in recurring.get("weeks", range(1, self.weeks + 1))
        return in_this_week and WEEKDAYS[day.weekday()] in recurring["days"]

    def spans(self, periods, day):
        """When each of these shifts or windows that opens on a day opens and closes."""
        return [span_on(period, day) for period in periods if self.falls_on(period, day)]


def span_on(period, day):
    opens, closes = (midnight(day) + time_of_day(period[end]) for end in ("from", "to"))
    return opens, closes if closes > opens else closes + DAY


def time_of_day(text):
    hours, minutes = map(int, text.split(":"))
    return timedelta(hours=hours, minutes=minutes)


def shares_of(need):
    """Every assignment and share that a need's document lists, in order of date."""
    first = [need["assignment"]] if "assignment" in need else need.get("shares", [])
    return [*first, *need.get("later_assignments", ())]


def plans_of(patient):
    """A patient's document, and each of the plans that are to take over from it."""
    return [patient, *(change["patient"] for change in patient.get("pending_changes", ()))]


class SeenVisit(NamedTuple):
    """A visit's document, read. A `night` is the day on which the visit's window opens."""

    document: dict
    id: str
    patient: str
    need: str
    start: datetime
    night: date
    due: datetime
    due_night: date
    minutes: int
    caregivers: frozenset
    urgent: bool
    cancelled_by: str | None

    @classmethod
    def read(cls, document, care, known):
        start = wall(document["start"])
        due = wall(document.get("usual", document)["start"])
        length = datetime.fromisoformat(document["end"]) - datetime.fromisoformat(document["start"])
        is_due_as_before = known and known.due == due and document["status"] == "cancelled"
        return cls(
            document=document,
            id=document["id"],
            patient=document["patient"],
            need=document["need"],
            start=start,
            night=care.night_of(document["need"], start),
            due=due,
            due_night=known.due_night if is_due_as_before else care.night_of(document["need"], due),
            minutes=length // MINUTE,
            caregivers=frozenset(document["caregivers"]),
            urgent=document.get("urgent", False),
            cancelled_by=document.get("cancelled_by"),
        )

    @property
    def is_on(self):
        return self.cancelled_by is None

    @property
    def counts(self):
        """Whether it is one of its week's visits, be it one that a person called off."""
        return not self.urgent and self.cancelled_by != "plan"


@dataclass
class Stay:
    start: datetime
    end: datetime = NEVER


class CarePlan(NamedTuple):
    event_id: str
    patient: dict
    entered: datetime
    is_dated_ahead: bool = False

    @property
    def needs(self):
        return with_second_calls(self.patient["needs"])


class Care:
    """One patient, from a referral on. A method named for an event enters that event."""

    def __init__(self, referral, now, earlier_ids, rota):
        patient = referral["patient"]
        self.id = patient["id"]
        self.pinned = patient.get("pinned", False)
        self.rota = rota
        self.referred = now
        self.earlier_ids = earlier_ids
        self.plans = {date.min: CarePlan(referral["id"], patient, now)}
        self.first_day = day_from(referral, "first_day") or day_from(patient, "first_day")
        self.begins = {}
        """By need, the time from which its visits are owed."""
        self.turns = defaultdict(dict)
        """By need that skips weeks, and by the day from which it holds, one week that it has."""
        self.ever_placed = False
        self.cap_was_lowered = False
        self.planned_end = end_from(patient)
        self.discharged = NEVER
        self.stays = []
        self.gaps = []
        """Times at which care was off, by a word that was taken back when they had passed."""
        self.cancelled = set()
        self.arranged = {}
        self.ever_arranged = set()

    @property
    def end(self):
        return min(self.planned_end, self.discharged)

    def discharge(self, event, now):
        self.gaps.append(Stay(self.end, now))
        self.discharged = end_from(event) if "last_day" in event else time_from(event, now)

    def undo_discharge(self, event, now):
        self.gaps.append(Stay(self.end, now))
        self.discharged = NEVER

    def hold(self, event, now):
        stay = Stay(time_from(event, now))
        if stay not in self.stays:
            self.stays.append(stay)

    def resume(self, event, now):
        home = time_from(event, now)
        covering = [stay for stay in self.stays if stay.start <= home < stay.end]
        for stay in covering:
            self.gaps.append(Stay(stay.start, min(stay.end, now)))
            stay.end = home
        if not covering:
            self.stays.remove(min(self.stays, key=lambda stay: stay.start))

    def plan_change(self, event, now):
        patient = event["patient"]
        since = max(now.date(), day_from(event, "from_day") or date.min)
        caps = (plan.patient.get("max_caregivers", inf) for plan in self.plans.values())
        self.cap_was_lowered |= patient.get("max_caregivers", inf) < max(caps)
        needs = [self.until_its_order_starts(need, since) for need in patient["needs"]]
        for_now = patient | {"needs": needs}
        self.plans[since] = CarePlan(event["id"], for_now, now, since > now.date())
        if since == now.date() and not self.ever_placed:
            self.plans |= {day: self.plans[since] for day in self.plans if day < since}
        for need, meanwhile in zip(patient["needs"], needs, strict=True):
            if need != meanwhile:
                self.plans[day_from(need, "order_start")] = CarePlan(
                    event["id"], patient, now, True
                )
        self.forget_dropped_needs(now)
        self.first_day = day_from(patient, "first_day") or self.first_day
        if "last_day" in patient:
            self.undo_discharge(event, now)
            self.planned_end = end_from(patient)

    def close_orders_not_in(self, listed):
        """An order that has run its course is listed no more. To send it again starts a new one."""
        for day, plan in self.plans.items():
            needs = [
                self.closed(need) if need["id"] not in listed else need
                for need in plan.patient["needs"]
            ]
            self.plans[day] = plan._replace(patient=plan.patient | {"needs": needs})
        for need in self.plan_on(date.max).needs:
            if "order" in need and need["id"] not in listed:
                self.begins.pop(need["id"], None)

    def closed(self, need):
        """The need with the day on which its order did begin."""
        if "order" in need and need["id"] in self.begins:
            return {"order_start": self.begins[need["id"]].date().isoformat()} | need
        return need

    def withdraw_change(self, event, now):
        for day in self.pending_days(event["change"], now):
            del self.plans[day]
        self.plans[now.date()] = self.plan_on(now.date())._replace(is_dated_ahead=False)
        self.forget_dropped_needs(now)

    def cancel_visit(self, event, now):
        self.cancelled.add(event["visit"])

    def restore_visit(self, event, now):
        self.cancelled.discard(event["visit"])

    def move_visit(self, event, now):
        readers = {"start": wall, "minutes": int, "caregivers": frozenset}
        chosen = {part: read(event[part]) for part, read in readers.items() if part in event}
        self.arrange(event["visit"], chosen)

    cover_visit = move_visit

    def swap(self, visit, other, exchange):
        parts = {"both": ["start", "caregivers"], "times": ["start"], "caregivers": ["caregivers"]}
        differing = [p for p in parts[exchange] if getattr(visit, p) != getattr(other, p)]
        self.arrange(visit.id, {part: getattr(other, part) for part in differing})

    def arrange(self, visit_id, chosen):
        if chosen:
            self.arranged.setdefault(visit_id, {}).update(chosen)
            self.ever_arranged.add(visit_id)

    def begin(self, need_id, when):
        self.ever_placed = True
        self.begins[need_id] = min(when, self.begins.get(need_id, NEVER))

    def beginning(self, now):
        return min(self.begins.values(), default=midnight(self.first_day or now.date())).date()

    def drop_plans_through(self, begins, now):
        for day in sorted(day for day in self.plans if now.date() < day <= begins):
            self.plans[now.date()] = self.plans.pop(day)._replace(is_dated_ahead=False)
        self.forget_dropped_needs(now)

    def forget_dropped_needs(self, now):
        days = [max(day, now.date()) for day in self.plans]
        kept = {need_id for day in days for need_id in self.needs_on(day)}
        self.begins = {need_id: when for need_id, when in self.begins.items() if need_id in kept}

    def until_its_order_starts(self, need, since):
        """A need that is in care goes on as often as it did, until its new order starts."""
        was = self.needs_on(since).get(need["id"])
        is_ahead = (day_from(need, "order_start") or since) > since
        if not (was and is_ahead and need["id"] in self.begins):
            return need
        rest = {field: value for field, value in need.items() if field not in FREQUENCY}
        return rest | {field: value for field, value in was.items() if field in FREQUENCY}

    def pending_days(self, event_id, now):
        own = (day for day, plan in self.plans.items() if plan.event_id == event_id)
        return [day for day in own if day > now.date()]

    def plan_on(self, day):
        return self.plans[max(since for since in self.plans if since <= day)]

    def needs_on(self, day):
        return {need["id"]: need for need in self.plan_on(day).needs}

    def changes_in(self, week):
        """Whether the week has a change of plan, other than one arranged for its very start."""
        return any(
            week <= day < week + WEEK and not (day == week and plan.is_dated_ahead)
            for day, plan in self.plans.items()
        )

    def is_on_hold(self, when):
        return any(stay.start <= when < stay.end for stay in self.stays)

    def is_of_earlier_stay(self, visit):
        """A new referral may take up the id of a visit that the last discharge cancelled."""
        if visit.is_on and visit.start > self.referred:
            self.earlier_ids.discard(visit.id)
        is_old = visit.start <= self.referred or visit.cancelled_by != "hold"
        return visit.id in self.earlier_ids and is_old

    def night_of(self, need_id, when):
        """The day before, if a window of any of the patient's plans is still open from then."""
        eve = when.date() - DAY
        if (when - MINUTE).replace(tzinfo=ZONE).dst() != when.replace(tzinfo=ZONE).dst():
            when -= 60 * MINUTE  # it may be due in the hour that the clocks skip
        needs = (need for plan in self.plans.values() for need in plan.needs)
        periods = (window for need in needs if need["id"] == need_id for window in need["windows"])
        windows = self.rota.spans(periods, eve)
        return eve if any(when < closes for _, closes in windows) else when.date()

    def numbers(self, need_id, week):
        """The visits that each plan of a week asks for in it, the earliest plan first."""
        changes = {*self.plans, *self.turns[need_id]}
        days = [week, *sorted(day for day in changes if week < day < week + WEEK)]
        return [self.number(self.needs_on(day).get(need_id), week, day) for day in days]

    def most_in(self, need_id, week):
        """A daily order has its days on top of what another plan gives in the same week."""
        needs = (self.needs_on(week + ahead * DAY).get(need_id, {}) for ahead in range(7))
        is_daily = any(need.get("order") in DAYS_IN_A_ROW for need in needs)
        numbers = self.numbers(need_id, week)
        return min(sum(numbers), 7) if is_daily else max(numbers)

    def has_its_turn(self, need, day):
        """Whether this day's week is one of the need's."""
        turns = self.turns[need["id"]]
        if need.get("every_weeks", 1) == 1 or not turns:
            return need.get("every_weeks", 1) == 1
        since = max((since for since in turns if since <= day), default=min(turns))
        return (self.rota.week_number(day) - turns[since]) % need["every_weeks"] == 0

    def turn_changes_in(self, need_id, week):
        return any(week < day < week + WEEK for day in sorted(self.turns[need_id])[1:])

    def note_turns(self, need_id, places, today):
        """Take the weeks from a need's `places`, each a share with the need that it serves."""
        turns = {day: week for day, week in self.turns[need_id].items() if day < today}
        for need, share in places:
            since = max(day_from(share, "first_day") or today, today)
            day = next(day for day in self.rota.days if self.rota.falls_on(share, day))
            start = midnight(day) + time_of_day(share["start"])
            is_for_the_eve = any(
                start < end for _, end in self.rota.spans(need["windows"], day - DAY)
            )
            week = self.rota.week_number(day - DAY if is_for_the_eve else day)
            week = (week - 1) % need["every_weeks"] + 1
            if not turns or turns[max(turns)] != week:
                turns[since] = week
        self.turns[need_id] = turns

    def number(self, need, week, day):
        if need is None or need["id"] not in self.begins or not self.has_its_turn(need, day):
            return 0
        if "order" not in need:
            return need["per_week"]
        first_day = day_from(need, "order_start") or self.begins[need["id"]].date()
        return visits_ordered(
            need["order"], first_day, week, partial(self.rota.spans, need["windows"])
        )

    def days_ordered(self, need, until):
        """The days before this one that the need's order names, if it is a daily one."""
        if need.get("order") not in DAYS_IN_A_ROW or need["id"] not in self.begins:
            return []
        first_day = day_from(need, "order_start") or self.begins[need["id"]].date()
        has_window = partial(self.rota.spans, need["windows"])
        return ordered_days(need["order"], first_day, until, has_window)

    def nights_ordered_too_late(self, need_id, week):
        """A daily order that was entered in this week names them, but their window had opened."""
        return {
            day
            for since, plan in self.plans.items()
            if week <= since < week + WEEK
            for need in plan.needs
            if need["id"] == need_id
            for day in self.days_ordered(need, week + WEEK)
            if day >= week
            if day < since or min(self.rota.spans(need["windows"], day))[0] <= plan.entered
        }

    def nights_without_care(self, need_id, week, horizon):
        """The nights of a week whose window is not wholly inside the care, and outside any hold."""
        breaks = [stay for stay in self.stays + self.gaps if stay.start < stay.end]
        nights = self.nights_ordered_too_late(need_id, week)
        referred_on = self.referred.date()
        if (
            week <= referred_on < week + WEEK
            and f"{self.id}:{need_id}:{referred_on}" in self.earlier_ids
        ):
            nights.add(referred_on)  # the earlier stay's visit of that day counts
        for day in (week + ahead * DAY for ahead in range(7)):
            if need := self.needs_on(day).get(need_id):
                begins = self.begins.get(need_id, NEVER)
                begins = max(begins, midnight(day_from(need, "order_start") or date.min))
                for opens, closes in self.rota.spans(need["windows"], day):
                    is_broken = any(stay.start < closes and opens < stay.end for stay in breaks)
                    if opens < begins or closes > min(self.end, horizon) or is_broken:
                        nights.add(day)
        return nights
