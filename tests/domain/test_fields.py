"""Records are built quickly, and still behave as frozen dataclasses."""

import pickle
from dataclasses import FrozenInstanceError, field, replace
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import pytest

from domain.documents.json import adapter
from domain.fields import Instant, frozen
from domain.visits import Absence


def test_a_record_is_frozen_and_of_its_own_type():
    absence = Absence(start=1, end=2)
    assert type(absence) is Absence
    assert (absence.start, absence.end, absence.kind) == (1, 2, "sick_call")
    assert pickle.loads(pickle.dumps(absence)) == absence != replace(absence, end=3)
    with pytest.raises(FrozenInstanceError):
        absence.end = 3
    with pytest.raises(TypeError, match=r"Absence.*'end'"):
        Absence(start=1)


def test_a_subclass_of_a_record_keeps_its_type():
    class Holiday(Absence):
        pass

    holiday = Holiday(start=1, end=2)
    assert (type(holiday), holiday.end) == (Holiday, 2)


def test_a_record_may_have_a_default_factory_or_a_check_of_its_own():
    @frozen
    class Listed:
        names: list[str] = field(default_factory=list)

    @frozen
    class Checked:
        minutes: int

        def __post_init__(self):
            raise ValueError(self.minutes)

    assert Listed().names == []
    with pytest.raises(ValueError, match="5"):
        Checked(minutes=5)


def test_instants_that_compare_as_equal_are_each_written_with_their_own_offset():
    night = datetime(2027, 11, 7, 1, 30, tzinfo=ZoneInfo("America/New_York"))
    noon = night.replace(hour=12)
    instants = [night, night.replace(fold=1), noon, noon.astimezone(UTC)]
    written = [adapter(Instant).dump_python(instant)[11:] for instant in instants]
    assert written == ["01:30:00-04:00", "01:30:00-05:00", "12:30:00-05:00", "17:30:00+00:00"]
