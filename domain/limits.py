"""How a limit on a caregiver's work is declared.

A limit is a field of `Caregiver` whose default is `limited(...)`. The importer, the explanations
and the rules of a roster all read that one declaration. `docs/adding-a-rule.md` has an example.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple


class SheetColumn(NamedTuple):
    """The spreadsheet column for a limit. One that is `in_hours` fills a field of minutes."""

    header: str
    synonyms: tuple[str, ...] = ()
    in_hours: bool = False


@dataclass(frozen=True, slots=True, kw_only=True)
class Limit:
    """What the rest of the product needs to know about one limit."""

    code: str
    """Names it in conflicts, in reasons and in the `rules` of a plan document."""
    reason: str
    """Follows the ids of the caregivers whom only this limit keeps from a visit."""
    column: SheetColumn | None = None
    weekly: bool = False
    """Whether it adds up the days of a calendar week."""
    days_around: Callable[[Any], int] | None = None
    """For a limit that links a day to its neighbours: given its value, how many on either side."""

    @property
    def spans_days(self) -> bool:
        return self.weekly or self.days_around is not None


def limited(limit: Limit) -> Any:
    """The default of a field that holds this limit. It is None, which means no limit."""
    return field(default=None, metadata={"limit": limit})


def limits_of(record: Any) -> dict[str, Limit]:
    """The limits that a record declares, by the name of their field and in its order."""
    return {own.name: own.metadata["limit"] for own in fields(record) if "limit" in own.metadata}
