"""Finds the agency that a command is about: in a file, in the database or at a daemon."""

import os
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple

from homeround.errors import CommandError, ExitStatus

if TYPE_CHECKING:
    from adapters.http.client import Client
    from adapters.sql.store import SqlStore
    from domain.agency import Agency
    from homeround.settings import Settings


class AgencySource(NamedTuple):
    """Where an agency is. Each `kind` has one method that opens it.

    `agency` is a file's path or an agency's id. Without one, there has to be just one agency.
    """

    kind: Literal["file", "database", "daemon"]
    agency: str | None
    settings: "Settings"

    @classmethod
    def named(cls, agency: str | None, url: str | None, db: str | None) -> "AgencySource":
        """From a command's AGENCY, `--url` and `--db`."""
        from homeround.settings import read_settings

        settings = read_settings(url=url, db=db)
        if url:
            return cls("daemon", agency, settings)
        if agency and not db and (os.path.isfile(agency) or agency.endswith(".json")):
            return cls("file", agency, settings)
        return cls("database", agency, settings)

    def read_file(self) -> "Agency":
        from adapters.files import read_document
        from domain.documents.json import read_agency

        return read_document(Path(str(self.agency)), read_agency)

    @contextmanager
    def open_database(self) -> Iterator[tuple["SqlStore", str]]:
        """The store, and the agency's id in it."""
        from adapters.sql.store import SqlStore
        from homeround.database import open_database

        with open_database(self.settings.db) as database:
            store = SqlStore(database)
            yield store, self.agency or _the_only(store.agencies())

    @contextmanager
    def open_daemon(self) -> Iterator[tuple["Client", str]]:
        """A client, and the agency's id at its daemon."""
        from adapters.http.client import NotSent

        try:
            with self.settings.client() as client:
                yield client, self.agency or _the_only(client.agency_ids())
        except NotSent as error:
            raise CommandError(error, ExitStatus.NO) from None


def _the_only(agency_ids: Collection[str]) -> str:
    if len(agency_ids) != 1:
        raise CommandError(f"say which agency: {', '.join(agency_ids) or 'there is none yet'}")
    return next(iter(agency_ids))
