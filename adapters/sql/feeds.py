"""Links to calendars. Like a token, a link is a secret of which only a hash is kept."""

import secrets
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

import sqlalchemy as sa

from adapters.exports.icalendar import Whose
from adapters.sql.database import Database
from adapters.sql.tables import FEED
from adapters.sql.tokens import digest

RANDOM_DIGITS = 16
LONGEST_WAIT_TO_START = timedelta(days=90)
"""For a link whose id has no first day: a caregiver who starts later than this was hired again."""


class Feed(NamedTuple):
    """A link. A caregiver's is for one employment, whose first day follows its random `id`."""

    id: str
    agency: str
    whose: Whose
    person: str
    created: str
    creator: str

    def is_for_employment_from(self, first_day: date | None) -> bool:
        """Someone who is hired again gets a new first day, and nothing else changes it."""
        if noted := self.id[RANDOM_DIGITS:]:
            return noted == _as_digits(first_day)
        made_on = datetime.fromisoformat(self.created).date()
        return first_day is None or first_day <= made_on + LONGEST_WAIT_TO_START


def _as_digits(first_day: date | None) -> str:
    return f"{first_day:%Y%m%d}" if first_day else "00000000"


_FEEDS = sa.select(*(FEED.c[name] for name in Feed._fields))


class Feeds:
    def __init__(self, database: Database) -> None:
        self._database = database

    def create(
        self, agency: str, whose: Whose, person: str, creator: str, first_day: date | None = None
    ) -> tuple[Feed, str]:
        """The feed and its secret, which cannot be had again. `first_day` is a caregiver's."""
        created = datetime.now(UTC).isoformat(timespec="seconds")
        feed_id = secrets.token_hex(RANDOM_DIGITS // 2)
        if whose == "caregiver":
            feed_id += _as_digits(first_day)
        feed = Feed(feed_id, agency, whose, person, created, creator)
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
