"""The rules on visits and on who makes them, one function each."""

from collections import defaultdict
from itertools import pairwise

from domain.wall_time import DAY
from solvers.arrays import HUGE
from solvers.rostering.exact.base_model import BaseModel, WorkVariables
from solvers.rostering.exact.linear import ZERO, Sum, total
from solvers.rostering.numbered import Link, NumberedVisit

Meetings = dict[tuple[int, int], Sum]
"""By patient and caregiver, whether they meet. It has only the pairs for which that matters."""


def keep_visit_rules(base: BaseModel, work: WorkVariables) -> Meetings:
    keep_links(base)
    _full_teams(base, work)
    _series_alike(base, work)
    return _continuity(base, work)


def keep_links(base: BaseModel) -> None:
    """Keep linked visits apart, wherever both are covered."""
    model = base.model
    for link in base.instance.links:
        both = base.served[link.first], base.served[link.second]
        if any(served.is_always(0) for served in both):
            continue
        if link.in_days:
            later_by = base.day(link.second) - base.day(link.first)
        else:
            later_by = base.start[link.second] - base.start[link.first]
        if link.before == HUGE:
            model.at_most(link.after, later_by, *both)
        elif base.has_only_slots(link.first) and base.has_only_slots(link.second):
            _keep_slots_apart(base, link)
        else:
            earlier = base.scope.start_from
            hint = earlier.starts[link.first] < earlier.starts[link.second] if earlier else None
            in_order = model.flag(hint)
            model.at_most(link.after, later_by, in_order, *both)
            model.at_most(link.before, later_by * -1, 1 - in_order, *both)


def _keep_slots_apart(base: BaseModel, link: Link) -> None:
    both = base.served[link.first], base.served[link.second]
    for (start, _), chosen in base.windows[link.first].items():
        too_close = [
            other_chosen
            for (other_start, _), other_chosen in base.windows[link.second].items()
            if -link.before < other_start - start < link.after
        ]
        base.model.at_most(total([chosen, *too_close]), 1, *both)


def _full_teams(base: BaseModel, work: WorkVariables) -> None:
    """Each seat of a covered visit is filled once, and no two by the same caregiver."""
    for wanted, served in zip(base.instance.visits, base.served, strict=True):
        for seat in wanted.seats:
            base.model.equal(total(work.goes[seat].values()), served)
        if len(wanted.seats) > 1:
            for caregiver in work.who_may_take(wanted.seats):
                base.model.at_most(work.goes_to(wanted.seats, caregiver), 1)


def _series_alike(base: BaseModel, work: WorkVariables) -> None:
    """The visits of a series are covered all or none, at one time of day and by few caregivers."""
    model = base.model
    visits = base.instance.visits
    by_series = defaultdict(list)
    for visit, wanted in enumerate(visits):
        if wanted.series:
            by_series[wanted.series].append(visit)
    for one, other in (pair for series in by_series.values() for pair in pairwise(series)):
        model.equal(base.served[one], base.served[other])
        days_apart = base.day(one) - base.day(other)
        drift = base.start[one] - base.start[other] - days_apart * DAY
        model.at_most(drift, 0, base.served[one])
        model.at_most(0, drift, base.served[one])
    for series in by_series.values():
        wanted_visits = [visits[visit] for visit in series]
        if wanted_visits[0].regulars == 1:
            _one_team(base, work, wanted_visits)
        else:
            _few_regulars(base, work, wanted_visits)


def _one_team(base: BaseModel, work: WorkVariables, series: list[NumberedVisit]) -> None:
    for one, other in pairwise(series):
        for seat, other_seat in zip(one.seats, other.seats, strict=True):
            goes = work.goes[seat]
            other_goes = work.goes[other_seat]
            for caregiver in goes.keys() | other_goes.keys():
                base.model.equal(goes.get(caregiver, ZERO), other_goes.get(caregiver, ZERO))


def _few_regulars(base: BaseModel, work: WorkVariables, series: list[NumberedVisit]) -> None:
    able = {caregiver for wanted in series for caregiver in work.who_may_take(wanted.seats)}
    is_regular = [
        base.model.any_of([work.goes_to(wanted.seats, caregiver) for wanted in series])
        for caregiver in sorted(able)
    ]
    base.model.at_most(total(is_regular), series[0].regulars * len(series[0].seats))


def _continuity(base: BaseModel, work: WorkVariables) -> Meetings:
    """No patient meets more caregivers than their caps allow."""
    instance = base.instance
    caps = [instance.caps(patient) for patient in range(len(instance.problem.patients))]
    pairs_cost = instance.weights.of("patient_caregiver_pairs")
    visits_by_pair = defaultdict[tuple[int, int], list[Sum]](list)
    for wanted in instance.visits:
        if caps[wanted.patient] or pairs_cost:
            for caregiver in work.who_may_take(wanted.seats):
                goes = work.goes_to(wanted.seats, caregiver)
                visits_by_pair[wanted.patient, caregiver].append(goes)
    meets = {pair: base.model.any_of(flags) for pair, flags in visits_by_pair.items()}
    for patient, own_caps in enumerate(caps):
        for cap in own_caps:
            met = total(meets.get((patient, caregiver), ZERO) for caregiver in cap.caregivers)
            base.model.at_most(met, cap.most)
    return meets
