"""Puts the commands together, in the order in which `--help` lists them."""

import io
import sys

import typer

from homeround.cli import (
    admin,
    generate,
    rostering,
    send,
    serve,
    show,
    simulate,
    solve,
    spreadsheets,
    staffing,
)
from homeround.cli.errors import reported

app = typer.Typer(
    help="A scheduler for home-care agencies: the same caregiver at the same time every week.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
app.add_typer(solve.commands)
app.add_typer(serve.commands)
app.add_typer(spreadsheets.commands)
app.add_typer(show.commands)
app.add_typer(rostering.commands)
app.add_typer(staffing.commands)
app.add_typer(simulate.commands)
app.add_typer(generate.commands)
app.add_typer(send.commands)
app.add_typer(admin.commands)
app.add_typer(admin.token_commands, name="token")
app.add_typer(send.dead_letter_commands, name="dead-letters")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):  # an id may hold what the terminal cannot show
        sys.stdout.reconfigure(errors="backslashreplace")
    with reported():
        app(prog_name="homeround")
