"""A roster as one SVG: a lane for each caregiver, and a band of lanes for each day."""

import math
from collections.abc import Iterator, Sequence
from datetime import date
from html import escape
from itertools import groupby

from adapters.spreadsheets.exports.writing import printable
from domain.documents.responses.rosters import RosteredShift, RosterResult
from domain.rostering.problem import RosterProblem
from domain.wall_time import DAY, Span, clock_text

# Sizes are in pixels.
WIDTH = 1200
LEFT_MARGIN = 150
RIGHT_MARGIN = 24
HEADING_HEIGHT = 76
LANE_HEIGHT = 22
GAP_BETWEEN_DAYS = 14
SHIFT_INSET = 2
VISIT_INSET = 5

LONGEST_NAME = 20
LONGEST_TITLE = 80

_STYLE = """
text { font: 12px system-ui, sans-serif; fill: #1c2530 } .day { font-weight: 600 }
.title { font-size: 18px; font-weight: 600 } .hour { fill: #4d5866; text-anchor: middle }
line { stroke: #e3e6ea } .regular { fill: #e3e6ea } .visit { fill: #0072b2; stroke: #fff }
.extra { fill: #fdecc8; stroke: #9a6700; stroke-dasharray: 4 2 }
.reserve { fill: #fff; stroke: #007a59; stroke-width: 2 }
"""
_KINDS = {
    "regular": "Regular shift",
    "extra": "Added shift",
    "reserve": "Kept free",
    "visit": "Visit",
}


def roster_chart(problem: RosterProblem, result: RosterResult) -> bytes:
    chart = _Chart(problem, result)
    position = {caregiver.id: index for index, caregiver in enumerate(problem.caregivers)}
    shifts = sorted(result.shifts, key=lambda shift: (shift.day, position[shift.caregiver]))
    parts = list(_heading(problem, result))
    top = HEADING_HEIGHT
    for day, of_day in groupby(shifts, key=lambda shift: shift.day):
        lanes = [list(own) for _, own in groupby(of_day, key=lambda shift: shift.caregiver)]
        parts += chart.day_heading(day, top, len(lanes))
        for lane in lanes:
            top += LANE_HEIGHT
            parts += chart.lane(lane, top)
        top += LANE_HEIGHT + GAP_BETWEEN_DAYS
    frame = f'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {top}" role="img"'
    backdrop = f'<rect width="{WIDTH}" height="{top}" fill="#fff"/>'
    return "\n".join([f"<svg {frame}><style>{_STYLE}</style>", backdrop, *parts, "</svg>"]).encode()


class _Chart:
    """Draws days and lanes on one axis of hours, which is wide enough for every shift."""

    def __init__(self, problem: RosterProblem, result: RosterResult) -> None:
        spans = [_span(shift) for shift in result.shifts] or [(0, DAY)]
        first_hour = min(opens for opens, _ in spans) // 60
        last_hour = math.ceil(max(closes for _, closes in spans) / 60)
        self._hours = range(first_hour, last_hour + 1)
        self._names = {own.id: own.name or own.id for own in problem.caregivers}
        self._visits = {visit.id: visit for visit in result.visits}

    def day_heading(self, day: date, top: int, lanes: int) -> Iterator[str]:
        """The date, and the hours with a line down through the day's lanes."""
        yield f'<text class="day" x="12" y="{top + 14}">{day:%a %d %b}</text>'
        bottom = top + LANE_HEIGHT * (lanes + 1)
        for hour in self._hours:
            x = self._x(60 * hour)
            yield f'<text class="hour" x="{x}" y="{top + 14}">{hour % 24:02}</text>'
            yield f'<line x1="{x}" x2="{x}" y1="{top + LANE_HEIGHT - 2}" y2="{bottom}"/>'

    def lane(self, shifts: Sequence[RosteredShift], top: int) -> Iterator[str]:
        """One caregiver's shifts of one day, with their visits."""
        name = self._names[shifts[0].caregiver][:LONGEST_NAME]
        yield f'<text x="12" y="{top + 15}">{_text(name)}</text>'
        for shift in shifts:
            kind = _kind(shift)
            yield self._bar(kind, _span(shift), top, _KINDS[kind])
            for visit_id in shift.visits:
                visit = self._visits[visit_id]
                start = shift.start + (visit.start - shift.start) % DAY
                title = f"{visit.patient}, {clock_text(visit.start)}-{clock_text(visit.end)}"
                yield self._bar("visit", (start, start + visit.minutes), top, title)

    def _bar(self, kind: str, span: Span, top: int, title: str) -> str:
        left, right = map(self._x, span)
        inset = VISIT_INSET if kind == "visit" else SHIFT_INSET
        size = f'width="{right - left:.1f}" height="{LANE_HEIGHT - 2 * inset}"'
        shape = f'class="{kind}" x="{left}" y="{top + inset}" {size} rx="2"'
        return f"<rect {shape}><title>{_text(title)}</title></rect>"

    def _x(self, minute: int) -> float:
        axis_width = WIDTH - LEFT_MARGIN - RIGHT_MARGIN
        hours_in = minute / 60 - self._hours[0]
        return round(LEFT_MARGIN + axis_width * hours_in / (len(self._hours) - 1), 1)


def _heading(problem: RosterProblem, result: RosterResult) -> Iterator[str]:
    """The title and the legend."""
    covered = f"{len(result.visits)} of {len(problem.visits)} visits covered"
    title = _text(f"{(problem.name or problem.id)[:LONGEST_TITLE]}: {covered}")
    yield f'<title>{title}</title><text class="title" x="12" y="28">{title}</text>'
    for index, (kind, words) in enumerate(_KINDS.items()):
        left = 12 + 140 * index
        yield f'<rect class="{kind}" x="{left}" y="44" width="26" height="14" rx="2"/>'
        yield f'<text x="{left + 32}" y="55">{words}</text>'


def _kind(shift: RosteredShift) -> str:
    if shift.extra:
        return "extra"
    return "reserve" if shift.reserve else "regular"


def _span(shift: RosteredShift) -> Span:
    """In minutes from the midnight that begins its day."""
    ends_next_day = shift.end <= shift.start
    return shift.start, (shift.end + DAY if ends_next_day else shift.end)


def _text(text: str) -> str:
    return escape(printable(text))
