"""Shortcuts for the answers that hold tens of thousands of visits.

They change nothing in the JSON. Without them, building and writing records takes twice as long.
"""

from datetime import datetime, tzinfo
from enum import Enum
from functools import lru_cache
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import PlainSerializer
from pydantic_core import core_schema

from domain.documents.responses.visits import describe_visit
from domain.fields import Instant, fields_of
from domain.visits import Visit, end_instant
from domain.wall_time import instant_of


class Null(Enum):
    """A value that is written as null. A field that holds None is left out instead.

    `@response` also writes nulls, for None in a field without a default, but with a Python call
    that rebuilds the whole record.
    """

    NULL = None

    @classmethod
    def __get_pydantic_core_schema__(cls, *_: object) -> core_schema.CoreSchema:
        return core_schema.no_info_after_validator_function(cls, core_schema.none_schema())


NULL = Null.NULL
_NULL_AS_NONE = PlainSerializer(lambda value: None if value is NULL else value)
TextOrNull = Annotated[str | Null, _NULL_AS_NONE]
MinutesOrNull = Annotated[int | Null, _NULL_AS_NONE]


def _as_text(instant: datetime) -> str:
    # Instants can be equal and yet be written differently, so the key says more than the instant.
    return _remembered_text(instant, instant.tzinfo, instant.fold)


@lru_cache(maxsize=8192)
def _remembered_text(instant: datetime, _zone: tzinfo | None, _fold: int) -> str:
    return instant.isoformat()


CommonInstant = Annotated[Instant, PlainSerializer(_as_text, return_type=str)]
"""An instant that many visits share, and that is therefore formatted once."""


def visit_fields(visit: Visit, zone: ZoneInfo) -> dict[str, Any]:
    """The fields of the visit's `VisitResponse`, for a record that has those and more."""
    is_routine = visit.status == "planned" and visit.as_promised and not visit.urgent
    if visit.arranged or not is_routine:
        return fields_of(describe_visit(visit, zone))
    start, end = _start_and_end(visit.start, visit.minutes, zone)
    return {
        "id": visit.id,
        "patient": visit.patient,
        "need": visit.need,
        "caregivers": visit.team,
        "status": "planned",
        "start": start,
        "end": end,
    }


@lru_cache(maxsize=8192)
def _start_and_end(start: int, minutes: int, zone: ZoneInfo) -> tuple[datetime, datetime]:
    return instant_of(start, zone), end_instant(start, minutes, zone)
