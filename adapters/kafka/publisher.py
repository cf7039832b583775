"""Publishes the outbox. A crash can send a decision twice; its `version` tells the copies apart."""

import json
from dataclasses import dataclass

from adapters.kafka.connection import Cluster, Service, deliver
from adapters.sql.outbox import Outbox
from daemon.runtime.engine import Engine

BATCH = 200
MOST_BYTES = 900_000
GATHER_SECONDS, IDLE_SECONDS = 0.02, 1.0


@dataclass
class Publisher:
    cluster: Cluster
    engine: Engine
    outbox: Outbox

    def __call__(self, service: Service) -> None:
        self.cluster.create_topics()
        producer = self.cluster.producer()
        try:
            while True:
                stopping = service.stopping.is_set()
                self.engine.decided.clear()
                records, reached = [], {}
                for agency, published in self.outbox.due().items():
                    log = self.engine.store.log(agency, published, BATCH)
                    # Erasure raises the version without a decision, so the log can end short of it.
                    reached[agency] = log[-1][0] if log else published + 1
                    texts = filter(None, (_message(text) for _, text in log))
                    records += [(self.cluster.decisions, agency.encode(), text) for text in texts]
                deliver(producer, records)
                service.healthy = True
                if reached:
                    self.outbox.mark(reached)
                elif stopping:
                    return
                else:
                    self.engine.decided.wait(IDLE_SECONDS)
                service.stopping.wait(GATHER_SECONDS)
        finally:
            producer.close(timeout=1)


def _message(text: str) -> bytes | None:
    """Nothing for a day on which nothing changed; a summary for what no broker would take."""
    if len(text) <= MOST_BYTES and '"type":"advance"' not in text:
        return text.encode()
    decision = json.loads(text)
    if decision["type"] == "advance" and not (
        decision["changes"] or decision["admitted"] or decision.get("conflicts")
    ):
        return None
    if len(text) > MOST_BYTES:
        decision |= {
            "changes": [],
            "reasons": [],
            "conflicts": [],
            "admitted": decision["admitted"][:1000],
            "truncated": True,
        }
    return json.dumps(decision, separators=(",", ":")).encode()
