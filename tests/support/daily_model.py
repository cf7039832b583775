"""A second opinion on daily care: who may go, on which days of the cycle, and how far apart.

Like the model of owed care, it shares no code with the product.
"""

from datetime import date
from itertools import groupby
from math import inf

from tests.support.owed_books import (
    DAY,
    MINUTE,
    WEEK,
    ZONE,
    as_shown,
    day_from,
    midnight,
    plans_of,
    shares_of,
    span_on,
    time_of_day,
    wall,
)
from tests.support.owed_model import OwedModel, complain

OF_EVERY_VISIT = ("caregivers", "holidays")
OF_ONE_CAREGIVER = {"resignation", "caregiver_change"}


def holds_on(share, day):
    first_day = day_from(share, "first_day") or date.min
    return first_day <= day <= (day_from(share, "last_day") or date.max)


def meets_clock_change(visit):
    """Its times as they are shown may then be an hour from those that the rules judge."""
    hour_before = visit.start - 61 * MINUTE
    ends = wall(visit.document["end"])
    return (
        as_shown(hour_before) != hour_before
        or hour_before.replace(tzinfo=ZONE).dst() != ends.replace(tzinfo=ZONE).dst()
    )


def terms_on(person, role, day):
    changes = person.get("pending_changes", ())
    begun = [change[role] for change in changes if day_from(change, "from_day") <= day]
    return begun[-1] if begun else person


def stints_of(need):
    stints = groupby(shares_of(need), lambda share: (share.get("first_day"), share.get("last_day")))
    return [list(stint) for _, stint in stints]


