"""The agency's caregivers and patients: all of them in brief, or one of them in full."""

from datetime import date
from typing import Literal

from domain.caregivers import Caregiver
from domain.documents.responses.rounds import AbsenceResponse, VisitDetails
from domain.fields import Clock, Date, Weekdays, response
from domain.needs import Team
from domain.patients import Patient
from domain.reasons import Reason

PatientStatus = Literal["in care", "waiting", "on hold", "discharged"]


@response
class CaregiverSummary:
    """A caregiver in brief. What is empty is left out."""

    id: str
    name: str | None = None
    phone: str | None = None
    skills: tuple[str, ...] | None = None
    traits: tuple[str, ...] | None = None
    transport: str | None = None


@response
class LaterAddress:
    """Where a patient will live from a day on, by a change that is pending."""

    from_day: Date
    place: str
    address: str | None = None


@response
class PatientSummary:
    """A patient in brief. What is empty is left out."""

    id: str
    name: str | None = None
    phone: str | None = None
    place: str
    address: str | None = None
    status: PatientStatus
    later_addresses: tuple[LaterAddress, ...] | None = None

    def address_on(self, day: date) -> str | None:
        for later in reversed(self.later_addresses or ()):
            if later.from_day <= day:
                return later.address
        return self.address


@response
class Directory:
    """Every caregiver and patient, with the patients who were discharged lately."""

    caregivers: tuple[CaregiverSummary, ...]
    patients: tuple[PatientSummary, ...]


@response
class PatientRecord:
    """One patient, with their visits from today on. `reasons` say why they have no place."""

    patient: Patient
    status: PatientStatus
    reasons: tuple[Reason, ...]
    visits: tuple[VisitDetails, ...]


@response
class CaseloadAssignment:
    """An assignment in which a caregiver has a part. A null in `caregivers` is an empty seat."""

    patient: str
    need: str
    minutes: int
    caregivers: Team
    days: Weekdays
    weeks: tuple[int, ...] | None = None
    start: Clock
    first_day: Date | None = None
    last_day: Date | None = None


@response
class CaregiverRecord:
    """One caregiver, with those of their absences and assignments that are not over."""

    caregiver: Caregiver
    absences: tuple[AbsenceResponse, ...]
    assignments: tuple[CaseloadAssignment, ...]
