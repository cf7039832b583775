"""Admission policies. The daemon and the simulator use the very same objects.

All have the same waiting list: whoever does not fit waits until placed or discharged, and is tried
again whenever room may have appeared. They differ in where a patient is put, and `batch` in when
a referral is first tried.
"""

import random
from dataclasses import dataclass, replace
from datetime import date
from typing import Literal

from domain.state import State
from domain.wall_time import day_of
from solvers.model.problem import Forecast, LikelyReferral
from solvers.search.solve import Method

PolicyName = Literal["greedy", "batch", "lookahead"]

FEWEST_KNOWN = 10
"""With fewer patients to learn from, `lookahead` goes by travel alone."""
MOST_SAMPLED = 48


@dataclass(frozen=True, slots=True)
class Policy:
    """How an agency's events are decided.

    Searches are bounded by work, so that they repeat. `time_limit`, in seconds for one event, is
    only a safety net.
    """

    name: PolicyName = "lookahead"
    time_limit: float = 10.0
    seed: int = 0
    batch_days: int = 3
    batch_method: Literal["lbbd", "lns"] = "lbbd"
    needs_at_once: int | None = 100
    """More unplaced needs than this are tried in the steps of an intake. None: nothing ever is."""
    offers_chains: bool = True
    """An offer changes no visit, so a replay that only counts visits need not look for one."""

    @property
    def method(self) -> Method:
        if self.name == "greedy":
            return "greedy"
        if self.name == "batch":
            return self.batch_method
        return "auto"

    def without_steps(self) -> "Policy":
        """For trying events out, where each decision has to show all that it leads to."""
        return replace(self, needs_at_once=None)

    def batch_is_due(self, last_advance: date | None, today: date) -> bool:
        """Also true under the other policies, for referrals left over from a time of batches."""
        if last_advance is None:
            return True
        period = self.batch_days if self.name == "batch" else 1
        return day_of(last_advance) // period < day_of(today) // period

    def forecast(self, state: State, today: date) -> Forecast | None:
        """Likely referrals: a sample of those in care, waiting or lately discharged."""
        if self.name != "lookahead":
            return None
        discharged = (departure.patient for departure in state.departures.values())
        known = {patient.id: patient for patient in discharged if patient} | state.patients
        if len(known) < FEWEST_KNOWN:
            return None
        generator = random.Random(f"{self.seed}/{today}")
        sampled = generator.sample(sorted(known), min(len(known), MOST_SAMPLED))
        patients = [known[patient_id] for patient_id in sampled]
        return Forecast(
            [LikelyReferral(patient.place, need) for patient in patients for need in patient.needs]
        )
