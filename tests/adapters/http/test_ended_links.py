"""A calendar link ends when its caregiver or patient has left."""

import json

import pytest
import sqlalchemy as sa

from adapters.sql.database import Database
from adapters.sql.feeds import RANDOM_DIGITS
from adapters.sql.tables import FEED
from tests.support.build import EVERY_DAY, agency, caregiver, fixed
from tests.support.daemons import NORTH, send, served
from tests.support.office import iso

STAFF = [
    caregiver("a"),
    caregiver("b"),
    caregiver("night", "22:00-06:00", EVERY_DAY),
    caregiver("starter", first_day="2027-02-01"),
]


@pytest.fixture
def http(tmp_path):
    with served(tmp_path, agency(STAFF, [fixed("p", "a", "09:00")])) as http:
        yield http


def apply(http, event_type, **fields):
    event = {"type": event_type, **fields}
    decision = send(http, {"id": str(hash(json.dumps(event))), **event})
    assert decision["outcome"] != "rejected", decision


def go_to(http, time):
    """On a set clock, any event takes its agency to its own time."""
    send(http, {"id": time, "type": "undo_resignation", "caregiver": "b", "at": iso(time)})


def new_link(http, **person):
    return http.post(f"{NORTH}/feeds", json=person).json()


def works(http, link):
    response = http.get(link["path"])
    listed = {feed["id"]: feed for feed in http.get(f"{NORTH}/feeds").json()["feeds"]}
    assert listed[link["id"]].get("ended", False) == response.is_error
    if response.is_error:
        assert (response.status_code, response.json()["error"]) == (404, "feed_ended")
    return response.is_success


def test_a_leavers_link_works_through_their_last_day_and_a_later_hire_does_not_revive_it(http, log):
    link = new_link(http, caregiver="a")
    apply(http, "resignation", caregiver="a", last_day="2027-01-05")
    go_to(http, "01-05 23:59")
    assert works(http, link)
    go_to(http, "01-06 00:00")
    assert not works(http, link)
    (refusal,) = log.new_lines("refused")
    assert (refusal["who"], refusal["agency"]) == (f"link:{link['id']}", "north")
    assert new_link(http, caregiver="a")["error"] == "not_employed"

    apply(http, "hire", caregiver=caregiver("a"))
    assert not works(http, link)
    assert works(http, new_link(http, caregiver="a"))


def test_a_link_that_nobody_fetched_between_two_employments_has_ended_too(http):
    link = new_link(http, caregiver="a")
    apply(http, "resignation", caregiver="a", last_day="2027-01-03")
    apply(http, "hire", caregiver=caregiver("a"))
    assert not works(http, link)


def test_a_withdrawn_resignation_and_new_terms_leave_the_link_working(http):
    link = new_link(http, caregiver="a")
    apply(http, "resignation", caregiver="a", last_day="2027-01-05")
    apply(http, "undo_resignation", caregiver="a")
    apply(http, "caregiver_change", caregiver=caregiver("a", "07:00-17:00"), from_day="2027-01-06")
    go_to(http, "01-07 08:00")
    assert works(http, link)


def test_a_night_shift_that_begins_on_the_last_day_keeps_the_link_to_its_end(http):
    link = new_link(http, caregiver="night")
    apply(http, "resignation", caregiver="night", last_day="2027-01-05")
    go_to(http, "01-06 05:59")
    assert works(http, link)
    go_to(http, "01-06 06:00")
    assert not works(http, link)


def test_the_link_of_someone_who_is_yet_to_start_follows_their_change_of_mind(http):
    link = new_link(http, caregiver="starter")
    assert works(http, link)
    apply(http, "resignation", caregiver="starter")
    assert not works(http, link)
    apply(http, "undo_resignation", caregiver="starter")
    go_to(http, "02-02 08:00")
    assert works(http, link)


@pytest.mark.parametrize(("made", "is_theirs"), [("2026-12-01", True), ("2026-06-01", False)])
def test_a_link_of_the_first_release_is_judged_by_when_it_was_made(http, tmp_path, made, is_theirs):
    link = new_link(http, caregiver="starter")
    link["id"] = link["id"][:RANDOM_DIGITS]
    database = Database(f"sqlite:///{tmp_path}/test.db")
    with database.writing() as connection:
        connection.execute(sa.update(FEED).values(id=link["id"], created=f"{made}T09:00:00+00:00"))
    database.close()
    assert works(http, link) == is_theirs


def test_a_discharged_patients_link_shows_the_cancellations_for_thirty_days(http):
    link = new_link(http, patient="p")
    apply(http, "discharge", patient="p")
    assert "STATUS:CANCELLED" in http.get(link["path"]).text
    go_to(http, "02-03 08:00")
    assert works(http, link)
    go_to(http, "02-04 08:00")
    assert not works(http, link)
