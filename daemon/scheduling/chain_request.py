"""Copies out of the state what the search for a chain needs for one day."""

from collections.abc import Sequence

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover_request import cover_request
from domain.agency import Retiming
from domain.visits import Visit
from domain.wall_time import DAY, Day, Minute, week_start
from solvers.cover.chains.colleagues import MOST_COLLEAGUES, colleagues_for
from solvers.cover.chains.request import ChainRequest, Leeway


def first_minute_with_notice(context: DecisionContext) -> Minute:
    rule = context.state.settings.retiming or Retiming()
    return context.minute + rule.cover_notice_minutes + 1


def chain_request(
    context: DecisionContext,
    lost: Sequence[Visit],
    day: Day,
    rule: Retiming,
    most_colleagues: int = MOST_COLLEAGUES,
) -> ChainRequest | None:
    """The request to cover these visits on a day. None where nobody could make any that is left.

    `lost` has them as they were before this decision sought cover, which some may have found.
    """
    state = context.state
    week = week_start(day, state.settings.week_starts)
    left = [visit for visit in lost if visit.id in state.uncovered]
    staff = set(colleagues_for(cover_request(context, left, week), day, most_colleagues))
    if not staff:
        return None
    found = (state.visits[visit.id] for visit in lost if visit.id not in state.uncovered)
    stand_ins = {
        visit.id: visit for visit in found if visit.day == day and staff.issuperset(visit.team)
    }
    wanted = {visit.id: visit for visit in lost if visit.id in stand_ins or visit in left}
    earliest = first_minute_with_notice(context)
    visits = {
        visit.id: visit
        for caregiver_id in staff
        for visit in state.diary(caregiver_id, max(day * DAY, earliest), (day + 1) * DAY)
    }
    visits |= wanted

    def is_loose(visit: Visit) -> bool:
        if visit.arranged or visit.urgent or state.patients[visit.patient].on(visit.date).pinned:
            return False
        has_notice = visit.start >= earliest and visit.day == day
        return has_notice and bool(visit.caregivers) and staff.issuperset(visit.caregivers)

    loose = frozenset(visit.id for visit in visits.values() if is_loose(visit))
    worth = {
        visit.id: state.patients[visit.patient].priority if rule.reassign else 1
        for visit in wanted.values()
    }
    asked = [visit for visit in visits.values() if visit.id in loose or visit.id in worth]
    asked.sort(key=lambda visit: (visit.patient, visit.start, visit.id))
    return ChainRequest(
        cover=cover_request(context, asked, week, staff),
        day=day,
        leeway=Leeway(
            reassign=bool(rule.reassign), limit_minutes=rule.cover_limit, earliest=earliest
        ),
        worth=worth,
        loose=loose,
        stand_ins=stand_ins,
    )
