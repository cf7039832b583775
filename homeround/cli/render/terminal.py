"""Lines, tables and lists on a terminal. Users' text is never read as markup."""

import json
import sys
from collections.abc import Iterable, Sequence

from rich.console import Console
from rich.table import Table

from domain.documents.json import dump
from domain.reasons import Reason
from domain.violations import Violation

_console = Console(markup=False, highlight=False, emoji=False)


def say(text: str = "", style: str | None = None) -> None:
    _console.print(text, style=style, soft_wrap=True)


def one_line(text: str) -> str:
    """The text without anything that could move the cursor or change the terminal."""
    return "".join(character if character.isprintable() else " " for character in text)


def print_json(*records: object) -> None:
    """What `--json` prints: a line for each record."""
    for record in records:
        print(json.dumps(dump(record)), flush=True)


def print_notes(texts: Iterable[str]) -> None:
    for text in texts:
        print(f"note: {one_line(text)}", file=sys.stderr)


def print_table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=None, pad_edge=False)
    for header in headers:
        table.add_column(header, overflow="fold")
    for row in rows:
        table.add_row(*row)
    _console.print(table)


def print_reasons(reasons: Sequence[Reason | Violation], indent: int = 2) -> None:
    """A bullet for each. Where they are about several needs, each names its own."""
    several_needs = len({reason.need for reason in reasons}) > 1
    for reason in reasons:
        need = f"({reason.need}) " if several_needs and reason.need else ""
        say(f"{' ' * indent}- {need}{reason.text}")
