"""What waiting patients are told while an intake has yet to try them."""

from domain.reasons import NOT_REACHED, Reason
from domain.state import State


def known_reasons(state: State, patient_id: str) -> tuple[Reason, ...]:
    """Why a patient waits, as far as that is stored."""
    if patient_id not in state.untried:
        return state.refusals.get(patient_id, ())
    if patient_id in state.refusals:
        text = "not tried yet with the room that there is now: an intake is in progress"
    else:
        text = "not tried yet: an intake is in progress"
    return (Reason(code=NOT_REACHED, text=text, patient=patient_id),)


def intake_notice(state: State) -> tuple[Reason, ...]:
    """The reason that says that an intake is in progress, if one is."""
    if not state.untried:
        return ()
    text = (
        f"an intake is in progress: {len(state.untried)} waiting patient(s) are yet to be tried, "
        "and may take the room that there is now"
    )
    return (Reason(code="intake_in_progress", text=text),)
