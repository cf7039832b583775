"""Publishes the outbox. A crash can send a decision twice; its `version` tells the copies apart."""

import json
from dataclasses import dataclass
from typing import Any

from adapters.kafka.connection import Cluster, Service, deliver
from adapters.sql.outbox import Outbox
from daemon.ports import Monitor, Unreadable
from daemon.runtime.engine import Engine

BATCH = 200
"""How many decisions of one agency are sent at once."""
MOST_BYTES = 900_000
"""A broker with default limits takes a record of this size."""
MOST_ADMITTED_IN_SUMMARY = 1000
GATHER_SECONDS = 0.02
"""A pause between two batches, in which more decisions gather."""
IDLE_SECONDS = 1.0
ROUTINE = ("advance", "intake_step")


@dataclass
class Publisher:
    """The session of a `Service` that sends stored decisions to their topic, in order."""

    cluster: Cluster
    engine: Engine
    outbox: Outbox
    monitor: Monitor

    def __call__(self, service: Service) -> None:
        """When it is told to stop, it first empties the outbox."""
        self.cluster.create_topics()
        with self.cluster.producer() as producer:
            while True:
                stopping = service.stopping.is_set()
                self.engine.notices.decided.clear()
                versions_reached = self._send_due(producer)
                service.healthy = True
                if versions_reached:
                    self.outbox.mark(versions_reached)
                elif stopping:
                    return
                else:
                    self.engine.notices.decided.wait(IDLE_SECONDS)
                service.stopping.wait(GATHER_SECONDS)

    def _send_due(self, producer: Any) -> dict[str, int]:
        """Send the next batch of each agency that has one, and say how far each has come."""
        records = []
        versions_reached = {}
        for agency, published in self.outbox.due().items():
            try:
                log = self.engine.store.log(agency, published, BATCH)
            except Unreadable as error:  # it waits for its repair, and the others go on
                self.monitor.failed(agency, "unreadable", error)
                continue
            # Erasure raises the version without a decision, so the log can end short of it.
            versions_reached[agency] = log[-1].version if log else published + 1
            for logged in log:
                if not _is_routine(logged.text):
                    records.append((self.cluster.decisions, agency.encode(), _message(logged.text)))
        deliver(producer, records)
        return versions_reached


def _is_routine(text: str) -> bool:
    """Whether this is an advance or an intake's step that changed nothing. None is published."""
    if not any(f'"type":"{kind}"' in text for kind in ROUTINE):  # saves parsing nearly all
        return False
    decision = json.loads(text)
    has_news = decision["changes"] or decision["admitted"] or decision.get("conflicts")
    return decision["type"] in ROUTINE and not has_news


def _message(text: str) -> bytes:
    """The decision as it is stored, or a summary of one that no broker would take."""
    if len(text) <= MOST_BYTES:
        return text.encode()
    decision = json.loads(text)
    summary = decision | {
        "changes": [],
        "reasons": [],
        "conflicts": [],
        "admitted": decision["admitted"][:MOST_ADMITTED_IN_SUMMARY],
        "truncated": True,
    }
    return json.dumps(summary, separators=(",", ":")).encode()
