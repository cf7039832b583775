"""Results as a table, as CSV, and as one HTML page that needs nothing else."""

import csv
import io
import math
from html import escape
from importlib.resources import files
from string import Template

from simulation.tally import Figures

MEASURES = (
    ("referrals", "Referrals", "{:,.0f}"),
    ("admitted", "Admitted", "{:,.0f}"),
    ("admission_rate", "Admission rate", "{:.1%}"),
    ("days_waited", "Days waited, of those admitted", "{:.1f}"),
    ("care_minutes", "Care minutes delivered", "{:,.0f}"),
    ("visits_delivered", "Visits delivered", "{:,.0f}"),
    ("visits_uncovered", "Visits uncovered", "{:,.0f}"),
    ("assignments_retimed", "Assignments retimed", "{:,.0f}"),
    ("continuity", "Visits by the usual caregiver", "{:.1%}"),
    ("caregivers_per_patient", "Caregivers for each patient", "{:.2f}"),
    ("travel_minutes", "Travel minutes", "{:,.0f}"),
    ("utilisation", "Utilisation", "{:.1%}"),
    ("utilisation_spread", "Spread of utilisation", "{:.1%}"),
    ("decision_ms_p99", "Decision time in ms, 99th percentile", "{:.0f}"),
    ("rejected_events", "Events rejected", "{:,.0f}"),
    ("violations", "Rules broken", "{:,.0f}"),
)
# Okabe and Ito's colours, which most colour-blind readers can tell apart. Dashes differ too.
COLOURS = ("#666666", "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00")
PALE = "#e3e6ea"
DASHES = ("6 4", "", "2 3", "10 3 2 3")
WIDTH, HEIGHT, LEFT, BOTTOM = 520, 230, 52, 26


def labels(rows: list[Figures]) -> list[str]:
    several = len({row["scenario"] for row in rows}) > 1
    return [f"{row['policy']}, {row['scenario']}" if several else row["policy"] for row in rows]


def table(rows: list[Figures]) -> list[list[str]]:
    """A line for each measure, and a column for each row of results."""
    return [
        [title, *(form.format(row[name]) + _gain(row, name) for row in rows)]
        for name, title, form in MEASURES
    ]


def as_csv(rows: list[Figures]) -> str:
    flat = [
        {
            name: value
            for name, value in row.items()
            if name not in ("weeks", "versus_first", "first_rejection")
        }
        | {
            f"{name}_gain_{part}": value
            for name, gain in (row["versus_first"] or {}).items()
            for part, value in (gain or {}).items()
        }
        for row in rows
    ]
    output = io.StringIO()
    writer = csv.DictWriter(output, list(dict.fromkeys(name for row in flat for name in row)))
    writer.writeheader()
    writer.writerows(flat)
    return output.getvalue()


def as_html(title: str, rows: list[Figures]) -> str:
    names, count = labels(rows), rows[0]["replications"]
    method = (
        f"Means over {count} histories generated like the one given, with paired 95% intervals."
        if count
        else "The history as it was given."
    )
    head = "".join(f"<th scope=col>{escape(name)}</th>" for name in names)
    body = "".join(_table_row(*cells) for cells in table(rows))
    charts = (
        ("Hours of care a week", "care_minutes", 1 / 60),
        ("Waiting at the week's end", "waiting", 1),
        ("Uncovered visits a week", "visits_uncovered", 1),
    )
    return Template(files("simulation").joinpath("report.html").read_text()).substitute(
        title=escape(title),
        method=f"{method} Changes are against {escape(names[0])}.",
        legend="".join(
            f'<li><svg width=34 height=10><path d="M0 5H34" {_pen(n)}/></svg>{escape(name)}</li>'
            for n, name in enumerate(names)
        ),
        charts="".join(_lines(text, name, factor, rows) for text, name, factor in charts)
        + _bars("Referrals admitted", rows),
        head=head,
        body=body,
    )


def _gain(row: Figures, name: str) -> str:
    if not (gain := (row["versus_first"] or {}).get(name)):
        return ""
    interval = "" if gain["low"] is None else f", {gain['low']:+.1f} to {gain['high']:+.1f}"
    return f" ({gain['percent']:+.1f}%{interval})"


def _table_row(title: str, *cells: str) -> str:
    figures = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
    return f"<tr><th scope=row>{title}</th>{figures}</tr>"


def _pen(number: int) -> str:
    colour, dashes = COLOURS[number % len(COLOURS)], DASHES[number % len(DASHES)]
    return f'fill="none" stroke-width="2" stroke="{colour}" stroke-dasharray="{dashes}"'


def _text(x: float, y: float, text: str, anchor: str = "start") -> str:
    return f'<text x="{x:.1f}" y="{y:.1f}" text-anchor="{anchor}">{escape(text)}</text>'


def _figure(title: str, drawing: list[str]) -> str:
    svg = f'<svg viewBox="0 0 {WIDTH} {HEIGHT}" role="img" aria-label="{title}">'
    return f"<figure><figcaption>{title}</figcaption>{svg}{''.join(drawing)}</svg></figure>"


def _lines(title: str, name: str, factor: float, rows: list[Figures]) -> str:
    """Only whole weeks are drawn, since a part of one would look like a fall."""
    series = [[week for week in row["weeks"] if week["days"] == 7] or row["weeks"] for row in rows]
    highest = max([week[name] * factor for weeks in series for week in weeks] + [4])
    unit = 10 ** math.floor(math.log10(highest / 4))
    step = next(unit * n for n in (1, 2, 5, 10) if 5 * unit * n >= highest)
    top, count = step * math.ceil(highest / step), len(series[0])

    def x(week: int) -> float:
        return LEFT + (WIDTH - LEFT - 40) * week / max(count - 1, 1)

    def y(value: float) -> float:
        return float(HEIGHT - BOTTOM - (HEIGHT - BOTTOM - 10) * value / top)

    drawing = []
    for tick in range(0, top + 1, step):
        drawing.append(f'<path d="M{LEFT} {y(tick):.1f}H{WIDTH - 40}" stroke="{PALE}"/>')
        drawing.append(_text(LEFT - 8, y(tick) + 4, f"{tick:,}", "end"))
    for at in range(0, count, count // 5 + 1):
        drawing.append(_text(x(at), HEIGHT - 6, series[0][at]["from"], "middle"))
    for number, weeks in enumerate(series):
        points = " ".join(
            f"{x(w):.1f},{y(week[name] * factor):.1f}" for w, week in enumerate(weeks)
        )
        drawing.append(f'<polyline points="{points}" {_pen(number)}/>')
    return _figure(title, drawing)


def _bars(title: str, rows: list[Figures]) -> str:
    drawing, pitch = [], min(HEIGHT // len(rows), 60)
    for number, (name, row) in enumerate(zip(labels(rows), rows, strict=True)):
        y, colour = number * pitch + 16, COLOURS[number % len(COLOURS)]
        drawing.append(_text(0, y, f"{name}: {row['admitted']:,.0f} of {row['referrals']:,.0f}"))
        for share, fill in ((1, PALE), (row["admission_rate"], colour)):
            size = f'width="{WIDTH * share:.1f}" height="{pitch // 3}"'
            drawing.append(f'<rect y="{y + 6}" {size} fill="{fill}"/>')
    return _figure(title, drawing)
