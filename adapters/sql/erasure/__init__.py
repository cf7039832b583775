"""Takes personal data out of storage: one patient's on request, and everyone's with age."""

from adapters.sql.erasure.patient import EarlierErasureFinished, NotOverwritten, erase_patient
from adapters.sql.erasure.rebuilding import is_too_large_to_rebuild
from adapters.sql.erasure.retention import trim
from adapters.sql.erasure.survey import CannotErase

__all__ = [
    "CannotErase",
    "EarlierErasureFinished",
    "NotOverwritten",
    "erase_patient",
    "is_too_large_to_rebuild",
    "trim",
]
