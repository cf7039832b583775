"""Reasons, and the words in which every solver family says what keeps caregivers from a visit."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Annotated

from pydantic import Field

from domain.caregivers import LIMITS
from domain.fields import Id, Instant, VisitId, record, response
from domain.sizes import LARGEST_TEAM

MOST_NAMED = 8
"""A reason's text names this many caregivers. Its `caregivers` has them all."""

NOT_REACHED = "not_reached"
"""The code for a patient who has no place, though nothing is known to be in the way."""

OBSTACLES = {
    **{limit.code: limit.reason for limit in LIMITS.values()},
    "hour_bands": "could go, but not within the limit on total hours",
    "no_back_to_back": "could go, but would work two shifts in a row",
    "one_shift_a_day": "could go, but would work a second shift that day",
    "continuity": "would take the patient over the cap on different caregivers",
    "time_limit": "no place was found within the time limit",
    "some_days": "free on only some of the days, and not enough of them fit together at one time",
    "team_size": "free, but not together with a full team",
    "series": "free, but not for the whole series at one time of day",
    "patient_gap": "free only while the patient has another visit",
    "visit_gaps": "free only too close to a related visit",
    "day_gaps": "free only on days too close to a related visit",
    "no_gap": "no gap for {minutes} minutes plus travel inside the window{days}",
    "overlap": "busy with other visits",
    "travel": "no time to get there",
    "no_route": "no travel time is known between their base and the patient",
    "no_road": "no travel time is known between their base and the patient",
    "outside_shift": "no shift holds the visit inside its window{days}",
    "shift": "no shift holds the visit inside its window{days}",
    "further_away": "based further away, and no place was found with them either",
    "absent": "absent at the times that would suit",
    "terms_change": "their base, their transport or their meal break changes in that time",
    "not_accepting": "not taking new patients",
    "not_employed": "not employed for the whole time that is needed",
    "excluded": "excluded for this patient",
    "compatibility": "excluded for this patient",
    "requirement": "not a match for what the patient requires of a caregiver",
    "missing_skill": "missing a skill (the visit needs {skills})",
}
"""The text for each code, in the order of what a coordinator can most easily change.

Some obstacles have one code in an agency's reasons and another in a roster's. Both are public.
"""


@record
class TeamAndTime:
    """Who goes to a visit, and when."""

    caregivers: Annotated[tuple[Id, ...], Field(max_length=LARGEST_TEAM)]
    start: Instant


@record
class ChainStep(TeamAndTime):
    """One visit as a chain would leave it. `was` is how it stood when the chain was found."""

    visit: VisitId
    patient: Id | None = None
    was: TeamAndTime


@response
class Reason:
    """Why something is so: a stable code for programs and a sentence for people."""

    code: str
    text: str
    caregivers: tuple[str, ...] | None = None
    patient: str | None = None
    need: str | None = None
    visit: str | None = None
    chain: tuple[ChainStep, ...] | None = None
    """With the code `chain`: the changes that would cover the visit, its own first."""


NO_STAFF = Reason(code="shift", text="there is no staff")


def no_start_on_grid(slot_minutes: int) -> Reason:
    """For a visit that nobody could make, because none of its windows has a start for it."""
    return Reason(code="window", text=f"no window holds it on the {slot_minutes} minute grid")


def obstacle_reasons(
    blocked: Mapping[str, Sequence[str]], minutes: int, skills: Sequence[str], days: int = 1
) -> Iterator[Reason]:
    """One reason for each obstacle in `blocked`, which lists the caregivers' ids by its code.

    The visit in question takes `minutes` and `skills`, at one time on each of `days` days.
    """
    details = {
        "minutes": minutes,
        "skills": ", ".join(skills),
        "days": f", at one time on {days} days" if days > 1 else "",
    }
    for code in sorted(blocked, key=list(OBSTACLES).index):
        caregivers = tuple(blocked[code])
        text = f"{_listed(caregivers)}: {OBSTACLES[code].format_map(details)}"
        yield Reason(code=code, text=text, caregivers=caregivers)


def _listed(caregivers: Sequence[str]) -> str:
    named = ", ".join(caregivers[:MOST_NAMED])
    more = len(caregivers) - MOST_NAMED
    return f"{named} and {more} more" if more > 0 else named
