"""Results as a table, as CSV, and as one HTML page that needs nothing else."""

import csv
import io
from collections.abc import Sequence
from html import escape
from importlib.resources import files
from string import Template
from typing import NamedTuple

from domain.fields import fields_of
from simulation import charts
from simulation.results import Gain, SimulationResult


class TableLine(NamedTuple):
    """A line of the table: the field that it shows, its title, and the format of its numbers."""

    field: str
    title: str
    number_format: str = "{:,.0f}"


TABLE_LINES = (
    TableLine("referrals", "Referrals"),
    TableLine("admitted", "Admitted"),
    TableLine("admission_rate", "Admission rate", "{:.1%}"),
    TableLine("days_waited", "Days waited, of those admitted", "{:.1f}"),
    TableLine("care_minutes_owed", "Care minutes owed"),
    TableLine("care_minutes", "Care minutes delivered"),
    TableLine("care_minutes_undelivered", "Care minutes owed and not delivered"),
    TableLine("visits_owed", "Visits owed"),
    TableLine("visits_delivered", "Visits delivered"),
    TableLine("visits_uncovered", "Visits uncovered"),
    TableLine("cancelled_by_discharge", "Visits cancelled by a discharge"),
    TableLine("cancelled_by_hold", "Visits cancelled by a hold"),
    TableLine("cancelled_by_plan", "Visits cancelled by a change of plan"),
    TableLine("cancelled_by_coordinator", "Visits cancelled by a coordinator"),
    TableLine("cancelled_as_rescheduled", "Visits replaced on another day"),
    TableLine("assignments_retimed", "Assignments retimed"),
    TableLine("continuity", "Visits by the usual caregiver", "{:.1%}"),
    TableLine("caregivers_per_patient", "Caregivers for each patient", "{:.2f}"),
    TableLine("travel_minutes", "Travel minutes"),
    TableLine("utilisation", "Utilisation", "{:.1%}"),
    TableLine("utilisation_spread", "Spread of utilisation", "{:.1%}"),
    TableLine("decision_ms_p99", "Decision time in ms, 99th percentile", "{:.0f}"),
    TableLine("rejected_events", "Events rejected"),
    TableLine("violations", "Rules broken"),
)
NOT_IN_CSV = ("weeks", "versus_first", "first_rejection")
HOURS_A_MINUTE = 1 / 60


def labels(results: Sequence[SimulationResult]) -> list[str]:
    """A name for each result: its policy, and its scenario where there are several."""
    if len({result.scenario for result in results}) == 1:
        return [result.policy for result in results]
    return [f"{result.policy}, {result.scenario}" for result in results]


def table(results: Sequence[SimulationResult]) -> list[list[str]]:
    """A row for each figure: its title, and then a cell for each result."""
    return [[line.title, *(_cell(result, line) for result in results)] for line in TABLE_LINES]


def _cell(result: SimulationResult, line: TableLine) -> str:
    number = line.number_format.format(getattr(result, line.field))
    gain = _gains_by_field(result).get(line.field)
    if gain is None:
        return number
    interval = "" if gain.low is None else f", {gain.low:+.1f} to {gain.high:+.1f}"
    return f"{number} ({gain.percent:+.1f}%{interval})"


def _gains_by_field(result: SimulationResult) -> dict[str, Gain]:
    if result.versus_first is None:
        return {}
    return {field: gain for field, gain in fields_of(result.versus_first).items() if gain}


def as_csv(results: Sequence[SimulationResult]) -> str:
    """A row for each result. Each gain has three columns, such as `admitted_gain_low`."""
    rows = [_csv_row(result) for result in results]
    columns = list(dict.fromkeys(column for row in rows for column in row))
    output = io.StringIO()
    writer = csv.DictWriter(output, columns)
    writer.writeheader()
    writer.writerows(rows)
    return output.getvalue()


def _csv_row(result: SimulationResult) -> dict[str, object]:
    row = {field: value for field, value in fields_of(result).items() if field not in NOT_IN_CSV}
    for field, gain in _gains_by_field(result).items():
        for part, value in fields_of(gain).items():
            row[f"{field}_gain_{part}"] = value
    return row


def as_html(title: str, results: Sequence[SimulationResult]) -> str:
    names = labels(results)
    figures = [
        charts.weekly_lines(
            "Hours of care a week", results, lambda week: week.care_minutes * HOURS_A_MINUTE
        ),
        charts.weekly_lines("Waiting at the week's end", results, lambda week: week.waiting),
        charts.weekly_lines("Uncovered visits a week", results, lambda week: week.visits_uncovered),
        charts.admission_bars("Referrals admitted", results, names),
    ]
    page = Template(files("simulation").joinpath("report.html").read_text())
    return page.substitute(
        title=escape(title),
        method=f"{_method(results[0].replications)} Changes are against {escape(names[0])}.",
        legend=charts.legend(names),
        charts="".join(figures),
        head="".join(f"<th scope=col>{escape(name)}</th>" for name in names),
        body="".join(_html_row(*cells) for cells in table(results)),
    )


def _method(replications: int) -> str:
    if not replications:
        return "The history as it was given."
    return (
        f"Means over {replications} histories generated like the one given, "
        "with paired 95% intervals."
    )


def _html_row(title: str, *cells: str) -> str:
    numbers = "".join(f"<td>{escape(cell)}</td>" for cell in cells)
    return f"<tr><th scope=row>{title}</th>{numbers}</tr>"
