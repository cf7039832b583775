"""Reads lists in which an entry may offer a choice, such as `wound care; RN or LPN`."""

import re

_AND = r"[;|\n&+]|\band\b"
_OR = r"/|\bor\b"


def has_choice(cell: str) -> bool:
    return re.search(_OR, cell, re.I) is not None


def entries(cell: str) -> list[list[str]]:
    """Every entry is required, and any one of its alternatives meets it."""
    found: list[list[str]] = []
    for part in _split(_AND, re.sub(r"\band/or\b", "or", cell, flags=re.I)):
        if "," in part and re.search(r"\bor\b", part, re.I):
            raise ValueError(
                'has a comma beside "or", so it could be read in two ways: '
                'write "a or b or c" for any one of them, or "a; b or c" where a is required'
            )
        found += filter(None, (_split(_OR, entry) for entry in _split(",", part)))
    return found


def names(cell: str) -> list[str]:
    """Everything that a cell lists, whatever stands between. A name may hold spaces."""
    return _split(f"{_AND}|{_OR}|,", cell)


def _split(separator: str, text: str) -> list[str]:
    parts = [" ".join(part.split()) for part in re.split(separator, text, flags=re.I)]
    if not all(part.isprintable() and len(part) <= 200 for part in parts):
        raise ValueError("must list printable names of up to 200 characters")
    return list(dict.fromkeys(filter(None, parts)))
