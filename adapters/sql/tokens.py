"""Access tokens. They are long and random, so a plain hash is enough to keep them secret."""

import hashlib
import secrets
from typing import NamedTuple

import sqlalchemy as sa

from adapters.sql.database import Database
from adapters.sql.statements import Statement
from adapters.sql.tables import TOKEN


class Grant(NamedTuple):
    """What a token allows. No `agency` means all of them."""

    id: str
    name: str
    agency: str | None
    can_write: bool
    revoked: bool = False


_GRANTS = sa.select(TOKEN.c.id, TOKEN.c.name, TOKEN.c.agency, TOKEN.c.can_write, TOKEN.c.revoked)
_BY_DIGEST = Statement(_GRANTS.where(TOKEN.c.digest == sa.bindparam("digest")))
_ANY = Statement(sa.select(TOKEN.c.id).limit(1))


class Tokens:
    def __init__(self, database: Database) -> None:
        self._database = database
        self.is_local = not database.shared

    def create(self, name: str, agency: str | None, can_write: bool) -> tuple[Grant, str]:
        """The grant and its secret, which cannot be had again."""
        grant = Grant(secrets.token_hex(4), name, agency, can_write)
        secret = f"hr_{grant.id}_{secrets.token_urlsafe(32)}"
        with self._database.writing() as connection:
            connection.execute(TOKEN.insert(), {**grant._asdict(), "digest": digest(secret)})
        return grant, secret

    def revoke(self, token_id: str) -> bool:
        with self._database.writing() as connection:
            return bool(
                connection.execute(
                    sa.update(TOKEN).where(TOKEN.c.id == token_id).values(revoked=True)
                ).rowcount
            )

    def all(self) -> list[Grant]:
        with self._database.glancing() as connection:
            return [
                Grant(*row)
                for row in connection.execute(_GRANTS.order_by(TOKEN.c.name, TOKEN.c.id))
            ]

    def in_use(self) -> bool:
        """Revoked ones count, so that revoking the last token does not open the door."""
        with self._database.glancing() as connection:
            return _ANY.value(connection) is not None

    def grant_of(self, secret: str) -> Grant | None:
        with self._database.glancing() as connection:
            rows = _BY_DIGEST.rows(connection, digest=digest(secret))
        for token_id, name, agency, can_write, revoked in rows:
            if not revoked:
                return Grant(token_id, name, agency, bool(can_write))
        return None

    def id_of(self, secret: str) -> str | None:
        """The token's id, even if it has been revoked."""
        with self._database.glancing() as connection:
            token_id: str | None = _BY_DIGEST.value(connection, digest=digest(secret))
        return token_id


def digest(secret: str) -> str:
    return hashlib.sha256(secret.encode()).hexdigest()
