"""The commands that work on the database: archives, rewinding, erasure and tokens."""

import sys
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from homeround.cli.options import Db
from homeround.cli.outputs import refuse_existing
from homeround.errors import CommandError, ExitStatus

if TYPE_CHECKING:
    from adapters.sql.database import Database
    from adapters.sql.requeueing import Requeued
    from adapters.sql.tokens import Grant

commands = typer.Typer()
token_commands = typer.Typer(help="Create, list and revoke access tokens.", no_args_is_help=True)

LONGEST_NAME = 200
HOW_TO_REPAIR = "to repair an agency, run `homeround restore EARLIER_BACKUP --replace AGENCY`"
NOT_OVERWRITTEN = (
    "the erasure is not finished: the patient is out of every table, but a reader of the database, "
    "such as a backup, keeps old copies of their rows on disk\n"
    "run this command again when that reader is done"
)
NOT_REBUILT = (
    "warning: fragments of their rows may remain in unused parts of the database file, which is "
    "too large to rebuild without holding the daemon up. At a quiet time, run: "
    "sqlite3 FILE 'VACUUM; PRAGMA wal_checkpoint(TRUNCATE)'"
)


class TokenScope(StrEnum):
    READ = "read"
    WRITE = "write"


@commands.command()
def backup(file: Path, db: Db = None) -> None:
    """Write every agency and token to an archive. The daemon may be running."""
    from adapters.sql.archive import write_archive
    from adapters.sql.damage import DamagedRow

    damaged: dict[str, DamagedRow] = {}
    with _database(db) as database:
        while True:
            try:
                _save(write_archive(database, None, without=list(damaged)), file)
                break
            except DamagedRow as damage:
                damaged[damage.agency] = damage
    if damaged:
        left_out = f"{file} holds everything else, but leaves out: {', '.join(damaged)}"
        lines = [*map(str, damaged.values()), left_out, HOW_TO_REPAIR]
        raise CommandError("\n".join(lines), ExitStatus.NO)


@commands.command()
def export(
    agency: str,
    output: Annotated[Path | None, typer.Option("--output", "-o")] = None,
    db: Db = None,
) -> None:
    """Write one agency with its log to an archive, or to standard output."""
    from adapters.sql.archive import write_archive

    with _database(db) as database:
        _save(write_archive(database, agency), output)


@commands.command()
def restore(
    file: Path,
    replace: Annotated[
        str | None,
        typer.Option(
            metavar="AGENCY",
            help="Load only this agency, in place of the stored one, to repair it.",
        ),
    ] = None,
    db: Db = None,
) -> None:
    """Load a backup or an exported agency. Without --replace, nothing is overwritten."""
    from adapters.files import archive_lines
    from adapters.sql.archive import check_archive, read_archive, replace_agency
    from homeround.cli.render.terminal import say

    with _reading_archive(file):
        if file.is_file():  # a pipe can be read only once, and is checked as it is loaded
            check_archive(archive_lines(file))
    with _database(db, create=replace is None) as database, _reading_archive(file):
        if replace is None:
            agency_ids = read_archive(database, archive_lines(file))
            report = f"Loaded: {', '.join(agency_ids) or 'no agencies'}"
        else:
            later_events = replace_agency(database, replace, archive_lines(file))
            report = f"Replaced: {replace}. {_requeued_text(later_events)}"
    say(report)


@commands.command()
def rewind(agency: str, db: Db = None) -> None:
    """Take an agency back from the future into which a wrong clock has moved it."""
    from adapters.sql import rewinding
    from daemon.runtime.clocks import Clock
    from homeround.cli.render.terminal import say

    with _database(db) as database:
        try:
            later_events = rewinding.rewind(database, agency, Clock(datetime.now(UTC)))
        except rewinding.CannotRewind as error:
            raise CommandError(f"nothing was changed: {error}", ExitStatus.NO) from None
    say(f"Rewound: {agency}. {_requeued_text(later_events)}")


