"""How values are written."""

from datetime import UTC, datetime
from zoneinfo import ZoneInfo

from domain.documents.json import adapter
from domain.fields import Instant


def test_instants_that_compare_as_equal_are_each_written_with_their_own_offset():
    night = datetime(2027, 11, 7, 1, 30, tzinfo=ZoneInfo("America/New_York"))
    noon = night.replace(hour=12)
    instants = [night, night.replace(fold=1), noon, noon.astimezone(UTC)]
    written = [adapter(Instant).dump_python(instant)[11:] for instant in instants]
    assert written == ["01:30:00-04:00", "01:30:00-05:00", "12:30:00-05:00", "17:30:00+00:00"]
