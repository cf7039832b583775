"""Turns an agency document into the state that events then change."""

from dataclasses import fields, replace
from datetime import UTC, date, datetime, timedelta
from math import ceil

from daemon.policy import Policy
from daemon.scheduling.authorised_hours import count_from_today, review_hours
from daemon.scheduling.conflicts import review_conflicts
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.horizon import extend_horizon
from domain.agency import Agency, AgencySettings
from domain.needs import Need, OwedSpan, regulars_in
from domain.patients import Patient
from domain.sizes import MOST_REGULARS
from domain.state import MODEL, ONLY, Progress, State, Write
from domain.timetables import fixed_days
from domain.wall_time import DAY, date_of, day_of, shifted, week_start


def open_agency(agency: Agency, now: datetime) -> State:
    """A new agency's state, with this week's and the coming weeks' visits. Nothing is solved."""
    values = {field.name: getattr(agency, field.name) for field in fields(AgencySettings)}
    settings = AgencySettings(**values)
    state = State([Write("settings", ONLY, settings), Write("travel", ONLY, agency.travel)])
    now = now.astimezone(UTC)
    context = DecisionContext(state, Policy(), now, happened_at=now)
    this_week = date_of(week_start(day_of(context.today), settings.week_starts))
    with state.draft() as draft:
        state.put("progress", ONLY, Progress(now=now, horizon=shifted(this_week, -1), model=MODEL))
        for caregiver in agency.caregivers:
            context.put_caregiver(caregiver)
        for position, patient in enumerate(agency.patients):
            if patient.unplaced and patient.waiting_since is None:
                # A microsecond apart, so that they wait in the document's order.
                head_start = timedelta(microseconds=len(agency.patients) - position)
                patient = replace(patient, waiting_since=now - head_start)
            patient = count_from_today(context, patient)
            context.put_patient(_with_dates(context, patient, this_week))
        extend_horizon(context)
        differences = draft.differences()
        review_conflicts(context, differences)
        review_hours(context, differences)
        draft.keep()
    return state


def _with_dates(context: DecisionContext, patient: Patient, this_week: date) -> Patient:
    """Each plan's assignments hold only while it does."""
    for day in [None, *patient.change_days]:
        plan = patient.on(day or date.min)
        needs = (need.between(day, None) for need in plan.needs)
        dated = plan.with_needs(_as_owed(context, plan, need, this_week) for need in needs)
        patient = patient.with_plan_on(day or date.min, dated)
    return patient


def _as_owed(context: DecisionContext, plan: Patient, need: Need, this_week: date) -> Need:
    """Fix when an imported need's care and order begin, and end it where the care ends."""
    need = replace(need, owed=None)
    if not need.assignments:
        return need
    first_day = need.assignments[0].first_day or this_week
    need = need.order_begun(_order_start(context, need, first_day))
    ends = context.care_ends(plan, need)
    last_day = need.assignments[-1].last_day
    ends_by_itself = last_day is not None and last_day < (ends or date.max)
    owed = OwedSpan(first_day=first_day, last_day=last_day if ends_by_itself else None)
    return replace(_as_widely_shared(context, need).between(None, ends), owed=owed)


def _order_start(context: DecisionContext, need: Need, first_day: date) -> date:
    """An order such as `1d3` begins on the next day from which its assignment has the days."""
    stint = need.stints[0]
    if not fixed_days(need, first_day, None, stint[0].start):
        return first_day
    rota = context.state.rota
    soonest = max(first_day, context.today)
    for day in (shifted(soonest, step) for step in range(rota.length)):
        days = fixed_days(need, day, None, stint[0].start)
        suits = all(any(rota.includes(share, own) for share in stint) for own in days)
        if suits and all(own * DAY + stint[0].start > context.minute for own in days):
            return day
    return soonest


def _as_widely_shared(context: DecisionContext, need: Need) -> Need:
    """A need that comes with more regulars than it allows may have as many when placed again."""
    regulars = ceil(len(regulars_in(need.shares or ())) / need.caregivers_needed)
    if need.max_regulars or regulars <= context.state.settings.regulars_for(need):
        return need
    return replace(need, max_regulars=min(regulars, MOST_REGULARS))
