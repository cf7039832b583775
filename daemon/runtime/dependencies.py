"""What each of the daemon's processes is given to work with."""

from dataclasses import dataclass

from daemon.policy import Policy
from daemon.ports import Monitor, Store
from daemon.runtime.clocks import Clock


@dataclass(frozen=True, slots=True)
class Dependencies:
    store: Store
    monitor: Monitor
    clock: Clock
    policy: Policy
