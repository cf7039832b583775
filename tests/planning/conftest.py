import pytest

from solvers.rostering.warm_up import warm_up


@pytest.fixture(scope="session", autouse=True)
def _warm_planner():
    warm_up()
