"""Events as Kafka records, and what became of them."""

import json

from tests.support.build import patient
from tests.support.daemons import NORTH


def record(name, of="north", **more):
    event = {"id": name, "agency": of, "type": "admission", "patient": patient(name), **more}
    return of.encode(), json.dumps(event).encode()


def is_stored(http, name):
    return http.get(f"{NORTH}/events/{name}").status_code != 404


def committed(broker, cluster, partition=0):
    return broker.groups[cluster.group].offsets.get((cluster.events, partition))
