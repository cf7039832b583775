"""Travel by other means than the car: its tables and speeds, and who has no times."""

from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from adapters.spreadsheets.imports.matrix import Legs, places_in, read_matrix
from adapters.spreadsheets.imports.sizes import MOST_PLACES_IN_A_LIST
from adapters.spreadsheets.parsing import rota_cells
from adapters.spreadsheets.parsing.grids import Reading, Source
from adapters.spreadsheets.parsing.tables import Table, quoted
from domain.documents.faults import Fault
from domain.documents.json import BadInput
from domain.travel import CAR, DEFAULT_SPEEDS_KMH, MOST_MODES, Travel, TravelTimes

MOST_TIMES = MOST_PLACES_IN_A_LIST**2
"""In the matrices of all modes together, since one document has to hold them."""


class ModeSource(NamedTuple):
    """What the user gives for one mode of transport, which they may call by any usual word."""

    name: str
    table: Source | None = None
    speed_kmh: float | None = None


class ModeTimes(NamedTuple):
    legs: Legs
    speed_kmh: float | None


def read_modes(
    sources: Sequence[ModeSource], by_car: Legs, known: Travel, reading: Reading, seconds: bool
) -> tuple[list[Table], dict[str, ModeTimes]]:
    """The tables, for their problems, and each mode's times. `known` is the agency's own travel."""
    tables = []
    found: dict[str, ModeTimes] = {}
    times_read = len(places_in(by_car)) ** 2
    for mode, source in _by_mode(sources, known).items():
        legs = Legs()
        if source.table:
            table, legs = read_matrix(source.table, reading, seconds)
            tables.append(table)
            times_read += len(places_in(legs)) ** 2
            if times_read > MOST_TIMES:
                cause = (
                    f"brings the tables of travel to {times_read:,} pairs of places, "
                    f"and all modes together can have {MOST_TIMES:,}"
                )
                raise BadInput([Fault(source.table.name, cause)])
        found[mode] = ModeTimes(legs, source.speed_kmh)
    return tables, found


def _by_mode(sources: Sequence[ModeSource], known: Travel) -> dict[str, ModeSource]:
    """A mode's table and its speed may be given apart."""
    found: dict[str, ModeSource] = {}
    for source in sources:
        where = f"transport {quoted(source.name)}"
        try:
            mode = rota_cells.transport(source.name, known.modes or ())
        except ValueError as error:
            raise BadInput([Fault(where, str(error))]) from None
        if mode in (CAR, ""):
            cause = "must be another mode than the car, which has --travel and --speed-kmh"
            raise BadInput([Fault(where, cause)])
        earlier = found.get(mode, ModeSource(mode))
        if (earlier.table and source.table) or (earlier.speed_kmh and source.speed_kmh):
            raise BadInput([Fault(where, "is given twice")])
        speed_kmh = source.speed_kmh or earlier.speed_kmh
        found[mode] = ModeSource(mode, source.table or earlier.table, speed_kmh)
    if len({*found, *(known.modes or ())}) > MOST_MODES:
        raise BadInput(
            [Fault("transport", f"an agency can have {MOST_MODES} modes beside the car")]
        )
    return found


class Reach:
    """Where each mode has any times, by the imported travel and the agency's own together."""

    def __init__(self, *travels: Travel) -> None:
        self._travels = travels
        self._places: dict[str, set[str]] = {}

    def by(self, mode: str) -> set[str]:
        if mode not in self._places:
            own = list(self._times_of(mode))
            places = {place for times in own for place in times.places or ()}
            places.update(place for times in own for leg in times.legs or () for place in leg[:2])
            if self._has_speed(mode):
                for times in (*own, *self._travels):
                    places.update(times.coordinates or ())
            self._places[mode] = places
        return self._places[mode]

    def advice(self, mode: str, place: str) -> str:
        """What to do about a caregiver whose mode has no times at their place."""
        table = "--travel FILE" if mode == CAR else f"--travel-by {mode}=FILE"
        if self._has_speed(mode) or mode == CAR:
            return (
                f"there are no times by {mode} for the place {quoted(place)}: give everyone a "
                f"latitude and longitude, or give a table of times by {mode} that has it ({table})"
            )
        return (
            f"there are no times by {quoted(mode)} for the place {quoted(place)}: write car, "
            f"bicycle or foot, or give this mode a table of times ({table}) "
            f"or a speed between coordinates (--speed-by {mode}=KMH)"
        )

    def _times_of(self, mode: str) -> Iterator[TravelTimes]:
        for travel in self._travels:
            modes: Mapping[str, TravelTimes] = {CAR: travel, **(travel.modes or {})}
            if mode in modes:
                yield modes[mode]

    def _has_speed(self, mode: str) -> bool:
        return mode in DEFAULT_SPEEDS_KMH or any(own.speed_kmh for own in self._times_of(mode))
