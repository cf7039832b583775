"""Bounds the value of an oversubscribed intake by the time that the caregivers have.

Give each task's visit a price for each day. No schedule is worth more than what the applicants
would gain at those prices, plus the most that the caregivers could earn at them. That holds for
any prices, so they are raised where more is asked for than offered, and the least sum is kept.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from solvers.arrays import Array
from solvers.deadline import Deadline
from solvers.kernels.capacity import earn_most
from solvers.model.floating.capacity import Supply, supply_of
from solvers.model.floating.demand import PricedDemand
from solvers.model.floating.layout import FloatingLayout
from solvers.search.incumbent import whole_bound

TINY = 1e-9


@dataclass(frozen=True, slots=True, kw_only=True)
class PricingParams:
    """The tuning. Steps are in the logarithm of a price, and shrink from the first to the last."""

    most_steps: int = 160
    fewest_steps: int = 60
    work: float = 5e8
    first_step: float = 0.03
    shrinking: float = 0.1
    day_step: float = 10.0
    """All of a day's prices also move together, so many times as far."""
    hour_step: float = 3.0
    """And those of one part of a day."""
    part_minutes: int = 120
    toll_step: float = 20.0
    longest_drive: int = 30
    first_blur: float = 0.05
    last_blur: float = 0.01
    most_surplus: float = 30.0
    first_toll: float = 0.3
    """As a share of the first price of a minute."""


PRICING = PricingParams()


class Scarcity(NamedTuple):
    """What the caregivers' time allows, and what it is worth at the prices that show it."""

    bound: int
    minute_prices: Array
    """By day: the weight that a minute of a shift is worth."""
    costs: Array
    """By unit: the same for all the time that it takes."""


def scarcity_of(layout: FloatingLayout, value: int, deadline: Deadline) -> Scarcity | None:
    """`value` is that of a known schedule. None where the problem is too large, or time is up."""
    supply = supply_of(layout)
    if supply is None:
        return None
    market = _Market(layout, supply, value)
    steps = int(np.clip(PRICING.work / supply.work, PRICING.fewest_steps, PRICING.most_steps))
    best = None
    for step in range(steps):
        if deadline.passed or (best and best.bound <= value):
            break
        found = market.adjust(step / steps)
        best = found._replace(bound=min(found.bound, best.bound)) if best else found
    return best


class _Market:
    def __init__(self, layout: FloatingLayout, supply: Supply, value: int) -> None:
        self._supply = supply
        self._demand = PricedDemand(layout)
        self._beyond_anyone = 2.0 * layout.units["weight"].max()
        tasks = layout.tasks
        nearest_drives = supply.tables.legs["minutes"].min(axis=(0, 2))
        self._sizes = tasks["minutes"] + np.minimum(nearest_drives, PRICING.longest_drive)
        self._parts = (tasks["opens"] + tasks["closes"]) // 2 // PRICING.part_minutes
        minute_price = _first_minute_price(layout, value)
        self._toll = PRICING.first_toll * minute_price if supply.limited_minutes else 0.0
        """On a minute of those whose hours are limited. Every price includes it."""
        self._markups = np.tile(
            (minute_price - self._toll) * self._sizes, (layout.problem.day_count, 1)
        )

    def adjust(self, progress: float) -> Scarcity:
        """Work out the bound at the present prices, and then move them."""
        supply = self._supply
        prices = self._markups + self._toll * self._sizes
        offered = np.zeros_like(prices)
        earned, minutes_used = earn_most(supply.tables, prices, self._toll, offered)
        blur = PRICING.first_blur * (PRICING.last_blur / PRICING.first_blur) ** progress
        asked = self._demand.at(
            np.where(supply.tables.is_reached, prices, self._beyond_anyone), blur
        )
        bound = min(asked.gain + earned + self._toll * supply.limited_minutes, self._without_prices)
        minutes_asked = asked.visits * self._sizes
        minute_prices = (asked.visits * prices).sum(axis=1) / (minutes_asked.sum(axis=1) + TINY)

        step = PRICING.first_step * PRICING.shrinking**progress
        minutes_offered = offered * self._sizes
        change = -np.clip(offered - asked.visits, -1, PRICING.most_surplus)
        change += PRICING.day_step * _excess(minutes_asked.sum(1), minutes_offered.sum(1))[:, None]
        for part in np.unique(self._parts):
            own = self._parts == part
            excess = _excess(minutes_asked[:, own].sum(1), minutes_offered[:, own].sum(1))
            change[:, own] += PRICING.hour_step * excess[:, None]
        self._markups *= np.exp(step * change)
        minutes_to_be_had = supply.limited_minutes + minutes_offered.sum() - minutes_used
        self._toll *= np.exp(
            step * PRICING.toll_step * _excess(minutes_asked.sum(), minutes_to_be_had)
        )
        return Scarcity(whole_bound(bound), minute_prices, asked.costs)

    @cached_property
    def _without_prices(self) -> float:
        """The weight of those whom a path can reach on enough days. It needs the paths first."""
        prices = np.where(self._supply.tables.is_reached, 0.0, self._beyond_anyone)
        return self._demand.at(prices, PRICING.last_blur).gain


def _first_minute_price(layout: FloatingLayout, value: int) -> float:
    """The weight for a minute of the last unit that this value holds, taking the best first."""
    units = layout.units
    densities = units["weight"] / units["care"]
    best_first = np.argsort(-densities)
    last = min(int(np.searchsorted(units["weight"][best_first].cumsum(), value)), len(units) - 1)
    return float(densities[best_first[last]])


def _excess(wanted: Array, available: Array) -> Array:
    """As a share of what is available, and at most all of it."""
    return np.clip((wanted - available) / (available + TINY), -1, 1)
