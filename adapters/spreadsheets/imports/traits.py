"""What a caregiver is or speaks, and what a patient requires of that."""

import re
from collections.abc import Iterable

from adapters.spreadsheets.imports.rows import agreed
from adapters.spreadsheets.parsing.names import Spellings
from adapters.spreadsheets.parsing.tables import Row, Table
from domain.documents.json import JsonObject

_OF_A_PATIENT = ("required_traits", "excluded_traits", "caregiver_language", "caregiver_gender")


def traits_of(table: Table, rows: list[Row], spelt: Spellings) -> list[str] | None:
    """Every trait and language that any of a caregiver's rows lists, and their gender."""
    columns = ("traits", "languages")
    listed = [trait for row in rows for column in columns for trait in row.get(column, ())]
    return _distinct([*listed, *agreed(table, rows, ["gender"]).values()], spelt) or None


def requirements_of(table: Table, rows: list[Row], spelt: Spellings) -> JsonObject:
    """A patient's `required_traits` and `excluded_traits`. To require `no x` is to exclude `x`."""
    given = agreed(table, rows, _OF_A_PATIENT)
    excluded = list(given.get("excluded_traits", ()))
    required = []
    for entry in given.get("required_traits", ()):
        negated = [re.sub(r"^(no|not) ", "", trait, flags=re.I) for trait in entry]
        if negated == entry or all(trait in spelt for trait in entry):
            required.append(entry)
        elif len(entry) == 1:
            excluded += negated
        else:
            cause = 'has "no" in a choice: list what rules a caregiver out in excluded_traits'
            table.complain(rows[0], "required_traits", cause)
    if languages := given.get("caregiver_language"):
        required.append(languages)
    if gender := given.get("caregiver_gender"):
        required.append([gender])
    return {
        "required_traits": [_distinct(entry, spelt) for entry in required] or None,
        "excluded_traits": _distinct(excluded, spelt) or None,
    }


def _distinct(traits: Iterable[str], spelt: Spellings) -> list[str]:
    return list(dict.fromkeys(map(spelt.one, traits)))
