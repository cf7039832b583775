"""A consumer group, under Kafka's classic protocol. Methods are called with the broker's lock."""

import time
import uuid
from dataclasses import dataclass

from kafka import errors

OK = 0


@dataclass
class Member:
    session_seconds: float
    rebalance_seconds: float
    metadata: bytes
    heard: float
    joining: bool = False


class Group:
    def __init__(self, wait):
        self._wait = wait
        self.members = {}
        self.offsets = {}
        self.generation = 0
        self.assignments = None
        self._rebalance_began = None

    def join(self, request):
        """Returns the member's id, once every other member has joined or is given up."""
        name = request.member_id or uuid.uuid4().hex
        self.members[name] = Member(
            request.session_timeout_ms / 1000,
            request.rebalance_timeout_ms / 1000,
            request.protocols[0].metadata,
            time.monotonic(),
            joining=True,
        )
        self._rebalance()
        generation = self.generation
        self._wait(lambda: self.tick() or self.generation > generation)
        return name

    def sync(self, request):
        if self.fault(request.member_id, request.generation_id) == OK and request.assignments:
            self.assignments = {each.member_id: each.assignment for each in request.assignments}
        self._wait(lambda: self.assignments or self.fault(request.member_id, request.generation_id))
        return self.fault(request.member_id, request.generation_id)

    def leave(self, name):
        if self.members.pop(name, None):
            self._rebalance()

    def fault(self, name, generation):
        """The answer to a heartbeat."""
        self.tick()
        if name not in self.members:
            return errors.UnknownMemberIdError.errno
        if generation != self.generation:
            return errors.IllegalGenerationError.errno
        self.members[name].heard = time.monotonic()
        return errors.RebalanceInProgressError.errno if self._rebalance_began else OK

    def commit_fault(self, name, generation):
        """An outsider may commit only to an empty group. A member may until it has rejoined."""
        self.tick()
        if generation < 0 and not self.members:
            return OK
        fault = self.fault(name, generation)
        return OK if fault == errors.RebalanceInProgressError.errno else fault

    def tick(self):
        now = time.monotonic()
        longest = max((each.rebalance_seconds for each in self.members.values()), default=0)
        overdue = self._rebalance_began and now > self._rebalance_began + longest
        for name, member in list(self.members.items()):
            if not member.joining and (overdue or now > member.heard + member.session_seconds):
                self.leave(name)
        if self._rebalance_began and all(each.joining for each in self.members.values()):
            self._rebalance_began = None
            self.generation += 1
            for member in self.members.values():
                member.joining = False
                member.heard = now

    def _rebalance(self):
        self._rebalance_began = self._rebalance_began or time.monotonic()
        self.assignments = None
