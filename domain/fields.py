"""The building blocks of documents: how each kind of value is read and written."""

import re
from dataclasses import MISSING, dataclass, fields
from datetime import date, datetime, tzinfo
from functools import cache, lru_cache
from types import NoneType
from typing import Annotated, Any, TypeVar, dataclass_transform, get_args
from zoneinfo import available_timezones

from pydantic import (
    AfterValidator,
    BeforeValidator,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    ValidationInfo,
    model_serializer,
    with_config,
)

from domain.wall_time import DAY, WEEKDAYS, clock_text

T = TypeVar("T")

YEARS = range(2000, 2200)
STORED = "stored"
"""The context for reading our own records, whose dates may lie just past what input may hold."""
_CONFIG = ConfigDict(extra="forbid", allow_inf_nan=False, serialize_by_alias=True)
_RESPONSE_CONFIG = ConfigDict(extra="ignore", serialize_by_alias=True)


@dataclass_transform(frozen_default=True, kw_only_default=True)
def frozen(cls: type[T]) -> type[T]:
    """A frozen dataclass with slots and keyword-only fields."""
    return dataclass(frozen=True, slots=True, kw_only=True)(cls)


@dataclass_transform(frozen_default=True, kw_only_default=True)
def record(cls: type[T]) -> type[T]:
    """A frozen type that is validated when read from a document, and cheap to build in code."""
    return with_config(_CONFIG)(frozen(cls))


@dataclass_transform(frozen_default=True, kw_only_default=True)
def response(cls: type[T]) -> type[T]:
    """A frozen type that Homeround answers with.

    A field that is None is left out of the JSON where it has a default, and is written as null
    where it has none. Unknown fields are ignored on reading, since a later release may add some.
    """
    cls = frozen(cls)
    if nullable := _required_nullable_fields(cls):

        def with_nulls(self: T, handler: SerializerFunctionWrapHandler):  # type: ignore[no-untyped-def]
            # It has no return type, so that the type's own schema stays in place.
            written = handler(self)
            nulls = {name for name in nullable if getattr(self, name) is None}
            return _in_field_order(self, written, nulls) if nulls else written

        setattr(cls, "_with_nulls", model_serializer(mode="wrap")(with_nulls))  # noqa: B010
    return with_config(_RESPONSE_CONFIG)(cls)


def _in_field_order(value: Any, written: dict[str, Any], nulls: set[str]) -> dict[str, Any]:
    """The written fields with the nulls put in their places. A field under an alias comes last."""
    names = (field.name for field in fields(value))
    return {name: None for name in names if name in written or name in nulls} | written


def _required_nullable_fields(cls: Any) -> list[str]:
    return [
        field.name
        for field in fields(cls)
        if field.default is MISSING and NoneType in get_args(field.type)
    ]


def fields_of(value: Any) -> dict[str, Any]:
    """A record's values by field name, for building another that has the same fields and more."""
    return {field.name: getattr(value, field.name) for field in fields(value)}


def _number(value: Any) -> Any:
    if isinstance(value, bool | str):
        raise ValueError("must be a number, written without quotes")
    return value


def _identifier(value: str) -> str:
    if not value.strip() or not value.isprintable():
        raise ValueError("must be printable text, not blank")
    return value


def _name(value: str) -> str:
    if "\0" in value:
        raise ValueError("must not hold a NUL character")
    return value


def _clock_or_midnight(value: Any) -> int:
    match = re.fullmatch(r"(\d{1,2}):([0-5]\d)", value, re.ASCII) if type(value) is str else None
    minute = 60 * int(match[1]) + int(match[2]) if match else None
    if minute is None or minute > DAY:
        raise ValueError('must be a time of day from "00:00" to "24:00"')
    return minute


def _clock(value: Any) -> int:
    if (minute := _clock_or_midnight(value)) == DAY:
        raise ValueError('nothing can begin at "24:00": write "00:00" on the next day')
    return minute


def _weekday(value: Any) -> int:
    if not isinstance(value, str) or value.lower() not in WEEKDAYS:
        raise ValueError(f"must be one of {', '.join(WEEKDAYS)}")
    return WEEKDAYS.index(value.lower())


def _distinct_days(days: tuple[int, ...]) -> tuple[int, ...]:
    if len(set(days)) != len(days):
        raise ValueError("names a day twice")
    return tuple(sorted(days))


def _in_range(year: int, info: ValidationInfo) -> None:
    if year not in YEARS and info.context != STORED:
        raise ValueError(f"the year must be from {YEARS[0]} to {YEARS[-1]}")


def _date(value: Any, info: ValidationInfo) -> date:
    try:
        parsed = date.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError('must be a real date, written as "2027-01-04"') from None
    _in_range(parsed.year, info)
    return parsed


def _instant(value: Any, info: ValidationInfo) -> datetime:
    try:
        parsed = datetime.fromisoformat(value)
    except (TypeError, ValueError):
        raise ValueError('must be an instant, written as "2027-01-04T09:00:00-05:00"') from None
    if parsed.tzinfo is None:
        raise ValueError('needs an offset from UTC, such as "-05:00" or "Z"')
    _in_range(parsed.year, info)
    return parsed


def _instant_text(instant: datetime) -> str:
    return _remembered_text(instant, instant.tzinfo, instant.fold)


@lru_cache(maxsize=8192)
def _remembered_text(instant: datetime, _zone: tzinfo | None, _fold: int) -> str:
    """Two instants that compare as equal read differently if their zone or their fold differs."""
    return instant.isoformat()


_zones = cache(available_timezones)


def _zone(value: str) -> str:
    if value not in _zones():
        raise ValueError('must be an IANA time zone, such as "America/New_York"')
    return value


_NUMBER = BeforeValidator(_number)
_AS_CLOCK = PlainSerializer(clock_text, return_type=str)
_AS_ISO = PlainSerializer(lambda value: value.isoformat(), return_type=str)

Id = Annotated[str, Field(strict=True, max_length=200), AfterValidator(_identifier)]
VisitId = Annotated[str, Field(strict=True, max_length=700)]
Ids = Annotated[tuple[Id, ...], Field(max_length=1000)]
Name = Annotated[str, Field(strict=True, max_length=500), AfterValidator(_name)]
Flag = Annotated[bool, Field(strict=True)]
Whole = Annotated[int, _NUMBER]
Number = Annotated[float, _NUMBER]
Minutes = Annotated[Whole, Field(ge=0, le=DAY)]
Duration = Annotated[Whole, Field(ge=1, le=DAY)]
Clock = Annotated[int, PlainValidator(_clock, json_schema_input_type=str), _AS_CLOCK]
EndClock = Annotated[int, PlainValidator(_clock_or_midnight, json_schema_input_type=str), _AS_CLOCK]
Weekday = Annotated[
    int,
    PlainValidator(_weekday, json_schema_input_type=str),
    PlainSerializer(lambda day: WEEKDAYS[day], return_type=str),
]
Weekdays = Annotated[
    tuple[Weekday, ...], Field(min_length=1, max_length=7), AfterValidator(_distinct_days)
]
Date = Annotated[date, PlainValidator(_date, json_schema_input_type=date), _AS_ISO]
Instant = Annotated[
    datetime,
    PlainValidator(_instant, json_schema_input_type=datetime),
    PlainSerializer(_instant_text, return_type=str),
]
Zone = Annotated[str, Field(strict=True), AfterValidator(_zone)]