@commands.command()
def erase(agency: str, patient: str, db: Db = None) -> None:
    """Erase a discharged patient's personal data, permanently."""
    from adapters.sql import erasure
    from homeround.cli.render.terminal import say

    with _database(db) as database:
        try:
            alias = erasure.erase_patient(database, agency, patient)
        except erasure.CannotErase as error:
            raise CommandError(f"nothing was erased: {error}") from None
        except erasure.NotOverwritten:
            raise CommandError(NOT_OVERWRITTEN, ExitStatus.NO) from None
        except erasure.EarlierErasureFinished as aliases:
            say("The agency holds nothing about this patient.")
            say(f"An earlier erasure is now finished. Its hours worked are under the id {aliases}.")
        else:
            say(f"Erased. The hours worked remain, under the id {alias}.")
        if erasure.is_too_large_to_rebuild(database):
            print(NOT_REBUILT, file=sys.stderr)


@token_commands.command("create")
def create_token(
    agency: Annotated[str | None, typer.Option(help="The agency that it is for.")] = None,
    all_agencies: Annotated[
        bool, typer.Option("--all-agencies", help="For Prometheus and administrators.")
    ] = False,
    scope: TokenScope = TokenScope.READ,
    name: Annotated[str, typer.Option(help="Recorded as the sender of its events.")] = "unnamed",
    db: Db = None,
) -> None:
    """Print a new token. From the first one on, every request needs a token."""
    from adapters.sql.store import SqlStore
    from adapters.sql.tokens import Tokens

    if bool(agency) == all_agencies:
        raise typer.BadParameter("give either --agency or --all-agencies")
    if not _is_a_name(name) or (agency and not _is_a_name(agency)):
        raise CommandError(
            f"--name, --agency: must be printable text of up to {LONGEST_NAME} characters"
        )
    with _database(db, create=True) as database:
        can_write = scope == TokenScope.WRITE
        grant, secret = Tokens(database).create(name, agency or None, can_write)
        if agency and agency not in SqlStore(database).agencies():
            print(f'warning: the database has no agency "{agency}" yet', file=sys.stderr)
    print(f"Token {grant.id} is created. Its secret is shown only this once:", file=sys.stderr)
    print(secret)


@token_commands.command("list")
def list_tokens(db: Db = None) -> None:
    """Show each token's id, name and scope."""
    from adapters.sql.tokens import Tokens
    from homeround.cli.render.terminal import print_table

    with _database(db) as database:
        grants = Tokens(database).all()
    rows = [[grant.id, grant.name, grant.agency or "(all)", _scope_text(grant)] for grant in grants]
    print_table(["Id", "Name", "Agency", "Scope"], rows)


@token_commands.command("revoke")
def revoke_token(token_id: Annotated[str, typer.Argument(metavar="ID")], db: Db = None) -> None:
    """Make a token useless, at once and on every replica."""
    from adapters.sql.tokens import Tokens

    with _database(db) as database:
        revoked = token_id.isprintable() and Tokens(database).revoke(token_id)
    if not revoked:
        raise CommandError("no token has this id: `homeround token list` shows them")


@contextmanager
def _database(db: str | None, create: bool = False) -> Iterator["Database"]:
    """The one that `--db` names, or else the settings."""
    from daemon.ports import Unreadable
    from homeround.database import open_database
    from homeround.settings import read_settings

    with open_database(read_settings(db=db).db, create=create) as database:
        try:
            yield database
        except Unreadable as damage:
            raise CommandError(f"{damage}\n{HOW_TO_REPAIR}") from None


@contextmanager
def _reading_archive(path: Path) -> Iterator[None]:
    from adapters.files import faults_in

    try:
        with faults_in(path):
            yield
    except (OSError, EOFError, zlib.error) as error:
        cause = getattr(error, "strerror", None) or error
        raise CommandError(f"{path}: cannot be read: {cause}") from None


def _save(archive: Iterator[str], path: Path | None) -> None:
    """To a new file, which appears whole or not at all, or to standard output."""
    from adapters.files import write_archive_file

    lines = (f"{line}\n".encode() for line in archive)
    if path is None:
        sys.stdout.buffer.writelines(lines)
    else:
        refuse_existing(path)
        write_archive_file(path, lines)


def _requeued_text(events: "Requeued") -> str:
    text = f"Later events that will be decided again: {events.queued}."
    if events.lost:
        text += f"\nThese events could not be read, so send them again: {', '.join(events.lost)}"
    return text


def _is_a_name(text: str) -> bool:
    return text.isprintable() and 0 < len(text) <= LONGEST_NAME


def _scope_text(grant: "Grant") -> str:
    if grant.revoked:
        return "revoked"
    return "write" if grant.can_write else "read"
