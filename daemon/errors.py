"""The two ways in which a decision can end early: a rejected event, and a faulty answer."""

from collections.abc import Iterable

from domain.reasons import Reason
from domain.violations import Violation


class EventRejected(Exception):
    """The event cannot apply. `decide` takes back whatever it had changed, and says why."""

    def __init__(self, *reasons: Reason) -> None:
        super().__init__(*(reason.code for reason in reasons))
        self.reasons = reasons


class BrokenRule(Exception):
    """The checker found a violation in a solver's answer. Nothing of it may be used."""

    def __init__(self, violations: Iterable[Violation]) -> None:
        super().__init__("; ".join(violation.text for violation in violations))


def rejection(code: str, text: str) -> EventRejected:
    """A rejection with one reason. By custom `text` begins with the field that is at fault."""
    return EventRejected(Reason(code=code, text=text))


def reason_for(violation: Violation) -> Reason:
    """A broken rule, as the reason why a coordinator's choice cannot be made."""
    return Reason(
        code=violation.code,
        text=violation.text,
        caregivers=(violation.caregiver,) if violation.caregiver else None,
        patient=violation.patient,
        need=violation.need,
        visit=violation.visits[0] if violation.visits else None,
    )
