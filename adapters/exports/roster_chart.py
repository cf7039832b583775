"""A plan's result as one SVG: a lane for each caregiver, and a band of lanes for each day."""

from collections.abc import Iterator
from datetime import date
from html import escape
from itertools import groupby
from typing import Any

from adapters.spreadsheets.exports.writing import printable
from domain.rostering.problem import RosterProblem
from domain.wall_time import DAY

Document = dict[str, Any]

WIDTH, LEFT, LANE, TOP = 1200, 150, 22, 76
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


def roster_chart(plan: RosterProblem, result: Document) -> bytes:
    spans = [_span(shift) for shift in result["shifts"]] or [(0, DAY)]
    hours = range(min(a for a, _ in spans) // 60, -(-max(b for _, b in spans) // 60) + 1)
    names = {c.id: c.name or c.id for c in plan.caregivers}
    visits = {visit["id"]: visit for visit in result["visits"]}
    parts, y, order = [*_heading(plan, result)], TOP, list(names)

    def x(minute: int) -> float:
        return round(LEFT + (WIDTH - LEFT - 24) * (minute / 60 - hours[0]) / (len(hours) - 1), 1)

    def bar(kind: str, since: int, until: int, top: int, inset: int, title: str) -> str:
        size = f'width="{x(until) - x(since):.1f}" height="{LANE - 2 * inset}"'
        shape = f'class="{kind}" x="{x(since)}" y="{top + inset}" {size} rx="2"'
        return f"<rect {shape}><title>{_text(title)}</title></rect>"

    shifts = sorted(result["shifts"], key=lambda s: (s["day"], order.index(s["caregiver"])))
    for day, of_day in groupby(shifts, key=lambda shift: shift["day"]):
        lanes = [list(own) for _, own in groupby(of_day, key=lambda shift: shift["caregiver"])]
        parts.append(
            f'<text class="day" x="12" y="{y + 14}">{date.fromisoformat(day):%a %d %b}</text>'
        )
        for hour in hours:
            at, bottom = x(60 * hour), y + LANE * (len(lanes) + 1)
            parts.append(f'<text class="hour" x="{at}" y="{y + 14}">{hour % 24:02}</text>')
            parts.append(f'<line x1="{at}" x2="{at}" y1="{y + LANE - 2}" y2="{bottom}"/>')
        for lane in lanes:
            y += LANE
            parts.append(
                f'<text x="12" y="{y + 15}">{_text(names[lane[0]["caregiver"]][:20])}</text>'
            )
            for shift in lane:
                opens, closes = _span(shift)
                kind = "extra" if shift["extra"] else "reserve" if shift["reserve"] else "regular"
                parts.append(bar(kind, opens, closes, y, 2, _KINDS[kind]))
                for visit in (visits[key] for key in shift["visits"]):
                    start = opens + (_minute(visit["start"]) - opens) % DAY
                    title = f"{visit['patient']}, {visit['start']}-{visit['end']}"
                    parts.append(bar("visit", start, start + visit["minutes"], y, 5, title))
        y += LANE + 14
    frame = f'xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {WIDTH} {y}" role="img"'
    backdrop = f'<rect width="{WIDTH}" height="{y}" fill="#fff"/>'
    return "\n".join([f"<svg {frame}><style>{_STYLE}</style>", backdrop, *parts, "</svg>"]).encode()


def _heading(plan: RosterProblem, result: Document) -> Iterator[str]:
    covered = f"{len(result['visits'])} of {len(plan.visits)} visits covered"
    title = _text(f"{(plan.name or plan.id)[:80]}: {covered}")
    yield f'<title>{title}</title><text class="title" x="12" y="28">{title}</text>'
    for at, (kind, words) in enumerate(_KINDS.items()):
        yield f'<rect class="{kind}" x="{12 + 140 * at}" y="44" width="26" height="14" rx="2"/>'
        yield f'<text x="{44 + 140 * at}" y="55">{words}</text>'


def _minute(clock: str) -> int:
    return 60 * int(clock[:2]) + int(clock[3:])


def _span(shift: Document) -> tuple[int, int]:
    opens, closes = _minute(shift["from"]), _minute(shift["to"])
    return opens, closes + DAY * (closes <= opens)


def _text(text: str) -> str:
    return escape(printable(text))
