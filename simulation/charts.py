"""Draws the charts of the HTML report, as SVG. Each result keeps one colour throughout."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape

from simulation.results import SimulatedWeek, SimulationResult

# Okabe and Ito's colours, which most colour-blind readers can tell apart. Dashes differ too.
COLOURS = ("#666666", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
DASHES = ("6 4", "", "2 3", "10 3 2 3")
PALE = "#e3e6ea"

# Sizes, in pixels.
WIDTH = 520
HEIGHT = 230
LEFT_MARGIN = 52
RIGHT_MARGIN = 40
TOP_MARGIN = 10
BOTTOM_MARGIN = 26
MOST_BAR_PITCH = 60

LOWEST_TOP = 4
"""An axis goes at least this high, so that its steps are whole numbers."""
MOST_TICKS = 5


@dataclass(frozen=True, slots=True)
class _Axes:
    """Turns a week's number and a value into pixels. Values run from 0 to `top`, by `step`."""

    weeks: int
    top: int
    step: int

    @classmethod
    def fitting(cls, weeks: int, highest: float) -> "_Axes":
        highest = max(highest, LOWEST_TOP)
        unit = 10 ** math.floor(math.log10(highest / LOWEST_TOP))
        round_steps = (unit * factor for factor in (1, 2, 5, 10))
        step = next(step for step in round_steps if MOST_TICKS * step >= highest)
        return cls(weeks, top=step * math.ceil(highest / step), step=step)

    def x(self, week_number: int) -> float:
        inner_width = WIDTH - LEFT_MARGIN - RIGHT_MARGIN
        return LEFT_MARGIN + inner_width * week_number / max(self.weeks - 1, 1)

    def y(self, value: float) -> float:
        inner_height = HEIGHT - BOTTOM_MARGIN - TOP_MARGIN
        return HEIGHT - BOTTOM_MARGIN - inner_height * value / self.top


def legend(names: Sequence[str]) -> str:
    return "".join(
        f'<li><svg width=34 height=10><path d="M0 5H34" {_pen(number)}/></svg>{escape(name)}</li>'
        for number, name in enumerate(names)
    )


def weekly_lines(
    title: str, results: Sequence[SimulationResult], value_of: Callable[[SimulatedWeek], float]
) -> str:
    """A line for each result, through its weeks."""
    weeks = _drawn_weeks(results[0])
    lines = [[value_of(week) for week in _drawn_weeks(result)] for result in results]
    highest = max((value for line in lines for value in line), default=0)
    axes = _Axes.fitting(len(weeks), highest)
    drawing = _grid(axes, weeks)
    for number, line in enumerate(lines):
        points = (f"{axes.x(at):.1f},{axes.y(value):.1f}" for at, value in enumerate(line))
        drawing.append(f'<polyline points="{" ".join(points)}" {_pen(number)}/>')
    return _figure(title, drawing)


def admission_bars(title: str, results: Sequence[SimulationResult], names: Sequence[str]) -> str:
    """A bar for each result, filled by the share of referrals that it admitted."""
    pitch = min(HEIGHT // len(results), MOST_BAR_PITCH)
    drawing = []
    for number, (name, result) in enumerate(zip(names, results, strict=True)):
        baseline = number * pitch + 16
        caption = f"{name}: {result.admitted:,.0f} of {result.referrals:,.0f}"
        drawing.append(_text(0, baseline, caption))
        for share, fill in ((1, PALE), (result.admission_rate, _colour(number))):
            size = f'width="{WIDTH * share:.1f}" height="{pitch // 3}"'
            drawing.append(f'<rect y="{baseline + 6}" {size} fill="{fill}"/>')
    return _figure(title, drawing)


def _drawn_weeks(result: SimulationResult) -> Sequence[SimulatedWeek]:
    """The whole weeks, if there are any: a part of one would look like a fall."""
    return [week for week in result.weeks if week.days == 7] or result.weeks


def _grid(axes: _Axes, weeks: Sequence[SimulatedWeek]) -> list[str]:
    drawing = []
    for value in range(0, axes.top + 1, axes.step):
        height = axes.y(value)
        across = f"M{LEFT_MARGIN} {height:.1f}H{WIDTH - RIGHT_MARGIN}"
        drawing.append(f'<path d="{across}" stroke="{PALE}"/>')
        drawing.append(_text(LEFT_MARGIN - 8, height + 4, f"{value:,}", "end"))
    weeks_between_dates = len(weeks) // MOST_TICKS + 1
    for number in range(0, len(weeks), weeks_between_dates):
        date_text = weeks[number].first_day.isoformat()
        drawing.append(_text(axes.x(number), HEIGHT - 6, date_text, "middle"))
    return drawing


def _colour(number: int) -> str:
    return COLOURS[number % len(COLOURS)]


def _pen(number: int) -> str:
    dashes = DASHES[number % len(DASHES)]
    return f'fill="none" stroke-width="2" stroke="{_colour(number)}" stroke-dasharray="{dashes}"'


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _figure(title: str, drawing: list[str]) -> str:
    svg = f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{title}">'
    return f"<figure><figcaption>{title}</figcaption>{svg}{''.join(drawing)}</svg></figure>"
