"""The commands that work on the database: tokens, archives and erasure."""

import gzip
import os
import sys
import zlib
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from adapters.files import archive_lines, located
from adapters.sql.archive import read_archive, write_archive
from adapters.sql.database import Database, UnusableDatabase
from adapters.sql.erasure import CannotErase, erase_patient
from adapters.sql.store import SqlStore
from adapters.sql.tokens import Tokens
from daemon.ports import AgencyExists, Unavailable, UnknownAgency
from domain.documents.json import BadInput
from homeround.cli.render import schedule as render
from homeround.errors import CommandError


@contextmanager
def opened(
    url: str, exclusive: bool = False, create: bool = False, patience: float = 10
) -> Iterator[Database]:
    try:
        with closing(Database(url, exclusive, create, patience)) as database:
            yield database
    except (UnusableDatabase, Unavailable) as error:
        raise CommandError(f"--db: cannot use the database: {error}") from None
    except UnknownAgency as error:
        raise CommandError(f'the database has no agency "{error}"') from None
    except AgencyExists as error:
        raise CommandError(
            f'the database has the agency "{error}" already, so nothing was loaded'
        ) from None


def create_token(url: str, name: str, agency: str | None, can_write: bool) -> None:
    if not all(text.isprintable() and 0 < len(text) <= 200 for text in (name, agency or "all")):
        raise CommandError("--name, --agency: must be printable text of up to 200 characters")
    with opened(url, create=True) as database:
        grant, secret = Tokens(database).create(name, agency, can_write)
        if agency and agency not in SqlStore(database).agencies():
            print(f'warning: the database has no agency "{agency}" yet', file=sys.stderr)
    print(f"Token {grant.id} is created. Its secret is shown only this once:", file=sys.stderr)
    print(secret)


def list_tokens(url: str) -> None:
    with opened(url) as database:
        grants = Tokens(database).all()
    rows = [
        [
            g.id,
            g.name,
            g.agency or "(all)",
            "revoked" if g.revoked else "write" if g.can_write else "read",
        ]
        for g in grants
    ]
    render.table(["Id", "Name", "Agency", "Scope"], rows)


def revoke_token(url: str, token_id: str) -> None:
    with opened(url) as database:
        if not (token_id.isprintable() and Tokens(database).revoke(token_id)):
            raise CommandError("no token has this id: `homeround token list` shows them")


def save(url: str, agency: str | None, path: Path | None) -> None:
    """A file appears whole or not at all, readable by its owner only. `.gz` compresses it."""
    with opened(url) as database:
        lines = (f"{line}\n".encode() for line in write_archive(database, agency))
        if path is None:
            sys.stdout.buffer.writelines(lines)
            return
        if path.exists():
            raise CommandError(f"{path}: exists already, and is not overwritten")
        partial = path.with_name(f"{path.name}.{os.getpid()}.partial")
        try:
            with open(
                partial, "xb", opener=lambda name, flags: os.open(name, flags, 0o600)
            ) as file:
                if path.suffix == ".gz":
                    with gzip.GzipFile(path.stem, "wb", 6, file) as packed:
                        packed.writelines(lines)
                else:
                    file.writelines(lines)
                file.flush()
                os.fsync(file.fileno())
            partial.rename(path)
        except OSError as error:
            raise CommandError(f"{path}: cannot be written: {error.strerror}") from None
        finally:
            partial.unlink(missing_ok=True)


def restore(url: str, path: Path) -> None:
    with opened(url, create=True) as database:
        try:
            agencies = read_archive(database, archive_lines(path))
        except BadInput as error:
            raise CommandError(located(error, str(path))) from None
        except (OSError, EOFError, zlib.error) as error:
            raise CommandError(
                f"{path}: cannot be read: {getattr(error, 'strerror', None) or error}"
            ) from None
    render.say(f"Loaded: {', '.join(agencies) or 'no agencies'}")


def erase(url: str, agency: str, patient: str) -> None:
    with opened(url) as database:
        try:
            alias = erase_patient(database, agency, patient)
        except CannotErase as error:
            raise CommandError(f"nothing was erased: {error}") from None
    render.say(f"Erased. The hours worked remain, under the id {alias}.")
