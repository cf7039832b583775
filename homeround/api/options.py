"""Options that several functions and commands have."""

from datetime import UTC, datetime
from typing import Literal

from adapters.spreadsheets.parsing.grids import Reading
from domain.agency import Retiming
from domain.documents.faults import Fault
from domain.documents.json import BadInput, load
from domain.fields import Flag, Instant, Minutes, record

DateOrderName = Literal["dmy", "mdy"]


class BadOption(BadInput):
    """A fault in one option, which a function calls `time_limit` and a command `--time-limit`."""

    def __init__(self, option: str, cause: str, on_command_line: str | None = None) -> None:
        super().__init__([Fault(option, cause)])
        self.on_command_line = on_command_line or f"--{option.replace('_', '-')}: {cause}"


@record
class RetimeOptions:
    """Whether existing visits may change their time of day. A limit implies that they may."""

    retime: Flag
    retime_limit: Minutes | None

    @property
    def retiming(self) -> Retiming | None:
        if self.retime or self.retime_limit is not None:
            return Retiming(limit_minutes=self.retime_limit)
        return None


@record
class _NowOption:
    now: Instant


def read_now(now: datetime | str | None) -> datetime:
    """The instant given, or else the present one."""
    if now is None:
        return datetime.now(UTC)
    text = now.isoformat() if isinstance(now, datetime) else now
    try:
        return load(_NowOption, {"now": text}).now
    except BadInput as error:
        raise BadOption("now", error.faults[0].cause) from None


def reading_of(
    encoding: str | None, dates: DateOrderName | None, ignored_columns: tuple[str, ...]
) -> Reading:
    """How to read the user's tables."""
    try:
        b"a".decode(encoding or "ascii", "ignore")
    except (LookupError, ValueError):
        raise BadOption("encoding", "must be a name like cp1250 or mac-roman") from None
    return Reading(encoding, dates, ignored_columns)
