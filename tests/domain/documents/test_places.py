"""The limit on an agency's places."""

import pytest

from domain.documents import validation
from domain.documents.json import BadInput, read_agency
from tests.support.build import agency, caregiver


def test_the_places_of_all_modes_count_together(monkeypatch):
    document = agency([caregiver("a")])
    document["travel"]["modes"] = {"foot": {"places": ["park"], "minutes": [[0]]}}
    monkeypatch.setattr(validation, "MOST_PLACES", 1)
    with pytest.raises(BadInput, match="travel: has 2 places in all its modes"):
        read_agency(document)
