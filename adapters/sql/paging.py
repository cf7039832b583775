"""Reads any number of rows in bounded memory."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import AbstractContextManager
from typing import Any

import sqlalchemy as sa

Connect = Callable[[], AbstractContextManager[sa.Connection]]

ROWS_AT_ONCE = 200


def pages(connect: Connect, query: Any, key: sa.Column[Any]) -> Iterator[Sequence[Any]]:
    """The query's rows in the order of `key`. Each page is read in a `connect` of its own."""
    first_page = query.order_by(key).limit(ROWS_AT_ONCE)
    next_page = first_page
    while True:
        with connect() as connection:
            rows = connection.execute(next_page).all()
        if rows:
            yield rows
        if len(rows) < ROWS_AT_ONCE:
            return
        next_page = first_page.where(key > getattr(rows[-1], key.name))


def paged(connect: Connect, query: Any, key: sa.Column[Any]) -> Iterator[Any]:
    """Like `pages`, a row at a time."""
    for page in pages(connect, query, key):
        yield from page
