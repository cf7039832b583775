"""Changes to the agency as a whole: its travel times, and whether visits may be retimed."""

from dataclasses import replace

from daemon.handlers.references import change_travel
from daemon.scheduling.context import DecisionContext
from daemon.scheduling.waiting_list import offer_room
from domain.events import HolidaysChange, RetimingChange, TravelChange
from domain.state import ONLY


def update_travel(context: DecisionContext, event: TravelChange) -> None:
    """Overwrite travel times. Nothing moves: routes that no longer work become conflicts."""
    if context.state.roads.is_unchanged_by(event.travel):
        return
    change_travel(context, event.travel)
    context.known_roads_changed = True
    offer_room(context)


def set_retiming(context: DecisionContext, event: RetimingChange) -> None:
    """Switch retiming on or off. Times that have been changed stay as they are."""
    context.state.put("settings", ONLY, replace(context.state.settings, retiming=event.retiming))
    offer_room(context)


def set_holidays(context: DecisionContext, event: HolidaysChange) -> None:
    """Replace the list of public holidays."""
    holidays = tuple(sorted(set(event.holidays))) or None
    context.state.put("settings", ONLY, replace(context.state.settings, holidays=holidays))
