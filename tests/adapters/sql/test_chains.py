"""An offer and a chain are stored: they outlast a restart, and an erasure reaches them."""

from tests.adapters.sql.test_owed_care import erased, send_all
from tests.support.build import agency, caregiver, fixed
from tests.support.daemons import NORTH, send, served
from tests.support.office import iso

SICK = {"type": "sick_call", "caregiver": "a", "from": iso("01-04 06:00")}


def north():
    patients = [
        fixed("lost", "a", "09:00", window="09:00-10:00", excluded_caregivers=["c"]),
        fixed("mrn-77", "b", "09:00", window="09:00-10:00"),
    ]
    return agency([caregiver(name) for name in "abc"], patients)


def monday(http):
    days = {"from": "2027-01-04", "to": "2027-01-04"}
    visits = http.get(f"{NORTH}/visits", params=days).json()["visits"]
    return {visit["patient"]: visit for visit in visits}


def teams(http):
    return {patient: visit["caregivers"] for patient, visit in monday(http).items()}


def test_a_chain_is_offered_accepted_and_unwound_across_restarts(tmp_path):
    with served(tmp_path, north()) as http:
        offer = send(http, {"id": "s", **SICK, "until": iso("01-05 00:00")})["reasons"][-1]
    with served(tmp_path) as http:
        assert monday(http)["lost"]["reasons"][-1] == offer
        fields = {"visit": offer["visit"], "chain": offer["chain"]}
        send_all(http, {"id": "c", "type": "cover_by_chain", **fields})
        assert teams(http) == {"lost": ["b"], "mrn-77": ["c"]}
    with served(tmp_path) as http:
        send_all(http, {"id": "b", "type": "back_early", "caregiver": "a"})
        assert teams(http) == {"lost": ["a"], "mrn-77": ["b"]}


def test_a_patient_is_erased_from_the_chains_of_others(tmp_path):
    with served(tmp_path, north()) as http:
        offer = send(http, {"id": "s", **SICK, "until": iso("01-12 00:00")})["reasons"][-1]
        accepting = {"type": "cover_by_chain", "visit": offer["visit"], "chain": offer["chain"]}
        send_all(http, {"id": "c", **accepting})
        send_all(
            http, {"id": "d", "type": "discharge", "patient": "mrn-77", "at": iso("01-13 08:00")}
        )
        assert "mrn-77" not in erased(tmp_path, "mrn-77")
