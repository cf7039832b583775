"""A second opinion on what care is owed and what was arranged.

It keeps its own books from the events that were sent, and sees only the documents that users see.
It shares no code with the product. Times are wall-clock times without an offset.
"""

from collections import Counter, defaultdict

from tests.support.owed_books import (
    DAY,
    MINUTE,
    WEEK,
    WEEKDAYS,
    Care,
    Rota,
    SeenVisit,
    day_from,
    midnight,
    plans_of,
    shares_of,
    wall,
)

DAYS_IN_VIEW = 28
# Neither the agency document nor a visit shows an absence that touches no visit.
OF_ABSENCES = {"sick_call", "leave", "back_early"}
OF_THE_PLAN = {"plan_change", "withdraw_change"}
CHOOSING_WEEKS = {*OF_THE_PLAN, "assign"}
TAKING_CARE_AWAY = {"admission", "discharge", "hold", "resume", "cancel_visit"}


class Complaint(AssertionError):
    """The product and the model disagree. Complaints of one `kind` are likely to be one fault."""

    def __init__(self, kind, patient_id, detail):
        super().__init__(f"{kind}: {patient_id}: {detail}")
        self.kind = kind
        self.patient_id = patient_id


def complain(kind, patient_id, detail):
    raise Complaint(kind, patient_id, detail)


