"""Small agencies whose patients' days are shared."""

from domain.documents.json import read_agency
from tests.support.build import EVERY_DAY, WORKDAYS, agency, at, caregiver, need, patient
from tests.support.office import Office

WEEKEND = "sat sun"
FORTNIGHT = {"weeks": 2, "first_day": "2027-01-04"}


class ReadBackOffice(Office):
    """After each event nothing is broken, and its document opens an office with the same rota."""

    def send(self, kind, **fields):
        decision = super().send(kind, **fields)
        assert self.violations() == []
        assert self.conflicts() == []
        document = self.document()
        read_agency(document)
        reopened = Office(document, now=self.now)
        for own in document["patients"]:
            if not self.state.is_waiting(self.state.patients[own["id"]]):
                assert promises(reopened, own["id"]) == promises(self, own["id"])
        return decision


def promises(office, patient_id):
    """When each visit that lies ahead is due, and with whom, for those that have a regular."""
    visits = office.state.visits_of(patient_id, office.minute + 1)
    staffed = (visit for visit in visits if not visit.cancelled and any(visit.usual_team))
    return {(visit.need, visit.usual_start, visit.usual_team) for visit in staffed}


def weekender(name, **more):
    return caregiver(name, days=WEEKEND, **more)


def daily(shares=None, window="09:00-12:00", **more):
    """A need for every day, which two caregivers may share."""
    given = {"shares": shares} if shares else {}
    return need(window, EVERY_DAY, **{"max_regulars": 2, **given, **more})


def shared_office(*others, **settings):
    """`p` has `a` on weekdays and `b` at the weekend, at 10:20."""
    p = patient("p", daily([at("a", "10:20", WORKDAYS), at("b", "10:20", WEEKEND)]))
    return ReadBackOffice(agency([caregiver("a"), weekender("b"), *others], [p], **settings))


def going(office, first, last, patient_id="p"):
    """Who makes each visit: `a`, `ab` for a team, `(c)` for a stand-in, and `-` for nobody."""
    words = []
    for line in office.due(patient_id, first, last):
        _, _, status, *team = line.split()
        names = "".join(sorted(team))
        words.append({"planned": names, "covered": f"({names})", "uncovered": "-"}[status])
    return " ".join(words)
