"""Archives: whole agencies with their logs, as JSON lines that any supported database can load."""

from adapters.sql.archive.loading import read_archive
from adapters.sql.archive.replacing import replace_agency
from adapters.sql.archive.seal import check_archive
from adapters.sql.archive.writing import write_archive

__all__ = ["check_archive", "read_archive", "replace_agency", "write_archive"]
