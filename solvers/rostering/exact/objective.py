"""The objective of an exact model. It mirrors `domain.rostering.objective`."""

from collections import defaultdict
from collections.abc import Iterator

from domain.wall_time import DAY
from solvers.rostering.exact.base_model import BaseModel, WorkVariables
from solvers.rostering.exact.linear import ZERO, Sum, total
from solvers.rostering.exact.visit_rules import Meetings


def set_exact_objective(base: BaseModel, work: WorkVariables, meets: Meetings) -> None:
    """For a model that knows who makes each visit, and when."""
    wishes_count = base.instance.weights.of("minutes_from_preferred")
    off_preferred = minutes_from_preferred(base) if wishes_count else ZERO
    set_objective(base, work, total(meets.values()), off_preferred)


def set_objective(base: BaseModel, work: WorkVariables, pairs: Sum, off_preferred: Sum) -> None:
    """`pairs` and `off_preferred` are the amounts of those two terms, or lower bounds on them."""
    weights = base.instance.weights
    visits = zip(base.instance.visits, base.served, strict=True)
    parts = [(1 - served) * wanted.worth for wanted, served in visits]
    parts += _staff_costs(base, work)
    parts.append(work.travel * weights.of("travel_minutes"))
    parts.append(pairs * weights.of("patient_caregiver_pairs"))
    parts.append(off_preferred * weights.of("minutes_from_preferred"))
    if price := weights.of("minutes_beyond_contract"):
        parts += [minutes * price for minutes in _minutes_beyond_contract(base, work)]
    if weights.of("imbalance"):
        parts.append(_imbalance(base, work) * weights.of("imbalance"))
    base.model.objective = total(parts)


def minutes_from_preferred(base: BaseModel) -> Sum:
    model = base.model
    parts = []
    for visit, wanted in enumerate(base.instance.visits):
        wish = wanted.preferred_start
        windows = base.windows[visit]
        if wish is None or not windows:
            continue
        served = base.served[visit]
        if served.is_always(1) and base.has_only_slots(visit):
            parts += [chosen * abs(slot % DAY - wish) for (slot, _), chosen in windows.items()]
            continue
        late_by = base.start[visit] - base.day(visit) * DAY - wish
        distance = model.number(0, DAY)
        model.at_most(late_by, distance, served)
        model.at_most(late_by * -1, distance, served)
        parts.append(distance)
    return total(parts)


def _staff_costs(base: BaseModel, work: WorkVariables) -> Iterator[Sum]:
    """What the shifts cost, with the work in them, and then the caregivers who are used."""
    instance = base.instance
    weights = instance.weights
    used = [
        base.model.any_of([work.busy[shift], *work.entered[shift]])
        if hours.regular
        else base.on[shift]
        for shift, hours in enumerate(instance.shifts)
    ]
    for shift, hours in enumerate(instance.shifts):
        yield used[shift] * instance.shift_cost(shift, weights.levels)
        if hours.regular:
            yield Sum(weights.of("wages") * instance.wage(shift))
        in_its_cost = instance.whole_shifts and not hours.regular
        if not in_its_cost:
            yield work.minutes[shift] * weights.of("working_minutes")
    for given, caregiver in zip(instance.problem.caregivers, instance.caregivers, strict=True):
        if price := weights.of("staff_cost") * given.cost:
            yield base.model.any_of([used[shift] for shift in caregiver.shifts]) * price


def _minutes_beyond_contract(base: BaseModel, work: WorkVariables) -> Iterator[Sum]:
    """For each caregiver and week, at least the work that is not paid for in any case."""
    model = base.model
    for caregiver in base.instance.caregivers:
        weeks = defaultdict(list)
        for shift in caregiver.shifts:
            weeks[base.instance.shifts[shift].week].append(work.minutes[shift])
        for minutes in weeks.values():
            over = total(minutes) - caregiver.contracted_minutes
            beyond = model.number(0, model.most(over))
            model.at_most(over, beyond)
            yield beyond


def _imbalance(base: BaseModel, work: WorkVariables) -> Sum:
    """At least the most minutes of care less the fewest, among the caregivers who give any."""
    instance = base.instance
    model = base.model
    all_care = sum(wanted.minutes for wanted in instance.visits)
    most_care = model.number(0, all_care)
    spread = model.number(0, all_care)
    seats_by_caregiver = defaultdict[int, dict[int, Sum]](dict)
    for seat, goes in enumerate(work.goes):
        for caregiver, takes in goes.items():
            seats_by_caregiver[caregiver][seat] = takes
    for seats in seats_by_caregiver.values():
        care = total(takes * instance.visit_at(seat).minutes for seat, takes in seats.items())
        model.at_most(care, most_care)
        gives_care = model.any_of(list(seats.values()))
        model.at_most(most_care - care, spread, gives_care)
    return spread
