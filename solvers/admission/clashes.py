"""Finds the rule that keeps a patient's needs from fitting together."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from domain.caregivers import LIMITS
from domain.reasons import Reason
from solvers.admission.alone import fits_alone
from solvers.admission.request import AdmissionRequest
from solvers.deadline import Deadline


def with_its_cause(request: AdmissionRequest, clash: Reason, deadline: Deadline) -> Reason:
    """The one applicant's `needs_clash`, naming a rule without which a place is seen to exist."""
    for rule, without_it in _without_each_rule(request):
        if deadline.passed:
            break
        if fits_alone(without_it, "greedy", deadline):
            return replace(clash, text=f"each need fits by itself, but not all of them {rule}")
    return clash


def _without_each_rule(request: AdmissionRequest) -> Iterator[tuple[str, AdmissionRequest]]:
    """The patient's own rules come first, since they are the easiest to change."""
    (patient,) = request.applicants
    if most := patient.max_caregivers:
        uncapped = replace(patient, max_caregivers=None)
        rule = f"with at most {most} caregiver(s) (`max_caregivers`)"
        yield rule, request.with_applicants([uncapped])
    if gap := patient.min_gap_minutes:
        no_gap = replace(patient, min_gap_minutes=0)
        rule = f"with {gap} minutes between visits (`min_gap_minutes`)"
        yield rule, request.with_applicants([no_gap])
    for need in patient.needs:
        if need.after:
            unlinked = patient.with_need(replace(need, after=None))
            rule = f"with the link {need.id} after {need.after.need}"
            yield rule, request.with_applicants([unlinked])
    for field in LIMITS:
        if any(getattr(caregiver, field) is not None for caregiver in request.staff):
            yield f"within the caregivers' limit `{field}`", _without_limit(request, field)


def _without_limit(request: AdmissionRequest, field: str) -> AdmissionRequest:
    lifted: dict[str, Any] = {field: None}
    staff = {key: replace(member, **lifted) for key, member in request.agency.caregivers.items()}
    return replace(request, agency=replace(request.agency, caregivers=staff))
