"""Tells the coordinator of each share that a decision has placed at another time of day."""

from collections.abc import Iterable, Iterator
from datetime import date

from daemon.scheduling.context import DecisionContext
from domain.cycles import Cycle
from domain.needs import Assignment, Stint
from domain.patients import Patient
from domain.reasons import Reason
from domain.state import Difference
from domain.wall_time import WEEKDAYS, clock_text


def retimed_shares(
    context: DecisionContext, differences: Iterable[Difference], assigned_by_hand: str | None
) -> list[Reason]:
    """A reason for each need. One that was moved to make room has its reason already."""
    told = {(own.patient, own.need) for own in context.reasons if own.code == "retimed"}
    return [
        reason
        for kind, key, old, new in differences
        if kind == "patient" and old and new and key != assigned_by_hand
        for reason in _of_patient(context, old, new)
        if (reason.patient, reason.need) not in told
    ]


def _of_patient(context: DecisionContext, old: Patient, new: Patient) -> Iterator[Reason]:
    shared = (
        need.id
        for plan in (*old.plans, *new.plans)
        for need in plan.needs
        if _is_shared(need.stints)
    )
    for need_id in dict.fromkeys(shared):
        before = _stints_of(old, need_id)
        changes = [
            change
            for stint in _stints_of(new, need_id)
            if stint not in before
            for was in before
            for change in _new_times(was, stint, context.today, context.state.rota)
        ]
        if changes:
            text = f"{new.id}'s {need_id} moves {'; '.join(dict.fromkeys(changes))}"
            yield Reason(code="retimed", text=text, patient=new.id, need=need_id)


def _is_shared(stints: Iterable[Stint]) -> bool:
    return any(len(stint) > 1 for stint in stints)


def _stints_of(patient: Patient, need_id: str) -> list[Stint]:
    needs = filter(None, (plan.need(need_id) for plan in patient.plans))
    return [stint for need in needs for stint in need.stints]


def _new_times(was: Stint, stint: Stint, today: date, cycle: Cycle) -> Iterator[str]:
    """In words, how the times of `stint` differ from those of `was`, if their dates overlap."""
    since = max(stint[0].first_day or today, today)
    if not (stint[0].lasts_until(since) and was[0].between(since, stint[0].last_day)):
        return
    had = {day: share.start for share in was for day in cycle.days_of(share)}
    kept = {day for share in stint for day in cycle.days_of(share)}
    given_up = {start for day, start in had.items() if day not in kept}
    for share in stint:
        for day in cycle.days_of(share) if share.staffed else ():
            # A visit on a new day stands in for one on a day that was given up.
            former = {had[day]} if day in had else given_up
            if former and share.start not in former:
                yield f"from {clock_text(min(former))} to {clock_text(share.start)} {_days(share)}"


def _days(share: Assignment) -> str:
    return f"on {', '.join(WEEKDAYS[day] for day in share.days)}"
