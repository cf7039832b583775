from contextlib import closing

import pytest

from adapters.sql.database import Database


@pytest.fixture
def opened(any_database):
    """An empty database of each kind, opened."""
    with closing(Database(any_database)) as database:
        yield database
