"""Opens the database for the daemon or for a command."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from adapters.sql.database import Database, UnusableDatabase
from daemon.ports import AgencyExists, Unavailable, UnknownAgency
from homeround.errors import CommandError


@contextmanager
def open_database(
    url: str, exclusive: bool = False, create: bool = False, patience: float = 10
) -> Iterator[Database]:
    """The database's failures, also those while it is in use, become a `CommandError`."""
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