class OwedModel:
    """Follows an office that opened without patients. Call `follow` after each decision."""

    def __init__(self, office):
        self.office = office
        self.agency = office.document()
        self.rota = Rota.of(self.agency)
        self.first_weekday = WEEKDAYS.index(self.agency.get("week_starts", "mon"))
        self.holidays = set(self.agency.get("holidays", ()))
        self.holidays_ever = set(self.holidays)
        self.cares = {}
        self.visits = {}
        self.now = wall(office.now)

    def week_of(self, day):
        return day - (day.weekday() - self.first_weekday) % 7 * DAY

    def weeks_in_view(self):
        days_ahead = max(DAYS_IN_VIEW, len(self.rota.days)) - 1
        first, last = (self.week_of(self.now.date() + ahead * DAY) for ahead in (0, days_ahead))
        return [first + ahead * WEEK for ahead in range((last - first) // WEEK + 1)]

    def follow(self, event, decision):
        agency_before, visits_before = self.agency, self.visits
        self.now = wall(self.office.now)
        named = self.patient_named(event)
        if event["type"] == "plan_change" and decision["outcome"] == "applied":
            plans = plans_of(self.document_of(self.cares[named]))
            listed = {need["id"] for plan in plans for need in plan["needs"]}
            self.cares[named].close_orders_not_in(listed)
        self.agency = self.office.document()
        if decision["outcome"] != "rejected":
            self.enter(event, self.cares.get(named))
        self.visits = self.look()
        for care in self.cares.values():
            own_kind = event["type"] if care.id == named else None
            visits = [visit for visit in self.visits.values() if visit.patient == care.id]
            before = [visit for visit in visits_before.values() if visit.patient == care.id]
            was_to_begin = care.beginning(self.now)
            self.note_first_days(care, visits, event if own_kind else {}, decision)
            if own_kind and any(own["code"] == "applies_at_once" for own in decision["reasons"]):
                care.drop_plans_through(max(was_to_begin, care.beginning(self.now)), self.now)
            took_effect = decision["outcome"] != "rejected"
            self.note_turns(care, may_choose=took_effect and own_kind in CHOOSING_WEEKS)
            self.check_causes(care, visits)
            self.check_nights(care, visits)
            self.check_weeks(care, visits)
            self.check_nothing_is_lost(care, before, visits, own_kind)
            self.check_arrangements(care, decision)
        is_same = (self.agency, self.visits) == (agency_before, visits_before)
        is_silent = decision["outcome"] == "applied" and not decision["reasons"]
        if is_same and is_silent and event["type"] not in {*OF_ABSENCES, "advance", "intake_step"}:
            complain(f"empty success of {event['type']}", named, event["id"])

    def patient_named(self, event):
        if "visit" in event:
            return event["visit"].split(":")[0]
        if "change" in event:
            now = wall(self.office.now)
            owners = (c.id for c in self.cares.values() if c.pending_days(event["change"], now))
            return next(owners, None)
        patient = event.get("patient")
        return patient["id"] if isinstance(patient, dict) else patient

    def enter(self, event, care):
        """Write an event that took effect into the books."""
        if event["type"] == "admission":
            earlier_ids = {*self.visits, *care.earlier_ids} if care else set()
            self.cares[event["patient"]["id"]] = Care(event, self.now, earlier_ids, self.rota)
        elif event["type"] == "holidays_change":
            self.holidays = set(event["holidays"])
            self.holidays_ever |= self.holidays
        elif event["type"] == "swap_visits":
            one, other = (self.visits[visit_id] for visit_id in event["visits"])
            self.cares[one.patient].swap(one, other, event.get("exchange", "both"))
            self.cares[other.patient].swap(other, one, event.get("exchange", "both"))
        elif care and hasattr(care, event["type"]):
            getattr(care, event["type"])(event, self.now)

    def look(self):
        """The visits of each patient's present stay in care, by id."""
        seen = {}
        for care in self.cares.values():
            for document in self.office.visits(care.id):
                known = self.visits.get(document["id"])
                is_same = known and known.document == document
                visit = known if is_same else SeenVisit.read(document, care, known)
                if not care.is_of_earlier_stay(visit):
                    seen[visit.id] = visit
        return seen

    def note_first_days(self, care, visits, event, decision):
        """The product chooses when a need first has a place. From then on its visits are owed."""
        asked = event.get("type") == "plan_change" and "first_day" in event["patient"]
        is_later = any(reason["code"] == "starts_later" for reason in decision["reasons"])
        if event and decision["outcome"] != "rejected" and (asked or is_later):
            regular = (visit for visit in visits if visit.is_on and not visit.urgent)
            begun = {visit.need for visit in regular if visit.start <= self.now}
            care.begins = {need: since for need, since in care.begins.items() if need in begun}
        for need in self.document_of(care).get("needs", ()):
            place = next(iter(shares_of(need)), None)
            if place and need["id"] in care.needs_on(self.now.date()):
                first_day = day_from(place, "first_day") or self.now.date()
                care.begin(need["id"], max(midnight(first_day), self.now + MINUTE))
        for visit in visits:
            if visit.is_on and not visit.urgent and visit.start > self.now:
                care.begin(visit.need, visit.due)

    def document_of(self, care):
        return next((each for each in self.agency["patients"] if each["id"] == care.id), {})

    def note_turns(self, care, may_choose):
        """The product chooses a need's weeks with its first place. No staff change alters them."""
        places = defaultdict(list)
        for plan in plans_of(self.document_of(care)):
            for need in plan.get("needs", ()):
                if need.get("every_weeks", 1) > 1:
                    places[need["id"]] += [(need, share) for share in shares_of(need)]
        for need_id, own in places.items():
            if own and (may_choose or not care.turns[need_id]):
                care.note_turns(need_id, own, self.now.date())

    def check_causes(self, care, visits):
        """A visit is off exactly where a person said so. `plan` is judged by the week's count."""
        for visit in visits:
            if visit.start <= self.now:
                continue
            causes = {
                "coordinator": visit.id in care.cancelled,
                "hold": care.is_on_hold(visit.start),
                "discharge": visit.start >= care.end,
            }
            for cause, applies in causes.items():
                if applies and visit.is_on:
                    complain(f"takes place in spite of {cause}", care.id, visit.id)
                if visit.cancelled_by == cause and not applies:
                    fault = "in place of another cause" if any(causes.values()) else "without cause"
                    complain(f"cancelled by {cause} {fault}", care.id, visit.id)
            is_free = visit.is_on and not visit.urgent and visit.id not in care.ever_arranged
            if is_free and care.first_day and visit.due.date() < care.first_day:
                complain("takes place before the first day", care.id, visit.id)
            has_moved = is_free and self.now < visit.due != visit.start
            if has_moved and care.pinned and not self.has_only_left_a_holiday(visit):
                complain("pinned visit moved", care.id, visit.id)

    def has_only_left_a_holiday(self, visit):
        was_a_holiday = visit.due_night.isoformat() in self.holidays_ever
        return was_a_holiday and visit.start.time() == visit.due.time()

    def check_nights(self, care, visits):
        """Only a coordinator puts two visits for one need on one day, or in one night."""
        nights = defaultdict(list)
        for visit in visits:
            was_missed = visit.start <= self.now and not visit.caregivers
            is_free = not visit.urgent and visit.id not in care.ever_arranged
            if visit.is_on and is_free and not was_missed:
                nights[visit.need, visit.night].append(visit)
        for same in nights.values():
            if len(same) > 1 and same[-1].start > self.now:
                complain("doubled in a night", care.id, [visit.id for visit in same])

    def check_weeks(self, care, visits):
        weeks = defaultdict(list)
        for visit in visits:
            if visit.counts:
                weeks[visit.need, self.week_of(visit.due_night)].append(visit)
        for need_id in care.begins:
            for week in self.weeks_in_view():
                self.check_week(care, need_id, week, weeks[need_id, week])

    def check_week(self, care, need_id, week, visits):
        numbers = care.numbers(need_id, week)
        found = f"{need_id} has {len(visits)} of {numbers} in the week of {week}"
        standing = [visit for visit in visits if visit.is_on or visit.id in care.cancelled]
        can_go = [
            visit
            for visit in standing
            if visit.start > self.now and visit.is_on and visit.id not in care.ever_arranged
        ]
        if can_go and len(standing) > care.most_in(need_id, week):
            complain("too many in a week", care.id, found)
        changes = care.changes_in(week) or care.turn_changes_in(need_id, week)
        if len(visits) < numbers[0] and not changes:
            excused = self.unsure_nights(care, need_id, week) - {v.due_night for v in visits}
            if len(visits) + len(excused) < numbers[0]:
                complain("missing in a week", care.id, found)

    def unsure_nights(self, care, need_id, week):
        horizon = midnight(self.weeks_in_view()[-1] + WEEK)
        return care.nights_without_care(need_id, week, horizon)

    def check_nothing_is_lost(self, care, before, visits, own_kind):
        """No week loses a visit, unless the event is the patient's own and says so."""
        if own_kind in TAKING_CARE_AWAY:
            return
        had, has = (
            Counter(
                (visit.need, self.week_of(visit.due_night))
                for visit in listed
                if visit.counts and (visit.is_on or own_kind in OF_THE_PLAN)
            )
            for listed in (before, visits)
        )
        weeks_in_view = self.weeks_in_view()
        for (need_id, week), least in had.items():
            if week not in weeks_in_view:
                continue
            if own_kind in OF_THE_PLAN or (own_kind == "assign" and care.turns[need_id]):
                is_whole = not self.unsure_nights(care, need_id, week)
                least = min(least, *care.numbers(need_id, week)) if is_whole else 0
            if has[need_id, week] < least:
                found = f"{need_id} falls from {least} to {has[need_id, week]}, week of {week}"
                complain("visit lost", care.id, found)

    def check_arrangements(self, care, decision):
        """What a coordinator chose stands, until a reason names the visit."""
        named = {reason.get("visit") for reason in decision["reasons"]}
        for visit_id, chosen in list(care.arranged.items()):
            visit = self.visits.get(visit_id)
            if visit is None:
                if visit_id not in named:
                    complain("arranged visit vanished", care.id, visit_id)
                del care.arranged[visit_id]
            elif max(visit.start, chosen.get("start", visit.start)) <= self.now:
                del care.arranged[visit_id]
            elif visit.cancelled_by == "plan" and (visit.start < care.end or visit_id in named):
                if visit_id not in named:
                    which = "suspended" if care.is_on_hold(visit.start) else "arranged"
                    complain(f"{which} visit dropped silently", care.id, visit_id)
                del care.arranged[visit_id]
            else:
                self.check_parts(care, visit, is_named=visit_id in named)

    def check_parts(self, care, visit, is_named):
        chosen = care.arranged[visit.id]
        for part, value in list(chosen.items()):
            if getattr(visit, part) == value:
                continue
            if is_named:
                del chosen[part]
            elif visit.is_on:
                found = f"{visit.id} has {getattr(visit, part)} for {value}"
                complain(f"arranged {part} changed silently", care.id, found)
        if not chosen:
            del care.arranged[visit.id]
