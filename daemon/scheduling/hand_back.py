"""Gives a caregiver who can work again the visits that were theirs."""

from dataclasses import replace

from daemon.scheduling.context import DecisionContext
from daemon.scheduling.guards import put_if_sound
from daemon.scheduling.mending import home_start
from domain.visits import Visit


def hand_back(context: DecisionContext, caregiver_id: str) -> None:
    """First what a coordinator arranged for them, then their own visits, where the rules allow."""
    state = context.state
    _put_back(context, _arranged_for(context, caregiver_id))
    own = [
        _with_usual_caregiver(context, visit, caregiver_id)
        for visit in context.not_begun(state.diary(caregiver_id))
        if caregiver_id not in visit.team and not visit.has_arranged_team
    ]
    at_its_time = [
        visit for visit in own if visit.start in (visit.usual_start, visit.arranged_start)
    ]
    _put_back(context, at_its_time)


def _put_back(context: DecisionContext, visits: list[Visit]) -> None:
    broken_together = put_if_sound(context, visits, as_forced=True)
    if broken_together:
        for visit in visits:
            put_if_sound(context, [visit], as_forced=True)


def _arranged_for(context: DecisionContext, caregiver_id: str) -> list[Visit]:
    return [
        replace(visit, team=visit.arranged.team, reasons=())
        for visit in context.not_begun(context.state.visits.values())
        if visit.arranged and visit.arranged.team and caregiver_id in visit.arranged.team
        if not visit.cancelled and not visit.has_arranged_team
    ]


def _with_usual_caregiver(context: DecisionContext, visit: Visit, caregiver_id: str) -> Visit:
    seats = zip(visit.usual_team, visit.team, strict=True)
    team = tuple(usual if usual == caregiver_id else member for usual, member in seats)
    return replace(visit, team=team, start=home_start(context, visit), reasons=())
