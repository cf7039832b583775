"""The master problem: which shifts, with visits counted only in totals. It bounds every roster."""

from collections import defaultdict
from collections.abc import Sequence

from domain.wall_time import DAY
from solvers.rostering.exact.base_model import Core, Scope, Work
from solvers.rostering.exact.inequalities import kinds_of, least_drives_in
from solvers.rostering.exact.labour_rules import keep_labour_rules
from solvers.rostering.exact.linear import ZERO, Sum, total
from solvers.rostering.exact.time_indexed_model import (
    Use,
    at_once,
    meal_starts,
    suits_slots,
    whole_shifts,
)
from solvers.rostering.incumbent import Incumbent
from solvers.rostering.instance import RosterInstance

MOST_GROUPS = 400


class Totals:
    """On a grid of slots, no more visits and breaks run at once than there are caregivers on duty.
    Otherwise, shifts are at least as long as the visits that only they can hold."""

    def __init__(self, layout: RosterInstance, everyone: bool) -> None:
        by_slot = suits_slots(layout)
        self.core = core = Core(layout, Scope(everyone=everyone), by_slot)
        self.layout, self.model = layout, core.model
        work = whole_shifts(core) if layout.plan.work_time == "whole_shift" else self._untimed()
        self._enough_minutes(work)
        self._enough_able(work)
        off_preferred = ZERO
        if by_slot:
            self._enough_hands()
            core.keep_links()
            off_preferred = core.off_preferred()
        keep_labour_rules(core, work, timed=False)
        core.set_objective(work, self._least_pairs(), off_preferred)

    def shifts(self, values: Sequence[int]) -> frozenset[int]:
        return frozenset(s for s, flag in enumerate(self.core.on) if flag.at(values))

    def _untimed(self) -> Work:
        layout, model, work = self.layout, self.model, whole_shifts(self.core)
        for s, duty in enumerate(layout.duties):
            longest = min(duty.closes - duty.opens, layout.limits[duty.carer].daily)
            work.busy[s], work.minutes[s] = model.flag(), model.number(0, longest)
            model.at_most(work.busy[s], self.core.on[s])
            model.at_most(work.minutes[s], work.busy[s] * longest)
        return work

    def _enough_minutes(self, work: Work) -> None:
        layout, served, drives = self.layout, self.core.served, least_drives_in(self.layout)
        options, whole = (
            [frozenset(own) for own in layout.options],
            layout.plan.work_time == "whole_shift",
        )
        groups: dict[frozenset[int], None] = {frozenset().union(*options): None}
        for seats in kinds_of(layout).values():
            by_day = defaultdict[int, set[int]](set)
            for s in {s for seat in seats for s in options[seat]}:
                by_day[layout.duties[s].day].add(s)
            groups |= dict.fromkeys(
                map(frozenset, (set().union(*by_day.values()), *by_day.values()))
            )
        groups |= dict.fromkeys([] if whole else options)
        for group in list(groups)[:MOST_GROUPS]:
            bound = [layout.visit[seat] for seat, own in enumerate(options) if own <= group]
            needed = total(served[v] * (layout.minutes[v] + drives[v]) for v in bound)
            self.model.at_most(needed, total(work.minutes[s] for s in group))

    def _enough_able(self, work: Work) -> None:
        """Each visit needs a shift for each of its seats, of caregivers who may make it."""
        layout, served, stated = self.layout, self.core.served, set[tuple[frozenset[int], int]]()
        worked = self.core.on if layout.plan.work_time == "whole_shift" else work.busy
        for v, team in enumerate(layout.seats_of):
            options = [frozenset(layout.options[seat]) for seat in team]
            for group, count in {(g, sum(own <= g for own in options)) for g in options} - stated:
                self.model.at_most(served[v] * count, total(worked[s] for s in group))
                stated |= {(group, count)} if served[v].is_always(1) else set()

    def _enough_hands(self) -> None:
        layout, core, model, uses = self.layout, self.core, self.model, list[Use]()
        for v, windows in enumerate(core.windows):
            made = dict(windows)
            if not core.served[v].is_always(1):
                made = {span: model.flag() for span in windows}
                model.equal(total(made.values()), core.served[v])
                for span, flag in made.items():
                    model.at_most(flag, windows[span])
            seats = len(layout.seats_of[v])
            uses += [(t, t + layout.minutes[v], flag * seats) for (t, _), flag in made.items()]
        by_day = defaultdict(list)
        for s, duty in enumerate(layout.duties):
            by_day[duty.day].append((duty.opens, duty.closes, core.on[s]))

        def on_duty(since: int, until: int) -> Sum:
            near = (*by_day[since // DAY - 1], *by_day[since // DAY])
            return total(on for opens, closes, on in near if opens <= since and until <= closes)

        edges = sorted({edge for duty in layout.duties for edge in (duty.opens, duty.closes)})
        for edge in edges:  # a visit across a change of shift needs someone who stays
            across = total(flag for since, until, flag in uses if since < edge < until)
            model.at_most(across, on_duty(edge - 1, edge + 1))
        uses += [
            *self._breaks(sorted({until for _, until, _ in uses})),
            *((t, t + 1, ZERO) for t in edges),
        ]
        for moment, running in at_once(uses):
            model.at_most(running, on_duty(moment, moment + 1))

    def _breaks(self, ends: list[int]) -> list[Use]:
        layout, alike, uses = self.layout, defaultdict(list), list[Use]()
        for s, duty in enumerate(layout.duties):
            if duty.closes - duty.opens > layout.limits[duty.carer].meal_after:
                alike[duty.meal, layout.limits[duty.carer].meal_minutes].append(s)
        for (_, minutes), duties in alike.items():
            own = [
                (t, t + minutes, self.model.number(0, len(duties)))
                for t in meal_starts(layout, duties[0], ends)
            ]
            self.model.equal(
                total(count for _, _, count in own), total(self.core.on[s] for s in duties)
            )
            uses += own
        return uses

    def _least_pairs(self) -> Sum:
        """Each patient meets at least the largest team that is certain to come."""
        teams = defaultdict[int, int](int)
        for v, seats in enumerate(self.layout.seats_of):
            if self.core.served[v].is_always(1):
                teams[self.layout.patient[v]] = max(teams[self.layout.patient[v]], len(seats))
        return Sum(sum(teams.values()))


def choose_shifts(best: Incumbent, share: float) -> frozenset[int] | None:
    """Bound the plan in this share of the time left, and give the shifts that go with the bound."""
    for everyone in (True, False) if best.complete or not best.solution else (False,):
        totals = Totals(best.layout, everyone)
        values, bound = totals.model.by_highs(best.deadline.share(share), gap=1e-4 * everyone)
        best.limit(bound, everyone)
        if values is not None:
            return totals.shifts(values)
        if best.complete or best.deadline.passed:
            break
    return None
