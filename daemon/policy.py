"""Admission policies. The daemon and the simulator use the very same objects.

All have the same waiting list: whoever does not fit waits until placed or discharged, and is tried
again whenever room may have appeared. They differ in where a patient is put, and `batch` in when
a referral is first tried.
"""

import random
from dataclasses import dataclass
from datetime import date
from typing import Literal

from domain.state import State
from domain.wall_time import day_of
from solvers.model.problem import Forecast, LikelyReferral
from solvers.search.solve import Method

PolicyName = Literal["greedy", "batch", "lookahead"]

FEWEST_KNOWN, MOST_SAMPLED = 10, 48
"""Patients to learn from. With fewer, `lookahead` goes by travel alone."""


@dataclass(frozen=True, slots=True)
class Policy:
    """Searches are bounded by work. `time_limit`, in seconds an event, is the net below that."""

    name: PolicyName = "lookahead"
    time_limit: float = 10.0
    seed: int = 0
    batch_days: int = 3
    batch_method: Literal["lbbd", "lns"] = "lbbd"

    @property
    def method(self) -> Method:
        return (
            "greedy"
            if self.name == "greedy"
            else self.batch_method
            if self.name == "batch"
            else "auto"
        )

    def batch_is_due(self, last: date | None, today: date) -> bool:
        """Also true under the other policies, for referrals left over from a time of batches."""
        period = self.batch_days if self.name == "batch" else 1
        return last is None or day_of(last) // period < day_of(today) // period

    def forecast(self, state: State, today: date) -> Forecast | None:
        """Likely referrals: a sample of those in care, waiting or lately discharged."""
        if self.name != "lookahead":
            return None
        known = {
            name: d.patient for name, d in state.departures.items() if d.patient
        } | state.patients
        if len(known) < FEWEST_KNOWN:
            return None
        names = random.Random(f"{self.seed}/{today}").sample(
            sorted(known), min(len(known), MOST_SAMPLED)
        )
        patients = [known[name] for name in names]
        return Forecast(
            [
                LikelyReferral(patient.place, need.bare())
                for patient in patients
                for need in patient.needs
            ]
        )
