"""Cover keeps to its time: a week that is too large comes in parts, and the rest waits."""

from daemon.scheduling import cover
from solvers.cover import parts
from tests.support.build import agency, caregiver, fixed
from tests.support.office import Office, codes


def office_with_three_days():
    patients = [fixed("p", "a", "09:00", "mon tue wed", window="09:00-10:00")]
    return Office(agency([caregiver("a"), caregiver("b")], patients))


def test_a_week_that_is_too_large_is_covered_in_parts_the_soonest_first(monkeypatch):
    monkeypatch.setattr(parts, "MOST_SEATS", 2)
    asked = []
    solve = cover.cover_at_any_size

    def noting(request, *more):
        asked.append([visit.date.day for visit in request.visits])
        return solve(request, *more)

    monkeypatch.setattr(cover, "cover_at_any_size", noting)
    office = office_with_three_days()
    office.sick("a", "01-04 06:00", "01-07 00:00")
    assert asked == [[4, 5], [6]]
    assert not office.state.uncovered


def test_visits_that_the_time_limit_leaves_say_so_and_are_tried_the_next_day(monkeypatch):
    office = office_with_three_days()
    with monkeypatch.context() as patch:
        patch.setattr(cover, "SEARCH_SHARE", 0)
        decision = office.sick("a", "01-05 06:00", "01-07 00:00")
    assert codes(decision)[0] == "not_reached"
    assert office.due("p", "01-06") == ["01-06 09:00 uncovered"]
    office.go_to("01-05 06:00")
    assert office.due("p", "01-06") == ["01-06 09:00 covered b"]
