"""The records that the simulator answers with. docs/simulation.md explains each field."""

from typing import Annotated

from pydantic import Field

from domain.fields import Date, response

Amount = int | float
"""A figure that may be whole. A count is an `int` for one replay, and a `float` as a mean."""

DIGITS = 4
"""Shares and means are rounded to this many decimal places."""

UNCHANGED = "as it is"
"""The name of the scenario in which nothing is changed."""


@response
class SimulatedWeek:
    """Seven days of a replay, or fewer at its end. `waiting` is counted when the week ends."""

    first_day: Annotated[Date, Field(alias="from")]
    days: Amount
    care_minutes: Amount
    visits_uncovered: Amount
    waiting: Amount
    care_minutes_undelivered: Amount


@response
class Gain:
    """A change in percent. With two replications or more, `low` to `high` is its 95% interval."""

    percent: float
    low: float | None
    high: float | None


@response
class Gains:
    """How a result differs from the first one. A gain is None where the first had none of it."""

    care_minutes: Gain | None
    admitted: Gain | None
    travel_minutes: Gain | None
    visits_uncovered: Gain | None
    days_waited: Gain | None


@response
class SimulationFigures:
    """What one policy achieved in one scenario.

    With `replications`, the figures are means, but `violations` and `degraded_solves` are sums.
    """

    policy: str
    scenario: str
    replications: int
    referrals: Amount
    admitted: Amount
    admission_rate: Amount
    days_waited: Amount
    care_minutes: Amount
    visits_delivered: Amount
    visits_uncovered: Amount
    continuity: Amount
    caregivers_per_patient: Amount
    assignments_retimed: Amount
    visits_at_another_time: Amount
    travel_minutes: Amount
    utilisation: Amount
    utilisation_spread: float
    violations: int
    rejected_events: Amount
    first_rejection: str | None
    degraded_solves: int
    decision_ms_mean: float
    decision_ms_p99: float
    visits_owed: Amount
    care_minutes_owed: Amount
    care_minutes_undelivered: Amount
    cancelled_by_discharge: Amount
    cancelled_by_hold: Amount
    cancelled_by_plan: Amount
    cancelled_by_coordinator: Amount
    cancelled_as_rescheduled: Amount


@response
class SimulationResult(SimulationFigures):
    """The figures of one policy, week by week too. The first result has no `versus_first`."""

    weeks: tuple[SimulatedWeek, ...]
    versus_first: Gains | None


@response
class HiringStep(SimulationFigures):
    """The best mix of some number of hires. `hires` are the ids of those whom they are like."""

    hires: tuple[str, ...]
    reached: bool


def ratio(part: int, whole: int, if_none: int) -> Amount:
    return round(part / whole, DIGITS) if whole else if_none
