"""Whether a referral would fit if more caregivers shared its week."""

from collections.abc import Sequence
from dataclasses import replace

from domain.needs import Need
from domain.patients import Patient
from domain.reasons import Reason
from solvers.admission.alone import fits_alone
from solvers.admission.request import AdmissionRequest
from solvers.deadline import Deadline

IN_WORDS = {2: "two", 3: "three", 4: "four"}
"""The numbers of regulars that are suggested."""
WORKING_WEEK = 5
_OF_THE_ROTA = {"outside_shift", "days_in_row", "some_days"}
"""The obstacles which say that someone does not work on enough of the days."""


def shared_among(request: AdmissionRequest, regulars: int) -> AdmissionRequest:
    """The request with so many regulars allowed for each need of its one applicant."""
    (patient,) = request.applicants
    needs = (
        replace(need, max_regulars=regulars) if _gains(request, need, regulars) else need
        for need in patient.needs
    )
    return request.with_applicants([patient.with_needs(needs)])


def numbers_worth_trying(request: AdmissionRequest) -> list[int]:
    """Those that would allow the one applicant more regulars than they may have now."""
    needs = request.applicants[0].needs
    return [count for count in IN_WORDS if any(_gains(request, need, count) for need in needs)]


def sharing_text(regulars: int) -> str:
    return f"yes, if {IN_WORDS[regulars]} caregivers shared the week"


def is_daily(patient: Patient) -> bool:
    """They have a need on more days than most people work."""
    return any(need.days_a_week > WORKING_WEEK for need in patient.needs)


def sharing_hint(
    request: AdmissionRequest, reasons: Sequence[Reason], deadline: Deadline
) -> list[Reason]:
    """For one refused applicant, the reason that suggests it, if it is seen to work.

    It is tried only where the rota is in the way, so that an ordinary refusal stays quick.
    """
    (patient,) = request.applicants
    if not (is_daily(patient) or any(reason.code in _OF_THE_ROTA for reason in reasons)):
        return []
    for regulars in numbers_worth_trying(request):
        if not deadline.passed and fits_alone(shared_among(request, regulars), "greedy", deadline):
            advice = f"set `max_regulars` to {regulars}, on the needs or on the agency"
            text = f"{sharing_text(regulars)}: {advice}"
            return [Reason(code="shared_week", text=text, patient=patient.id)]
    return []


def _gains(request: AdmissionRequest, need: Need, regulars: int) -> bool:
    settings = request.agency.settings
    visits = need.days_a_week * settings.rota.weeks // (need.every_weeks or 1)
    return need.unplaced and settings.regulars_for(need) < min(regulars, visits)
