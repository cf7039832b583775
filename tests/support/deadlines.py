"""Deadlines that go by how often they are read, so that a test of a time limit takes no clock."""

from solvers.deadline import Deadline


class Countdown(Deadline):
    """It has `seconds` left for so many readings, and then none. Its shares count with it."""

    def __init__(self, readings, seconds=1_000.0):
        super().__init__(seconds)
        self._seconds = seconds
        self._readings = readings
        self.read = 0

    @property
    def left(self):
        self.read += 1
        return self._seconds if self.read <= self._readings else 0.0

    @property
    def passed(self):
        return not self.left

    def share(self, fraction, at_least=0):
        return self
