"""The reference sequences of events in `../shared`, each with the visits that it must leave."""

import json
from datetime import datetime

import pytest

from tests.support.build import SHARED, needs_shared
from tests.support.office import Office

STORIES = sorted((SHARED / "cases/stories").glob("*.json"))


@needs_shared
@pytest.mark.parametrize("path", STORIES or [None], ids=lambda path: path and path.stem)
def test_a_story_ends_with_the_right_visits(path):
    story = json.loads(path.read_text())
    office = Office(story["agency"], now=datetime.fromisoformat(story["now"]))

    for event in story["events"]:
        if "at" in event:
            office.live_until(datetime.fromisoformat(event["at"]))
        fields = {name: value for name, value in event.items() if name != "type"}
        assert office.send(event["type"], **fields)["outcome"] != "rejected"

    for expected in story["expect"]:
        visits = visits_between(office, expected["from"], expected["until"])
        assert len(visits) == expected["visits"], expected
        for visit in visits:
            start = datetime.fromisoformat(visit["start"])
            minutes = (datetime.fromisoformat(visit["end"]) - start).total_seconds() / 60
            found = {
                "start": f"{start:%H:%M}",
                "caregivers": visit["caregivers"],
                "minutes": minutes,
            }
            assert {name: found[name] for name in found.keys() & expected.keys()} == {
                name: expected[name] for name in found.keys() & expected.keys()
            }


def visits_between(office, since, until):
    since, until = datetime.fromisoformat(since), datetime.fromisoformat(until)
    return [
        visit
        for visit in office.visits("p")
        if visit["status"] != "cancelled"
        and since <= datetime.fromisoformat(visit["start"]) < until
    ]
