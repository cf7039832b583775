"""The two ways in which a decision can end early: a rejected event, and a faulty answer."""

from collections.abc import Iterable

from domain.documents.validation import Fault
from domain.reasons import Reason
from domain.violations import Violation


class EventRejected(Exception):
    """The event cannot apply. Whatever it had changed is taken back."""

    def __init__(self, *reasons: Reason) -> None:
        super().__init__(*(reason.code for reason in reasons))
        self.reasons = reasons


class BrokenRule(Exception):
    """The checker found a fault in a solver's answer. Nothing of it may be used."""

    def __init__(self, violations: Iterable[Violation]) -> None:
        super().__init__("; ".join(violation.text for violation in violations))


def rejection(code: str, text: str) -> EventRejected:
    return EventRejected(Reason(code=code, text=text))


def refuse_faults(code: str, faults: Iterable[Fault]) -> None:
    if reasons := [Reason(code=code, text=str(fault)) for fault in faults]:
        raise EventRejected(*reasons)


def reason_for(violation: Violation) -> Reason:
    return Reason(
        code=violation.code,
        text=violation.text,
        caregivers=(violation.caregiver,) if violation.caregiver else None,
        patient=violation.patient,
        need=violation.need,
        visit=next(iter(violation.visits), None),
    )
