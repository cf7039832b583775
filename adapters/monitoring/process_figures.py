"""The `process_*` metrics, added up over the daemon's processes."""

import os
import threading
from collections.abc import Callable, Iterable
from functools import partial

from prometheus_client import Metric, ProcessCollector
from prometheus_client.registry import Collector

NOT_ADDED_UP = "start_time_seconds"


class ProcessFigures(Collector):
    def __init__(self, namespace: str) -> None:
        self._namespace = namespace
        self.workers: Callable[[], Iterable[int]] = tuple
        """Gives the ids of the worker processes that are running."""
        self._cpu_name = f"{namespace}_process_cpu_seconds"
        self._cpu_seconds: dict[int, float] = {}
        """By worker, as last seen."""
        self._cpu_seconds_of_ended = 0.0
        self._lock = threading.Lock()

    def collect(self) -> Iterable[Metric]:
        totals = self._of(os.getpid())
        with self._lock:
            by_worker = {pid: self._of(pid) for pid in self.workers()}
            self._note_cpu_seconds(by_worker)
            for name, total in totals.items():
                if name == self._cpu_name:
                    _add(total, self._cpu_seconds_of_ended + sum(self._cpu_seconds.values()))
                elif not name.endswith(NOT_ADDED_UP):
                    shares = (own[name] for own in by_worker.values() if name in own)
                    _add(total, sum(share.samples[0].value for share in shares))
        return totals.values()

    def _note_cpu_seconds(self, by_worker: dict[int, dict[str, Metric]]) -> None:
        """A counter must not fall when a worker ends."""
        seen = {
            pid: own[self._cpu_name].samples[0].value
            for pid, own in by_worker.items()
            if self._cpu_name in own
        }
        ended = self._cpu_seconds.keys() - seen.keys()
        self._cpu_seconds_of_ended += sum(self._cpu_seconds[pid] for pid in ended)
        self._cpu_seconds = seen

    def _of(self, pid: int) -> dict[str, Metric]:
        """Empty for a process that has just ended, and where the system has no `/proc`."""
        collector = ProcessCollector(self._namespace, partial(int, pid), registry=None)
        return {metric.name: metric for metric in collector.collect()}


def _add(metric: Metric, amount: float) -> None:
    (sample,) = metric.samples
    metric.samples = [sample._replace(value=sample.value + amount)]
