"""Looks for what is left of a patient, also inside what is compressed."""

from contextlib import suppress

import sqlalchemy as sa
import zstandard

from adapters.sql.packing import DICTIONARY
from adapters.sql.tables import AGENCY

_DICTIONARY = zstandard.ZstdCompressionDict(DICTIONARY, zstandard.DICT_TYPE_RAWCONTENT)


def with_frames_unpacked(data):
    """The bytes, and the content of every frame in them that is still whole."""
    parts = [data]
    decompressor = zstandard.ZstdDecompressor(_DICTIONARY)
    for rest in data.split(zstandard.FRAME_HEADER)[1:]:
        with suppress(zstandard.ZstdError):
            parts.append(decompressor.decompressobj().decompress(zstandard.FRAME_HEADER + rest))
    return b"\n".join(parts)


def stored_values(database):
    """Every value in every table, as bytes."""
    with database.reading() as connection:
        tables = AGENCY.metadata.tables.values()
        rows = [row for table in tables for row in connection.execute(sa.select(table))]
    values = (value for row in rows for value in row)
    return [value if isinstance(value, bytes) else str(value).encode() for value in values]


def file_bytes(folder):
    """The SQLite file and all that lies beside it."""
    return b"".join(file.read_bytes() for file in folder.glob("test.db*"))


def found_in(data, words):
    text = with_frames_unpacked(data)
    return [word for word in words if word.encode() in text]


def found_in_tables(database, words):
    return found_in(b"\n".join(stored_values(database)), words)
