"""Changes to the agency as a whole: its travel times, holidays, regulars and rule on retiming."""

from dataclasses import replace

from daemon.handlers.references import change_travel
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.hand_back import back_to_their_day
from daemon.scheduling.holidays import held_on_its_holiday
from daemon.scheduling.mending import clear_holidays
from daemon.scheduling.unwinding import restore_times, unwind_chains
from daemon.scheduling.waiting_list import offer_room
from domain.events import HolidaysChange, RegularsChange, RetimingChange, TravelChange
from domain.state import ONLY


def update_travel(context: DecisionContext, event: TravelChange) -> None:
    """Overwrite travel times. Nothing moves: routes that no longer work become conflicts."""
    if context.state.roads.is_unchanged_by(event.travel):
        return
    change_travel(context, event.travel)
    context.known_roads_changed = True
    offer_room(context)


def set_retiming(context: DecisionContext, event: RetimingChange) -> None:
    """Switch retiming on or off. Visits that have been changed stay as they are."""
    if event.retiming != context.state.settings.retiming:
        context.needing_cover.update(context.state.uncovered)  # they get a full search
    context.state.put("settings", ONLY, replace(context.state.settings, retiming=event.retiming))
    offer_room(context)


def set_regulars(context: DecisionContext, event: RegularsChange) -> None:
    """Those who wait are tried under the new default. Shares that exist stay as they are."""
    settings = context.state.settings
    if event.max_regulars != (settings.max_regulars or 1):
        context.state.put("settings", ONLY, replace(settings, max_regulars=event.max_regulars))
        offer_room(context)


def set_holidays(context: DecisionContext, event: HolidaysChange) -> None:
    """Replace the list. Visits leave the new holidays, and return to days that no longer are."""
    state = context.state
    before = state.settings
    settings = replace(before, holidays=tuple(sorted(set(event.holidays))) or None)
    if settings.holiday_days == before.holiday_days:
        return
    state.put("settings", ONLY, settings)
    for visit in context.not_begun(state.visits.values()):
        context.put_visit(held_on_its_holiday(state, visit))
    clear_holidays(context, context.not_begun(state.visits.values()))
    if former := before.holiday_days - settings.holiday_days:
        back_to_their_day(context, former)
        unwind_chains(context)
        restore_times(context)
    offer_room(context)
