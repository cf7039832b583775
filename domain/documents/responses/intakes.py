"""A large intake as the outside world sees it."""

from domain.fields import Instant, response
from domain.state import State


@response
class IntakeResponse:
    """An intake in progress. It has `placed` so many in `steps`, and has `untried` still to try."""

    since: Instant
    steps: int
    placed: int
    untried: int


@response
class IntakeStatus:
    """How many patients are `waiting`, and the `intake` if one is in progress."""

    waiting: int
    intake: IntakeResponse | None = None


def describe_intake(state: State) -> IntakeResponse | None:
    """None where no intake is in progress."""
    if state.intake is None:
        return None
    return IntakeResponse(
        since=state.intake.since.astimezone(state.zone).replace(microsecond=0),
        steps=state.intake.steps,
        placed=state.intake.placed,
        untried=len(state.untried),
    )
