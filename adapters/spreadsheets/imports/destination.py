"""The agency that an import fills."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import date

from domain.caregivers import Caregiver
from domain.cycles import WEEKLY, Cycle
from domain.patients import Patient
from domain.travel import Roads, Travel


@dataclass(frozen=True, slots=True, kw_only=True)
class Destination:
    """What the agency has already, and those of its settings that bear on the tables."""

    exists: bool = False
    staff: tuple[Caregiver, ...] = ()
    in_care: tuple[Patient, ...] = ()
    roads: Roads = field(default_factory=lambda: Roads(Travel()))
    cycle: Cycle | None = None
    max_regulars: int | None = None

    @property
    def rota(self) -> Cycle:
        return self.cycle or WEEKLY

    def every_terms(self) -> Iterator[Caregiver]:
        """Each caregiver as they are, and as each pending change makes them."""
        for caregiver in self.staff:
            yield from caregiver.terms_between(date.min, date.max)
