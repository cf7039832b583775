"""What admission is asked: the agency as it stands, who wants a place, and whom to try."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import cached_property
from typing import Self

from domain.agency import Agency, AgencySettings
from domain.caregivers import Caregiver
from domain.matching import demands_of
from domain.needs import Need, Stint, regulars_in, stint_between
from domain.patients import Patient
from domain.standing_week import care_ends, caseloads
from domain.stints import kept_shares, most_regulars
from domain.travel import Roads
from domain.wall_time import shifted
from solvers.admission.penalties import best_match
from solvers.model.changing_terms import has_one_routine
from solvers.model.problem import Bar, BlockedTime, Forecast

FormerAssignments = Mapping[tuple[str, str], Stint]
"""Assignments that were lost or no longer fit, by the ids of the patient and the need."""

PatientsOf = Mapping[str, Collection[str]]
"""Patients' ids, by the id of a caregiver."""


@dataclass(frozen=True, kw_only=True)
class StandingAgency:
    """The agency as it stands. Its mappings must not change while a solver reads them."""

    settings: AgencySettings
    caregivers: Mapping[str, Caregiver]
    patients: Mapping[str, Patient]
    roads: Roads
    patients_of: PatientsOf
    """At least each caregiver's patients. Listing more does no harm."""
    blocked_times: Mapping[str, Sequence[BlockedTime]] = field(default_factory=dict)
    """By caregiver: times of the week that absence or cover takes, which are better left alone."""
    away: Collection[str] = ()
    """The caregivers who are on leave for too long to take anyone on."""

    @cached_property
    def leaving(self) -> frozenset[str]:
        """The caregivers who have a last day."""
        return frozenset(key for key, caregiver in self.caregivers.items() if caregiver.last_day)

    def with_patients(self, changed: Collection[Patient]) -> Self:
        """This agency with these patients added, or in place of those with their ids."""
        if not changed:
            return self
        patients = {**self.patients, **{patient.id: patient for patient in changed}}
        patients_of = dict(self.patients_of)
        for caregiver_id, patient_ids in patients_by_caregiver(changed).items():
            patients_of[caregiver_id] = {*patients_of.get(caregiver_id, ()), *patient_ids}
        return replace(self, patients=patients, patients_of=patients_of)


@dataclass(frozen=True, slots=True, kw_only=True)
class StaffToTry:
    """Which caregivers to try. By default that is everyone."""

    only: Collection[str] | None = None
    """The only caregivers to try, where the others are known to have no room."""
    shortlists: Mapping[str, Sequence[str]] = field(default_factory=dict)
    """The only caregivers to try for each of these applicants."""


@dataclass(frozen=True, slots=True, kw_only=True)
class AdmissionOptions:
    """What counts, besides the applicants' priorities and travel."""

    sturdy: bool = False
    """Avoid a place that works only while a neighbouring visit breaks up a long drive."""
    forecast: Forecast | None = None
    """Likely referrals, for which to leave room."""
    travel_effort: int = 1
    """Multiplies the work that is spent on shortening travel."""
    weighted: bool = False
    """Take matching costs off the sum of priorities. Otherwise they only break ties."""


