"""Rebuilds a SQLite file, which is the only sure way to be rid of a deleted row.

SQLite overwrites a row where it deletes it. But when it had moved the row from one page to
another before, a copy can lie in the unused part of the first page.
"""

from adapters.sql.database import Database

MOST_BYTES_REBUILT = 64 * 2**20
"""Every writer waits for a rebuild. At this size it takes a second or two."""


def is_too_large_to_rebuild(database: Database) -> bool:
    if database.shared:
        return False
    with database.glancing() as connection:
        pages, free_pages, page_size = (
            int(connection.exec_driver_sql(f"PRAGMA {name}").scalar_one())
            for name in ("page_count", "freelist_count", "page_size")
        )
    return (pages - free_pages) * page_size > MOST_BYTES_REBUILT


def rebuild_if_quick(database: Database) -> None:
    """The old pages stay in the file until its write-ahead log is emptied."""
    if not database.shared and not is_too_large_to_rebuild(database):
        with database.glancing() as connection:  # it cannot be part of a transaction
            connection.exec_driver_sql("VACUUM").close()
