"""Counts urgent visits against the allowance of an order such as `2w4 + 2 PRN`."""

from dataclasses import replace

from daemon.scheduling.context import DecisionContext
from domain.needs import Need
from domain.orders import read_order
from domain.patients import Patient
from domain.reasons import Reason
from domain.sizes import MOST_PRN_VISITS
from domain.visits import Visit


def allowance_of(need: Need) -> int | None:
    """The calls of one order have one allowance, which the first of them holds."""
    if need.order is None or need.id != need.written_as:
        return None
    return read_order(need.order).prn


def book_against_allowance(context: DecisionContext, visit: Visit) -> None:
    """Note a new urgent visit on its order, if that has an allowance, and say what is left."""
    patient = context.state.patients[visit.patient]
    plan = patient.on(visit.date)
    call = plan.need(visit.need)
    ordered = plan.need(call.written_as) if call else None
    if ordered is None or allowance_of(ordered) is None:
        return

    def noted(_: Patient, need: Need) -> Need:
        if not _is_under_same_order(need, ordered):
            return need
        return replace(need, prn_visits=(*(need.prn_visits or ()), visit.id)[-MOST_PRN_VISITS:])

    context.put_patient(patient.with_each_need(noted))
    report_allowance(context, visit)


def _is_under_same_order(need: Need, other: Need) -> bool:
    """For the same need in two plans."""
    if need.id != other.id or need.order_start != other.order_start:
        return False
    return need.order_parts == other.order_parts


def report_allowance(context: DecisionContext, visit: Visit) -> None:
    """Say how many are left, if this visit was booked against an allowance."""
    patient = context.state.patients.get(visit.patient)
    for need in patient.on(visit.date).needs if patient and visit.urgent else ():
        allowed = allowance_of(need)
        if allowed is None or visit.id not in (need.prn_visits or ()):
            continue
        used = sum(_counts(context, visit_id) for visit_id in need.prn_visits or ())
        code = "prn_left"
        text = f"{allowed - used} of the order's {allowed} PRN visit(s) left"
        if used > allowed:
            code = "prn_exceeded"
            text = f"{used} urgent visit(s) are made or booked, and the order allows {allowed} PRN"
        context.reasons.append(
            Reason(code=code, text=text, patient=visit.patient, need=need.id, visit=visit.id)
        )


def without_unmade_visits(context: DecisionContext, patient: Patient) -> Patient:
    """Once a visit has left memory it counts as made, so those that were not are struck off."""

    def was_not_made(visit_id: str) -> bool:
        visit = context.state.visits.get(visit_id)
        return visit is not None and visit.date < context.today and not _counts(context, visit_id)

    return patient.without_prn_visits(was_not_made)


def _counts(context: DecisionContext, visit_id: str) -> bool:
    """It was made, or is still to be."""
    visit = context.state.visits.get(visit_id)
    if visit is None:
        return True
    return not visit.cancelled and (visit.start > context.minute or any(visit.team))
