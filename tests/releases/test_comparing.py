"""The comparison allows what a later release may do, and notices the rest."""

import pytest

from tests.releases.comparing import differences

RELEASED = {
    "body": {
        "outcome": "applied",
        "bound": None,
        "pinned": True,
        "reasons": [{"code": "no_gap", "text": "no gap"}],
        "visits": [{"id": "v", "start": "09:00"}, {"id": "w", "start": "10:00", "usual": "09:00"}],
    }
}


def changed(**fields):
    body = RELEASED["body"] | fields
    return {"body": {name: value for name, value in body.items() if value != "dropped"}}


@pytest.mark.parametrize(
    "today", [changed(), changed(new=1), changed(reasons=[{"code": "no_gap", "text": "full"}])]
)
def test_new_fields_and_new_wording_are_allowed(today):
    assert differences(RELEASED, today, ["body"]) == []


def test_another_answer_of_the_same_shape_passes_unless_it_is_pinned():
    today = changed(visits=[{"id": "w", "start": "11:00"}, {"id": "v", "start": "12:00"}])
    assert differences(RELEASED, today, ["body.outcome", "body.visits[].id"]) == []
    assert len(differences(RELEASED, today, ["body.visits[].start"])) == 1
    assert "body.visits[0].id is 'w', and was 'v'" in differences(RELEASED, today, ["body"])


@pytest.mark.parametrize(
    ("today", "difference"),
    [
        (changed(outcome="dropped"), "body.outcome is missing"),
        (changed(bound="dropped"), "body.bound is missing"),
        (changed(outcome=None), "body.outcome is null, and was text"),
        (changed(pinned=1), "body.pinned is a number, and was a flag"),
        (changed(reasons=[]), "body.reasons is empty, and was not"),
        (changed(reasons=[{"code": "no_gap"}]), "body.reasons[].text is missing"),
    ],
)
def test_a_lost_field_is_noticed_without_any_pin(today, difference):
    assert differences(RELEASED, today, []) == [difference]