class DailyModel(OwedModel):
    highest_default = 1

    def follow(self, event, decision):
        agency_before, visits_before = self.agency, self.visits
        super().follow(event, decision)
        self.staff = {caregiver["id"]: caregiver for caregiver in self.agency["caregivers"]}
        same_rules = all(agency_before.get(key) == self.agency.get(key) for key in OF_EVERY_VISIT)
        for care in self.cares.values():
            visits = [own for own in self.visits.values() if own.patient == care.id and own.is_on]
            self.check_regulars(care)
            self.check_links(care, visits)
            self.check_ordered_days(care)
            is_as_it_was = same_rules and self.document_of(care) in agency_before.get(
                "patients", ()
            )
            for visit in visits:
                was_checked = is_as_it_was and visits_before.get(visit.id) is visit
                if visit.start > self.now and not was_checked:
                    self.check_who_goes(care, visit)
                    self.check_its_share(care, visit)
                    self.check_holiday(care, visit)
        if event["type"] in OF_ONE_CAREGIVER:
            self.check_others_keep_their_visits(event, decision, visits_before)

    def check_regulars(self, care):
        """No need comes to have more regulars than it allows. A lower default undoes no shares."""
        self.highest_default = max(self.highest_default, self.agency.get("max_regulars", 1))
        for plan in plans_of(self.document_of(care)):
            for need in plan.get("needs", ()):
                each_seat = need.get("max_regulars", self.highest_default)
                for stint in stints_of(need):
                    regulars = {member for share in stint for member in share["caregivers"]}
                    if len(regulars - {None}) > each_seat * need.get("caregivers_needed", 1):
                        complain("too many regulars", care.id, f"{need['id']}: {stint}")

    def check_links(self, care, visits):
        """Two visits that are both made keep their link."""
        made = {(own.need, own.night): own for own in visits if own.caregivers and not own.urgent}
        for (need_id, night), visit in made.items():
            link = care.needs_on(visit.start.date()).get(need_id, {}).get("after")
            leader = made.get((link["need"], night)) if link else None
            if (
                leader
                and not (meets_clock_change(visit) or meets_clock_change(leader))
                and min(visit.start, leader.start) > self.now
            ):
                gap = (visit.start - leader.start) // MINUTE - leader.minutes
                if not link["min_minutes"] <= gap <= link.get("max_minutes", inf):
                    complain("link broken", care.id, f"{visit.id} follows by {gap} minutes")

    def check_ordered_days(self, care):
        """Each day ahead that a daily order names has its visit, whatever its week has had."""
        own = (visit for visit in self.visits.values() if visit.patient == care.id)
        nights = {(visit.need, visit.due_night) for visit in own if visit.counts}
        horizon = self.weeks_in_view()[-1] + WEEK
        for plan in care.plans.values():
            for need in plan.needs:
                for day in care.days_ordered(need, horizon):
                    is_due = day > self.now.date() and care.plan_on(day) is plan
                    if is_due and (need["id"], day) not in nights:
                        is_sure = day not in self.unsure_nights(care, need["id"], self.week_of(day))
                        if is_sure and care.plan_on(day + DAY) is plan:
                            complain("ordered day missed", care.id, f"{need['id']} on {day}")

    def check_who_goes(self, care, visit):
        day = visit.start.date()
        wishes = care.plan_on(day).patient
        need = care.needs_on(day).get(visit.need, {})
        for caregiver_id in visit.caregivers:
            terms = terms_on(self.staff[caregiver_id], "caregiver", day)
            traits = set(terms.get("traits", ()))
            choices = (
                [one] if isinstance(one, str) else one for one in wishes.get("required_traits", ())
            )
            is_unwanted = traits.intersection(wishes.get("excluded_traits", ()))
            if is_unwanted or any(traits.isdisjoint(choice) for choice in choices):
                complain("requirement not met", care.id, f"{visit.id} has {caregiver_id}")
            if set(terms["skills"]).isdisjoint(need.get("one_of_skills", terms["skills"])):
                complain("none of the skills", care.id, f"{visit.id} has {caregiver_id}")
            if not (self.is_on_duty(self.staff[caregiver_id], visit) or meets_clock_change(visit)):
                complain("outside every shift", care.id, f"{visit.id} has {caregiver_id}")

    def is_on_duty(self, caregiver, visit):
        """Throughout the visit, in one shift or in several that join."""
        spans = [span_on(own, day_from(own, "day")) for own in caregiver.get("dated_shifts", ())]
        for day in (visit.start.date() + ahead * DAY for ahead in (-1, 0, 1)):
            if day < self.now.date():  # the terms of yesterday are no longer listed
                spans.append((midnight(day), visit.start if visit.night == day else midnight(day)))
            spans += self.rota.spans(terms_on(caregiver, "caregiver", day)["shifts"], day)
        reached = visit.start
        for opens, closes in sorted(spans):
            if opens <= reached < closes:
                reached = closes
        return reached >= visit.start + visit.minutes * MINUTE

    def check_its_share(self, care, visit):
        """A visit that is as it was planned has the day, the time and the team of a share."""
        is_as_planned = visit.document["status"] == "planned" and "usual" not in visit.document
        if not is_as_planned or visit.urgent or visit.id in care.ever_arranged:
            return
        day = visit.start.date()
        plan = terms_on(self.document_of(care), "patient", day)
        shares = (
            share
            for need in plan["needs"]
            if need["id"] == visit.need
            for share in shares_of(need)
            if holds_on(share, day) and self.rota.falls_on(share, day)
        )
        promised = [
            (as_shown(midnight(day) + time_of_day(own["start"])), {*own["caregivers"]})
            for own in shares
        ]
        if (visit.start, visit.caregivers) not in promised:
            complain("planned outside every share", care.id, f"{visit.id}: {promised}")

    def check_holiday(self, care, visit):
        """On a holiday only essential visits are made, and those that a coordinator asked for."""
        is_essential = care.needs_on(visit.start.date()).get(visit.need, {}).get("essential")
        is_asked_for = visit.urgent or visit.id in care.ever_arranged
        is_off = visit.night.isoformat() in self.holidays and not is_essential
        if is_off and visit.caregivers and not is_asked_for:
            complain("made on a holiday", care.id, visit.id)
        if not is_off and any(
            own["code"] == "holiday" for own in visit.document.get("reasons", [])[:1]
        ):
            complain("left out for a holiday without cause", care.id, visit.id)

    def check_others_keep_their_visits(self, event, decision, visits_before):
        """What is promised by others stays promised, unless retiming says that it moves."""
        named = event["caregiver"]
        caregiver_id = named if isinstance(named, str) else named["id"]
        retimed = {own.get("patient") for own in decision["reasons"] if own["code"] == "retimed"}
        for old in visits_before.values():
            promise = self.promise_of(old)
            team = promise[1]
            need = self.cares[old.patient].needs_on(old.start.date()).get(old.need, {})
            is_whole = len(team) == need.get("caregivers_needed", 1)
            if old.is_on and is_whole and caregiver_id not in team and old.patient not in retimed:
                new = self.visits.get(old.id, old)
                if not new.is_on or self.promise_of(new) != promise:
                    found = f"{old.id} had {promise}, and has {self.promise_of(new)}"
                    complain("another regular's visit changed", old.patient, found)

    def promise_of(self, visit):
        return visit.due, set(visit.document.get("usual", visit.document)["caregivers"]) - {None}
