"""Links to calendars. Like a token, a link is a secret of which only a hash is kept."""

import secrets
from datetime import UTC, datetime
from typing import NamedTuple

import sqlalchemy as sa

from adapters.exports.icalendar import Whose
from adapters.sql.database import Database
from adapters.sql.tables import FEED
from adapters.sql.tokens import digest


class Feed(NamedTuple):
    id: str
    agency: str
    whose: Whose
    person: str
    created: str
    creator: str


_FEEDS = sa.select(*(FEED.c[name] for name in Feed._fields))


class Feeds:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(self, agency: str, whose: Whose, person: str, creator: str) -> tuple[Feed, str]:
        """The feed and its secret, which cannot be had again."""
        created = datetime.now(UTC).isoformat(timespec="seconds")
        feed = Feed(secrets.token_hex(8), agency, whose, person, created, creator)
        secret = secrets.token_urlsafe(32)
        with self._database.writing() as connection:
            connection.execute(FEED.insert(), {**feed._asdict(), "digest": digest(secret)})
        return feed, secret

    def revoke(self, agency: str, feed_id: str) -> bool:
        own = sa.delete(FEED).where(FEED.c.agency == agency, FEED.c.id == feed_id)
        with self._database.writing() as connection:
            return bool(connection.execute(own).rowcount)

    def of(self, agency: str) -> list[Feed]:
        query = _FEEDS.where(FEED.c.agency == agency).order_by(FEED.c.created, FEED.c.id)
        with self._database.glancing() as connection:
            return [Feed(*row) for row in connection.execute(query)]

    def opened_by(self, secret: str) -> Feed | None:
        with self._database.glancing() as connection:
            row = connection.execute(_FEEDS.where(FEED.c.digest == digest(secret))).first()
        return Feed(*row) if row else None
