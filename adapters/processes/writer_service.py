"""What a worker process does for the writers that it holds, and the messages that it trades."""

import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import NamedTuple

from adapters.monitoring.reporter import Reporter
from adapters.monitoring.reports import Decided, Report
from adapters.processes.children import Line, WorkerLost
from daemon.ports import Monitor, Unavailable
from daemon.runtime.dependencies import Dependencies
from daemon.runtime.noticeboard import Trouble
from daemon.runtime.writers import LocalWriters

Equip = Callable[[Monitor], Dependencies]
"""Gives a new worker process its store, clock and policy. It must be fit to be pickled."""


class Wake(NamedTuple):
    """To a worker. Each brings the daemon's clock with it."""

    agency: str
    clock_setting: float


class Order(NamedTuple):
    """To a worker: something that may take a while. It answers with `Done`."""

    number: int
    carry_out: Callable[[LocalWriters], None]


class Done(NamedTuple):
    number: int


class Committed(NamedTuple):
    """From a worker. The reports come with the decisions, so metrics never lag behind an answer."""

    agency: str
    decisions: Mapping[str, str]
    reports: list[Decided]


class Troubled(NamedTuple):
    agency: str
    trouble: Trouble | None


class _Messenger:
    """Sends a worker's notices and reports to the daemon."""

    def __init__(self, line: Line) -> None:
        self._line = line
        self._held: dict[str, list[Decided]] = {}

    def report(self, report: Report) -> None:
        if isinstance(report, Decided):
            self._held.setdefault(report.agency, []).append(report)
        else:
            self.send(report)

    def committed(self, agency: str, decisions: Mapping[str, str]) -> None:
        self.send(Committed(agency, decisions, self._held.pop(agency, [])))

    def troubled(self, agency: str, trouble: Trouble | None) -> None:
        self.send(Troubled(agency, trouble))

    def send(self, message: object) -> None:
        with suppress(WorkerLost):  # the daemon has gone, and this process is about to follow
            self._line.send(message)


def serve_writers(equip: Equip, line: Line) -> None:
    messenger = _Messenger(line)
    dependencies = equip(Reporter(messenger.report))
    writers = LocalWriters(dependencies, messenger)

    def obey(order: Order) -> None:
        try:
            order.carry_out(writers)
        except Unavailable as error:
            dependencies.monitor.failed("", "storage", error)
        finally:
            messenger.send(Done(order.number))

    while True:
        match message := line.receive():
            case Wake():
                dependencies.clock.setting = message.clock_setting
                writers.wake(message.agency)
            case Order():
                threading.Thread(target=obey, args=(message,), name="order", daemon=True).start()
