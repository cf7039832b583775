"""The commands that work on the database: archives, erasure and tokens."""

import sys
import zlib
from contextlib import AbstractContextManager
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from homeround.cli.options import Db
from homeround.cli.outputs import refuse_existing
from homeround.errors import CommandError

if TYPE_CHECKING:
    from adapters.sql.database import Database
    from adapters.sql.tokens import Grant

commands = typer.Typer()
token_commands = typer.Typer(help="Create, list and revoke access tokens.", no_args_is_help=True)

LONGEST_NAME = 200


class TokenScope(StrEnum):
    READ = "read"
    WRITE = "write"


@commands.command()
def backup(file: Path, db: Db = None) -> None:
    """Write every agency and token to an archive. The daemon may be running."""
    _save(db, agency_id=None, path=file)


@commands.command()
def export(
    agency: str,
    output: Annotated[Path | None, typer.Option("--output", "-o")] = None,
    db: Db = None,
) -> None:
    """Write one agency with its log to an archive, or to standard output."""
    _save(db, agency_id=agency, path=output)


@commands.command()
def restore(file: Path, db: Db = None) -> None:
    """Load a backup or an exported agency. Nothing in the database is overwritten."""
    from adapters.files import archive_lines, faults_in
    from adapters.sql.archive import read_archive
    from homeround.cli.render.terminal import say

    with _database(db, create=True) as database, faults_in(file):
        try:
            agency_ids = read_archive(database, archive_lines(file))
        except (OSError, EOFError, zlib.error) as error:
            cause = getattr(error, "strerror", None) or error
            raise CommandError(f"{file}: cannot be read: {cause}") from None
    say(f"Loaded: {', '.join(agency_ids) or 'no agencies'}")


@commands.command()
def erase(agency: str, patient: str, db: Db = None) -> None:
    """Erase a discharged patient's personal data, permanently."""
    from adapters.sql.erasure import CannotErase, erase_patient
    from homeround.cli.render.terminal import say

    with _database(db) as database:
        try:
            alias = erase_patient(database, agency, patient)
        except CannotErase as error:
            raise CommandError(f"nothing was erased: {error}") from None
    say(f"Erased. The hours worked remain, under the id {alias}.")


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


def _database(db: str | None, create: bool = False) -> AbstractContextManager["Database"]:
    """The one that `--db` names, or else the settings."""
    from homeround.database import open_database
    from homeround.settings import read_settings

    return open_database(read_settings(db=db).db, create=create)


def _save(db: str | None, agency_id: str | None, path: Path | None) -> None:
    """Archive one agency or everything, to a new file or to standard output."""
    from adapters.files import write_archive_file
    from adapters.sql.archive import write_archive

    with _database(db) as database:
        lines = (f"{line}\n".encode() for line in write_archive(database, agency_id))
        if path is None:
            sys.stdout.buffer.writelines(lines)
        else:
            refuse_existing(path)
            write_archive_file(path, lines)


def _is_a_name(text: str) -> bool:
    return text.isprintable() and 0 < len(text) <= LONGEST_NAME


def _scope_text(grant: "Grant") -> str:
    if grant.revoked:
        return "revoked"
    return "write" if grant.can_write else "read"