@dataclass(frozen=True, kw_only=True)
class AdmissionRequest:
    """Patients to place in an agency's standing week."""

    agency: StandingAgency
    applicants: Sequence[Patient]
    """In order of waiting. Their unplaced needs are placed, and their other needs stay."""
    first_day: date | None = None
    """When the new assignments begin. None is the start of time."""
    former: FormerAssignments = field(default_factory=dict)
    """Assignments to stay close to."""
    to_try: StaffToTry = field(default_factory=StaffToTry)
    options: AdmissionOptions = field(default_factory=AdmissionOptions)
    beside_shares: bool = False
    """Needs that have shares are placed in the same problem as the applicants."""

    @cached_property
    def is_shared(self) -> bool:
        """Whether days and teams have to be chosen one by one, which patterns cannot express."""
        if self.beside_shares or self.agency.settings.rota.weeks > 1:
            return True
        needs = ((patient, need) for patient in self.applicants for need in patient.needs)
        return any(need.unplaced and self._may_be_shared(patient, need) for patient, need in needs)

    def _may_be_shared(self, patient: Patient, need: Need) -> bool:
        if len(need.last_stint) > 1:
            return True
        return need.days_a_week > 1 and self.most_regulars(patient, need) > need.caregivers_needed

    def former_of(self, patient: Patient, need: Need) -> Stint:
        """Empty for a need that has nothing to stay close to."""
        return self.former.get((patient.id, need.id), ())

    def most_regulars(self, patient: Patient, need: Need) -> int:
        return most_regulars(self.agency.settings, need, self.former_of(patient, need))

    def kept_shares(self, need: Need) -> Stint:
        """Those that stay, from the first day, while the need's vacant shares are placed again."""
        return stint_between(kept_shares(need), self.first_day, None)

    @property
    def since(self) -> date:
        return self.first_day or date.min

    @cached_property
    def staff(self) -> list[Caregiver]:
        """The caregivers to try, in the agency's order."""
        everyone = self.agency.caregivers.values()
        if self.to_try.only is None:
            return list(everyone)
        return [caregiver for caregiver in everyone if caregiver.id in self.to_try.only]

    def staff_for(self, patient: Patient) -> list[Caregiver]:
        """The caregivers to try for one applicant."""
        shortlist = self.to_try.shortlists.get(patient.id)
        if shortlist is None:
            return self.staff
        return [self.agency.caregivers[caregiver_id] for caregiver_id in shortlist]

    def with_applicants(self, applicants: Sequence[Patient]) -> Self:
        return self if applicants == self.applicants else replace(self, applicants=applicants)

    def with_shortlists(self, shortlists: Mapping[str, Sequence[str]]) -> Self:
        return replace(self, to_try=replace(self.to_try, shortlists=shortlists))

    def with_steady_staff(self) -> Self:
        """Solvers see terms that are about to change only roughly, so a fallback does without."""
        steady = {caregiver.id for caregiver in self.staff if not caregiver.pending_changes}
        return replace(self, to_try=replace(self.to_try, only=steady))

    def without_forecast(self) -> Self:
        return replace(self, options=replace(self.options, forecast=None))

    def after(self, placed: Collection[Patient], applicants: Sequence[Patient]) -> Self:
        """The request for the next applicants, once `placed` have their assignments."""
        return replace(self, agency=self.agency.with_patients(placed), applicants=applicants)

    def last_day_of(self, patient: Patient, need: Need) -> date | None:
        """The last day of a need's care, where one is known."""
        return care_ends(patient, need, self.first_day, self.agency.settings.week_starts)

    def open_needs(self, patient: Patient) -> list[Need]:
        """The needs to place: those that are unplaced, and not over before the first day."""
        return [
            need
            for need in patient.needs
            if need.unplaced and (self.last_day_of(patient, need) or date.max) >= self.since
        ]

    def worth(self, patient: Patient) -> int:
        """The most that accepting the patient can add to the objective."""
        if not self.options.weighted:
            return patient.priority
        seats = sum(need.caregivers_needed for need in self.open_needs(patient))
        return patient.priority + seats * best_match(patient)

    @property
    def total_worth(self) -> int:
        """The most that accepting every applicant can add to the objective."""
        return sum(map(self.worth, self.applicants))

    def bars(self, patient: Patient, need: Need) -> list[Bar]:
        """For each seat of the need, the test of what keeps a caregiver from ever taking it."""
        return [self._bar(patient, need, seat) for seat in range(need.caregivers_needed)]

    def _bar(self, patient: Patient, need: Need, seat: int) -> Bar:
        demands = demands_of(patient, need, seat)
        known = patient.assigned_caregivers | regulars_in(self.former_of(patient, need))
        first_day = self.since
        last_day = self.last_day_of(patient, need) or date.max
        away = self.agency.away

        def bar(caregiver: Caregiver) -> str | None:
            if caregiver.pending_changes:
                mismatch = demands.obstacle_in_any(caregiver.terms_between(first_day, last_day))
            else:
                mismatch = demands.obstacle(caregiver)
            if mismatch:
                return mismatch
            if caregiver.id in patient.excluded_caregivers:
                return "excluded"
            if caregiver.first_day and first_day < caregiver.first_day:
                return "not_employed"
            if caregiver.last_day and caregiver.last_day < last_day:
                return "not_employed"
            if not has_one_routine(caregiver, first_day, last_day):
                return "terms_change"
            if caregiver.id in known:
                return None
            if caregiver.id in away:
                return "absent"
            return None if caregiver.on(first_day).accepts_new else "not_accepting"

        return bar

    def without_vacant_assignments(self, patient: Patient) -> Patient:
        """The patient without the assignments that placing them would replace."""
        if not patient.has_assignments:
            return patient
        needs = (self._until_first_day(need) if need.unplaced else need for need in patient.needs)
        return replace(patient, needs=tuple(needs))

    def _until_first_day(self, need: Need) -> Need:
        first_day = self.first_day_of(need)
        if first_day is None:
            return need.assigned(self.kept_shares(need))
        earlier = need.between(None, shifted(first_day, -1))
        return need.assigned([*earlier.assignments, *self.kept_shares(need)])

    def first_day_of(self, need: Need) -> date | None:
        """When the need's new stint begins. Shares that stay never begin sooner than they did."""
        kept = self.kept_shares(need)
        return kept[0].first_day if kept else self.first_day

    def kept_patients(self, caregiver_id: str) -> list[Patient]:
        """At least the caregiver's patients, with what they keep whatever becomes of applicants."""
        patient_ids = self.agency.patients_of.get(caregiver_id, ())
        if caregiver_id in self._applicants_of:
            patient_ids = {*patient_ids, *self._applicants_of[caregiver_id]}
        applicants = self._applicants_as_kept
        patients = self.agency.patients
        return [applicants.get(key) or patients[key] for key in sorted(patient_ids)]

    @cached_property
    def _applicants_as_kept(self) -> dict[str, Patient]:
        return {patient.id: self.without_vacant_assignments(patient) for patient in self.applicants}

    @cached_property
    def _applicants_of(self) -> PatientsOf:
        return patients_by_caregiver(self._applicants_as_kept.values())


def patients_by_caregiver(patients: Iterable[Patient]) -> PatientsOf:
    return {
        caregiver_id: {booking.patient.id for booking in caseload}
        for caregiver_id, caseload in caseloads(patients).items()
    }


def admission_request_of(
    agency: Agency, options: AdmissionOptions | None = None
) -> AdmissionRequest:
    """The request to place every unplaced patient of an agency document."""
    standing = StandingAgency(
        settings=agency,
        caregivers={caregiver.id: caregiver for caregiver in agency.caregivers},
        patients={patient.id: patient for patient in agency.patients},
        roads=Roads(agency.travel),
        patients_of=patients_by_caregiver(agency.patients),
    )
    return AdmissionRequest(
        agency=standing,
        applicants=[patient for patient in agency.patients if patient.unplaced],
        options=options or AdmissionOptions(),
    )
