"""A cover request is a snapshot of the agency."""

from dataclasses import replace

from daemon.policy import Policy
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.cover_request import cover_request
from solvers.cover.solve import cover
from solvers.deadline import Deadline
from solvers.search.budget import Budget
from solvers.search.solve import SearchParams
from tests.support.build import agency, caregiver, fixed
from tests.support.office import Office


def test_later_changes_to_the_agency_do_not_reach_a_request():
    office = Office(agency([caregiver("a"), caregiver("b")], [fixed("p", "a", "09:00")]))
    state = office.state
    visit = replace(state.visits_of("p")[0], team=(None,))

    def request():
        state.put("visit", visit.id, visit)
        context = DecisionContext(state, Policy(), office.now, office.now)
        return cover_request(context, [visit], first_day=visit.day, only=["b"])

    def teams(request):
        covered = cover(request, SearchParams(), Budget(Deadline(60)))
        return [found.team for found in covered.visits]

    before_the_sick_call = request()
    office.sick("b", "01-04 06:00", "01-11 00:00")
    assert teams(request()) == []
    assert teams(before_the_sick_call) == [("b",)]
